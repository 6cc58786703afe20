"""Slices add up, and each has the results that its services would have alone."""

from dataclasses import replace

import polars as pl
from hypothesis import given, settings
from hypothesis import strategies as st
from polars.testing import assert_frame_equal
from pytest import approx

from engine import model
from engine.case import AREA_RULES, FUNDING, KEY, conform
from engine.indicators import RESULTS
from tests.kit import frame, override

ROWS = st.lists(
    st.tuples(
        st.sampled_from(["A", "B"]),
        st.just("KEN"),
        st.integers(2020, 2023),
        st.sampled_from(["pill", "implant_3yr", "female_sterilisation", "pac"]),
        st.integers(0, 5000).map(float),
        st.sampled_from(["North", "South", None]),
        st.sampled_from([17.0, 42.0, None]),
    ),
    min_size=1,
    max_size=12,
)


def divided(case_of, rows, rules=(), **options):
    case = case_of([row[:5] for row in rows], **options)
    services = case.services.with_columns(
        area=pl.Series([row[5] for row in rows], dtype=pl.String),
        age=pl.Series([row[6] for row in rows], dtype=pl.Float64),
    )
    every = pl.concat([conform(case.rules, AREA_RULES), frame(rules, AREA_RULES)])
    return replace(case, services=services, rules=every, segments=("area",))


def summed(rows):
    return (
        rows.group_by(KEY)
        .agg(pl.col(RESULTS).sum())
        .filter(pl.sum_horizontal(RESULTS) > 0)
        .sort(KEY)
    )


@settings(max_examples=12)
@given(ROWS, st.floats(0, 1))
def test_segments_and_funders_add_up_to_the_programme(case_of, rows, share):
    case = divided(case_of, rows, [override("mmr", 900, country="KEN", area="North")])
    years = case.services.select(KEY).unique()
    funding = pl.concat(
        years.with_columns(funder=pl.lit(name), share=part)
        for name, part in (("X", share), ("Y", 1 - share))
    )
    tables = model.estimate(replace(case, funding=conform(funding, FUNDING)))
    for timeframe, name in (("annual", "results"), ("lifespan", "lifespan_results")):
        assert_frame_equal(
            summed(tables["segment_results"].filter(timeframe=timeframe)),
            summed(tables[name]),
            rel_tol=1e-9,
        )
    assert_frame_equal(
        summed(tables["funder_results"]), summed(tables["lifespan_results"]), rel_tol=1e-9
    )


def test_an_areas_own_values_and_an_own_age_give_what_programmes_apart_would(case_of):
    rows = [
        ("A", "KEN", 2022, "implant_3yr", 1000.0, "North", 42.0),
        ("A", "KEN", 2022, "implant_3yr", 500.0, "South", None),
    ]
    ranges = [("pregnancy_rate", None, 0.5, 1.5, True, "test")]
    options = {"draws": 100, "ranges": ranges, "last_year": 2024}
    together = model.estimate(
        divided(case_of, rows, [override("mmr", 900, country="KEN", area="North")], **options)
    )
    own = [
        override("mmr", 900, organisation="North"),
        override("median_age", 42, organisation="North", method="implant_3yr"),
    ]
    apart = model.estimate(case_of([(row[5], *row[1:5]) for row in rows], own, **options))
    parts = together["segment_results"].filter(timeframe="annual").sort("value", "year")
    assert_frame_equal(parts.select(RESULTS), apart["results"].select(RESULTS))
    assert together["impacts"].n_unique([*KEY, "method", "timeframe"]) == together["impacts"].height
    # One shared assumption moves both parts alike, so here the ends do add.
    ends = [
        t["total_intervals"]
        .filter(timeframe="annual", indicator="maternal_deaths_averted")["upper"]
        .sum()
        for t in (together, apart)
    ]
    assert ends[0] == approx(ends[1], rel=1e-4)
