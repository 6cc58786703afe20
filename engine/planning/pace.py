"""Sets a plan against what countries have achieved (Reality Check 2, pages 17 to 19)."""

import numpy as np
import polars as pl

from engine.planning.plan import Notice, Plan

STRONG_GAIN = 1.5
"""Points of prevalence a year."""
PLAUSIBLE_PREVALENCE = 70.0
SHORTEST_INTERVAL = 3
"""Years between surveys. Over fewer, a change is mostly sampling error."""
FEWEST_INTERVALS = 30


def gains_between_surveys(surveys: pl.DataFrame) -> pl.DataFrame:
    """The yearly `gain` in points of modern use, between each country's successive surveys."""
    series = ["country", "women"]
    national = surveys.filter(pl.col("organisation").is_null()).drop_nulls("modern")
    span = pl.col("year").diff().over(series)
    return (
        national.sort(*series, "year")
        .select(*series, "year", span=span, gain=100 * pl.col("modern").diff().over(series) / span)
        .filter(pl.col("span") >= SHORTEST_INTERVAL)
        # One pair of surveys gives a gain for married women and another for all women.
        .sort("women", descending=True)
        .unique(["country", "year"], keep="first")
    )


def record(gain: float | None, country: str | None, gains: pl.DataFrame) -> dict[str, float | None]:
    """The share of intervals with at least this gain, and the country's own best."""
    if gain is None:
        return {"yearly_gain": None, "share_achieving": None, "country_best_gain": None}
    own = gains.filter(pl.col("country") == (country or ""))["gain"].to_list()
    enough = gains.height >= FEWEST_INTERVALS
    return {
        "yearly_gain": gain,
        "share_achieving": float(np.mean(gains["gain"].to_numpy() >= gain)) if enough else None,
        "country_best_gain": max(own, default=None),
    }


def doubts(plan: Plan) -> list[Notice]:
    notices = []
    if plan.yearly_gain is not None and plan.yearly_gain > STRONG_GAIN + 1e-9:
        notices.append(Notice("fast_gain", None, {"points": plan.yearly_gain}))
    prevalence = plan.figures.filter(indicator="prevalence", method="all").sort("year")
    for code, ceiling in (
        ("impossible_prevalence", 100),
        ("high_prevalence", PLAUSIBLE_PREVALENCE),
    ):
        above = prevalence.filter(pl.col("value") > ceiling + 1e-9)
        if above.height:
            highest = max(above["value"]) / 100
            return [*notices, Notice(code, above["year"][0], {"share": highest})]
    return notices
