"""Warnings that only the results can show."""

from collections.abc import Iterator

import numpy as np
import polars as pl

from engine.case import KEY, PROGRAMME
from engine.market_shares import MARKETS
from engine.parameters import PARAMETERS
from engine.plausibility import implied
from engine.programmes import Programmes
from pipelines.quality.coverage import about_coverage
from pipelines.quality.money import unlikely_costs
from pipelines.quality.rows import found, worded
from pipelines.workspace.settings import Settings

_NEVER_NEEDED_ALONE = ("total_fertility", "general_fertility", "infant_mortality")
_IMPLIED_BY = {
    "abortions_per_1000_women": "abortion_ratio, births, women",
    "maternal_share_of_deaths": "mmr, births, women",
    "unplanned_share_of_births": "abortion_ratio, abortion_share",
    "losses_share_of_mmr": "abortion_ratio, unsafe_share, unsafe_mortality_ratio",
}
"""Those that bear on a programme's results, with the parameters to suspect."""


def about_results(
    programmes: Programmes, tables: dict[str, pl.DataFrame], settings: Settings, price_year: int
) -> pl.DataFrame:
    women = programmes.rows({"women": programmes.women(married=False)})
    users = tables["results"].select(*KEY, "users").with_columns(women["women"])
    warnings = [
        found(
            "more_users_than_women",
            users.filter(pl.col("users") > pl.col("women")),
            "users",
            "women",
        ),
        _missing_assumptions(programmes),
        *_implausible(programmes),
        *about_coverage(programmes),
    ]
    if "value_for_money" in tables:
        warnings.append(unlikely_costs(tables["value_for_money"], settings, price_year))
    if (shares := tables.get("market_shares")) is not None:
        highest = (
            shares.filter("exceeds_market")
            .sort("share")
            .unique([*PROGRAMME, "market"], keep="last")
        )
        unsized = shares.filter(
            pl.col("denominator").is_null(), pl.col("market").is_in(MARKETS[:3])
        )
        unsized = unsized.select(PROGRAMME).unique()
        surveyed = tables.get("surveys_used", unsized.clear())
        warnings += [
            found("share_above_100", highest, "market", "share"),
            found("no_survey", unsized.join(surveyed, on=PROGRAMME, how="anti")),
            found("partial_survey", unsized.join(surveyed, on=PROGRAMME, how="semi")),
        ]
    return worded(warnings, programmes.case.methods, settings.years)


def _missing_assumptions(programmes: Programmes) -> pl.DataFrame:
    """Each parameter that a programme lacks in its period, or while its cohorts last."""
    longest = max((cohort.length for cohort in programmes.cohorts.values()), default=1)
    span = len(programmes.years) + longest - 1
    lacking = []
    for name, parameter in PARAMETERS.items():
        if not (parameter.kinds or parameter.optional or name in _NEVER_NEEDED_ALONE):
            unknown = np.isnan(np.atleast_3d(programmes.assume(name))[:, :span].sum(axis=(1, 2)))
            without = programmes.table.filter(unknown[programmes.context])
            lacking.append(without.select(*PROGRAMME, parameter=pl.lit(name)))
    return found("missing_assumption", pl.concat(lacking), "parameter")


def _implausible(programmes: Programmes) -> Iterator[pl.DataFrame]:
    """The worst year of each contradiction among a programme's values, overrides included."""
    every = implied(programmes.assume)
    for name, text in _IMPLIED_BY.items():
        odd = (
            programmes.in_period
            & every[name].is_outlier[programmes.context, : len(programmes.years)]
        )
        if odd.any():
            values = {"value": programmes.yearly(every[name].values)}
            rows = programmes.rows(values, where=odd, implied=name, text=text)
            worst = rows.sort("value", "year").unique(PROGRAMME, keep="last")
            yield found("implausible", worst, "implied", "value", "text")
