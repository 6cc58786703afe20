"""Faults that only show once the files are put together."""

import numpy as np
import polars as pl

from engine import cohorts
from engine.assumptions import Assumptions
from engine.case import PROGRAMME, Case
from engine.methods import Kind
from engine.parameters import BIRTH_INTERVAL_RISKS, CURVE
from engine.programmes import reporting_periods
from engine.whole_country import history_from_baselines
from pipelines.intake.reading import place_of
from pipelines.messages.problems import BadInput, Findings
from pipelines.messages.spelling import listed, quoted


def check_together(case: Case, overrides: pl.DataFrame, findings: Findings) -> None:
    periods = reporting_periods(case)
    if periods.is_empty():
        raise BadInput.at(
            "averted.toml, key last_year", "every service is after it. Set a later year."
        )
    unknown = history_from_baselines(case).filter(~pl.col("quantity").is_finite())
    lacking = case.baselines.join(unknown, on=[*PROGRAMME, "method"], how="semi")
    for row in lacking.iter_rows(named=True):
        findings.refuse(
            place_of(row),
            f"this baseline cannot be turned into services: {row['country']} has no number of "
            "women, or all supplies are wasted. Set women or wastage in inputs/overrides.csv.",
        )

    curves = overrides.filter(pl.col("parameter").is_in(CURVE))
    spacing = ("median_birth_interval", *BIRTH_INTERVAL_RISKS)
    intervals = overrides.filter(pl.col("parameter").is_in(spacing))
    losses = overrides.filter(parameter="miscarriages_per_abortion")
    if curves.is_empty() and intervals.is_empty() and losses.is_empty():
        return
    years = overrides["year"].drop_nulls().to_list() or [2020]
    assume = Assumptions(case.rules, periods, range(min(years) - 1, max(years) + 1), case.options)
    for method in case.methods.values():
        own = curves.filter(pl.col("method").fill_null(method.name) == method.name)
        traced = method.kind is Kind.LONG_ACTING and own.height
        if traced and (np.diff(cohorts.curve(method, assume), axis=-1) > 1e-12).any():
            findings.refuse(
                place_of(own.row(-1, named=True)),
                f"the continuation curve of {quoted(method.name)} rises from one year to the next. "
                "Each continuation_N is the share of all who started: give every year, falling.",
            )
    if (
        losses.height
        and (assume("abortion_share") * (1 + assume("miscarriages_per_abortion")) > 1).any()
    ):
        findings.refuse(
            place_of(losses.row(-1, named=True)),
            "with so many miscarriages, abortions and their miscarriages outnumber the pregnancies. "
            "Lower miscarriages_per_abortion or abortion_share.",
        )
    given = np.array([~np.isnan(assume(name)) for name in spacing])
    if (given.any(axis=0) & ~given.all(axis=0)).any():
        findings.refuse(
            place_of(intervals.row(0, named=True)),
            f"the birth-spacing model needs all of {listed(spacing)} for the same programmes.",
        )
