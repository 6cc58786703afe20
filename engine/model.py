"""The whole of Impact 2, from services to the warehouse's result tables."""

from collections.abc import Iterator

import numpy as np
import polars as pl

from engine import (
    abortion_care,
    audit,
    contribution,
    cyp_ratio,
    intervals,
    market_shares,
    reality_check_rates,
    slices,
    whole_country,
)
from engine.case import KEY, Case
from engine.impacts import impacts, incremental_services, without_history
from engine.programmes import Programmes, reporting_periods
from engine.value_for_money import COST_PER, value_for_money


def lay_out(case: Case, periods: pl.DataFrame | None = None) -> Programmes:
    """The case as arrays, with the history that its baselines imply.

    `periods` are those of `reporting_periods` for a wider case that this is a part of.
    """
    periods = reporting_periods(case) if periods is None else periods
    if periods.is_empty():
        raise ValueError("No programme has services in or before the reporting period.")
    return Programmes(whole_country.with_history(case), periods)


def estimate(case: Case) -> dict[str, pl.DataFrame]:
    """Every result of the case, by the name of its table. A table with no rows is left out.

    An organisation's results do not depend on the others', so a large case can be run in batches
    of whole organisations with `Case.only`.
    """
    return result_tables(lay_out(case))


def result_tables(programmes: Programmes) -> dict[str, pl.DataFrame]:
    tables = {name: pl.concat(parts) for name, parts in _tables(programmes) if parts}
    return {name: table for name, table in tables.items() if table.height}


def assumptions_used(programmes: Programmes) -> pl.DataFrame:
    """Every value behind the results, to the end of the longest cohort."""
    longest = max((cohort.length for cohort in programmes.cohorts.values()), default=1)
    served = [np.flatnonzero(p.services.any(axis=0)).max(initial=0) for p in programmes.provisions]
    last_used = programmes.years[max(served, default=0)] + longest - 1
    methods = [provision.method for provision in programmes.by_method]
    return audit.values_used(programmes.assume, methods, max(last_used, programmes.years[-1]))


def _tables(programmes: Programmes) -> Iterator[tuple[str, list[pl.DataFrame]]]:
    profile = contribution.profiles(programmes)
    has_profile = ~np.isnan(profile.adopters[:, :1])
    total = impacts(programmes, programmes.provisions, scope="total")
    by_method = total.by_method
    if has_profile.any():
        counted = incremental_services(programmes, profile.adopters + profile.continuers)
        by_method += impacts(programmes, counted, scope="incremental").by_method
    yield "impacts", by_method
    if draws := programmes.case.options.draws:
        for name, rows in intervals.tables(programmes, total.totals, draws).items():
            yield name, [rows]

    results, lifespan = (programmes.rows(values) for values in total.totals.values())
    yield "results", [results]
    yield "lifespan_results", [lifespan]
    if (recent := without_history(programmes)) is not None:
        results = programmes.rows(impacts(programmes, recent).totals["annual"])
    yield "results_without_history", [results]

    yield "segment_results", slices.segment_results(programmes)
    yield "funder_results", slices.funder_results(programmes, lifespan)
    yield "abortion_care", abortion_care.table(programmes, abortion_care.contributions(programmes))
    if has_profile.any():
        national = contribution.contributions(programmes, profile)
        yield "contributions", [programmes.rows(national, where=programmes.in_period & has_profile)]

    yield "cyp_estimates", cyp_ratio.table(programmes)
    yield "reality_check_estimates", reality_check_rates.table(programmes)
    yield "market_shares", market_shares.table(programmes)
    yield "surveys_used", [market_shares.surveys_used(programmes)]
    yield "prevalence", whole_country.prevalence(programmes)
    bought = programmes.rows(
        {name: total.totals["lifespan"][name] for name in (*COST_PER.values(), "costs_saved")},
        where=programmes.in_period & programmes.entered,
    )
    yield "value_for_money", [value_for_money(programmes.case.spending.join(bought, on=KEY))]
