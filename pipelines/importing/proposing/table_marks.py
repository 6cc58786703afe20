"""Turns what the guesses found about one table's rows and columns into rules."""

from collections.abc import Iterator, Sequence
from typing import Literal

import polars as pl

from pipelines.importing.applying.rules import IS_OPEN
from pipelines.importing.mapping import Layout
from pipelines.importing.proposing import (
    dimensions,
    ledgers,
    periods,
    registers,
    sections,
    titles,
    vocabulary,
    year_totals,
)
from pipelines.importing.proposing.columns import Columns, Marked
from pipelines.importing.proposing.proposal import Proposal
from pipelines.importing.proposing.sums import NO_PLACE, families_of
from pipelines.importing.proposing.tables import Found
from pipelines.importing.recipe import Column, Rule, Table
from pipelines.intake import labels
from pipelines.messages.message import reason
from pipelines.messages.spelling import fold
from pipelines.tables.headers import is_total
from pipelines.tables.sheet import ROW, column_letter, each

LONGEST_MARK = 3
"""Words. A longer remark in a register may speak of a person, so no rule quotes it."""
_OF_PLACES = ("site_name", "provider", "country_text", "group")


def with_rules(
    rows: pl.DataFrame, found: Found, table: Table, layout: Layout, proposal: Proposal
) -> pl.DataFrame:
    """A table's figures, less those that are no services, with what later guesses need to know.

    `table` is the found one, with the user's changes. A mark from a column that she changed is dropped.
    """
    columns = found.columns
    changed = {str(c.position) for c in table.columns if c.role != _role_in(found.table, c)}
    rows = rows.with_columns(
        of_all_places=_names_a_total(rows),
        is_whole_year=False,
        levels=bool(columns.having("level")),
        cut=pl.lit(_cut(columns), pl.String),
        is_entry=ledgers.are_separate(columns) if not changed else table.count_rows,
        has_versions=any(
            vocabulary.says(columns.heading(p) or "", "versions") for p in columns.headings
        ),
    )
    rows = _with_headings_totals(rows, table, proposal)
    is_closing, keys = (
        pl.col(ROW).is_in(columns.notes.closing_rows),
        table.having("not used", "label"),
    )
    rows = proposal.leave_out(
        rows, is_closing, labels.A_TOTAL, *([table.field_of(c)] for c in keys)
    )
    rows = _of_submissions(rows, table, proposal)
    rows = _with_returns(rows, columns, table, changed, proposal)
    rows = _without_marked(rows, columns, table, changed, columns.unwanted, proposal)
    rows = year_totals.settle(rows, proposal)
    rest = rows.filter("is_whole_year")[ROW]
    totals = [
        Marked(m.rows & ~pl.col(ROW).is_in(rest.implode()), m.reason, by=m.by)
        for m in _totals(columns)
    ]
    rows = _without_marked(rows, columns, table, changed, totals, proposal)
    is_in_total = pl.col("column").is_in([int(p) for p in columns.totals if p not in changed])
    rows = proposal.leave_out(rows, is_in_total, labels.A_TOTAL, ["heading"])
    is_summary = each(rows["period"], periods.is_summary, pl.Boolean)
    rows = proposal.leave_out(rows, is_summary, reason("a summary, not a period"), ["period"])
    rows = _without_second_choices(rows, columns, changed, proposal)
    rows = sections.under_headings(registers.as_visits(rows, columns, proposal), columns, proposal)
    return titles.under_titles(titles.beside_totals(rows, columns), columns, layout, proposal)


def _role_in(table: Table, column: Column) -> str | None:
    return next((own.role for own in table.columns if own.letter == column.letter), None)


def _names_a_total(rows: pl.DataFrame) -> pl.Expr:
    """The figures of a place that is named Total, unless every place is."""

    def has_total(text: str) -> bool:
        return any(map(is_total, text.replace(" > ", ", ").split(", ")))

    marks = (
        each(rows[name], has_total, pl.Boolean).fill_null(False) for name in (*_OF_PLACES, "above")
    )
    return pl.any_horizontal(pl.lit(False), *(mark for mark in marks if not mark.all()))


def _totals(columns: Columns) -> Iterator[Marked]:
    """The rows that a cell calls a summary or a total. Totals of places are tested later."""

    def under(*roles: str) -> set[str]:
        return {p for role in roles for p in columns.keys.get(role, [])}

    of_places = under("organisation", "country", "site", "above", "group")
    for position in sorted(of_places - under("country") - {*columns.asked}):
        every = columns.body[position].drop_nulls().unique()
        names = [name for name in every if vocabulary.is_just(name, "summaries")]
        if names and len(names) < columns.body[position].n_unique():
            yield Marked(pl.col(position).is_in(names), NO_PLACE)
    others = {*columns.others, *under("period", "label"), *columns.having("unused", "person")}
    for position in sorted(
        others - of_places - under("detail", "part", "measure") - {*columns.figures}
    ):
        cells = columns.body[position]
        names = [
            n for n in cells.filter(cells.str.contains("(?i)tota|jumlah")).unique() if is_total(n)
        ]
        if names and not cells.is_in(names).fill_null(False).all():
            yield Marked(pl.col(position).is_in(names), labels.A_TOTAL)


def _chosen(columns: Columns, mark: Marked) -> pl.Expr:
    return pl.col(ROW).is_in(columns.body.filter(mark.rows)[ROW].implode())


def _read_by(mark: Marked) -> list[str]:
    return list(mark.by or dict.fromkeys(mark.rows.meta.root_names()))


def _ways(columns: Columns, table: Table, mark: Marked) -> list[list[str]]:
    """The fields that a rule for these rows may go by."""
    positions, notes = _read_by(mark), columns.notes
    fields = {str(column.position): table.field_of(column) for column in table.columns}
    fields |= {p: fields[own] for p, own in notes.moved.items() if own in fields}
    if table.of_clients:
        texts = columns.body.filter(mark.rows)
        is_private = {
            p: columns.role(p) == "person"
            or any(len(t.split()) > LONGEST_MARK for t in texts[p].drop_nulls())
            for p in positions
            if p != ROW and columns.role(p) in ("person", "remark")
        }
        positions = [p for p in positions if not is_private.get(p)]
    named = [fields[p] for p in positions if p in fields]
    if not positions:
        return [["table"]] if not _read_by(mark) else []
    others = [["blank"], ["section"]] if ROW not in positions else []
    return [*([name] for name in named), *[named] * (len(named) > 1), *others]


def _without_marked(
    rows: pl.DataFrame,
    columns: Columns,
    table: Table,
    changed: set[str],
    marks: Sequence[Marked],
    proposal: Proposal,
) -> pl.DataFrame:
    for mark in marks:
        read = {*_read_by(mark)}
        if not (changed & read if read else changed) or mark.reason == labels.A_TOTAL:
            ways = _ways(columns, table, mark)
            latest = Rule(action="once", same=["table", "place", "label", "period"], keep="last")
            tried = [latest] * (mark.reason == dimensions.A_REPEAT)
            rows = proposal.leave_out(
                rows,
                _chosen(columns, mark),
                mark.reason,
                *tried,
                *ways,
                name=mark.name,
                answered=mark.answered,
            )
    return rows


def _with_returns(
    rows: pl.DataFrame, columns: Columns, table: Table, changed: set[str], proposal: Proposal
) -> pl.DataFrame:
    backs = [column_letter(int(p)) for p in columns.returned_columns if p not in changed]
    found = [(rows.filter(proposal.applied.rules.chosen(rows, {"letter": backs})), [["heading"]])]
    found += [
        (rows.filter(_chosen(columns, mark)), _ways(columns, table, mark))
        for mark in columns.returned
        if not changed & {*_read_by(mark)}
    ]
    for own, ways in found:
        if own.height:
            # A return whose figure is already negative may share its mark.
            proposal.close(rows.filter(pl.col("number") <= 0).with_columns(left_out=pl.lit("")))
            rules = proposal.rules_for(own, "subtract", ways, {"by": "answer"})
            proposal.reopen(rows)
            rows = proposal.add(rows, *rules)
    return rows


def _with_headings_totals(rows: pl.DataFrame, table: Table, proposal: Proposal) -> pl.DataFrame:
    """Leave out a pivot's heading rows as totals. A year with no rows under it still counts."""
    numbered = [(n, section) for n, section in enumerate(table.sections, 1) if section.are_totals]
    for number, section in reversed(numbered):
        which = pl.col("level") == section.level
        if rows.select(which.any()).item():
            same = ["table", "letter", *(f"section {n}" for n, _ in numbered if n <= number)]
            action: Literal["total", "leave out"] = (
                "total" if section.role == "period" else "leave out"
            )
            where = {"level": [str(section.level)]}
            rule = Rule(action=action, where=where, same=same, reason=labels.A_TOTAL, by="guess")
            rows = proposal.add(rows, rule)
    return rows


def _of_submissions(rows: pl.DataFrame, table: Table, proposal: Proposal) -> pl.DataFrame:
    """Leave out the submissions that Kobo, Ona or ODK hold twice, or that Ona marks as rejected."""
    fields = {column.heading: table.field_of(column) for column in table.columns}
    is_repeat_group = fields.keys() & {"_parent_index", "PARENT_KEY"}
    if "_review_status" in fields:
        is_rejected = proposal.applied.rules.field(rows, fields["_review_status"]) == "2"
        rows = proposal.leave_out(
            rows, is_rejected, reason("a rejected submission"), [fields["_review_status"]]
        )
    if "_uuid" in fields and not is_repeat_group:
        uuids = rows.select(ROW, uuid=proposal.applied.rules.field(rows, fields["_uuid"]))
        same = [fields["_uuid"], "letter", "label"]
        if (uuids["uuid"] != "").all():
            why = reason("a submission that is there twice")
            rows = proposal.add(
                rows, Rule(action="once", same=same, keep="last", reason=why, by="guess")
            )
    return rows


def _without_second_choices(
    rows: pl.DataFrame, columns: Columns, changed: set[str], proposal: Proposal
) -> pl.DataFrame:
    """Leave out clients where their label has units, and a lasting method's further dates."""
    if columns.fallbacks and not changed:
        is_fallback = pl.col("column").is_in(list(map(int, columns.fallbacks)))
        has_units = (~is_fallback & (pl.col("text") != "0")).any().over("label")
        why = reason("clients, whose units are counted")
        rows = proposal.leave_out(rows, is_fallback & has_units, why, ["heading"], ["label"])
    if columns.has_further_dates:
        is_lasting = families_of(rows).is_in(labels.LASTING) & (pl.col("entry") > 1) & IS_OPEN
        rows = proposal.leave_out(rows, is_lasting, labels.CONTINUING, ["entry", "label"])
    return rows


def _cut(columns: Columns) -> str | None:
    """The kinds of place or group that divide a sheet: blank if only clients do, None if nothing does."""
    groups = {*columns.keys.get("group", []), *columns.having("group")}
    # A question about a column may come up on only some of a register's sheets.
    groups -= {*columns.asked} if ledgers.is_register(columns) else set()
    kinds = [fold(columns.heading(p) or "") for p in groups]
    if sites := columns.keys.get("site") or columns.keys.get("above"):
        is_area = vocabulary.is_just(columns.heading(sites[0]) or "", "levels")
        kinds.append("area" if is_area else "site")
    elif "site" in columns.across:
        kinds.append("site")
    kinds = ["client"] * (ledgers.is_register(columns)) + sorted(kinds)
    return ", ".join(kinds) if kinds or "part" in columns.keys else None
