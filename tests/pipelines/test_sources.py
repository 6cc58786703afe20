import gzip
import json
import math
import zipfile

import polars as pl
import pytest
from pytest import approx

from pipelines.editions import life_table, published
from pipelines.editions.surveys import derive_surveys
from pipelines.messages.problems import BadInput
from pipelines.reference.catalogue import catalogue
from pipelines.sources import files as source_files
from pipelines.sources.collection import READERS, Collection, read_source
from pipelines.sources.reader import Context
from pipelines.warehouse.schema import definitions
from tests import publishers
from tests.kit import SHARED, needs_shared


def read_folder(folder, scratch):
    found, context = Collection(), Context({})
    found.add_folder(folder, scratch)
    for name in READERS:
        if (table := read_source(name, found.of(name), context)) is not None:
            context.tables[name] = table
    context.notes += found.passed_over
    return context


@pytest.fixture
def read(tmp_path):
    """Write files under meaningless names, and read them."""

    def read(*contents, **named):
        (tmp_path / "in").mkdir(exist_ok=True)
        for name, content in ({f"file{n}": c for n, c in enumerate(contents)} | named).items():
            if isinstance(content, dict):
                publishers.workbook(tmp_path / "in" / name, **content)
            else:
                (tmp_path / "in" / name).write_bytes(
                    content if isinstance(content, bytes) else content.encode()
                )
        return read_folder(tmp_path / "in", tmp_path / "unpacked")

    return read


def defaults(context, starter):
    known = starter.defaults.filter(pl.col("country").is_in(["KEN", "NER", "TGO"])).collect()
    people = published.population(context.tables, known)
    return pl.concat(
        [people, published.rates(context.tables, people, derive_surveys(context.tables), known)]
    )


def value(rows, parameter, country="KEN", **keys):
    return rows.filter(parameter=parameter, country=country, **keys)["value"][0]


def test_every_source_has_a_reader_and_a_table():
    assert set(catalogue()) == set(READERS) <= set(definitions("sources"))


def test_wpp_is_in_thousands_and_takes_corrections(read, starter):
    context = read(
        publishers.wpp_population({"KEN": 1900, "TGO": 330, "": 99999}),
        publishers.wpp_indicators(),
        publishers.wpp_life_table(0.004),
        x_Update=publishers.wpp_population({"TGO": 300}, years=[2020]),
    )
    rows = defaults(context, starter)
    assert value(rows, "women", year=2020) == 7 * 1_900_000
    assert [value(rows, "women", "TGO", year=y) for y in (2010, 2015, 2020)] == approx(
        [7 * 330e3, 7 * 315e3, 7 * 300e3]
    )
    assert value(rows, "births", year=2020) == 1_400_000
    assert value(rows, "under5_mortality", year=2010) == 45
    assert value(rows, "female_survival", year=2050, age_group="30-34") == approx(math.exp(-0.004))
    assert context.notes == ["x_Update corrects TGO."]


def test_streaming_gives_the_same_table(read, monkeypatch):
    content = gzip.compress(
        publishers.wpp_population({"KEN": 1900, "": 5}, years=range(1990, 2030))
    )
    whole = read(content).tables["wpp_population"]
    monkeypatch.setattr(source_files, "STREAMED_FROM", 1000)
    monkeypatch.setattr(source_files, "BLOCK", 700)
    assert read(content).tables["wpp_population"].equals(whole)
    assert whole.height == 40 * 10


def test_without_a_life_table_survival_comes_from_the_nearest_family(read, starter):
    families = {"Near": 0.005, **{f"Far {n}": 0.03 + n / 100 for n in range(4)}}
    lines = [
        f"{family},Female,{e0},{age},{rate * scale}"
        for family, rate in families.items()
        for e0, scale in ((60, 1), (62, 0.8))
        for age in range(5, 50, 5)
    ]
    context = read("\n".join(["Type,Sex,E0,age,mxn", *lines, ""]), publishers.wpp_indicators(60.5))
    row = (
        defaults(context, starter).filter(parameter="female_survival", year=2020).row(0, named=True)
    )
    assert row["value"] == approx(math.exp(-0.005 * 0.95))
    assert "Near family" in row["source"]


def test_a_family_must_be_near_at_every_age():
    ranks = {
        "often first": (1, 1, 1, 1, 1, 9),
        "always near": (3, 3, 3, 3, 4, 3),
        "mostly near": (2, 2, 2, 2, 4, 4),
    }
    rows = [
        {"country": "KEN", "family": family, "age": age, "rank": rank, "distance": rank / 100}
        for family, own in ranks.items()
        for age, rank in zip((15, 15, 20, 20, 25, 30), own, strict=True)
    ]
    assert life_table.best_families(pl.DataFrame(rows))["family"].item() == "always near"


WHO_LAYOUTS = [
    publishers.who_json(),
    "IndicatorCode,SpatialDimension,SpatialDimensionValueCode,TimeDim,NumericValue,Low,High\n"
    "MDG_0000000026,COUNTRY,KEN,2018,400,320,600\nMDG_0000000026,COUNTRY,KEN,2023,350,280,525\n",
    "Period;FactValueNumeric;FactValueNumericLow;FactValueNumericHigh;SpatialDimValueCode;IndicatorCode\n"
    "2018;400,0;320;600;KEN;MDG_0000000026\n2023;350,0;280;525;KEN;MDG_0000000026\n",
    *(
        f"IND_CODE,DIM_GEO_CODE_M49,DIM_TIME,{columns}\nMDG_0000000026,404,2018,400,320,600\nMDG_0000000026,404,2023,350,280,525\n"
        for columns in (
            "VALUE_NUMERIC,VALUE_NUMERIC_LOWER,VALUE_NUMERIC_UPPER",
            "RATE_PER_100000_N,RATE_PER_100000_NL,RATE_PER_100000_NU",
        )
    ),
]


@pytest.mark.parametrize("content", WHO_LAYOUTS, ids=["json", "gho", "portal", "hub", "newer hub"])
def test_each_who_layout_gives_the_same_mmr(read, starter, content):
    rows = defaults(read(content), starter).filter(parameter="mmr")
    assert rows.filter(year=2023).select("value", "lower", "upper").row(0) == approx(
        (350, 280, 525)
    )
    later = rows.filter(year=2025).select("value", "source_year").row(0)
    assert later == approx((350 * (350 / 400) ** (2 / 5), 2023))


def test_two_who_editions_are_never_joined(read):
    context = read(publishers.who_json(values=((2000, 700), (2020, 530))), publishers.who_json())
    assert context.tables["who"]["year"].to_list() == [2018, 2023]
    assert "file0 was set aside" in context.notes[0]


def test_abortion_comes_from_whos_two_rates(read, starter):
    rates = (
        publishers.who_json(code, [(2019, rate)])
        for code, rate in (("SRH_ABORTION_RATE", 40), ("SRH_PREGNANCY_UNINTENDED_RATE", 100))
    )
    rows = defaults(
        read(*rates, publishers.wpp_population({"KEN": 2000}), publishers.wpp_indicators()), starter
    )
    assert rows.filter(parameter="abortion_share").select("value", "lower", "upper").row(
        0
    ) == approx((0.4, 32 / 92, 0.5))
    assert value(rows, "abortion_ratio") == approx(100 * 0.04 * 14_000 / 1400)


def test_dhs_as_json_and_as_hdx(read, starter):
    hdx = "ISO3,SurveyYear,IndicatorId,Value\n#country+code,#date+year,#indicator+code,#value\nTGO,2013,MA_MSTA_W_UNI,66\n"
    codes = json.dumps({"Data": [{"DHS_CountryCode": "NI", "ISO3_CountryCode": "NER"}]})
    context = read(json.dumps({"Data": publishers.dhs_records(name="")}), hdx, codes)
    survey = derive_surveys(context.tables).select(
        "country", "women", "modern", "lapm", "traditional", "unmet_need"
    )
    assert survey.rows() == [("NER", "all", 0.11, 0.03, 0.015, 0.16)]
    rows = defaults(context, starter)
    assert (value(rows, "median_age", "NER"), value(rows, "married_share", "TGO")) == (34.5, 0.66)


def test_statcompiler(read):
    sheet = [
        ["", "", "Married women currently using any modern method of contraception"],
        [],
        ["Country", "Survey", "Total"],
        ["Kenya", "2008-09 DHS", 39.5],
        ["A note"],
    ]
    rows = read(export={"Data": sheet}).tables["dhs"]
    assert rows.select("country", "year", "indicator", "value").rows() == [
        ("KEN", 2008, "FP_CUSM_W_MOD", 39.5)
    ]


def test_surveys_of_several_publishers_become_one_list(read):
    use = [
        ["A title"],
        [
            "Country or area",
            "ISO code",
            "Survey\nstart year",
            "Survey\nend year",
            "Population",
            "Prevalence",
            "",
            "",
            "Unmet need",
        ],
        ["", "", "", "", "", "Any modern method", "IUD", "Implant", "Total"],
        ["Kenya", 404, 2010, 2010, "MW", 40, 10, "...", 20],
        ["Atlantis", 999, 2010, 2010, "MW", 1, "..", "..", ".."],
    ]
    track20 = (
        "division_numeric_code,start_date,end_date,is_in_union,group_type_relative_to_baseline,data_series_type,"
        "has_geographical_region_bias,contraceptive_use_modern\n404,2011.1,2011.2,Y,MW,DHS,N,0.401\n"
        "404,2020.1,2020.5,Y,MW,DHS,N,0.6\n404,2020.1,2020.5,N,UW,DHS,N,0.2\n404,2021,2021,Y,MW,PMA,N,0.7\n404,2022,2022,Y,MW,MICS,Y,0.9\n"
    )
    context = read(
        track20,
        "In union,ISO code,Country,MW_1549_2020\n1,404,Kenya,750\n0,404,Kenya,250\n",
        use={"By methods": use},
    )
    found = derive_surveys(context.tables).select("women", "year", "modern", "lapm", "unmet_need")
    assert found.rows() == [
        ("all", 2020, 0.5, 0.125, None),
        ("married", 2010, 0.4, 0.1, 0.2),
        ("married", 2020, 0.6, 0.15, None),
    ]
    assert context.unmatched == [("use", "999 / Atlantis")]


def test_the_other_publishers(read, starter, tmp_path):
    bounds = [
        ["KEN", "Kenya", bound, 30, rate]
        for bound, rate in (("Lower", 15), ("Median", 19), ("Upper", 24))
    ]
    igme = [
        ["Stillbirth rate"],
        ["ISO.Code", "Country.Name", "Uncertainty.Bounds*", "2020.5", "2021.5"],
        *bounds,
    ]
    burden = (
        "measure_name,location_name,sex_name,age_name,cause_name,metric_name,year,val\n"
        + "".join(
            f"{measure},Republic of Kenya,Female,All ages,Maternal disorders,Number,2021,{number}\n"
            for measure, number in (
                ("Deaths", 10),
                ("YLLs (Years of Life Lost)", 600),
                ("YLDs (Years Lived with Disability)", 30),
            )
        )
    )
    (tmp_path / "in").mkdir()
    with zipfile.ZipFile(tmp_path / "in" / "bank", "w") as archive:
        archive.writestr(
            "../API.csv",
            '"Data Source","WDI",\n\nCountry Name,Country Code,Indicator Code,2009,2010\nKenya,KEN,SH.DYN.MORT,,55\n',
        )
    context = read(
        burden,
        "iso_numeric,country,allpreg,allpreg_birth,allpreg_abortion,upreg,safe_abortions,all_prnc_costs_direct,"
        "all_prnc_costs,all_prnc_costs_upreg,upreg_all_cp\n404,Kenya,10,6,3,5,.6,700,1000,200,2\n",
        "observation_date,GDPDEF\n2019-01-01,100\n2019-07-01,102\n2020-01-01,150\n",
        "Global Name;Sub-region Name;M49 Code;ISO-alpha3 Code\nWorld;Southern Africa;516;NAM\n",
        igme={
            "SBR Country estimates": igme,
            "SB Country estimates": [*igme[:2], ["KEN", "Kenya", "Median", 9, 27000]],
        },
        groups={
            "List": [
                ["Economy", "Code", "Income group"],
                ["Kenya", "KEN", "Low income"],
                ["World", "WLD"],
            ]
        },
    )
    rows = defaults(context, starter)
    expected = {"stillbirth_rate": 19, "yll_per_maternal_death": 60, "yld_per_yll": 0.05, "abortion_share": 0.6,
                "abortion_ratio": 50, "unsafe_share": 0.8, "cost_per_pregnancy": 70}  # fmt: skip
    assert {name: value(rows, name) for name in expected} == approx(expected)
    assert value(rows, "under5_mortality", year=2010) == 55
    assert context.tables["gdp_deflator"].select("year", "value").rows() == [(2019, 101)]
    assert context.tables["income_groups"]["income_group"].to_list() == ["Low"]
    assert context.tables["locations"]["country"].to_list() == ["NAM"]


def test_gapminders_burden_takes_the_country_and_not_its_namesake(read):
    places = "location,name,short_name\n533,Georgia,G\n35,Georgia,G\n"
    figures = "location,sex,age,cause,year,ylls_number\n533,2,22,366,2016,1\n35,2,22,366,2016,2\n"
    assert read(places, figures).tables["burden_of_disease"].select("country", "value").rows() == [
        ("GEO", 2)
    ]


def test_whos_data_portal_gives_the_mmr_alone(read):
    sheets = {"Metadata": [["Filters"], ["Indicator name", "Maternal mortality ratio"]]}
    table = [line.split(",") for line in publishers.WHO_PORTAL.splitlines()]
    rows = read(export=sheets | {"Data": table}).tables["who"]
    assert rows.drop("file").rows() == [
        ("MDG_0000000026", "KEN", 2022, 360.5, 250, 500),
        ("MDG_0000000026", "KEN", 2023, 350.5, 240, 490),
    ]


@needs_shared
def test_the_real_portal_export_and_the_known_headings(tmp_path):
    tables = read_folder(SHARED / "cases" / "sources", tmp_path).tables
    kenya = tables["who"].filter(country="KEN", year=2023).select("value", "lower", "upper")
    assert kenya.rows() == [approx((378.8, 267.0, 546.8), abs=0.05)]
    assert tables["who"].height == 195 * 23
    assert tables["igme"].drop("file").rows() == [("KEN", 2023, 18, 16, 20)]
    assert tables["married_women"].select("married", "unmarried").rows() == [
        approx((7_186_000, 7_186_000 / 0.539 - 7_186_000))
    ]


@pytest.mark.parametrize("block", [None, 40, 150, 333])
def test_igmes_long_file_gives_the_national_estimates_alone(read, monkeypatch, block):
    if block:
        monkeypatch.setattr(source_files, "STREAMED_FROM", 400)
        monkeypatch.setattr(source_files, "BLOCK", block)
    rows = read(publishers.zipped({"UN IGME.csv": publishers.IGME_LONG})).tables["igme"]
    assert rows.drop("file").rows() == [("KEN", 2022, 19.5, 17, 22), ("KEN", 2023, 18.5, 16, 21)]


def test_married_women_are_those_aged_15_to_49_in_thousands(read, starter):
    table = [line.split(",") for line in publishers.MARRIED.splitlines()]
    regions = [["Region and subregion", *table[0][1:]], ["Micronesia", 954, *table[2][2:]]]
    context = read(book={"Countries": [["A title"], [], *table], "Regions": regions})
    assert context.tables["married_women"].drop("file").rows() == [
        ("KEN", 2020, 6_000_000, 4_000_000),
        ("KEN", 2030, 7_500_500, 7_500_500),
    ]
    assert value(defaults(context, starter), "married_share") == 0.6


@pytest.mark.parametrize("names", [("By methods", "By marital status and age"), ("DATA", "Ages")])
def test_contraceptive_use_is_read_by_method_and_not_by_age(read, names):
    first = ["Country or area", "ISO code", "Survey start year", "Survey end year"]
    kenya, under = ["Kenya", 404, 2022, 2022], ["", "", "", "", "", "Any modern method"]
    by_method = [[*first, "Population", "Prevalence"], under, [*kenya, "MW", 56]]
    by_age = [[*first, "Marital status", "Prevalence"], under, [*kenya, "Unmarried", 20]]
    rows = read(book={names[1]: by_age, names[0]: by_method}).tables["contraceptive_use"]
    assert rows.select("year", "modern").rows() == [(2022, 56)]


def test_of_two_like_sheets_only_by_methods_is_read(read):
    def sheet(modern):
        headings = ["Country or area", "ISO code", "Survey start year", "Prevalence"]
        return [headings, ["", "", "", "Any modern method"], ["Kenya", 404, 2022, modern]]

    context = read(book={"Other": sheet(20), "By methods": sheet(56)})
    assert context.tables["contraceptive_use"]["modern"].to_list() == [56]


def test_saved_files_of_different_countries_are_all_used(read):
    context = read(publishers.who_json(), publishers.who_json(country="TGO"))
    assert (set(context.tables["who"]["country"]), context.notes) == ({"KEN", "TGO"}, [])


def test_the_corrections_other_members_are_not_misread(read):
    main = publishers.wpp_population({"KEN": 1900, "TGO": 330})
    context = read(main, archive=publishers.wpp_update())
    women = context.tables["wpp_population"].select("country", "women").unique()
    assert sorted(women.rows()) == [("KEN", 1_900_000), ("TGO", 300_000)]
    assert set(context.tables) == {"wpp_population", "wpp_indicators"}


def test_a_correction_is_not_laid_over_another_revision(read):
    context = read(
        WPP2027_Population=publishers.wpp_population({"KEN": 1900, "TGO": 330}),
        archive=publishers.wpp_update(),
    )
    assert set(context.tables["wpp_population"].filter(country="TGO")["women"]) == {330_000}
    assert any("set aside in TGO for another revision" in note for note in context.notes)


def test_two_corrections_that_disagree_are_refused(read):
    one, other = (publishers.wpp_population({"TGO": women}) for women in (300, 297))
    with pytest.raises(BadInput, match="different figures for TGO"):
        read(POPULATION, a_Update=one, b_Update=other)


def test_a_life_table_by_single_ages_is_not_taken_for_the_abridged(read):
    context = read(publishers.wpp_life_table(0.004).replace(",10,", ",6,"))
    assert context.notes == ["file0 has no national figures that averted uses."]


POPULATION = publishers.wpp_population({"KEN": 1900})


@pytest.mark.parametrize(
    ("content", "words"),
    [
        ("\n<!doctype html><title>404</title>", "web page"),
        (b"", "empty"),
        (gzip.compress(POPULATION)[:-20], "cut off"),
        (POPULATION[:-30], "cut off"),
        (b"".join(POPULATION.splitlines(True)[:-6]), "lacks age groups"),
        (POPULATION.replace(b"2020,15,1900", b"2020,15,lots"), 'row 17: "lots" is not a number'),
        (publishers.who_json()[:-40], "cut off"),
        (json.dumps({"Data": publishers.dhs_records(), "RecordCount": 9000}), "other pages"),
        (publishers.IGME_LONG.replace("2022.5", "2023.5"), "second figure for KEN in 2023"),
        (publishers.WHO_PORTAL.replace(",2022,", ",2023,"), "second figure for KEN in 2023"),
        (publishers.MARRIED.replace(",60,", ",0.6,"), "row 3: Percentage must be in per cent"),
        (publishers.MARRIED.replace(",6000,", ",6000000,"), "row 3: .* Number in thousands"),
        (b"PK\x03\x04 the start of a workbook", "cut off"),
    ],
    ids=lambda part: part[:20] if isinstance(part, str) else "bytes",
)
def test_a_broken_file_is_refused_by_name(read, content, words):
    with pytest.raises(BadInput, match=f"^broken.*{words}"):
        read(broken=content)


@needs_shared
def test_every_real_layout_is_understood(tmp_path):
    context = read_folder(SHARED / "layouts", tmp_path)
    assert context.notes == ["afg0subnational.csv has no national figures that averted uses."]
    tables = context.tables
    assert tables["who"].filter(country="KEN", year=1985)["value"].item() == approx(580.11271)
    assert (
        tables["dhs"].filter(country="BGD", year=2017, indicator="FP_CUSM_W_MOD")["value"].item()
        == 51.9
    )
    assert tables["dhs_countries"].filter(dhs_code="IA")["country"][0] == "IND"
    assert tables["un_portal"].filter(country="BRA", year=1990)["value"].item() == 49
    assert tables["burden_of_disease"]["country"].n_unique() > 195
    assert tables["wpp_indicators"]["under5_mortality"].is_not_null().all()
    assert "upreg" in tables["adding_it_up_codebook"]["variable"]
