"""A donor's questions: a grant, some districts, a quarter, a budget, and why the figures changed."""

import csv
import io
from datetime import date

import polars as pl
import pytest
from pytest import approx

import averted
from pipelines.comparing import kept
from pipelines.reporting.choice import Choice
from pipelines.reporting.on_request import just_ended
from pipelines.tables.periods import month_name
from reports.years import Years
from tests import kit

# Thirteen cycles are a year's use, which averts 0.41 - 0.09 pregnancies. Fifteen are one CYP.
PER_CYCLE = 0.32 / 13
HEADER = "Organisation,Country,Period,District,Channel,Age,Method,Quantity\n"
ROWS = [
    f"A,KEN,{year}-{month:02},{district},{channel},{age},pill,{cycles * (year - 2022)}"
    for year in (2023, 2024)
    for month in range(1, 13)
    for district, channel, age, cycles in (
        ("Hill", "Clinic", "15-19", 130),
        ("Hill", "Outreach", "20 to 24", 260),
        ("Lake", "outreach", "25+", 650),
    )
    if (year, month, district) != (2024, 2, "Lake")
]
HILL, LAKE = 12 * 780, 11 * 1300
SERVICES = {"organisation": "A", "country": "KEN", "year": 2024, "method": "pill"}


@pytest.fixture(scope="module")
def funded(once, starter):
    def build(folder):
        place = kit.Place.create(folder, starter)
        place.write("averted.toml", "uncertainty_draws = 50\nprice_year = 2024")
        place.write("inputs/services/monthly.csv", HEADER + "\n".join(ROWS))
        place.write("inputs/spending.csv", "organisation,country,year,amount\nA,KEN,2024,20000")
        place.write(
            "inputs/funding.csv",
            "funder,organisation,country,year,district,share,amount\nFund,A,KEN,2024,,,5000\nTrust,A,KEN,2024,lake,75%,",
        )
        place.run()
        assert place.do("keep", "first").code == 0

    return kit.Place(once("funded", build))


def test_segments_and_funders_have_their_shares(funded):
    areas = "SELECT value, pregnancies_averted FROM segment_results WHERE (year, timeframe, segment) = (2024, 'annual', 'area') ORDER BY 1"
    assert funded.sql(areas) == [
        ("Hill", approx(HILL * PER_CYCLE)),
        ("Lake", approx(LAKE * PER_CYCLE)),
    ]
    assert funded.sql("SELECT DISTINCT channel FROM services ORDER BY 1") == [
        ("Clinic",),
        ("Outreach",),
    ]
    assert funded.sql("SELECT funder, share, spending, cyp FROM funder_results ORDER BY 1") == [
        ("Fund", approx(0.25), 5000, approx((HILL + LAKE) / 4 / 15)),
        ("Trust", approx(0.75 * LAKE / (HILL + LAKE)), None, approx(0.75 * LAKE / 15)),
    ]


def test_each_question_has_its_report(funded, tmp_path):
    def page(*options):
        folder = tmp_path / str(len(list(tmp_path.iterdir())))
        done = funded.do("report", "--out", folder, *options)
        assert done.code == 0, done.err
        (html,) = folder.glob("*_en.html")
        return kit.page_text(html)

    text, own = page("--funder", "fund"), (HILL + LAKE) / 4 * PER_CYCLE
    assert f"{own:.0f} unintended pregnancies" in text and f"USD {5000 / own:.3g} for each" in text
    assert "earns the same share" in text and "Users in" not in text
    text = page("--period", "2024Q1")
    assert f"cycles {3 * 780 + 2 * 1300:,} {3 * 1040:,}" in text
    assert "Lake (February 2024)" in text and "would only be a guess" in text
    text = page("--where", "district=hill", "--by", "channel", "--year", 2024, "--since", "first")
    assert f"estimated {HILL * PER_CYCLE:.0f} unintended" in text and "33.3% were under 20" in text
    assert (
        "Area: Hill" in text and "No result has changed" in text and "Value for money" not in text
    )


def test_a_slice_is_exported_and_explained(funded, tmp_path):
    workspace, where = averted.open(funded.root), {"channel": "Outreach", "area": ["Hill", "Lake"]}
    files = {
        f.stem: pl.read_parquet(f)
        for f in workspace.export(
            format="parquet", out=tmp_path, period="2024-01..2024-02", where=where, by="area"
        )
    }
    cycles = 2 * 520 + 1300
    assert files["lifespan_results"]["cyp"].to_list() == [approx(cycles / 15)]
    assert files["year_before"]["services"].to_list() == [2 * 910]
    assert files["by_area"]["cyp"].to_list() == approx([1040 / 15, 1300 / 15])
    assert "results" not in files and set(files["intervals"]["timeframe"]) == {"lifespan"}
    text = workspace.explain("A", "KEN", 2024, "cyp", funder="Trust")
    assert f"cyp = {0.75 * LAKE / 15:g}" in text and '75% of area "Lake"' in text
    for options, said in (
        ({"where": {"area": "Hil"}}, "Did you mean Hill"),
        ({"by": "colour"}, "not a segment"),
        ({"funder": "X"}, "no funder"),
    ):
        with pytest.raises(averted.BadInput, match=said):
            workspace.export(**options)


def test_a_budget_buys_the_programmes_mix_at_its_cost(funded):
    workspace, cyp = averted.open(funded.root), (HILL + LAKE) / 15

    def bought(tables, name):
        return tables["scenario_results"].filter(method="all", indicator=name)["value"].to_list()

    own = workspace.budget(10_000, last_year=2026)
    assert bought(own, "cyp") == approx([cyp / 4] * 2)
    assert own["scenario_warnings"]["code"].to_list() == ["average_costs"]
    # Each client of the mix costs half of 13 cycles at 2, and half an implant at 14.
    cut = workspace.budget(
        -40_000,
        unit_costs={"pill": 2, "Jadelle": 14},
        method_mix=dict.fromkeys(("pill", "implant_5yr"), 0.5),
    )
    assert (
        bought(cut, "clients") == approx([-2000])
        and "cut_exceeds" in cut["scenario_warnings"]["code"]
    )
    ranges = (
        cut["scenario_intervals"]
        .filter(timeframe="lifespan", indicator="pregnancies_averted")
        .row(0, named=True)
    )
    assert ranges["lower"] < bought(cut, "lifespan_pregnancies_averted")[0] < ranges["upper"] < 0


def test_changes_are_split_among_their_causes_and_add_up(funded, tmp_path):
    place = funded.copy_to(tmp_path / "later")
    place.serve("B,KEN,2024,pill,1300", name="new.csv")
    place.write("inputs/overrides.csv", "organisation,parameter,value\nA,pregnancy_rate,0.25")
    place.write("averted.toml", "uncertainty_draws = 0\nprice_year = 2019")
    before = place.value("SELECT sum(costs_saved) FROM results")
    done = place.do("changes", "first", "--format", "csv")
    rows = list(csv.DictReader(io.StringIO(done.out)))
    parts = {
        (r["organisation"], r["cause"]): float(r["change"])
        for r in rows
        if r["indicator"] == "pregnancies_averted"
    }
    assert parts == {
        ("A", "overrides"): approx(-(HILL + LAKE + 12 * 1040) * PER_CYCLE / 2),
        ("B", "services"): approx(32),
    }
    costs = [r for r in rows if r["indicator"] == "costs_saved"]
    assert {r["cause"] for r in costs} == {"services", "overrides", "settings"}
    assert sum(float(r["change"]) for r in costs) == approx(
        place.value("SELECT sum(costs_saved) FROM results") - before
    )
    (again, *_) = averted.open(place.root).export(format="csv", kept="first", out=tmp_path / "old")
    assert pl.read_csv(again)["costs_saved"].sum() == approx(before)


@pytest.mark.slow
def test_an_earlier_releases_run_differs_by_its_defaults(stored):
    assert stored.do("keep", "old").code == 0
    stored.write(
        "averted.toml", (stored.root / "averted.toml").read_text().replace('"small"', '"starter"')
    )
    parts = averted.open(stored.root).changes("old").filter(indicator="maternal_deaths_averted")
    with kept.find(stored, "old").connect() as old:
        ((before,),) = old.execute("SELECT sum(maternal_deaths_averted) FROM results").fetchall()
    assert parts["change"].sum() == approx(
        stored.value("SELECT sum(maternal_deaths_averted) FROM results") - before
    )
    assert all(cause.startswith("defaults: ") for cause in parts["cause"]) and parts.height
    for name in ("../out", "old", "nul"):
        assert stored.do("keep", name).code == 2


@pytest.mark.parametrize(
    ("funding", "said"),
    [
        (
            "X,A,KEN,2024,,0.6,\nY,A,KEN,2024,Hill,50%,",
            '"X" and "Y" would claim 110% of "A" in 2024, area "Hill"',
        ),
        ("X,A,KEN,2024,,25,", "is over 100%"),
        ("X,A,KEN,2024,,,30000", "would claim 150%"),
        ("X,A,KEN,2024,Hill,,100", 'has none for the area "Hill"'),
        ("X,A,KEN,2024,Hil,0.5,", "Did you mean Hill?"),
    ],
)
def test_funding_that_cannot_be_is_refused(place, funding, said):
    place.write("inputs/services/s.csv", HEADER + "\n".join(ROWS[-3:]))
    place.write("inputs/spending.csv", "organisation,country,year,amount\nA,KEN,2024,20000")
    place.write(
        "inputs/funding.csv", f"funder,organisation,country,year,area,share,amount\n{funding}"
    )
    (problem,) = place.problems()
    assert said in problem and "inputs/funding.csv, row" in problem


@pytest.mark.parametrize(
    ("table", "expected"),
    [
        (
            "year,month,quantity\n{},2024,March,1\n{},2024,4,2",
            [(2024, "2024-03", 1), (2024, "2024-04", 2)],
        ),
        ("period,quantity\n{},2024Q2,1\n{},2023,2", [(2024, "2024Q2", 1), (2023, None, 2)]),
        ("Jan-24,Feb-24\n{},1,2", [(2024, "2024-01", 1), (2024, "2024-02", 2)]),
        (
            "year,period,quantity\n{},2024,Baseline,1\n{},2024,2023-01,2",
            [(2024, None, 1), (2024, None, 2)],
        ),
        (
            "period,region,district,quantity\n{},2024-01,R,Hill,1\n{},2024-01,R,Total,1",
            [(2024, "2024-01", 1)],
        ),
    ],
)
def test_periods_are_read_as_people_type_them(place, table, expected):
    place.write(
        "inputs/services/s.csv", "organisation,country,method," + table.replace("{}", "A,KEN,pill")
    )
    assert place.read().case.services.select("year", "period", "quantity").rows() == expected


def test_files_of_other_months_or_districts_add_and_an_overlap_is_refused(place):
    for name, row in {"a": "2024Q1,Hill", "b": "2024Q2,Hill", "c": "2024Q1,Lake"}.items():
        place.write(f"inputs/services/{name}.csv", f"{HEADER}A,KEN,{row},,,pill,130")
    assert "only 6 of its 12 months" in place.warned("part_year")[0]
    place.write("inputs/services/d.csv", f"{HEADER}A,KEN,2024-02,,,,pill,130")
    assert "counted twice" in place.problems()[0]


def test_own_segments_are_kept_and_ages_can_be_traced_from_their_own():
    rows = [
        SERVICES | {"method": "implant_3yr", "quantity": 100, "partner": name, "age_group": age}
        for name, age in (("P", "15-19"), ("Q", "40-44"))
    ]

    def pregnancies(**settings):
        found = averted.estimate(rows, segments=["Partner"], uncertainty_draws=0, **settings)[
            "segment_results"
        ]
        return found.filter(segment="partner", timeframe="annual")["pregnancies_averted"].to_list()

    # Impact 2's Table 3 gives 1.1 at 30-34, 1 at 15-19 and 0.6 at 40-44.
    each = 100 * (1 + 0.890935133) / 2 * 0.41
    assert pregnancies() == approx([1.1 * each] * 2)
    assert pregnancies(trace_by_age=True) == approx([each, 0.6 * each])


def test_an_import_keeps_months_places_ages_and_channels(place):
    export = place.write(
        "e.csv",
        "District,Facility,Month,Channel,Jadelle 15-19,Jadelle 20+\nHill,H1,2024-01,Outreach,3,7\nHill,H2,2024-02,Static,4,9",
    )
    assert place.do("import", export, "--organisation", "A", "--country", "KEN").code == 0
    detail = ["area", "site", "period", "channel", "age_group", "quantity"]
    assert place.read().case.services.select(detail).sort("quantity").row(0) == (
        "Hill",
        "H1",
        "2024-01",
        "Outreach",
        "15-19",
        3,
    )
    ledger = place.services / "imported.csv"
    ledger.write_bytes(ledger.read_bytes().replace(b",23,", b",25,"))
    inputs = place.read()
    assert (
        inputs.case.services["quantity"].to_list() == [25]
        and "changed after its import" in inputs.remarks[0]
    )


def test_a_schedule_takes_the_period_just_ended():
    def ended(period, starts=1):
        choice = just_ended(Choice(), period, date(2025, 1, 10), Years(starts))
        return choice.first_year, choice.months and (
            month_name(choice.months[0]),
            len(choice.months),
        )

    assert [ended("last_quarter"), ended("last_month"), ended("last_year")] == [
        (2024, ("2024-10", 3)),
        (2024, ("2024-12", 1)),
        (2024, None),
    ]
    assert [ended("last_quarter", 9), ended("last_year", 7)] == [
        (2024, ("2024-09", 3)),
        (2023, None),
    ]


def test_a_change_of_funding_is_not_called_a_change_of_services(funded, tmp_path):
    place = funded.copy_to(tmp_path / "more")
    path = place.inputs / "funding.csv"
    path.write_text(path.read_text().replace(",5000", ",2500"))
    moved = averted.open(place.root).changes("first", funder="Fund").filter(indicator="cyp")
    assert moved.select("cause", "change").rows() == [("funding", approx(-(HILL + LAKE) / 15 / 8))]


def test_a_slice_has_no_cost_while_some_spending_could_be_its_own(place):
    place.write("averted.toml", "uncertainty_draws = 0")
    place.write(
        "inputs/services/s.csv", HEADER + "\n".join(ROWS) + "\nA,KEN,2024,Far,Clinic,25+,pill,9"
    )
    place.write(
        "inputs/spending.csv",
        "organisation,country,year,channel,amount\nA,KEN,2023,Clinic,400\nA,KEN,2024,Clinic,400\nA,KEN,2024,,500",
    )
    done = place.do("export", "--where", "channel=Clinic", "--format", "csv")
    costs = pl.read_csv((place.root / "exports" / "value_for_money.csv").read_bytes()).drop_nulls(
        "year"
    )
    assert costs["year"].to_list() == [2023] and "no cost per result" in done.err
    assert "cannot be cut" in place.do("export", "--period", "2024Q1", "--format", "csv").err


def test_an_area_spelt_in_two_ways_is_one_and_a_bare_year_beside_a_month_is_explained(place):
    place.write("averted.toml", "year_starts = 7")
    place.write(
        "inputs/services/s.csv",
        "organisation,country,year,month,district,method,quantity\nA,KEN,2024,Jan,Kisumu,pill,1\nA,KEN,2024,Aug,Kisumu County,pill,2",
    )
    inputs = place.read()
    assert inputs.case.services.select("area", "period").rows() == [
        ("Kisumu", "2025-01"),
        ("Kisumu", "2024-08"),
    ]
    assert any('month "Jan" is 2025-01' in remark for remark in inputs.remarks)
