"""Rows and columns such as "Total 2023": the sum of that year's figures, or all that is known of it."""

import re

import polars as pl

from pipelines.importing import wording
from pipelines.importing.columns import Columns, as_numbers
from pipelines.importing.headings import year_of_total
from pipelines.importing.leaving import A_SUBTOTAL, IS_OPEN, NO_PLACE, each, leave_out
from pipelines.importing.questions import Asking
from pipelines.reference import countries
from pipelines.tables.periods import period_or_none
from pipelines.tables.sheet import ROW

_YEAR = r"\b(?:19|20)\d\d\b"
_KEYS = ("period", "site", "group", "above")


def name_their_parts(rows: pl.DataFrame, parts: list[str]) -> pl.DataFrame | None:
    """Months with no year take that of the next total, if they add up to it."""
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
    """Among places, also that of "Zambia 2023" or "2023 results"."""
    if year := year_of_total(name):
        return year
    years, rest = re.findall(_YEAR, name), re.sub(_YEAR, "", name).strip(" ,()")
    is_whole = len(years) == 1 and (
        (len(rest) > 3 and countries.find(rest))
        or any(wording.is_just(rest, kind) for kind in ("wholes", "results", "done", "whole_years"))
        or wording.says(rest, "levels")
    )
    return years[0] if is_whole and rest else None


def settle(rows: pl.DataFrame, columns: Columns, asking: Asking) -> pl.DataFrame:
    """A year that the table has only as a total may be there just for comparison, so it is asked about."""
    said = {
        key: each(rows[key], year_of_total if key == "period" else _year_of_whole) for key in _KEYS
    }
    year = rows.select(pl.coalesce(*said.values())).to_series()
    if not year.count():
        return rows
    # Rows that are left out for a reason of their own stay so.
    is_free = rows["left_out"].is_null() | rows["left_out"].is_in([NO_PLACE, A_SUBTOTAL])
    rows = leave_out(rows, said["period"].is_not_null(), "a total of shorter periods")
    periods = rows.filter(year.is_null(), IS_OPEN)["period"].drop_nulls().unique()
    seen = " ".join(f"{p.first // 12 if (p := period_or_none(t)) else ''} {t}" for t in periods)
    for lone in (text for text in year.drop_nulls().unique().sort() if text not in seen):
        is_own = (year == lone).fill_null(False) & ~rows["of_all_places"] & is_free
        if not is_own.any():
            continue
        chosen = asking.ask(
            f"total for {lone}",
            columns.sheet.place.at(rows.filter(is_own)[ROW][0]),
            f"the table has only a total for {lone}. Should it count as the services of that whole year?",
            {"yes": "count it", "no": "it is there for comparison"},
            float(rows.filter(is_own).select(as_numbers(["text"]).sum()).item()),
        )
        if chosen == ["yes"]:
            unsaid = {key: is_own & said[key].is_not_null() for key in _KEYS[1:]}
            rows = rows.with_columns(
                *(pl.when(~gone).then(key).alias(key) for key, gone in unsaid.items()),
                site_name=pl.when(~unsaid["site"]).then("site_name"),
                period=pl.when(is_own).then(pl.lit(lone)).otherwise("period"),
                left_out=pl.when(~is_own).then("left_out"),
            )
        else:
            rows = leave_out(rows, is_own, "a total of another year")
    return rows
