"""What a sheet says around its figures: its name, titles and footnotes."""

import re
from itertools import chain
from pathlib import PurePath

import polars as pl

from pipelines.importing.mapping import Layout
from pipelines.importing.proposing import vocabulary
from pipelines.importing.proposing.columns import DESCRIBE, Columns, as_numbers
from pipelines.importing.proposing.headings import is_method
from pipelines.importing.proposing.proposal import Proposal
from pipelines.importing.proposing.sums import with_measure
from pipelines.importing.questions import LEAVE_OUT
from pipelines.importing.table_headers import label_in_title
from pipelines.intake import labels
from pipelines.messages.message import Message, reason
from pipelines.messages.spelling import quoted
from pipelines.tables.numbers import is_number
from pipelines.tables.periods import is_period
from pipelines.tables.sheet import ROW, each, lone_texts

_MARKS = "*†‡"
UNDER = reason('under "{name}"')
YES_OR_NO = {"yes": Message("they are services"), "no": LEAVE_OUT}


def notes_in(body: pl.DataFrame) -> list[tuple[int, str]]:
    found = lone_texts(body).items()
    return [(row, text) for row, text in found if not (is_number(text) or is_period(text))]


def is_no_service(text: str) -> bool:
    text = vocabulary.without(text, "referral_sites")
    return labels.names_no_service(text) or any(
        vocabulary.says(text, kind) for kind in ("plans", "undone", "shipments")
    )


def beside_totals(rows: pl.DataFrame, columns: Columns) -> pl.DataFrame:
    """Mark methods' columns as counting people, if they add up to a column such as "Total users"."""
    if "label" in columns.keys:
        return rows
    names = rows["label"].drop_nulls().unique(maintain_order=True)
    methods = [name for name in names if is_method(name) and not labels.names_no_service(name)]
    for name in (name for name in names if len(methods) > 1 and not labels.families_in(name)):
        if people := labels.marked(vocabulary.without_breakdown(name, "client"), "people"):
            is_part, number = pl.col("label").is_in(methods), as_numbers(["text"])
            gap = number.filter(is_part).sum() - number.filter(pl.col("label") == name).sum()
            if not rows.group_by(ROW, "period").agg(gap=gap)["gap"].abs().sum():
                given = "" if vocabulary.says(name, "users") else " given"
                is_plain = ~each(rows["label"], vocabulary.is_measured, pl.Boolean).fill_null(True)
                return with_measure(rows, people[0] + given, is_part & is_plain)
    return rows


def _telling_name(columns: Columns, said: list[str], *, is_plain: bool) -> list[str]:
    """A file's name, if it speaks of targets or the like and nothing in it does, nor its sheet's name."""
    if not vocabulary.is_just(columns.sheet.place.sheet or "sheet", "unnamed_sheets"):
        return []
    name = PurePath(columns.sheet.place.file).stem
    is_other = is_plain and vocabulary.says(name, "file_names") and not vocabulary.is_measured(name)
    if not (is_other or vocabulary.says(name, "plans")) or vocabulary.says(name, "results"):
        return []
    texts = [*said, *columns.titles, *filter(None, chain(*columns.headings.values()))]
    texts += [value for position in columns.others for value in columns.values(position)]
    is_told = any(is_no_service(text) or vocabulary.says(text, "results") for text in texts)
    return [] if is_told else [columns.sheet.place.file]


def label_in_titles(columns: Columns) -> str | None:
    """Return the method that the titles name, if the table itself names none."""
    if "label" in columns.keys or any(
        map(is_method, filter(None, chain(*columns.headings.values())))
    ):
        return None
    named = [title for title in columns.titles if is_method(title)]
    if columns.corner and labels.families_in(columns.corner):
        named = [columns.corner]
    named = named or [title for title in columns.titles if vocabulary.is_just(title, "all_methods")]
    if len({labels.meaning(title).family for title in named}) != 1:
        return None
    return label_in_title(named[-1])


def _is_marked(rows: pl.DataFrame, note: str) -> pl.Series:
    """Mark the figures whose label or period has the footnote's star or dagger."""
    mark = note[: len(note) - len(note.lstrip(_MARKS))]
    pattern = re.compile(rf"[^{_MARKS}]{re.escape(mark)}(?![{_MARKS}])" if mark else "(?!)")
    said = rows.select(
        pl.concat_str("label", "period", separator=" ", ignore_nulls=True)
    ).to_series()
    return each(said, lambda text: bool(pattern.search(text)), pl.Boolean).fill_null(False)


def _is_key(note: str) -> bool:
    """Whether a note explains letters, as "A = actual, F = forecast" does."""
    return re.fullmatch(r"([A-Z] ?= ?[a-zA-Z]+[,;. ]*){2,6}", note) is not None


def under_titles(
    rows: pl.DataFrame, columns: Columns, layout: Layout, asking: Proposal
) -> pl.DataFrame:
    """Apply what titles and footnotes say of the figures: targets, stock, money or thousands."""
    sheet, last = columns.sheet, max(rows[ROW], default=0)
    titles = columns.titles
    footnotes = [text for row, text in notes_in(columns.body) if row > last]
    running = [
        n for n in footnotes if vocabulary.says(n, "cumulative") and vocabulary.says(n, "figures")
    ]
    rows = rows.with_columns(title=pl.lit(" | ".join(running + titles)[:500]))
    if layout.model_fields_set & {"sheets", "header_rows", "quantity"}:
        return rows
    said = rows.select(
        pl.concat_str("label", "measure", separator=" ", ignore_nulls=True).unique()
    ).to_series()
    is_plain = any(is_method(text) and not vocabulary.is_measured(text) for text in said)
    for note in [n for n in footnotes if labels.marked(n, "packs") and _is_marked(rows, n).any()]:
        footnotes.remove(note)
        rows = with_measure(rows, labels.marked(note, "packs")[0], _is_marked(rows, note))
    units = [size for text in titles + footnotes for size in labels.marked(text, "packs")]
    if not units and is_plain and not any(map(vocabulary.is_measured, titles)):
        units = [
            f"{people} given"
            for text in titles
            if not vocabulary.says(text, "with_services")
            for people in labels.marked(vocabulary.without_breakdown(text, "client"), "people")
        ]
    if not units and is_plain and any(vocabulary.says(text, "service_counts") for text in titles):
        units = ["visits given"]
    if units:
        is_said = each(
            rows["label"],
            lambda label: "units" in labels.marks_of(label) and "given" in units[0],
            pl.Boolean,
        )
        rows = with_measure(rows, units[0], ~is_said.fill_null(False))
    telling = [
        title
        for title in titles
        if vocabulary.says(title, "plans")
        or (vocabulary.says(title, "money") and title != sheet.place.sheet)
        or (is_plain and vocabulary.says(title, "titles") and not vocabulary.is_measured(title))
    ]
    telling += [
        note
        for note in footnotes
        if (any(vocabulary.says(note, kind) for kind in ("plans", "undone")) and not _is_key(note))
        or (
            vocabulary.says(note, "figures")
            and any(vocabulary.says(note, k) for k in ("titles", "money"))
        )
    ]
    telling += _telling_name(columns, said.to_list(), is_plain=is_plain)
    is_asked = pl.repeat(False, rows.height, eager=True)
    # A starred note is about some figures, whatever a title says of them all.
    for text in sorted(telling, key=lambda text: not text.startswith(tuple(_MARKS))):
        marked = _is_marked(rows, text)
        which = marked if marked.any() else ~marked
        if (which & ~is_asked).any() and asking.require(
            f"title {text[:80]}",
            sheet.place,
            Message(
                "under {title}, the figures may not be services that were given. Should they count?",
                title=quoted(text),
                remedy=f"sheets {DESCRIBE} can also choose.",
            ),
            YES_OR_NO,
        ) == ["no"]:
            ways = ["table"], ["period"], ["label"]
            rows = asking.leave_out(rows, which, UNDER, *ways, name=text, answered=True)
        is_asked |= which
    return rows
