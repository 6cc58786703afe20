from dataclasses import replace

import polars as pl
import pytest
from pytest import approx

from engine.model import estimate
from pipelines.editions.edition import save
from pipelines.editions.surveys import BY_METHOD
from pipelines.reference import countries
from tests.kit import frame


def results(place, table="results"):
    return estimate(place.read().case)[table].row(0, named=True)


@pytest.mark.parametrize(
    ("text", "code"),
    [("ke", "KEN"), ("404", "KEN"), ("4", "AFG"), ("NA", "NAM"), ("Côte d’Ivoire", "CIV"), ("cote d'ivoire", "CIV"),
     ("DRC", "COD"), ("Niger", "NER"), ("Moçambique", "MOZ"), ("Türkiye", "TUR"), ("The Gambia", "GMB"),
     ("Eastern Africa", "014"), ("South Africa", "ZAF"), ("Southern Africa", "018"), ("Korea", None)],
)  # fmt: skip
def test_countries_by_code_or_name(text, code):
    assert countries.find(text) == code


def test_rows_with_one_key_in_one_file_add_up(place):
    place.serve("A,KEN,2020,pill,1000", "A,Kenya,2020,PILL,300")
    assert results(place)["users"] == approx(100)


def test_methods_of_your_own(place):
    place.write(
        "inputs/methods.csv",
        """\
        method,same_as,like,kind,duration,effectiveness,units_per_year,cyp_factor,continuation
        Weekly pill,,,short_term,,0.96,6.5,0.125,
        Duo implant,,implant_3yr,,2,,,1.5,0.5
        Blue box,Weekly pill,,,,,,,
        """,
    )
    place.serve("A,KEN,2020,blue box,650", "A,KEN,2020,Duo Implant,800")
    rows = estimate(place.read().case)["impacts"].filter(timeframe="lifespan").sort("method")
    assert rows["method"].to_list() == ["duo_implant", "weekly_pill"]
    assert rows["pregnancies_averted"].to_list() == approx([(600 + 300) * 0.41 * 1.1, 100 * 0.37])
    assert rows["cyp"].to_list() == approx([1200, 81.25])


@pytest.mark.parametrize(
    ("settings", "cost"),
    [
        ("", 73.7 * 128.977 / 103.975),
        ("price_year = 2011", 73.7 * 91.478 / 103.975),
        ('price_year = 2019\ncurrency = "kes"\nexchange_rate = 100', 7370),
        ("price_year = 2030\ninflation_rate = 0.02", 73.7 * 1.02**11),
    ],
)
def test_costs_are_in_the_currency_and_price_year(place, settings, cost):
    place.serve("A,KEN,2020,pill,1300")
    place.write("averted.toml", settings)
    assert results(place)["costs_saved"] == approx(32 * cost)
    place.write("inputs/overrides.csv", "parameter,value\ncost_per_pregnancy,7")
    assert results(place)["costs_saved"] == approx(32 * 7)


def test_the_older_cyp_factors_and_guttmachers_other_ratio_are_settings(place):
    place.serve("A,KEN,2020,ius_5yr,100", "A,KEN,2020,pill_progestin,150")
    place.write("averted.toml", "cyp_factors = 2011\ncyp_allows_for_failure = false")
    row = (
        estimate(place.read().case)["cyp_estimates"].filter(timeframe="lifespan").row(0, named=True)
    )
    assert (row["cyp"], row["pregnancies_averted"]) == approx((340, 340 * 0.249))


def test_spending_is_converted_and_summed(place):
    place.serve("A,KEN,2019,pill,1500")
    place.write(
        "averted.toml", 'currency = "EUR"\nexchange_rate = 0.9\n[exchange_rates]\nKES = 100'
    )
    place.write(
        "inputs/spending.csv",
        "organisation,country,year,amount,currency\nA,KE,2019,100,USD\na,KE,2019,10000,KES\nA,KE,2019,20,",
    )
    row = results(place, "value_for_money")
    assert (row["spending"], row["cost_per_cyp"]) == approx((200, 2))
    assert row["spending_at_price_year"] == approx(200 * 128.977 / 103.975)


def test_the_itemised_cost_table(place):
    place.serve("A,KEN,2020,pill,1300")
    place.write("averted.toml", "price_year = 2019")
    place.write(
        "inputs/costs.csv",
        """\
        item,cost,share_of_pregnancies,share_of_births,price_year
        Antenatal care,10,100%,,
        Delivery,91.478,,0.5,2011
        """,
    )
    row = results(place)
    assert row["costs_saved"] == approx(32 * 10 + row["births_averted"] * 0.5 * 103.975)


def test_a_profile_may_be_in_per_cent(place):
    place.serve("A,KEN,2020,pill,1300")
    place.write(
        "inputs/client_profiles.csv",
        "organisation,country,year,adopters,continuers,changers\nA,KEN,2020,33.3,33.3,33.3",
    )
    assert place.read().case.profiles["adopters"].item() == approx(1 / 3)


def test_surveys_from_a_file(place):
    place.serve("A,KEN,2020,pill,1300")
    place.write("inputs/overrides.csv", "parameter,value\nwomen,1000")
    place.write(
        "inputs/surveys.csv", "country,year,women,lapm,short_term\nKenya,2020,All women,10%,30"
    )
    shares = estimate(place.read().case)["market_shares"]
    assert shares.filter(pl.col("market") == "modern")["share"].item() == approx(0.25)


def test_a_baseline_from_the_editions_newest_survey(place, starter):
    surveys = [
        {"year": 2014, "pill": 0.3, "modern": 0.3},
        {"year": 2022, "pill": 0.05, "implant": 0.12, "female_sterilisation": 0.02, "modern": 0.2},
    ]
    shared = {"country": "KEN", "women": "all", "iud": 0.0, "traditional": 0.0, "source": "Made up"}
    rows = frame([shared | survey for survey in surveys], BY_METHOD)
    save(replace(starter, name="own", surveys=rows.lazy(), about={}), place.editions / "own")
    place.serve("A,KEN,2024,implant_3yr,300", "A,KEN,2024,implant_5yr,100", "A,KEN,2024,pill,9")
    settings = 'mode = "whole_country"\nbaseline_from_survey = true\n'
    place.write("averted.toml", settings)
    assert "has no survey of KEN by method" in place.problems()[0]
    place.write("averted.toml", settings + 'defaults = "own"')
    assert "the national survey of 2022, of all women, less 1 points" in place.run().err
    place.write("averted.toml", settings + 'defaults = "own"\nfirst_year = 2023')
    place.run()
    assert dict(place.sql("SELECT method, prevalence FROM prevalence WHERE year = 2023")) == approx(
        {"pill": 5, "implant_3yr": 9, "implant_5yr": 3, "female_sterilisation": 2, "all": 19}
    )
    assert place.do("explain", "A", "KEN", 2024, "users").code == 0
    place.write("averted.toml", 'baseline_from_survey = true\ndefaults = "own"')
    assert "whole_country" in place.problems()[0]
