"""Sets two editions' values side by side, and finds the differences that should stop a refresh."""

import polars as pl

from pipelines.editions.gaps import COUNTS
from pipelines.editions.values import COUNTRY, VALUE_KEY, is_own_series
from pipelines.messages.spelling import listed

COMPARED_YEAR = 2019
"""The last year before the pandemic, which the starter's smooth series cannot follow."""
UNITS_RATIO = 50
"""Per cent for a fraction, or thousands for persons, is at least this far off."""
TYPICAL_JUMP = 2.0
JUMPS = {"women": 1.5, "births": 1.5, "total_fertility": 2, "mmr": 4, "under5_mortality": 4}
"""How many times higher or lower one country's own value may become. Others may move tenfold."""
_SMALL = {"women": 50_000, "births": 5_000, "mmr": 100, "under5_mortality": 10}
"""Under these, a value is too unstable for its jumps to mean anything."""
_UNSTABLE = ("yld_per_yll", "abortion_yld_per_yll", "unsafe_mortality_ratio")


def paired(old: pl.LazyFrame, new: pl.LazyFrame) -> pl.LazyFrame:
    """Each value of either edition, with `value`, `source` and `level` as old_ and new_."""

    def side(rows: pl.LazyFrame, prefix: str) -> pl.LazyFrame:
        # The other projection has the same estimates, so it would only repeat each change.
        rows = rows.filter(pl.col("parameter") != "mmr_straight_line")
        return rows.select(*VALUE_KEY, pl.col("value", "source", "level").name.prefix(prefix))

    return side(old, "old_").join(
        side(new, "new_"), on=VALUE_KEY, how="full", nulls_equal=True, coalesce=True
    )


def _ratios(old: pl.LazyFrame, new: pl.LazyFrame) -> pl.DataFrame:
    in_one_year = pl.col("year").fill_null(COMPARED_YEAR) == COMPARED_YEAR
    ratio = pl.col("new_value") / pl.col("old_value")
    level = pl.when(is_own_series()).then(pl.lit(COUNTRY)).otherwise("level")
    old, new = (rows.with_columns(level=level) for rows in (old, new))
    return (
        paired(old.filter(in_one_year), new.filter(in_one_year))
        .filter(
            pl.col("old_value") > 0,
            pl.col("new_value") != pl.col("old_value"),
            pl.col("country").str.contains("^[A-Z]"),
        )
        .with_columns(ratio=ratio, times=pl.max_horizontal(ratio, 1 / ratio))
        .sort("parameter", "times", descending=[False, True])
        .collect()
    )


def _typical(ratios: pl.DataFrame, limit: float) -> list[tuple[str, float]]:
    own = ratios.filter(new_level=COUNTRY)
    medians = own.group_by("parameter", maintain_order=True).agg(pl.median("ratio"), pl.len())
    off = ~pl.col("ratio").is_between(1 / limit, limit)
    return medians.filter(off, pl.col("len") >= 5).select("parameter", "ratio").rows()


def _described(rows: pl.DataFrame) -> list[str]:
    lines = []
    for (name,), group in rows.group_by("parameter", maintain_order=True):
        moves = group.unique("country", keep="first", maintain_order=True).select(
            "country", "old_value", "new_value"
        )
        lines.append(
            f"{name}: {listed((f'{c} from {a:,.4g} to {b:,.4g}' for c, a, b in moves.rows()), most=4)}."
        )
    return lines


def wrong_units(starter: pl.LazyFrame, new: pl.LazyFrame) -> list[str]:
    ratios = _ratios(starter, new)
    everywhere = [
        f"{name} is about {ratio:.3g} times the starter's in most countries. Check the file's units."
        for name, ratio in _typical(ratios, UNITS_RATIO)
    ]
    counts = ratios.filter(
        pl.col("parameter").is_in([*COUNTS, "mmr"]), pl.col("times") > UNITS_RATIO
    )
    return everywhere or _described(counts.filter(old_level=COUNTRY, new_level=COUNTRY))


def jumps(previous: pl.LazyFrame, new: pl.LazyFrame) -> list[str]:
    ratios, name = _ratios(previous, new), pl.col("parameter")
    comparable = ratios.filter(
        ~name.is_in([*_UNSTABLE, "female_population"]),
        ~pl.col("old_source").str.contains("Stand-in: The World Factbook"),
        pl.max_horizontal("old_value", "new_value") > name.replace_strict(_SMALL, default=0),
        old_level=COUNTRY,
        new_level=COUNTRY,
    )
    large = comparable.filter(
        pl.col("times") > name.replace_strict(JUMPS, default=10, return_dtype=pl.Float64)
    )
    return [
        f"{parameter} is {ratio:.3g} times the previous edition's in the median country."
        for parameter, ratio in _typical(ratios, TYPICAL_JUMP)
    ] + _described(large)
