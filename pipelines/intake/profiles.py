"""Reads inputs/client_profiles.csv."""

import polars as pl

from engine.case import EARLIEST_SERVICE, KEY, LATEST_RESULT, PROFILES
from pipelines.intake.kinds import CLIENT_SHARES as SHARES
from pipelines.intake.reading import Reading, Roster, gathered

ROUNDING = 0.0101
"""How far from the whole shares may sum: three rounded per cents, such as 33, 33 and 33."""


def read_profiles(reading: Reading, roster: Roster) -> pl.DataFrame:
    parts = []
    for table in reading.optional("client_profiles"):
        rows = roster.keys(table).with_columns(
            table.years(EARLIEST_SERVICE, LATEST_RESULT), *(table.numbers(name) for name in SHARES)
        )
        rows = table.sound(rows).with_columns(total=pl.sum_horizontal(SHARES))
        total = pl.col("total")
        table.refuse_where(
            rows,
            ((total - 1).abs() > ROUNDING) & ((total / 100 - 1).abs() > ROUNDING),
            "adopters, continuers and changers sum to {total:g}. They must sum to 1, or to 100.",
        )
        parts.append(table.sound(rows).with_columns(pl.col(SHARES) / total))
    profiles = gathered(parts, PROFILES)
    reading.refuse_repeats(profiles, KEY, "this year's client profile")
    return profiles
