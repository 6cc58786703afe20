"""Keeps a value that a country borrows from a wider group possible for that country, and no surer than it is."""

import polars as pl

from engine.plausibility import HIGHEST_ABORTION_RATE, RECENT
from pipelines.editions.mmr import with_borrowed_bounds
from pipelines.editions.values import COUNTRY


def fitted(defaults: pl.DataFrame) -> pl.DataFrame:
    return with_borrowed_bounds(_with_possible_abortions(defaults))


def _with_possible_abortions(defaults: pl.DataFrame) -> pl.DataFrame:
    """A ratio per birth, lent to a country with more births per woman, implies more abortions."""
    counts = defaults.filter(
        pl.col("parameter").is_in(["women", "births"]), pl.col("year") >= RECENT
    )
    per_1000_births = HIGHEST_ABORTION_RATE * pl.col("women") / pl.col("births")
    ceilings = (
        counts.pivot("parameter", index=["country", "year"], values="value")
        .group_by("country")
        .agg(ceiling=per_1000_births.min().floor() / 10)
    )
    is_borrowed = (pl.col("parameter") == "abortion_ratio") & (pl.col("level") != COUNTRY)
    too_high = is_borrowed & (pl.col("value") > pl.col("ceiling"))
    note = f"; lowered, to imply at most {HIGHEST_ABORTION_RATE} abortions per 1,000 women in any year from {RECENT}"
    return (
        defaults.join(ceilings, on="country", how="left", maintain_order="left")
        .with_columns(
            value=pl.when(too_high).then("ceiling").otherwise("value"),
            source=pl.when(too_high).then(pl.col("source") + note).otherwise("source"),
        )
        .drop("ceiling")
    )
