"""Every input takes effect as the manual says, or gets a warning."""

from dataclasses import replace

import polars as pl
import pytest
from pytest import approx

from engine import model, reach
from engine.case import RULES
from engine.methods import METHODS
from engine.parameters import CURVE, PARAMETERS
from pipelines.intake.overrides import SETTABLE
from tests.kit import column, frame, override

OVERRIDES = "organisation,country,parameter,method,year,value\n"
COSTS = "organisation,country,item,cost,share_of_pregnancies,share_of_unsafe_abortions\n"
SPACING = [name for name in SETTABLE if name.startswith(("pbi_risk", "median_birth"))]
YEARS = (None, 2010, 2019, 2020, 2021, 2023, 2060)
LIMITS = {"max_prevalence": 0.3, "max_prevalence_gain": 0.001, "median_age": 44}


def another_value(assume, name, method):
    """Far enough to cross an age group or a ceiling."""
    usual = assume(name, method if PARAMETERS[name].kinds else None).flat[0]
    return LIMITS.get(name, 0.9 * usual if usual > 0 else 0.3)


@pytest.mark.parametrize("method", METHODS)
def test_the_engine_knows_which_overrides_change_a_result(case_of, method):
    """Each override goes to a copy of one programme, so that one estimate tries them all."""
    kind = METHODS[method].kind
    base = case_of(
        [("A", "KEN", year, method, 1000) for year in (2019, 2020, 2021)], first_year=2020
    )
    assume = model.lay_out(base).assume
    tried = {
        f"{name} {year}": override(
            name,
            another_value(assume, name, method),
            organisation=f"{name} {year}",
            year=year,
            method=method if kind in PARAMETERS[name].kinds else None,
        )
        for name in SETTABLE
        if name not in ("least_safe_share", *SPACING, *CURVE[1:4], *CURVE[5:])
        for year in YEARS
    }
    names = pl.DataFrame({"organisation": ["A", *tried]})
    case = replace(
        case_of(
            [],
            surveys=[
                (None, "KEN", y, "all", m, 0.1, 0.0, 0.1, "") for y, m in ((2010, 0.2), (2015, 0.3))
            ],
        ),
        services=names.join(base.services.drop("organisation"), how="cross"),
        profiles=names.with_columns(country=pl.lit("KEN"), year=2020, adopters=0.3, continuers=0.6),
        rules=pl.concat([base.rules, frame(tried.values(), RULES)]),
        options=base.options,
    )
    programmes, changed = model.lay_out(case), set()
    for table_name, table in model.result_tables(programmes).items():
        # Where Reality Check has no failure rate of its own, it borrows an effectiveness.
        if table_name == "reality_check_estimates":
            table = table.filter(~pl.col("organisation").str.starts_with("effectiveness"))
        rounded = table.with_columns(pl.col(pl.Float64).round(9))
        original = rounded.filter(organisation="A").drop("organisation")
        changed |= set(
            rounded.join(original, on=original.columns, how="anti", nulls_equal=True)[
                "organisation"
            ]
        )
    read = reach.values_read(programmes, SETTABLE)["rule"].drop_nulls()
    assert set(programmes.assume.rules[read]["organisation"].drop_nulls()) == changed


@pytest.mark.parametrize(
    ("rows", "code", "said"),
    [
        (",,effectiveness,implant_5yr,,0.9", "override_of_failure", "Override continuation"),
        (",,infant_mortality,,,40", "override_not_needed", "overrides.csv, row 2"),
        (",,wastage,patch,,0.1", "override_not_needed", "no service"),
        (",UGA,mmr,,,300", "override_not_needed", "no service"),
        (",,under5_mortality,,2025,50", "override_of_other_year", "only the value for 2010"),
        (",,mmr,,2040,300", "override_of_other_year", "2025–2029"),
        (",KEN,mmr,,,300\nA,,mmr,,,400", "override_outranked", "row 2"),
        (
            ",,under5_mortality,,,50\n,,pbi_coefficient,,,0.03",
            "override_not_needed",
            "under5_mortality",
        ),
        (",KEN,mmr,,2025,700", "override_steps", "also rest on 2026–2029"),
        (",,mmr,,,0.0035", "override_far", "is 0.0035"),
        (",,stillbirth_rate,,,0.02", "override_far", "check its unit"),
        (",,effectiveness,pill,,0.09", "override_far", "default of 0.91"),
        (",,mmr,,,500\nA,,women,,,9000\n,,wastage,pill,2025,0.2", None, None),
    ],
)
def test_an_override_that_is_idle_or_odd_says_why(place, rows, code, said):
    place.serve("A,KEN,2025,implant_5yr,1000", "A,KEN,2025,pill,1300")
    place.write("inputs/overrides.csv", OVERRIDES + rows)
    found = place.estimate()["warnings"].filter(pl.col("code").str.starts_with("override"))
    assert found["code"].to_list() == [code] * bool(code)
    assert all(said in message for message in found["message"])


def test_an_override_that_only_a_scenario_needs_is_in_use(place):
    place.serve("A,KEN,2025,pill,1300")
    place.write(
        "inputs/overrides.csv", OVERRIDES + ",,infant_mortality,,,40\n,,continuation,iud_10yr,,0.8"
    )
    place.write(
        "inputs/scenarios/goal.toml",
        """\
        model = "goal"
        organisation = "A"
        country = "KEN"
        first_year = 2026
        last_year = 2027
        goal = "additional_users"
        target = 500
        method_mix = { iud_10yr = 1 }
        client_profile = { adopters = 33, continuers = 33, changers = 33 }
        """,
    )
    assert len(place.warned("override_not_needed")) == 1
    trend = place.scenario(
        'model = "projection"\ncountry = "KEN"\nlast_year = 2030\nsurveys = 3\nmmr = 0.0035\n'
        "[prevalence]\n2015 = { pill = 5 }\n2020 = { pill = 6 }"
    )
    assert not place.warned("override_not_needed")
    assert {"key_not_used", "override_far"} <= {notice.code for notice in trend.notices}


def costs_saved(place):
    return place.estimate()["results"].sort("organisation")["costs_saved"].to_list()


def test_an_organisations_costs_outrank_its_countrys_override(place):
    place.serve("A,KEN,2025,pill,1300", "B,KEN,2025,pill,1300")
    place.write("inputs/costs.csv", COSTS + "A,,Care,10,1,")
    place.write("inputs/overrides.csv", OVERRIDES + ",KEN,cost_per_pregnancy,,,50")
    assert costs_saved(place) == approx([32 * 10, 32 * 50])
    assert not place.warned("costs_not_used")
    place.write("inputs/overrides.csv", OVERRIDES + "A,,cost_per_pregnancy,,,50")
    assert costs_saved(place)[0] == approx(32 * 50)
    assert "costs.csv, row 2" in place.warned("costs_not_used")[0]


def test_a_districts_births_follow_its_women_under_a_national_override(place):
    place.serve("A,KEN,2025,pac,10")
    place.write(
        "inputs/overrides.csv",
        OVERRIDES
        + ",KEN,births,,,1000000\n,KEN,women,,,10000000\nA,,women,,,100000\n,,abortion_ratio,,,20",
    )
    assert column(place.estimate()["abortion_care"], "national_abortions") == approx([2000])
    assert not place.warned("override_outranked")


def test_itemised_post_abortion_care_reaches_abortion_services(place):
    place.serve("A,KEN,2025,abortion_surgical,1000")
    place.write("inputs/overrides.csv", "parameter,value\nunsafe_share,0.5")
    place.write("inputs/costs.csv", COSTS + ",,Treatment,200,,0.3\n,,Surgery,1000,,0.01")
    assert costs_saved(place) == approx([500 * (60 + 10)])
    place.run()
    assert place.do("explain", "A", "KEN", 2025, "costs_saved").code == 0


def test_the_miscarriage_ratios_are_parameters(place):
    place.serve("A,KEN,2025,pill,1300")
    given = {
        "abortion_share": 0.5,
        "stillbirth_rate": 20,
        "miscarriages_per_abortion": 0.1,
        "miscarriages_per_birth": 0.25,
    }
    place.write(
        "inputs/overrides.csv",
        "parameter,value\n" + "\n".join(f"{k},{v}" for k, v in given.items()),
    )
    assert column(place.estimate()["results"], "births_averted") == approx(
        [32 * 0.45 * 0.98 / 1.25]
    )
    place.write(
        "inputs/overrides.csv", "parameter,value\nabortion_share,0.9\nmiscarriages_per_abortion,0.2"
    )
    assert "outnumber the pregnancies" in place.problems()[0]


SURVEYS = "country,year,women,modern\n"
PROFILES = "organisation,country,year,adopters,continuers,changers\n"


@pytest.mark.parametrize(
    ("name", "content", "said"),
    [
        ("inputs/services/old.csv", "organisation,country,year,pill\nA,KEN,2015,9", "Some services of 2015"),
        ("inputs/services/new.csv", "organisation,country,year,pill\nA,KEN,2031,9", "after 2025"),
        ("inputs/client_profiles.csv", PROFILES + "A,KEN,2020,1,0,0\nA,KEN,2025,0,1,0", "row 2: this client profile is not used"),
        ("inputs/client_profiles.csv", PROFILES + "A,KEN,2025,1,0,0\nA,KEN,2028,0,1,0", "row 3: this client profile is not used"),
        ("inputs/surveys.csv", SURVEYS + "KEN,2010,all,20\nKEN,2015,all,30\nKEN,2020,all,40", "row 2: this survey is not used"),
        ("inputs/surveys.csv", SURVEYS + "KEN,2020,all,20\nUGA,2020,all,30", "row 3: this survey is not used"),
        ("inputs/baseline.csv", "organisation,country,year,pill\nB,KEN,2028,5", "this baseline is after last_year"),
        ("inputs/spending.csv", "organisation,country,year,amount\nA,KEN,2019,5", "spending for 2019"),
        ("inputs/costs.csv", COSTS + ",UGA,Care,5,1,", "itemised costs (inputs/costs.csv, row 2)"),
        ("inputs/costs.csv", COSTS + ",,Care,5,,1", "no item for pregnancies or births"),
        ("inputs/methods.csv", "method,like\nMine,pill", 'no service is of the method "Mine"'),
        ("inputs/spending.numbers", "?", "Did you mean spending.csv?"),
        ("templates/sections/limit.html", "", "Did you mean sections/limits.html"),
        ("averted.toml", "[exchange_rates]\nKES = 130", "so this rate is not used"),
        ("averted.toml", "[exchange_rates]\nUSD = 130", "the dollar's own should be 1"),
        ("averted.toml", "[ranges]\nwomen = [0.9, 1.1]", "its range is not used"),
        ("averted.toml", "[ranges]\npac_need = [0.9, 1.1]", "changes no interval"),
        ("averted.toml", 'year_named_by = "end"', "Set year_starts too"),
    ],
)  # fmt: skip
def test_each_kind_of_idle_input_is_named(place, name, content, said):
    period = "first_year = 2025\nlast_year = 2025\n"
    place.serve("A,KEN,2025,pill,1300")
    place.write("averted.toml", period)
    place.write(name, period * (name == "averted.toml") + content)
    assert [text for text in place.estimate()["warnings"]["message"] if said in text]


def test_a_template_that_another_includes_is_in_use(place):
    place.serve("A,KEN,2025,pill,1300")
    place.write("templates/sections/limits.html", '{% include "mine.html" %}')
    place.write("templates/mine.html", "Ours")
    assert not place.warned("file")


def test_organisations_may_repeat_and_other_options_may_not(demo, tmp_path):
    names = ["Example Clinics", "Fictional Outreach Trust"]
    chosen = [part for name in names for part in ("--organisation", name)]
    assert demo.do("export", "--format", "csv", "--out", tmp_path, *chosen).code == 0
    assert sorted(set(pl.read_csv(tmp_path / "results.csv")["organisation"])) == names
    done = demo.do("export", "--out", tmp_path, "--country", "KEN", "--country", "UGA")
    assert (done.code, "--country: this option takes one value" in done.err) == (2, True)
    done = demo.do("export", "--out", tmp_path, "--country", "KEN", *chosen)
    assert (done.code, names[1] in done.err) == (2, True)
    done = demo.do("export", "--format", "csv", "--out", tmp_path, "--period", "2024-2030")
    assert "results only for 2024 to 2025" in done.err
