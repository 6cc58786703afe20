"""What a heading among a table's rows says about the rows under it."""

import re
from dataclasses import dataclass

import polars as pl

from pipelines.importing import entries, wording
from pipelines.importing.columns import Columns, as_numbers
from pipelines.importing.headings import is_method
from pipelines.importing.leaving import IS_OPEN, each, leave_out, with_measure
from pipelines.importing.questions import Asking
from pipelines.importing.surroundings import YES_OR_NO, is_no_service, notes_in
from pipelines.intake import labels
from pipelines.messages.spelling import listed, quoted
from pipelines.tables.headers import is_total
from pipelines.tables.sheet import ROW, tidy

MOST_ROWS_SUMMED = 5000
_CELL = ("organisation", "country", "above", "site", "group", "period", "label", "measure", "part", "column", "segments")  # fmt: skip


def under_headings(rows: pl.DataFrame, columns: Columns, asking: Asking) -> pl.DataFrame:
    """A heading such as "Removals" or "New acceptors" holds for the rows under it."""
    if (headings := _headings(columns, rows)).is_empty():
        return rows
    rows = rows.join(headings, on=ROW, how="left", maintain_order="left")
    again = _with_repeats(rows)
    firsts = rows.drop_nulls("heading").unique("heading", maintain_order=True)
    for text, start in firsts.select("heading", "starts").rows():
        section = _Section(text, start, repeats=text in again)
        if section.is_in_doubt:
            rows = section.left_out(rows, columns, asking)
        else:
            rows = section.described(rows)
    return rows.drop("heading", "starts")


@dataclass(frozen=True)
class _Section:
    text: str
    start: int
    repeats: bool
    """Whether a method under it has a cell that it has elsewhere too."""

    @property
    def is_under(self) -> pl.Expr:
        return pl.col("heading").eq_missing(self.text)

    @property
    def is_place(self) -> bool:
        return wording.says(self.text, "places")

    @property
    def is_in_doubt(self) -> bool:
        is_unknown = bool(wording.parts_of(self.text).unknown) and not self.is_place
        return is_no_service(self.text) or is_total(self.text) or (self.repeats and is_unknown)

    def _governed(self, rows: pl.DataFrame) -> pl.Expr:
        """The rows under it, less those whose own label says what they count."""
        families = labels.families_in(self.text)

        def is_governed(label: str) -> bool:
            own = labels.meaning(label)
            is_plain = not wording.is_measured(label) and (not families or own.family in families)
            return is_method(label) and not own.left_out and (self.repeats or is_plain)

        names = rows.filter(self.is_under, IS_OPEN)["label"].drop_nulls().unique()
        return self.is_under & pl.col("label").is_in(list(filter(is_governed, names)))

    def left_out(self, rows: pl.DataFrame, columns: Columns, asking: Asking) -> pl.DataFrame:
        text, which, where = self.text, self._governed(rows), columns.sheet.place.at(self.start)
        # A heading that has figures of its own may be just one more label.
        is_sure = self.start not in rows[ROW] and (labels.names_no_service(text) or is_total(text))
        # Nothing shows where a section ends, so the labels that it alone has may be outside it.
        outside = rows.filter(~self.is_under)["label"].implode()
        is_again = pl.col("label").is_in(outside) & self.repeats
        for some, name, is_settled in (
            (is_again, text, is_sure),
            (~is_again, f"{text}, further rows" if self.repeats else text, False),
        ):
            own = rows.filter(which & some)
            if own.height and (is_settled or _ask(own, where, name, text, asking) == ["no"]):
                rows = leave_out(rows, which & some, f"under {quoted(text)}")
        return rows

    def described(self, rows: pl.DataFrame) -> pl.DataFrame:
        """The heading becomes part of what its rows count, or else their group."""
        text, which = self.text, self._governed(rows)
        is_measure = self.repeats and not (self.is_place or labels.families_in(text))
        if is_measure and (wording.parts_of(text).ages or not re.search(r"\d", text)):
            return with_measure(rows, wording.without(text, "totals").strip(), which)
        people = labels.marked(wording.without_breakdown(text, "client"), "people")
        if people and not self.is_place:
            rows = with_measure(rows, f"{people[0]} given", which)
        group = pl.concat_str("group", pl.lit(text), ignore_nulls=True)
        return rows.with_columns(
            group=pl.when(self.is_under & self.repeats).then(group).otherwise("group")
        )


def _ask(rows: pl.DataFrame, where: str, key: str, heading: str, asking: Asking) -> list[str]:
    names = listed(map(quoted, rows["label"].unique(maintain_order=True)), most=3)
    return asking.ask(
        f"section {key[:80]}",
        where,
        f"{names}: the rows under {quoted(heading)} may not be services, or may repeat others. Should they count?",
        YES_OR_NO,
        float(rows["text"].cast(pl.Float64, strict=False).sum()),
    )


def _headings(columns: Columns, rows: pl.DataFrame) -> pl.DataFrame:
    """For each row that is under a heading: the `heading`, and the row that it `starts` in.

    A heading stands alone in its row, or has the sum of the next rows, or has a method again under it.
    A bare method is just an empty row.
    """
    body = columns.body
    lone = {
        row: text
        for row, text in notes_in(body.drop(columns.having("unused")))
        if not is_method(text) or is_no_service(text) or wording.is_measured(text)
    }
    alone = pl.col(ROW).replace_strict(lone, default=None, return_dtype=pl.String)
    marks = body.select(ROW, heading=alone if lone else pl.lit(None, pl.String))
    has_labels = "label" in columns.keys and not entries.is_register(columns)
    if has_labels and (telling := each(body[columns.keys["label"][0]], _if_telling)).count():
        tried = _spread(marks.with_columns(pl.col("heading").fill_null(telling)))
        is_used = tried["heading"].is_in(_with_repeats(rows.join(tried, on=ROW)))
        marks = marks.with_columns(pl.col("heading").fill_null(pl.when(is_used).then(telling)))
        if body.height <= MOST_ROWS_SUMMED:
            marks = marks.with_columns(
                pl.col("heading").fill_null(_over_sums(columns, telling, is_used))
            )
    return _spread(marks).filter(pl.col("heading") != "").unique(ROW, maintain_order=True)


def _if_telling(text: str) -> str | None:
    is_telling = is_no_service(text) or labels.marks_of(text) & {"people", "given", "units"}
    return tidy(text) if is_telling and not is_method(text) else None


def _spread(marks: pl.DataFrame) -> pl.DataFrame:
    starts = pl.when(pl.col("heading").is_not_null()).then(ROW)
    return marks.select(ROW, pl.col("heading").forward_fill(), starts=starts.forward_fill())


def _with_repeats(rows: pl.DataFrame) -> list[str]:
    """The headings under which a method has a cell that it has elsewhere too."""
    is_again = pl.col("heading").n_unique().over(_CELL) > 1
    named = rows.filter(IS_OPEN, each(rows["label"], is_method, pl.Boolean))
    return named.filter(is_again)["heading"].drop_nulls().unique().to_list()


def _over_sums(columns: Columns, telling: pl.Series, is_heading: pl.Series) -> pl.Series:
    """Each text that always has the sum of some rows after it, and then a blank to end it.

    One row is too few, unless the text is already known to be a heading.
    """
    figures = columns.body.select(as_numbers(columns.figures).fill_null(0)).to_numpy()
    ends = {}
    for start in telling.is_not_null().arg_true():
        reached = figures[start + 1 : start + 40].cumsum(axis=0)
        (equal,) = (reached == figures[start]).all(axis=1).nonzero()
        ends[start] = (
            start + equal[-1] + 2 if len(equal) and (equal[0] or is_heading[start]) else None
        )
    failed = {telling[n] for n, end in ends.items() if not end and figures[n].any()}
    marks: list[str | None] = [None] * (len(figures) + 1)
    for start, end in ends.items():
        if end and telling[start] not in failed:
            marks[start], marks[end] = telling[start], ""
    return pl.Series(marks[:-1], dtype=pl.String)
