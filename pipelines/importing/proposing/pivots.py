"""Spells out what a pivot table says only once: a heading over its rows, or a key over blanks."""

import re
from dataclasses import replace

import polars as pl

from pipelines.importing.proposing import vocabulary
from pipelines.importing.proposing.columns import Columns, Marked, as_numbers
from pipelines.importing.proposing.headings import is_method, role
from pipelines.importing.proposing.ledgers import is_register
from pipelines.importing.proposing.sums import A_SUBTOTAL
from pipelines.importing.recipe import Section
from pipelines.tables.headers import is_total, year_in
from pipelines.tables.numbers import is_number
from pipelines.tables.periods import is_period, part_of_year
from pipelines.tables.sheet import ROW, Sheet, each, tidy

MOST_NAMES = 2000
_METHOD, _FACILITY, _OTHER = "Method", "Facility", "Row labels"
_LEVEL, _TIMES = pl.col("level"), ("Year", "Quarter", "Month", "Period")


def with_columns(sheet: Sheet, header: list[int], added: dict[str, pl.Expr | pl.Series]) -> Sheet:
    """Return the sheet with further columns. `added` has the cells of each, by its heading."""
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
    if is_total(text) or vocabulary.is_note(text):
        return None
    if part := part_of_year(text):
        return "Month" if part.months == 1 else "Quarter"
    if is_period(text):
        return (
            "Year"
            if year_in(text) or re.fullmatch(r"(FY ?)?\d{4}([/-]\d{4}|/\d\d)?", text)
            else "Period"
        )
    if is_method(text):
        return _METHOD
    parts = vocabulary.parts_of(text)
    if (parts.ages or parts.breakdowns) and not parts.unknown:
        return "Category"
    return _FACILITY if vocabulary.says(text, "facilities") else _OTHER


def _totalled(text: str) -> str | None:
    """What a row such as "Total for Jadelle" is the total of."""
    rest = vocabulary.without(text, "totals")
    return " ".join(rest.split()).removeprefix("for ") if rest != text else None


def _levels(sheet: Sheet, header: list[int]) -> tuple[pl.DataFrame, list[str], list[str]]:
    """The rows with their `name` and `level`, a heading for each level, and the names' columns.

    The levels are the kinds of name in one column, or else columns of which each row fills one.
    """
    body = sheet.cells.filter(pl.col(ROW) > header[-1])
    headings = sheet.cells.filter(pl.col(ROW) == header[-1]).row(0, named=True)
    used = [p for p in body.columns[1:] if body[p].count() and role(headings[p]) != "unused"]
    keys = used[:1]
    for position in used[1:-1]:
        if (
            not headings[position]
            or body.select(pl.sum_horizontal(pl.col(*keys, position).is_not_null()).max()).item()
            > 1
        ):
            break
        keys.append(position)
    if len(used) < 2 or body[keys[0]].n_unique() > MOST_NAMES:
        return body, [], keys
    names = body.select(pl.coalesce(keys)).to_series()
    kinds = each(names, _kind)
    if len(keys) > 1:
        is_closing = (
            each(names, _totalled).is_in(each(names, vocabulary.spaced).implode()).fill_null(False)
        )
        body, names, kinds = (
            body.filter(~is_closing),
            names.filter(~is_closing),
            kinds.filter(~is_closing),
        )
        own = pl.coalesce(
            pl.when(pl.col(p).is_not_null()).then(pl.lit(headings[p] or _OTHER)) for p in keys
        )
        kinds = body.select(pl.when(kinds.is_not_null()).then(own)).to_series()
    elif role(headings[keys[0]]) == "site" and _FACILITY not in kinds:
        kinds = kinds.replace(_OTHER, headings[keys[0]])
    levels = kinds.drop_nulls().unique(maintain_order=True).to_list()
    level = kinds.replace_strict(levels, range(len(levels)), default=None, return_dtype=pl.Int8)
    return body.select(ROW, *used[len(keys) :], name=names, level=level), levels, keys


def in_columns(columns: Columns) -> Sheet | None:
    """Return the sheet with a column for each level of a pivot's row headings, or None.

    A heading's row is dropped, and so must be empty or the sum of the rows under it.
    """
    sheet, header = columns.sheet, columns.header
    rows, levels, keys = _levels(sheet, header)
    if len(levels) < 2 or {*levels} == {"Year", "Period"}:
        return None
    # A year that is folded up has no months under it.
    rows = rows.with_columns(is_leaf=_LEVEL.shift(-1).fill_null(0) <= _LEVEL)
    if not all(_heads_rows(rows, n, levels, is_sure=len(keys) > 1) for n in range(len(levels) - 1)):
        return None
    rest = rows.drop(ROW, "name", "level", "is_leaf").columns
    added = {
        kind: pl.when(_LEVEL.is_null())
        .then("name")
        .when(n <= _LEVEL)
        .then(pl.when(n == _LEVEL).then("name").forward_fill())
        for n, kind in enumerate(levels)
    }
    for n, kind in enumerate(levels[:-1]):
        names = dict(rows.filter(level=n).select(ROW, "name").rows())
        has_figures = rows.filter(level=n).select(as_numbers(rest).sum()).sum_horizontal().sum()
        columns.notes.sections[str(sheet.cells.width - 1 + n)] = Section(
            role="not used",
            rows={row: tidy(name) for row, name in names.items()},
            level=n + 1,
            found_by="period" if kind in _TIMES else "text" if has_figures else "alone",
            are_totals=True,
        )
    last = rows.filter(level=len(levels) - 1).select(ROW).join(sheet.cells, on=ROW)
    columns.notes.moved[str(sheet.cells.width - 2 + len(levels))] = max(
        keys, key=lambda p: last[p].count()
    )
    for position in keys:
        columns.notes.column(
            position, headings=[t or "" for t in columns.headings[position][: len({*header})]]
        )
    spelt = rows.select(ROW, "is_leaf", **added).filter(pl.col("is_leaf").fill_null(True))
    cells = sheet.cells.filter(
        (pl.col(ROW) <= header[-1]) | pl.col(ROW).is_in(spelt[ROW].implode())
    )
    spelt = cells.select(ROW).join(spelt, on=ROW, how="left", maintain_order="left")
    under = sheet.cells.filter(pl.col(ROW) > header[-1])
    columns.notes.closing_rows = under.join(rows, on=ROW, how="anti")[ROW].to_list()
    cells = cells.with_columns(pl.when(pl.col(ROW) < header[0]).then(pl.col(keys)))
    return with_columns(replace(sheet, cells=cells), header, {name: spelt[name] for name in added})


def _heads_rows(rows: pl.DataFrame, level: int, levels: list[str], *, is_sure: bool) -> bool:
    rest = rows.drop(ROW, "name", "level", "is_leaf").columns
    is_time = levels[level] in _TIMES
    groups = rows.drop_nulls("level").with_columns(group=(level >= _LEVEL).cum_sum())
    leaves = groups.filter("is_leaf", level < _LEVEL)
    heads = groups.filter(level == _LEVEL, ~(pl.col("is_leaf") & is_time))
    if heads.is_empty() or {*leaves["group"]} != {*heads["group"]}:
        return False
    is_empty = heads.select(
        pl.all_horizontal(pl.col(rest).is_null() | (pl.col(rest) == pl.col("name"))).all()
    ).item()
    # Without a pivot's repeats, a name over others is just a section, or a label like them.
    is_pivot = leaves["name"].is_duplicated().any() or (levels[-1] == _FACILITY and not is_empty)
    is_section = is_empty and levels[level] != _METHOD
    if not (is_time or is_sure) and (is_section or not is_pivot):
        return False
    sums = leaves.group_by("group", maintain_order=True).agg(as_numbers(rest).sum()).drop("group")
    stated = heads.select(as_numbers(rest).fill_null(0))
    return is_empty or bool(abs((sums - stated).to_numpy()).max() < 1e-6)


def in_rows(columns: Columns) -> Sheet | None:
    """Return the sheet with a row for each pair such as "Method 2, Quantity 2", or None."""
    alike: dict[str, list[str]] = {}
    for position in columns.headings:
        if stem := re.sub(r"[\W_]*\d+\]?", "", columns.heading(position) or ""):
            alike.setdefault(stem, []).append(position)
    sets = {stem: own for stem, own in alike.items() if len({*map(columns.heading, own)}) > 1}
    if {role(stem) for stem in sets} != {"label", "quantity"} or len(
        {*map(len, sets.values())}
    ) > 1:
        return None
    firsts, *others = zip(*sets.values(), strict=True)
    for stem, own in sets.items():
        for entry, position in enumerate(own, start=1):
            headings = [text or "" for text in columns.headings[position]]
            further_keys = {"role": role(stem), "entry": entry} if entry > 1 else {}
            columns.notes.column(position, headings=headings, **further_keys)
    further = [
        columns.body.filter(pl.any_horizontal(pl.col(own).is_not_null())).with_columns(
            pl.col(p).alias(first) for p, first in zip(own, firsts, strict=True)
        )
        for own in others
    ]
    cells = pl.concat([columns.sheet.cells, *further]).sort(ROW, maintain_order=True)
    is_header = pl.col(ROW) == columns.header[-1]
    cells = cells.with_columns(
        *(
            pl.when(is_header).then(pl.lit(stem)).otherwise(own[0]).alias(own[0])
            for stem, own in sets.items()
        ),
        *(pl.lit(None, pl.String).alias(p) for own in others for p in own),
    )
    return replace(columns.sheet, cells=cells)


def fill_down(columns: Columns, *, always: bool) -> list[str]:
    """Repeat each key that is written once over its rows, and return their columns.

    A subtotal with no key is left out first, or it would take the one above.
    """
    keys = columns.keyed
    named = sorted({*keys, *columns.others} - {*columns.figures}, key=int)
    if not any(columns.body[p].has_nulls() for p in named) and not _total_periods(columns).any():
        return []
    is_subtotal = _is_subtotal(columns)
    rows = columns.body.filter(
        ~is_subtotal, pl.any_horizontal(pl.col(columns.figures or named).is_not_null())
    )
    filled = [
        p for p in named if (always and p in keys) or _is_written_once(rows, p, named, columns)
    ]
    if filled or {"label", "period"} & {*columns.keys}:
        columns.unwanted.append(Marked(is_subtotal, A_SUBTOTAL, by=named))
    columns.body = columns.body.with_columns(pl.col(filled).forward_fill())
    for position in filled:
        columns.notes.column(position, fill_down=True)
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


def _total_periods(columns: Columns) -> pl.Series:
    """The rows whose period is "Total Q1" or the like."""
    if "period" not in columns.keys:
        return pl.repeat(False, columns.body.height, eager=True)
    periods = columns.body[columns.keys["period"][0]]
    return each(periods, lambda text: bool(_totalled(text)), pl.Boolean).fill_null(False)


def _is_subtotal(columns: Columns) -> pl.Expr:
    """A row that has only figures, which are the sum of some rows just above it."""
    keys = columns.keyed
    texts = [
        p
        for p in columns.headings
        if p in keys or not (p in columns.figures or columns.share(p, is_number) > 0.9)
    ]
    says_total = (
        each(
            columns.body[p],
            lambda text: vocabulary.says(text, "totals") and not is_total(text),
            pl.Boolean,
        ).fill_null(True)
        for p in texts
    )
    is_bare = pl.all_horizontal(pl.lit(True), *says_total) & pl.any_horizontal(
        _total_periods(columns), *(pl.col(p).is_null() for p in texts if columns.body[p].count())
    )
    numbers = as_numbers(columns.figures)
    rows = columns.body.select(ROW, is_bare=is_bare, own=pl.sum_horizontal(pl.lit(0), numbers))
    reached = (pl.col("own") * ~pl.col("is_bare")).cum_sum()
    start = (reached - pl.col("own")).round(2)
    is_sum = (start == 0) | start.is_in(reached.round(2).implode())
    is_subtotal = pl.col(ROW).is_in(rows.filter(pl.col("is_bare") & is_sum)[ROW].to_list())
    if "label" not in columns.keys:
        return is_subtotal
    # A total of no label is of them all, whatever it adds up to.
    totals = (
        each(columns.body[p], lambda t: vocabulary.says(t, "totals"), pl.Boolean) for p in texts
    )
    is_unlabelled = pl.any_horizontal(totals) & pl.col(columns.keys["label"][0]).is_null()
    return is_subtotal | pl.col(ROW).is_in(columns.body.filter(is_unlabelled)[ROW].to_list())
