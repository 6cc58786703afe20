"""What every scenario gives: figures in one long table, and things to say about them."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np
import polars as pl

from engine.arrays import Array

ALL = "all"
FIGURES = pl.Schema(
    {
        "year": pl.Int32(),
        "method": pl.String(),
        "age_group": pl.String(),
        "indicator": pl.String(),
        "value": pl.Float64(),
    }
)


@dataclass(frozen=True)
class Notice:
    code: str
    year: int | None = None
    details: Mapping[str, object] = field(default_factory=dict)


@dataclass(frozen=True)
class Plan:
    figures: pl.DataFrame
    notices: Sequence[Notice] = ()
    yearly_gain: float | None = None
    """The points of modern prevalence that the plan adds in an average year."""
    intervals: pl.DataFrame | None = None
    """Of its totals: timeframe, indicator, lower, median and upper."""

    def series(self, indicator: str, method: str = ALL) -> Array:
        """One indicator over the years, for all ages."""
        rows = self.figures.filter(
            pl.col("age_group").is_null(), indicator=indicator, method=method
        )
        return rows.sort("year")["value"].to_numpy()


def figures(
    years: Sequence[int],
    values: Mapping[str, Array],
    method: str = ALL,
    age_group: str | None = None,
) -> Iterator[tuple]:
    """Rows for `table`, from an array over the years for each indicator."""
    for indicator, series in values.items():
        for year, value in zip(years, np.broadcast_to(series, len(years)).tolist(), strict=True):
            yield year, method, age_group, indicator, value


def table(rows: Sequence[tuple]) -> pl.DataFrame:
    return pl.DataFrame(rows, FIGURES, orient="row").fill_nan(None)


def summed(parts: Sequence[Mapping[str, Array]]) -> dict[str, Array]:
    """Each indicator over the parts that have it. Unknown for one is unknown for the sum."""
    names = dict.fromkeys(name for part in parts for name in part)
    return {name: np.sum([p[name] for p in parts if name in p], axis=0) for name in names}
