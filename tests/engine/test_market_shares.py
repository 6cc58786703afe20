import numpy as np
import pytest
from pytest import approx

from engine.model import estimate
from engine.prevalence_trend import trend
from tests.kit import override

# Per cent using long-acting, short-term and traditional methods in surveys of 2010 and 2015,
# then a year and what section 3.2.1a gives for it.
RULES = {
    "A1 held before a survey over the maximum": ((40, 30, 10), (45, 30, 10), 2008, (40, 30, 10)),
    "A2 a fall is not run backwards": ((10, 20, 5), (5, 15, 5), 2008, (10, 20, 5)),
    "A3 two steep gains share the cap": ((10, 20, 5), (20, 40, 5), 2008, (8, 16, 5)),
    "A4 two gentle gains are kept": ((10, 20, 5), (15, 25, 5), 2008, (8, 18, 5)),
    "A5 one steep gain is capped": ((10, 20, 5), (35, 15, 5), 2008, (4, 20, 5)),
    "A6 one gain is kept if the sum is gentle": ((10, 20, 5), (30, 10, 5), 2008, (2, 20, 5)),
    "A7 falling traditional use is held": ((10, 20, 15), (10, 20, 5), 2008, (10, 20, 15)),
    "A7 a steep traditional gain is capped": ((10, 20, 10), (10, 20, 35), 2008, (10, 20, 4)),
    "A7 a gentle traditional gain is kept": ((10, 20, 10), (10, 20, 15), 2008, (10, 20, 8)),
    "B no cap between the surveys": ((10, 20, 25), (35, 10, 0.5), 2012, (20, 16, 15.2)),
    "B the older survey comes back": ((10, 20, 5), (35, 10, 1), 2010, (10, 20, 5)),
    "B the newer survey comes back": ((10, 20, 5), (35, 10, 1), 2015, (35, 10, 1)),
    "C1 held after a survey over the maximum": ((30, 30, 10), (40, 30, 10), 2017, (40, 30, 10)),
    "C2 falling modern use is held": ((10, 20, 5), (15, 10, 5), 2017, (15, 10, 5)),
    "C3 a steep gain is capped in proportion": ((10, 10, 5), (20, 30, 5), 2017, (22, 34, 5)),
    "C4 a gentle gain is kept": ((10, 20, 5), (20, 15, 5), 2017, (24, 13, 5)),
    "C5 a traditional fall is capped": ((10, 10, 45), (10, 10, 20), 2017, (10, 10, 14)),
    "C5 a traditional gain is capped": ((10, 10, 5), (10, 10, 30), 2017, (10, 10, 36)),
    "floor in the past": ((1, 20, 5), (6, 20, 5), 2005, (0.01, 20, 5)),
    "floor in the future": ((10, 20, 7), (10, 20, 2), 2025, (10, 20, 0.01)),
    "the last year under the maximum is held": ((25, 30, 5), (30, 35, 5), 2030, (32, 37, 5)),
}


@pytest.mark.parametrize(("older", "newer", "year", "expected"), RULES.values(), ids=RULES)
def test_trend_rules(older, newer, year, expected):
    found = trend(
        np.array([float(year)]),
        older_year=np.array([2010.0]),
        older=np.array([older]) / 100,
        newer_year=np.array([2015.0]),
        newer=np.array([newer]) / 100,
        ceiling=np.array([0.75]),
        fastest=np.array([0.03]),
    )
    assert 100 * found[0, 0] == approx(expected)


SERVICES = [
    ("A", "KEN", 2020, m, n)
    for m, n in (("pill", 13_000), ("male_condom", 49_000), ("female_sterilisation", 500))
]
AREA = [override("women", 100_000), override("married_share", 0.6), override("female_survival", 1)]


def survey(year, women, modern, lapm=0.1, unmet=0.2, organisation=None):
    return (organisation, "KEN", year, women, modern, lapm, 0.05, unmet, "test")


def shares(case_of, surveys, name="share", **options):
    rows = estimate(case_of(SERVICES, AREA, surveys=surveys, **options))["market_shares"]
    return dict(rows.select("market", name).rows())


def test_five_markets_from_a_single_survey(case_of):
    assert shares(case_of, [survey(2012, "all", 0.4)]) == approx(
        {
            "modern": 2000 / 40_000,
            "lapm": 500 / 10_000,
            "potential": 2000 / (45_000 + 0.2 * 60_000),
            "all_women": 2000 / 100_000,
            "married_women": 2000 / 60_000,
        }
    )


def test_a_survey_of_married_women_sizes_the_market_by_them(case_of):
    found = shares(case_of, [survey(2012, "married", 0.4)], include_condoms=False)
    assert found["modern"] == approx(1500 / 24_000)


@pytest.mark.parametrize(
    ("surveys", "options", "users"),
    [
        ([survey(2016, "all", 0.3), survey(2018, "married", 0.4)], {}, 30_000),
        ([survey(2005, "all", 0.3), survey(2018, "married", 0.4)], {}, 24_000),
        ([survey(2018, "all", 0.3), survey(2005, "married", 0.4)], {"married_only": True}, 24_000),
        (
            [survey(2000, "all", 0.6), survey(2010, "all", 0.2), survey(2015, "all", 0.25)],
            {},
            30_000,
        ),
        ([survey(2018, "all", 0.3), survey(2001, "all", 0.5, organisation="A")], {}, 50_000),
    ],
    ids=["all women first", "unless stale", "married by setting", "two newest", "its own first"],
)
def test_which_surveys_are_used(case_of, surveys, options, users):
    assert shares(case_of, surveys, "denominator", **options)["modern"] == approx(users)


def test_a_share_over_one_is_kept_and_flagged(case_of):
    surveys = [survey(2020, "all", 0.01, lapm=0.008)]
    assert shares(case_of, surveys)["modern"] == approx(2)
    assert [m for m, over in shares(case_of, surveys, "exceeds_market").items() if over] == [
        "modern"
    ]


def test_what_no_survey_tells_is_null(case_of):
    def unknown(surveys):
        return {market for market, share in shares(case_of, surveys).items() if share is None}

    assert unknown([]) == {"modern", "lapm", "potential"}
    assert unknown([survey(2020, "all", 0.4, lapm=None)]) == {"lapm"}
    assert unknown([survey(2020, "all", 0.4, unmet=None)]) == {"potential"}
