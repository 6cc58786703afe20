"""Spells out what a pivot table says only once: a heading over its rows, or a key over blanks."""

import re
from dataclasses import replace

import polars as pl

from pipelines.importing import wording
from pipelines.importing.columns import Columns, as_numbers
from pipelines.importing.headings import is_method, role
from pipelines.importing.leaving import each
from pipelines.importing.quantity import is_register
from pipelines.tables.headers import is_total, year_in
from pipelines.tables.periods import is_period, part_of_year
from pipelines.tables.sheet import ROW, Sheet

MOST_NAMES = 2000
_METHOD, _OTHER = "Method", "Row labels"
_LEVEL = pl.col("level")


def with_columns(sheet: Sheet, header: list[int], added: dict[str, pl.Expr | pl.Series]) -> Sheet:
    """`added` has the cells of each new column, by its heading."""
    return replace(
        sheet,
        cells=sheet.cells.with_columns(
            pl.when(pl.col(ROW).is_in(header))
            .then(pl.lit(heading))
            .when(pl.col(ROW) > header[-1])
            .then(cells)
            .alias(str(position))
            for position, (heading, cells) in enumerate(added.items(), sheet.cells.width - 1)
        ),
    )


def _kind(text: str) -> str | None:
    if is_total(text):
        return None
    if part := part_of_year(text):
        return "Month" if part.months == 1 else "Quarter"
    if is_period(text):
        return (
            "Year"
            if year_in(text) or re.fullmatch(r"(FY ?)?\d{4}([/-]\d{4}|/\d\d)?", text)
            else "Period"
        )
    return _METHOD if is_method(text) else _OTHER


def in_columns(sheet: Sheet, header: list[int]) -> Sheet | None:
    """A compact pivot has years over their months, say, in one column. Each level gets its own.

    A heading's row is dropped, and so must be empty or the sum of the rows under it.
    """
    body = sheet.cells.filter(pl.col(ROW) > header[-1])
    key, *rest = [name for name in body.columns[1:] if body[name].count()] or [ROW]
    if not rest or body[key].n_unique() > MOST_NAMES:
        return None
    kinds = each(body[key], _kind)
    levels = kinds.drop_nulls().unique(maintain_order=True).to_list()
    if len(levels) < 2 or {*levels} == {"Year", "Period"}:
        return None
    rows = body.with_columns(
        level=kinds.replace_strict(levels, range(len(levels)), default=None, return_dtype=pl.Int8)
    )
    if not all(_heads_rows(rows, key, rest, n, levels) for n in range(len(levels) - 1)):
        return None
    old = sheet.cells.filter(pl.col(ROW) == header[-1])[key].item()
    added = {
        old if kind == _OTHER and role(old) == "site" else kind: pl.when(_LEVEL.is_null())
        .then(key)
        .otherwise(pl.when(_LEVEL == n).then(key).forward_fill())  # noqa: SIM300
        for n, kind in enumerate(levels)
    }
    spelt = rows.select(ROW, _LEVEL, **added).filter(_LEVEL.fill_null(99) >= len(levels) - 1)
    cells = sheet.cells.filter(
        (pl.col(ROW) <= header[-1]) | pl.col(ROW).is_in(spelt[ROW].implode())
    )
    spelt = cells.select(ROW).join(spelt, on=ROW, how="left", maintain_order="left")
    cells = cells.with_columns(pl.when(pl.col(ROW) < header[0]).then(key))
    return with_columns(replace(sheet, cells=cells), header, {name: spelt[name] for name in added})


def _heads_rows(
    rows: pl.DataFrame, key: str, rest: list[str], level: int, levels: list[str]
) -> bool:
    is_leaf = _LEVEL == len(levels) - 1  # noqa: SIM300
    groups = rows.drop_nulls("level").with_columns(group=(_LEVEL <= level).cum_sum())  # noqa: SIM300
    leaves, heads = groups.filter(is_leaf), groups.filter(level=level)
    if {*leaves["group"]} != {*heads["group"]}:
        return False
    is_empty = heads.select(
        pl.all_horizontal(pl.col(rest).is_null() | (pl.col(rest) == pl.col(key))).all()
    ).item()
    # Without a pivot's repeats, a name over others is just a section, or a label like them.
    if levels[level] in (_METHOD, _OTHER) and (
        not leaves[key].is_duplicated().any()
        or (is_empty and levels[level] == _OTHER and levels[-1] == _METHOD)
    ):
        return False
    sums = leaves.group_by("group", maintain_order=True).agg(as_numbers(rest).sum()).drop("group")
    stated = heads.select(as_numbers(rest).fill_null(0))
    return is_empty or bool(abs((sums - stated).to_numpy()).max() < 1e-6)


def fill_down(columns: Columns, *, always: bool) -> list[str]:
    """Repeat each key that is written once over its rows, and return their columns.

    A subtotal with no key is left out first, or it would take the one above.
    """
    keys = [p for positions in columns.keys.values() for p in positions]
    named = sorted({*keys, *columns.others} - {*columns.figures}, key=int)
    if not any(columns.body[p].has_nulls() for p in named) or not columns.figures:
        return []
    is_subtotal = _is_subtotal(columns)
    rows = columns.body.filter(
        ~is_subtotal, pl.any_horizontal(pl.col(columns.figures).is_not_null())
    )
    filled = [
        p for p in named if (always and p in keys) or _is_written_once(rows, p, named, columns)
    ]
    if filled or {"label", "period"} & {*columns.keys}:
        columns.unwanted.append((is_subtotal, "a total of the rows above it"))
    columns.body = columns.body.with_columns(pl.col(filled).forward_fill())
    return filled


def _is_written_once(rows: pl.DataFrame, position: str, named: list[str], columns: Columns) -> bool:
    cells = rows[position]
    if (
        cells.null_count() < max(2, len(cells) / 3)
        or cells[0] is None
        or (cells == cells.shift()).any()
        or columns.role(position) in ("level", "remark", "deleted", "pack")
    ):
        return False
    is_period_key = position in columns.keys.get("period", [])
    inner = [p for p in named if int(p) > int(position) and rows[p].null_count() <= 1]
    if not inner or (is_register(columns) and not is_period_key):
        return False
    filled = rows.with_columns(pl.col(named).forward_fill())
    is_regular = cells.count() > 1 and 2 * filled.select(inner).is_duplicated().sum() >= len(cells)
    is_distinct = is_register(columns) or not filled.select(named).is_duplicated().any()
    return is_distinct and (is_regular or is_period_key)


def _is_subtotal(columns: Columns) -> pl.Expr:
    """A row that has only figures, which are the sum of some rows just above it."""
    texts = [p for p in columns.headings if p not in columns.figures]
    says_total = (
        each(
            columns.body[p],
            lambda text: wording.says(text, "totals") and not is_total(text),
            pl.Boolean,
        ).fill_null(True)
        for p in texts
    )
    is_bare = pl.all_horizontal(pl.lit(True), *says_total) & pl.any_horizontal(
        pl.lit(False), *(pl.col(p).is_null() for p in texts if columns.body[p].count())
    )
    numbers = as_numbers(columns.figures)
    rows = columns.body.select(ROW, is_bare=is_bare, own=pl.sum_horizontal(pl.lit(0), numbers))
    reached = (pl.col("own") * ~pl.col("is_bare")).cum_sum()
    start = (reached - pl.col("own")).round(2)
    is_sum = (start == 0) | start.is_in(reached.round(2).implode())
    return pl.col(ROW).is_in(rows.filter(pl.col("is_bare") & is_sum)[ROW].to_list())
