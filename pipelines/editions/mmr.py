"""The maternal mortality ratio in every year, with bounds that widen away from the estimates.

docs/validation.md has the back-test behind the rule and behind the bounds.
"""

from fractions import Fraction
from statistics import NormalDist

import polars as pl

from engine.case import BORROWED
from engine.draws import LENDERS, PUBLISHED_COVERAGE, Z
from engine.parameters import PARAMETERS
from pipelines.editions import cited
from pipelines.editions.series import annualised, projected_mmr

TREND_YEARS, FASTEST_FALL = 10, 0.05
DRIFT, DRIFT_POWER = 0.15, 0.7
"""95% of WHO's figures lie within a factor of exp(0.15 x years ** 0.7) of one so many years' trend."""
PANDEMIC = {2020: 0.58, 2021: 1.09, 2022: 0.52}
"""The logarithm of the factor by which WHO's figure exceeds a smooth trend, at the 97.5th percentile."""
USUAL_BOUNDS = (0.66, 1.56)
"""WHO's 80% interval for 2023 over its estimate, in the median low- or middle-income country."""
_TO_PUBLISHED = NormalDist().inv_cdf((1 + PUBLISHED_COVERAGE["mmr"]) / 2) / Z


def in_proportion(estimates: pl.DataFrame) -> pl.DataFrame:
    """After the last estimate it falls at its mean rate of ten years, held between 0 and 5% a year."""
    value, year, last = pl.col("value"), pl.col("year"), pl.col("source_year").max()
    span = pl.min_horizontal(TREND_YEARS, last - pl.col("source_year").min())
    kept = (value.last() / value.filter(year == last - span).first()) ** (1 / span)
    yearly = kept.fill_nan(1).clip(1 - FASTEST_FALL, 1).over("country")
    remaining = yearly ** (year - pl.col("source_year")).clip(0)
    series = annualised(estimates, ["country"], ["value", "lower", "upper"])
    return series.with_columns(pl.col("value", "lower", "upper") * remaining)


def both_projections(estimates: pl.DataFrame) -> pl.DataFrame:
    """Each country's series as `mmr` and as `mmr_straight_line`, with the rule in words."""
    return pl.concat(
        project(estimates).with_columns(parameter=pl.lit(name), rule=pl.lit(rule))
        for name, project, rule in (
            ("mmr", in_proportion, "then falling in proportion, by at most 5% a year"),
            (
                "mmr_straight_line",
                projected_mmr,
                "then in a straight line (Impact 2, section 3.3.4a)",
            ),
        )
    )


def widened(series: pl.DataFrame) -> pl.DataFrame:
    """Add to each year's bounds the drift since `source_year`. They stay 80% ones, as WHO's are."""
    value, year = pl.col("value"), pl.col("year")
    distance = (year - pl.col("source_year")).abs()
    drift = DRIFT * distance**DRIFT_POWER
    spike = pl.when(distance > 0).then(year.replace_strict(PANDEMIC, default=0.0)).otherwise(0.0)

    def factor(end: str, assumed: float, added: pl.Expr) -> pl.Expr:
        own = (pl.col(end) / value).fill_nan(None).fill_null(assumed).log()
        return (own**2 + (added * _TO_PUBLISHED) ** 2).sqrt().exp()

    lower = value / factor("lower", USUAL_BOUNDS[0], drift)
    upper = value * factor("upper", USUAL_BOUNDS[1], pl.max_horizontal(drift, spike))
    as_given = distance == 0
    return series.with_columns(
        lower=pl.when(as_given).then("lower").otherwise(lower),
        upper=pl.when(as_given)
        .then("upper")
        .otherwise(upper.clip(upper_bound=PARAMETERS["mmr"].highest)),
    )


def with_borrowed_bounds(defaults: pl.DataFrame) -> pl.DataFrame:
    """A series that is wholly another group's starts from our range for borrowed values."""
    stated = cited.table("ranges").filter(parameter="mmr", family=BORROWED).select("low", "high")
    low, high = (float(Fraction(end)) ** _TO_PUBLISHED for end in stated.row(0))
    is_lent = (
        pl.col("parameter").str.starts_with("mmr")
        & pl.col("level").is_in(LENDERS)
        & pl.col("lower").is_null()
    )
    lent = defaults.filter(is_lent).with_columns(
        lower=pl.col("value") * low,
        upper=(pl.col("value") * high).clip(upper_bound=PARAMETERS["mmr"].highest),
    )
    return pl.concat([defaults.filter(~is_lent), widened(lent)])
