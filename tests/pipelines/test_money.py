import math

import pytest
from pytest import approx

from tests.kit import column

SPENDING = "organisation,country,year,amount,currency\n"


@pytest.fixture
def naira(place):
    """100,000 CYP a year, for a million dollars."""
    place.serve("A,NGA,2021,injectable_3m,400000", "A,NGA,2025,injectable_3m,400000")
    place.write(
        "inputs/spending.csv", SPENDING + "A,NGA,2021,400000000,NGN\nA,NGA,2025,1530000000,NGN"
    )
    return place


def value(place, name):
    return column(place.estimate()["value_for_money"], name)


def test_each_year_is_converted_at_its_own_rate(naira):
    naira.write("averted.toml", "[exchange_rates]\nNGN = { 2021 = 400, 2025 = 1530 }")
    assert value(naira, "cost_per_cyp") == approx([10, 10])
    assert not {"one_rate", "rate_missing", "unlikely_cost"} & set(
        naira.estimate()["warnings"]["code"]
    )


@pytest.mark.parametrize(
    "rates",
    [
        "[exchange_rates]\nNGN = { 2021 = 400, 2025 = 1530 }",
        "exchange_rate = { 2021 = 400, 2025 = 1530 }",
        "exchange_rate = 1530\n[exchange_rates.NGN]\n2021 = 400",
    ],
)
def test_the_reports_currency_has_rates_by_year_too(naira, rates):
    naira.write(
        "averted.toml", "inflation_rate = 0.02\n[exchange_rates]\nNGN = { 2021 = 400, 2025 = 1530 }"
    )
    in_dollars = value(naira, "savings_per_unit_spent")
    naira.write("averted.toml", f'currency = "NGN"\ninflation_rate = 0.02\n{rates}')
    assert value(naira, "cost_per_cyp") == approx([4000, 15_300])
    assert value(naira, "spending_at_price_year") == approx([1.53e9 * 1.02**4, 1.53e9])
    assert value(naira, "savings_per_unit_spent") == approx(in_dollars)


def test_rates_by_year_are_stored_with_the_warehouse(naira):
    naira.write("averted.toml", 'currency = "NGN"\nexchange_rate = { 2021 = 400, 2025 = 1530 }')
    naira.run()
    assert naira.do("explain", "A", "NGA", 2021, "costs_saved").code == 0


@pytest.mark.parametrize(
    "settings", ["[exchange_rates]\nNGN = 1530", 'currency = "NGN"\nexchange_rate = 1530']
)
def test_one_rate_for_several_years_is_named(naira, settings):
    naira.write("averted.toml", settings)
    assert "One exchange rate for NGN serves 2021 and 2025" in naira.warned("one_rate")[0]


def test_a_year_without_a_rate_is_estimated_and_named(naira):
    naira.write("averted.toml", "[exchange_rates]\nNGN = { 2020 = 360, 2022 = 425 }")
    assert value(naira, "spending") == approx([4e8 / math.sqrt(360 * 425), 1.53e9 / 425])
    assert "NGN in 2021 and 2025" in naira.warned("rate_missing")[0]


@pytest.mark.parametrize("rate", [1 / 1530, 1_530_000])
def test_an_absurd_cost_is_named(naira, rate):
    naira.write("averted.toml", f"[exchange_rates]\nNGN = {rate}")
    assert len(naira.warned("unlikely_cost")) == 2
    assert bool(naira.warned("rate_inverted")) == (rate < 1)


def test_an_inverted_rate_is_named_without_any_spending(place):
    place.serve("A,KEN,2021,pill,1300")
    place.write("averted.toml", 'currency = "KES"\nexchange_rate = 0.0077')
    assert "looks inverted" in place.warned("rate_inverted")[0]


def test_an_itemised_cost_takes_the_rate_of_its_price_year(place):
    place.serve("A,NGA,2025,pill,1300")
    place.write(
        "averted.toml", "inflation_rate = 0.0\n[exchange_rates]\nNGN = { 2021 = 400, 2025 = 1530 }"
    )
    place.write(
        "inputs/costs.csv",
        "item,cost,share_of_pregnancies,currency,price_year\nCare,8000,1,NGN,2021",
    )
    assert column(place.estimate()["results"], "costs_saved") == approx([32 * 20])


def test_a_faulty_rate_is_named_by_its_year(naira):
    naira.write("averted.toml", "[exchange_rates]\nNGN = { 2021 = -400 }")
    assert any("key exchange_rates.NGN.2021" in problem for problem in naira.problems())


def test_repeated_spending_is_named(place):
    place.serve("A,KEN,2021,pill,15000")
    place.write("inputs/spending.csv", SPENDING + "A,KEN,2021,9000,\nA,KEN,2021,9000,")
    assert "entered 2 times for 2021" in place.warned("repeated_spending")[0]


@pytest.mark.parametrize("columns", ["amount,item", "amount,currency,item"])
def test_a_row_named_total_is_left_out_in_any_column(place, columns):
    place.serve("A,KEN,2021,pill,13000")
    gap = "," * columns.count(",")
    rows = [
        f"A,KEN,2021,{n}{gap}{item}" for n, item in ((100, "Staff"), (50, "Vans"), (150, "Total"))
    ]
    place.write("inputs/spending.csv", "\n".join([f"organisation,country,year,{columns}", *rows]))
    assert place.read().case.spending["spending"].item() == 150


def test_an_unnamed_subtotal_is_named(place):
    place.serve("A,KEN,2021,pill,13000")
    amounts = ("70,Rent", "1000,Staff", "500,Vans", "1500,", "330,", "570,Fuel")
    rows = (f"A,KEN,2021,{amount}" for amount in amounts)
    place.write("inputs/spending.csv", "\n".join(["organisation,country,year,amount,item", *rows]))
    (said,) = place.warned("row_of_total")
    assert "inputs/spending.csv: 5" in said


@pytest.mark.parametrize(
    ("currency", "rate", "is_inverted"),
    [("GBP", 1.38, True), ("GBP", 0.72, False), ("EUR", 1.05, True), ("CAD", 0.72, True), ("CHF", 0.8, False)],
)  # fmt: skip
def test_a_rate_near_one_can_be_inverted_too(place, currency, rate, is_inverted):
    place.serve("A,KEN,2021,pill,13000")
    place.write("averted.toml", f'currency = "{currency}"\nexchange_rate = {rate}')
    assert bool(place.warned("rate_inverted")) == is_inverted


@pytest.mark.parametrize(
    ("listed", "warnings"), [("{ 2025 = 150 }", 1), ("150", 1), ("{ 2021 = 110 }", 0)]
)
def test_two_rates_for_one_year_are_named(place, listed, warnings):
    place.serve("A,KEN,2021,pill,13000")
    place.write(
        "averted.toml", f'currency = "KES"\nexchange_rate = 130\n[exchange_rates]\nKES = {listed}'
    )
    assert sum("another rate" in said for said in place.warned("file")) == warnings
