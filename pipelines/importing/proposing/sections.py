"""What a heading among a table's rows says about the rows under it."""

import re
from dataclasses import dataclass

import polars as pl

from pipelines.importing.applying.rules import IS_OPEN
from pipelines.importing.proposing import ledgers, vocabulary
from pipelines.importing.proposing.columns import Columns, as_numbers
from pipelines.importing.proposing.headings import is_method
from pipelines.importing.proposing.periods import Draft
from pipelines.importing.proposing.proposal import Proposal
from pipelines.importing.proposing.sums import with_measure
from pipelines.importing.proposing.titles import UNDER, YES_OR_NO, is_no_service, notes_in
from pipelines.importing.questions import Asking, Spot
from pipelines.importing.recipe import Section, Table
from pipelines.intake import labels
from pipelines.messages.message import Message, Names
from pipelines.messages.spelling import quoted
from pipelines.tables.headers import is_total
from pipelines.tables.sheet import ROW, each, tidy

MOST_ROWS_SUMMED = 5000
_CELL = (
    "provider",
    "country_text",
    "above",
    "site",
    "group",
    "period",
    "label",
    "measure",
    "part",
    "column",
    "segments",
)


def find(draft: Draft, columns: Columns) -> Table:
    """The table with its headings such as "Removals" or "New acceptors", which hold for the rows under them."""
    rows = draft.figures.with_columns(left_out=pl.lit(None, pl.String))
    if rows.is_empty() or (marks := _marks(columns, rows)).is_empty():
        return draft.table
    under = _under(marks, columns)
    rows = rows.join(under, on=ROW, how="left", maintain_order="left")
    again = _with_repeats(rows)
    firsts = rows.drop_nulls("under").unique("under", maintain_order=True).select("under", "starts")
    found = [Heading(text, start, repeats=text in again) for text, start in firsts.rows()]
    columns.sections = found, under
    roles = {heading.text: heading.role for heading in found}
    texts, level = dict(marks.rows()), len(draft.table.sections) + 1
    ends = [row for row, text in texts.items() if text not in roles]
    added = []
    for role in dict.fromkeys(roles.values()):
        headings = {row: text for row, text in texts.items() if roles.get(text) == role}
        in_order = dict(sorted((headings | dict.fromkeys(ends, "")).items()))
        keys = {"role": role, "level": level, "rows": in_order, "found_by": "alone"}
        added.append(Section.model_validate(keys))
    return draft.table.model_copy(update={"sections": [*draft.table.sections, *added]})


def under_headings(rows: pl.DataFrame, columns: Columns, proposal: Proposal) -> pl.DataFrame:
    """Leave out the rows under a heading that says they are no services, and describe the others."""
    if columns.sections is None:
        return rows
    found, under = columns.sections
    rows = rows.join(under, on=ROW, how="left", maintain_order="left")
    for heading in found:
        rows = (
            heading.left_out(rows, columns, proposal)
            if heading.is_in_doubt
            else heading.described(rows)
        )
    return rows.drop("under", "starts")


@dataclass(frozen=True)
class Heading:
    text: str
    start: int
    repeats: bool
    """Whether a method under it has a cell that it has elsewhere too."""

    @property
    def is_under(self) -> pl.Expr:
        return pl.col("under").eq_missing(self.text)

    @property
    def is_place(self) -> bool:
        return vocabulary.says(self.text, "places")

    @property
    def is_in_doubt(self) -> bool:
        is_unknown = bool(vocabulary.parts_of(self.text).unknown) and not self.is_place
        return is_no_service(self.text) or is_total(self.text) or (self.repeats and is_unknown)

    @property
    def is_measure(self) -> bool:
        says_more = self.repeats and not (self.is_place or labels.families_in(self.text))
        return says_more and bool(
            vocabulary.parts_of(self.text).ages or not re.search(r"\d", self.text)
        )

    @property
    def role(self) -> str:
        """Its section's role in the recipe."""
        if self.is_measure and not self.is_in_doubt:
            return "measure"
        return "segment" if self.repeats else "not used"

    def _governed(self, rows: pl.DataFrame) -> pl.Expr:
        """The rows under it, less those whose own label says what they count."""
        families = labels.families_in(self.text)

        def is_governed(label: str) -> bool:
            own = labels.meaning(label)
            is_plain = not vocabulary.is_measured(label) and (
                not families or own.family in families
            )
            return is_method(label) and not own.left_out and (self.repeats or is_plain)

        names = rows.filter(self.is_under, IS_OPEN)["label"].drop_nulls().unique()
        return self.is_under & pl.col("label").is_in(list(filter(is_governed, names)))

    def left_out(self, rows: pl.DataFrame, columns: Columns, proposal: Proposal) -> pl.DataFrame:
        text, which, where = self.text, self._governed(rows), Spot(columns.sheet.place, self.start)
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
            if own.height and (is_settled or _ask(own, where, name, text, proposal) == ["no"]):
                ways = ["section"], ["section", "label"]
                rows = proposal.leave_out(
                    rows, which & some, UNDER, *ways, name=text, answered=not is_settled
                )
        return rows

    def described(self, rows: pl.DataFrame) -> pl.DataFrame:
        """Tell the guesses about labels what the heading says that its rows count."""
        text, which = self.text, self._governed(rows)
        if self.is_measure:
            # The recipe adds the heading to every label under it.
            own = pl.col("measure").str.strip_prefix(text).str.strip_prefix(", ").replace("", None)
            rows = rows.with_columns(measure=pl.when(self.is_under).then(own).otherwise("measure"))
            return with_measure(rows, vocabulary.without(text, "totals").strip(), which)
        people = labels.marked(vocabulary.without_breakdown(text, "client"), "people")
        return (
            with_measure(rows, f"{people[0]} given", which)
            if people and not self.is_place
            else rows
        )


def _ask(rows: pl.DataFrame, where: str, key: str, heading: str, asking: Asking) -> list[str]:
    names = Names(map(quoted, rows["label"].unique(maintain_order=True)), most=3)
    return asking.ask(
        f"section {key[:80]}",
        where,
        Message(
            "{names}: the rows under {heading} may not be services, or may repeat others. Should they count?",
            names=names,
            heading=quoted(heading),
        ),
        YES_OR_NO,
        float(rows["text"].cast(pl.Float64, strict=False).sum()),
    )


def _marks(columns: Columns, rows: pl.DataFrame) -> pl.DataFrame:
    """Each `row` that has a heading, and the text that the next rows are `under`. A blank ends one.

    A heading stands alone in its row, or has the sum of the next rows, or has a method again under it.
    A bare method is just an empty row.
    """
    body = columns.body
    lone = {
        row: text
        for row, text in notes_in(body.drop(columns.having("unused")))
        if not is_method(text) or is_no_service(text) or vocabulary.is_measured(text)
    }
    alone = pl.col(ROW).replace_strict(lone, default=None, return_dtype=pl.String)
    marks = body.select(ROW, under=alone if lone else pl.lit(None, pl.String))
    has_labels = "label" in columns.keys and not ledgers.is_register(columns)
    if has_labels and (telling := each(body[columns.keys["label"][0]], _if_telling)).count():
        tried = _spread(marks.with_columns(pl.col("under").fill_null(telling)))
        is_used = tried["under"].is_in(_with_repeats(rows.join(tried, on=ROW)))
        marks = marks.with_columns(pl.col("under").fill_null(pl.when(is_used).then(telling)))
        if body.height <= MOST_ROWS_SUMMED:
            marks = marks.with_columns(
                pl.col("under").fill_null(_over_sums(columns, telling, is_used))
            )
    return marks.drop_nulls().unique(ROW, maintain_order=True)


def _under(marks: pl.DataFrame, columns: Columns) -> pl.DataFrame:
    """For each row that is `under` a heading: its text, and the row that it `starts` in."""
    rows = (
        columns.body.select(ROW)
        .unique(maintain_order=True)
        .join(marks, on=ROW, how="left", maintain_order="left")
    )
    return _spread(rows).filter(pl.col("under") != "")


def _if_telling(text: str) -> str | None:
    is_telling = is_no_service(text) or labels.marks_of(text) & {"people", "given", "units"}
    return tidy(text) if is_telling and not is_method(text) else None


def _spread(marks: pl.DataFrame) -> pl.DataFrame:
    starts = pl.when(pl.col("under").is_not_null()).then(ROW)
    return marks.select(ROW, pl.col("under").forward_fill(), starts=starts.forward_fill())


def _with_repeats(rows: pl.DataFrame) -> list[str]:
    """The headings under which a method has a cell that it has elsewhere too."""
    is_again = pl.col("under").n_unique().over(_CELL) > 1
    named = rows.filter(IS_OPEN, each(rows["label"], is_method, pl.Boolean))
    return named.filter(is_again)["under"].drop_nulls().unique().to_list()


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
