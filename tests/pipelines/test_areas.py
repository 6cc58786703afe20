"""Areas, their populations and their report; adjustments; and estimated modern use."""

import json

import polars as pl
import pytest
from pytest import approx

import averted
from pipelines.case.geography import YEARS, national_women
from pipelines.quality.areas import area_tables
from tests import dhis2_server as dhis2
from tests import kit
from tests.kit import SHARED, needs_shared

AREAS = """\
area,country,parent,year,women
Murang'a,KEN,Central,2020,1000
Nyeri,KEN,Central,2020,3000
Kisumu,KEN,Lake,,
Central,KEN,Highlands,,
"""


def results(place, table="area_results", year=2020):
    rows = area_tables(place.read(), with_intervals=False)[table].filter(year=year)
    return {
        area: tuple(rest)
        for area, *rest in rows.select("area", "users", "women", "prevalence").rows()
    }


def test_areas_roll_up_and_one_without_a_population_has_no_prevalence(place):
    place.write("inputs/areas.csv", AREAS)
    rows = ["MURANGA County,1300", "Nyeri,2600", "Kisumu,3900", "Kissumu,130"]
    place.write(
        "inputs/services/s.csv",
        "organisation,country,year,method,county,quantity\n"
        + "\n".join(f"M,KEN,{y},pill,{row}" for row in rows for y in (2020, 2024)),
    )
    central = approx((300, 4000, 7.5))
    assert results(place) == {
        "Murang'a": approx((100, 1000, 10)), "Nyeri": approx((200, 3000, 20 / 3)), "Central": central, "Highlands": central,
        "Kisumu": (approx(300), None, None), "Lake": (approx(300), None, None), "Kissumu": (approx(10), None, None),
    }  # fmt: skip
    nation = national_women(place.read().case, "KEN")
    assert results(place, year=2024)["Nyeri"][1] == approx(
        3000 * nation[2024 - YEARS[0]] / nation[2020 - YEARS[0]]
    )
    assert results(place, year=2022)["Nyeri"][2] is None
    assert '"Kissumu"' in place.warned("area_unmatched")[0]


def test_a_whole_area_stands_for_those_in_it_and_takes_its_own_values(place):
    place.write("averted.toml", 'mode = "organisation"')
    place.write("inputs/areas.csv", AREAS.replace("women", "population").replace("000\n", "0000\n"))
    place.serve(
        *(
            f"{name},KEN,2020,pill,{n}"
            for name, n in (
                ("Nyeri County", 2600),
                ("Murang'a", 1300),
                ("Central", 5200),
                ("Kisumu", 1300),
            )
        )
    )
    place.write("inputs/overrides.csv", "area,parameter,value\nHighlands,mmr,700\nNyeri,mmr,350")
    found = results(place)
    assert [found[name][0] for name in ("Nyeri", "Central", "Highlands")] == approx([200, 400, 400])
    assert results(place, "national_results")[None][0] == approx(500)
    # About a quarter of Kenyans are women aged 15-49.
    assert found["Nyeri"][1] == approx(7500, rel=0.05) and found["Kisumu"][1:] == (None, None)
    own = place.read().overrides.filter(parameter="mmr").drop_nulls("organisation")
    assert dict(own.select("organisation", "value").rows()) == {
        "Nyeri County": 350,
        "Murang'a": 700,
        "Central": 700,
    }
    assert place.estimate()["market_shares"].filter(organisation="Kisumu", market="all_women")[
        "share"
    ].to_list() == [None]


@pytest.mark.parametrize(
    ("rows", "said"),
    [
        ("A,KEN,B,,\nB,KEN,A,,", "is inside itself"),
        ("A,KEN,B,2019,5\nA,KEN,C,2020,5", "another parent"),
        ("A,KEN,,,500", "give the year"),
        ("A,KEN,,2020,50000000", "head the column population"),
    ],
)
def test_areas_that_cannot_be_are_refused(place, rows, said):
    place.serve("A,KEN,2020,pill,1")
    place.write("inputs/areas.csv", f"area,country,parent,year,women\n{rows}")
    assert said in place.problems()[0]


def test_nothing_is_adjusted_unless_asked_and_the_reported_figure_is_kept(place):
    months = [
        f"A,KEN,2024-{m:02},{site},male_condom,{90_000 if (m, site) == (6, 'X') else 1000 + m}"
        for m in range(1, 13)
        for site in "XY"
    ]
    place.write(
        "inputs/services/s.csv",
        "organisation,country,period,site,method,quantity\n" + "\n".join(months),
    )
    place.write(
        "inputs/reporting_rates.csv", "organisation,country,period,site,rate\nA,KEN,2024Q1,Y,50%"
    )
    total = 2 * (12_000 + 78) - 1006 + 90_000
    assert place.read().case.services["quantity"].sum() == total
    assert "X, 2024-06: 90,000" in place.warned("period_outlier")[0]
    place.write("averted.toml", "[adjust]\nmissing_reports = true\noutliers = true")
    changed = place.read().case.services.drop_nulls("reported").sort("period")
    # 1 + (1 / 0.5 - 1) x 0.25, and the median of X's months.
    assert changed.select("reported", "quantity").rows() == [
        *(approx((1000 + m, 1.25 * (1000 + m))) for m in (1, 2, 3)),
        approx((90_000, 1007.5)),
    ]
    assert not place.warned("period_outlier") and "changed: 4" in place.warned("adjusted")[0]


EMU = 'model = "emu"\norganisation = "M"\ncountry = "KEN"\nwomen = 1000\n'


@pytest.mark.parametrize(
    ("data", "pills"), [("commodities_to_facilities", 40), ("visits", 150), ("users", 600)]
)
def test_each_kind_of_data_has_its_own_factors(place, data, pills):
    place.serve("M,KEN,2020,pill,600", "M,KEN,2020,implant_3yr,100", "M,KEN,2023,pill,0")
    scenario = place.scenario(
        EMU
        + f'data = "{data}"\nreporting = {{ public = 1, clinic = 0.5 }}\n[supply]\npill = {{ public = 0.2, clinic = 0.1, shop = 0.7 }}'
    )
    plan, c = scenario.plan, 0.890935133
    implants = [100, 0] if data == "users" else [100 * (1 + c) / 2, 100 * c**3 / 2]
    assert plan.series("users")[[0, 3]] == approx([pills / 0.25 + implants[0], implants[1]])
    assert plan.series("emu")[0] == approx((pills / 0.25 + implants[0]) / 10)
    assert plan.figures.filter(year=2021)["value"].count() == 0
    assert {"large_factor", "years_unknown"} <= {notice.code for notice in scenario.notices}


@needs_shared
def test_track20s_worked_example_is_reproduced(place):
    def read(name):
        return pl.read_csv(
            SHARED / "yardsticks" / "kristonia" / f"Kristonia {name}.csv", encoding="latin-1"
        )

    families = {"Tubal": ("female_sterilisation", "Female St"), "Vasec": ("male_sterilisation", "Male St"), "Copper": ("iud_10yr", "IUD"), "LNG": ("ius_5yr", "IUD"), "Implanon": ("implant_3yr", "Implant"), "Jadelle": ("implant_5yr", "Implant"), "Sino": ("implant_4yr", "Implant"), "Depo": ("injectable_3m", "Inj"), "Sayana": ("injectable_3m", "Inj"), "Noris": ("injectable_2m", "Inj"), "Combined": ("pill", "OC"), "Progestin": ("pill_progestin", "OC"), "Male C": ("male_condom", None), "Female C": ("female_condom", None), "EC": ("emergency_contraception", "EC"), "LAM": ("lam", "Other"), "Lunelle": ("injectable_1m", "Inj"), "Other Inj": ("injectable_3m", "Inj"), "Other OC": ("pill", "OC"), "SDM": ("sdm", "Other"), "Sperm": ("foam_tablet", "Other"), "Vaginal": ("diaphragm", "Other")}  # fmt: skip

    def method(label):
        return next((own for start, (own, _) in families.items() if label.startswith(start)), None)

    place.serve(
        *(
            f"M,KEN,{year},{method(label)},{n}"
            for label, year, n in read("Annual National Service Statistics Input Data").rows()
        )
    )
    sectors = ("ngo", "other", "pharmacy", "clinic", "public", "shop")
    sources = {
        label: ", ".join(f"{s} = {n}" for s, n in zip(sectors, shares, strict=True))
        for label, *shares in read("National FPSource").rows()
    }
    supply = {
        own: text
        for own, start in families.values()
        for label, text in sources.items()
        if start and label.startswith(start)
    }
    earlier = {
        method(label): share
        for label, share in read("Prior Distribution").select("Method_Det", "Prior_Dist").rows()
    }
    plan = place.scenario(
        EMU
        + 'data = "commodities_to_clients"\nreporting = { public = 1, ngo = 0.5, clinic = 0.5 }\n[earlier_years]\n'
        + "".join(f"{name} = {share}\n" for name, share in earlier.items())
        + "[supply]\n"
        + "".join(f"{name} = {{ {text} }}\n" for name, text in supply.items())
    ).plan
    assert plan.series("users_unadjusted")[[0, -1]] == approx(
        [5_918_429.14, 10_996_854.01], rel=5e-8
    )
    assert plan.series("users")[[0, -1]] == approx([7_730_312.78, 13_781_419.40], rel=5e-8)


@needs_shared
@pytest.mark.slow
def test_kenyas_county_export_becomes_a_country_report(place):
    export = SHARED / "services" / "kenya_khis_moh747a_dispensed_wide.csv"
    names = sorted(
        set(
            pl.read_csv(export, infer_schema=False)["organisationunitname"].str.replace(
                " County", ""
            )
        )
    )
    place.write(
        "inputs/areas.csv",
        "area,country,year,women,source\n"
        + "".join(f"{n},KEN,2023,{50_000 if n == 'Kisumu' else 300_000},Made up\n" for n in names),
    )
    features = [
        {"properties": {"id": n, "NAME": name.upper()}, "geometry": dhis2.square(n % 7, n // 7)}
        for n, name in enumerate(names)
    ]
    place.write(
        "inputs/areas.geojson", json.dumps({"source": "made-up squares", "features": features})
    )
    place.write("averted.toml", "uncertainty_draws = 20\n[adjust]\noutliers = true")
    averted.open(place.root).import_file(
        export, organisation="Ministry", mapping=kit.ROOT / "docs" / "mappings" / "kenya.toml"
    )
    text = place.page("KEN_country_2020-2024_en", "--kind", "country")
    assert (
        place.value(
            "SELECT sum(quantity) FROM services WHERE (year, method) = (2023, 'injectable_3m')"
        )
        == 2_736_826
    )
    assert place.value("SELECT count(DISTINCT area) FROM area_results WHERE prevalence > 0") == 47
    ranked = place.sql(
        "SELECT area FROM area_results WHERE year = 2023 AND prevalence <= 80 AND partial = 0 ORDER BY prevalence"
    )
    assert "by area, 2023" in text and "Kisumu has" in text and len(ranked) > 30
    assert all(f" {number}. {area} " in text for number, (area,) in enumerate(ranked, start=1))
    assert "Embu Male condom 2024-06 86,423,042" in text and "Outlines: made-up squares" in text


def test_the_index_gives_a_country_the_year_of_its_headlines(demo):
    text = kit.page_text(demo.reports / "index.html")
    averted = demo.value(
        "SELECT pregnancies_averted FROM national_results WHERE (country, year) = ('MWI', 2025)"
    )
    line = text.partition("Country report · ")[2]
    assert line.startswith("2025 ") and f"{kit.three_figures(averted)} Unintended" in line


ZONES = [
    {"area": area, "country": "KEN", "parent": parent, "year": 2023, "women": women}
    for area, parent, women in (
        ("Kisumu", "Nyanza", 10_000),
        ("Siaya", "Nyanza", 20_000),
        ("Busia", None, 5_000),
    )
]


def pills(quantity, year=2023, organisation="M", **more):
    return {
        "organisation": organisation,
        "country": "KEN",
        "year": year,
        "method": "pill",
        "quantity": quantity,
    } | more


def national(tables, year=2023):
    return tables["national_results"].filter(year=year).row(0, named=True)


def test_a_region_and_a_district_of_one_name_stay_apart():
    areas = [
        ZONES[0] | {"area": name, "parent": "Tanga Region", "women": women}
        for name, women in (("Tanga District", 10_000), ("Muheza", 30_000))
    ]
    tables = averted.estimate(
        [pills(13_000, area="Tanga"), pills(26_000, area="Muheza")],
        areas=areas,
        uncertainty_draws=0,
    )
    rates = dict(tables["area_results"].select("area", "prevalence").rows())
    assert rates == approx({"Tanga District": 10, "Muheza": 20 / 3, "Tanga Region": 7.5})


def test_districts_stand_for_their_region_in_a_year_that_it_lacks():
    rows = [
        pills(n, year, name)
        for name, n in (("Kisumu", 13_000), ("Siaya", 26_000), ("Busia", 6_500))
        for year in (2022, 2023)
    ]
    tables = averted.estimate(
        [*rows, pills(52_000, 2022, "Nyanza")], areas=ZONES, uncertainty_draws=20
    )
    assert [national(tables, year)["users"] for year in (2022, 2023)] == approx([4_500, 3_500])
    middles = (
        tables["area_intervals"].filter(pl.col("area").is_null(), indicator="users").sort("year")
    )
    assert middles["median"].to_list() == approx([4_500, 3_500], rel=0.2)


def test_what_an_area_lacks_or_repeats_is_warned_of():
    half = [
        pills(1_000, period=f"2023-{month:02}", area=area)
        for area, months in (("Kisumu", 12), ("Siaya", 6), ("Busia", 12))
        for month in range(1, months + 1)
    ]
    others = [pills(9, period="2023-01", area=area) for area in (None, "Nyanza")]
    tables = averted.estimate(half + others, areas=ZONES, uncertainty_draws=0)
    assert dict(tables["area_results"].select("area", "partial").rows()) == {
        "Kisumu": 0,
        "Siaya": 1,
        "Nyanza": 1,
        "Busia": 0,
    }
    assert national(tables)["women"] == approx(35_000)
    assert {"area_months", "area_blank", "area_and_parts", "some_areas"} <= {
        *tables["warnings"]["code"]
    }
    held = averted.estimate(
        [pills(13_000, organisation="Kisumu"), pills(1_300, area="Kisumu")],
        areas=ZONES[:1],
        uncertainty_draws=0,
    )
    assert national(held)["users"] == approx(1_000)
    assert held["warnings"].filter(code="area_holds")["organisation"].to_list() == ["M"]


def test_a_rate_that_could_be_a_fraction_among_percentages_is_refused():
    rates = [
        {"organisation": "M", "country": "KEN", "year": 2023, "area": area, "rate": rate}
        for area, rate in (("Kisumu", 50), ("Siaya", 1))
    ]
    with pytest.raises(averted.BadInput, match="could be a fraction"):
        averted.estimate(
            [pills(100, area="Kisumu"), pills(100, area="Siaya")], reporting_rates=rates
        )


def test_modern_use_is_unknown_where_a_method_skips_a_year():
    figures = {
        "pill": {"2021": 1000, "2022": 1000, "2023": 1000},
        "implant_5yr": {"2021": 500, "2023": 500},
    }
    emu = {
        "model": "emu",
        "organisation": "M",
        "country": "KEN",
        "data": "users",
        "women": 10_000,
        "quantities": figures,
    }
    rows = averted.estimate([pills(1)], scenarios={"e": emu}, uncertainty_draws=0)[
        "scenario_results"
    ].filter(method="all", indicator="emu")
    assert dict(rows.drop_nulls("value").select("year", "value").rows()) == approx(
        {2021: 15, 2023: 15}
    )
