"""Rows and columns such as "Total 2023": the sum of that year's figures, or all that is known of it."""

import re

import polars as pl

from pipelines.importing.applying.rules import IS_OPEN
from pipelines.importing.proposing import vocabulary
from pipelines.importing.proposing.columns import as_numbers
from pipelines.importing.proposing.headings import year_of_total
from pipelines.importing.proposing.proposal import Proposal
from pipelines.importing.questions import Spot
from pipelines.messages.message import Message, reason
from pipelines.reference import countries
from pipelines.tables.periods import period_or_none
from pipelines.tables.sheet import each

_YEAR = r"\b(?:19|20)\d\d\b"
_WAYS = (["period"], ["place"], ["segment"], ["area"])
OF_SHORTER = reason("a total of shorter periods")
_KEYS = ("period", "site", "group", "above")


def name_their_parts(rows: pl.DataFrame, parts: list[str]) -> pl.DataFrame | None:
    """Give bare months the year of the next total, if they add up to it. Else return None."""
    is_part, number = pl.col("period").is_in(parts), as_numbers(["text"])
    own = each(rows["period"], year_of_total)
    marked = rows.with_columns(own=own, year=own.backward_fill())
    gap = number.filter(is_part).sum() - number.filter(pl.col("own").is_not_null()).sum()
    gaps = (
        marked.group_by("year").agg(gap.alias("gap"), has_parts=is_part.any()).filter("has_parts")
    )
    if not parts or gaps["year"].has_nulls() or gaps["gap"].abs().sum():
        return None
    period = pl.when(is_part).then(pl.format("{} {}", "period", "year")).otherwise("period")
    return marked.with_columns(period=period).drop("own", "year")


def _year_of_whole(name: str) -> str | None:
    """Return the year of a place's name such as "Total 2023", "Zambia 2023" or "2023 results"."""
    if year := year_of_total(name):
        return year
    years, rest = re.findall(_YEAR, name), re.sub(_YEAR, "", name).strip(" ,()")
    is_whole = len(years) == 1 and (
        (len(rest) > 3 and countries.find(rest))
        or any(
            vocabulary.is_just(rest, kind) for kind in ("wholes", "results", "done", "whole_years")
        )
        or vocabulary.says(rest, "levels")
    )
    return years[0] if is_whole and rest else None


def settle(rows: pl.DataFrame, proposal: Proposal) -> pl.DataFrame:
    """Leave out years' totals, and ask about a year that the table has only as a total."""
    said = {
        key: each(rows[key], year_of_total if key == "period" else _year_of_whole) for key in _KEYS
    }
    year = rows.select(pl.coalesce(*said.values())).to_series()
    if not year.count():
        return rows
    rows = rows.with_columns(_own=year, _of_period=said["period"].is_not_null())
    periods = rows.filter(year.is_null(), IS_OPEN)["period"].drop_nulls().unique()
    seen = " ".join(f"{p.first // 12 if (p := period_or_none(t)) else ''} {t}" for t in periods)
    for lone in (text for text in year.drop_nulls().unique().sort() if text not in seen):
        is_own = (
            (year == lone).fill_null(False) & ~rows["of_all_places"] & rows["left_out"].is_null()
        )
        if not is_own.any():
            continue
        own = rows.filter(is_own)
        chosen = proposal.ask(
            f"total for {lone}",
            Spot.of(own.row(0, named=True)),
            Message(
                "the table has only a total for {year}. Should it count as the services of that whole year?",
                year=lone,
            ),
            {"yes": Message("count it"), "no": Message("it is there for comparison")},
            float(own["number"].sum()),
        )
        if chosen == ["yes"]:
            keys = {"period": lone, "by": "answer"}
            keys |= {"place": ""} if said["site"].filter(is_own).count() else {}
            given = proposal.rules_for(own, "set", _WAYS, keys)
            rows = proposal.add(rows, *given).with_columns(
                _of_period=pl.col("_of_period") & ~is_own,
                is_whole_year=pl.col("is_whole_year") | is_own,
            )
        else:
            why = reason("a total of another year")
            rows = proposal.leave_out(rows, is_own, why, *_WAYS, answered=bool(chosen))
    rows = proposal.leave_out(rows, pl.col("_of_period"), OF_SHORTER, ["period"])
    return rows.drop("_own", "_of_period")
