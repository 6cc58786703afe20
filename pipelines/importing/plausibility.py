"""Sets an import's result against the country's women and the programme's other years."""

from collections.abc import Iterator

import numpy as np
import polars as pl

from engine.case import KEY, PROGRAMME
from pipelines.editions import cited, starter
from pipelines.importing.proposing import vocabulary
from pipelines.messages.message import Message
from pipelines.messages.spelling import quoted
from reports.years import Years

MOST_USERS = 0.5
"""The share of a country's women beyond which one year's services are not credible."""
JUMP, JUMP_FROM, JUMPS_SHOWN = 3, 500, 5
"""A method's figure jumps if it moves by this factor, and this many units, from the year before."""


def users_per_woman(services: pl.DataFrame) -> pl.DataFrame:
    """A rough `share` for each country and year: a year's supply, or one lasting method, is one user."""
    methods = cited.table("methods").select("method", pl.col("units_per_year").cast(pl.Float64))
    users = (
        services.join(methods, on="method")
        .group_by("country", "year")
        .agg(users=(pl.col("quantity") / pl.col("units_per_year").fill_null(1)).sum())
    )
    people = starter.people()
    shares = [
        count / np.interp(year, own["year"], own["women"])
        if (own := people.filter(country=country).sort("year")).height
        else None
        for country, year, count in users.rows()
    ]
    return (
        users.with_columns(share=pl.Series(shares, dtype=pl.Float64))
        .drop_nulls("share")
        .sort("share", "year")
    )


def against_women(services: pl.DataFrame, years: Years) -> list[str]:
    """A sentence on the users that the services would supply, if the country's women are known."""
    shares = users_per_woman(services)
    return [_at_their_highest(shares, years)] if shares.height else []


def too_many_users(services: pl.DataFrame, years: Years) -> Iterator[Message]:
    if (shares := users_per_woman(services)).height and shares["share"][-1] > MOST_USERS:
        said = _at_their_highest(shares, years)
        yield Message(
            "{users} That is not credible: check the units, and that nothing is counted twice.",
            users=said,
        )


def _at_their_highest(shares: pl.DataFrame, years: Years) -> Message:
    row = shares.row(-1, named=True)
    share = Message("under 0.1") if row["share"] < 0.001 else round(100 * row["share"], 2)
    return Message(
        "At their highest, in {year}, these services would supply about {users} users: {share} in 100 of all women aged 15-49 in {country}.",
        year=years.name(row["year"]),
        users=round(row["users"]),
        share=share,
        country=row["country"],
    )


def jumps(services: pl.DataFrame, before: pl.DataFrame, years: Years) -> Iterator[Message]:
    """`services` are the import's, with their months; `before` are those that the workspace had."""
    key = [*KEY, "method"]
    new, old = (
        rows.group_by(key).agg(
            pl.sum("quantity"), pl.col("months").max().fill_null(12).cast(pl.Float64)
        )
        for rows in (services, before)
    )
    every = pl.concat(
        [
            new.with_columns(is_new=True),
            old.join(new, on=key, how="anti").with_columns(is_new=False),
        ],
        how="vertical_relaxed",
    )
    rate, series = 12 * pl.col("quantity") / pl.col("months"), [*PROGRAMME, "method"]
    pairs = (
        every.filter(pl.col("quantity") > 0)
        .sort("year")
        .with_columns(
            rate=rate, last=rate.shift().over(series), since=pl.col("year").shift().over(series)
        )
    )
    moved = pairs.with_columns(gap=(pl.col("rate") - pl.col("last")).abs()).filter(
        "is_new",
        pl.col("gap") > JUMP_FROM,
        ~(pl.col("rate") / pl.col("last")).is_between(1 / JUMP, JUMP),
    )
    for row in moved.sort("gap", *key, descending=True).head(JUMPS_SHOWN).iter_rows(named=True):
        yield Message(
            "{method} of {organisation} comes to {rate} a year in {year}, against {earlier_rate} in {earlier_year}. Check its unit, and that nothing is counted twice or missing.",
            method=row["method"],
            organisation=quoted(row["organisation"]),
            rate=round(row["rate"]),
            year=years.name(row["year"]),
            earlier_rate=round(row["last"]),
            earlier_year=years.name(row["since"]),
        )
    if moved.height > JUMPS_SHOWN:
        yield Message(
            "{count} more figure moved as far.",
            "{count} more figures moved as far.",
            count=moved.height - JUMPS_SHOWN,
        )


def few_condoms(kept: pl.DataFrame) -> Iterator[Message]:
    """A client takes many pieces, so pieces usually outnumber each other method's services."""
    sums = kept.group_by("method").agg(pl.sum("number"))
    condoms = kept.filter(method="male_condom")
    said = condoms.select(pl.concat_str("label", "measure", separator=" ", ignore_nulls=True))
    is_bare = not any(map(vocabulary.is_measured, said.to_series().unique()))
    count = float(condoms["number"].sum())
    if count and is_bare and not condoms["by_user"].any() and (sums["number"] > 2 * count).any():
        yield Message(
            "{label} is counted as pieces, though another method has over twice as many. If it counts clients or packs, give it a multiplier.",
            label=quoted(condoms["label"][0]),
            remedy="That goes under [labels] in the mapping.",
        )
