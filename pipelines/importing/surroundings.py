"""What a sheet says around its figures: its name, titles, section headings and footnotes."""

import re
from itertools import chain
from pathlib import PurePath

import polars as pl

from pipelines.importing import quantity, wording
from pipelines.importing.columns import DESCRIBE, Columns
from pipelines.importing.headings import is_method
from pipelines.importing.leaving import IS_OPEN, each, leave_out
from pipelines.importing.mapping import Layout
from pipelines.importing.questions import Asking
from pipelines.intake import labels
from pipelines.messages.spelling import quoted
from pipelines.tables.headers import is_total
from pipelines.tables.numbers import is_number
from pipelines.tables.periods import is_period, month_named, period_in
from pipelines.tables.sheet import ROW, tidy

MOST_SECTIONS = 500
_CELL = ("organisation", "country", "above", "site", "group", "period", "label", "measure", "part", "column", "segments")  # fmt: skip
_YES_OR_NO = {"yes": "they are services", "no": "leave them out"}


def _lone_texts(body: pl.DataFrame) -> list[tuple[int, str]]:
    """The rows that hold one text and nothing else, perhaps merged across columns."""
    cells = body.columns[1:]
    first = pl.coalesce(cells)
    rows = body.filter(pl.all_horizontal(pl.col(c).is_null() | (pl.col(c) == first) for c in cells))
    found = rows.select(ROW, text=first).drop_nulls().head(MOST_SECTIONS).rows()
    return [(row, tidy(text)) for row, text in found if not (is_number(text) or is_period(text))]


def _is_no_service(text: str) -> bool:
    return labels.names_no_service(text) or any(
        wording.says(text, kind) for kind in ("plans", "undone", "shipments")
    )


def under_sections(rows: pl.DataFrame, columns: Columns, asking: Asking) -> pl.DataFrame:
    """A heading such as "Removals" holds for the rows under it. A bare method is just an empty row."""
    headings = [
        (row, text)
        for row, text in _lone_texts(columns.body.drop(columns.having("unused")))
        if not is_method(text) or _is_no_service(text) or wording.is_measured(text)
    ]
    ends = [*(row for row, _ in headings[1:]), columns.sheet.cells[ROW][-1] + 1]
    cell = ["label", "site", "period", "column", "part"]
    for (start, text), end in zip(headings, ends, strict=False):
        is_under, families = pl.col(ROW).is_between(start, end - 1), labels.families_in(text)
        inside = rows.filter(is_under, pl.col("left_out").is_null()).drop_nulls("label")
        repeats = (
            inside.join(rows.filter(~is_under), on=cell, how="semi", nulls_equal=True).height > 0
        )
        named = [
            label
            for label in inside["label"].unique()
            if is_method(label) and not labels.meaning(label).left_out
        ]
        if not repeats:
            named = [
                label
                for label in named
                if not wording.is_measured(label)
                and (not families or labels.meaning(label).family in families)
            ]
        is_known = not wording.parts_of(text).unknown or wording.says(text, "places")
        which = is_under & pl.col("label").is_in(named)
        if not named or not (_is_no_service(text) or is_total(text) or (repeats and not is_known)):
            rows = rows.with_columns(
                group=pl.when(is_under & pl.lit(repeats))
                .then(pl.concat_str("group", pl.lit(text), ignore_nulls=True))
                .otherwise("group")
            )
            continue
        chosen = ["no"]
        if not (repeats and (labels.names_no_service(text) or is_total(text))):
            chosen = _ask(rows.filter(which), columns.sheet.place.at(start), text, asking)
        if chosen == ["no"]:
            rows = leave_out(rows, which, f"under {quoted(text)}")
    return rows


def _ask(rows: pl.DataFrame, where: str, heading: str, asking: Asking) -> list[str]:
    return asking.ask(
        f"section {heading[:80]}",
        where,
        f"the rows under {quoted(heading)} may not be services, or may repeat others. Should they count?",
        _YES_OR_NO,
        float(rows["text"].cast(pl.Float64, strict=False).sum()),
    )


def under_other_labels(rows: pl.DataFrame, columns: Columns, asking: Asking) -> pl.DataFrame:
    """A row such as "Removals" may have a subtotal. It is a heading if a method comes again under it."""
    if "label" not in columns.keys or quantity.is_register(columns):
        return rows
    texts = columns.body[columns.keys["label"][0]]
    above = each(texts, lambda text: None if is_method(text) else tidy(text)).forward_fill()
    doubtful = [text for text in above.drop_nulls().unique() if _is_no_service(text)]
    if not doubtful:
        return rows
    rows = rows.join(columns.body.select(ROW, heading=above), on=ROW, maintain_order="left")
    is_again = (
        IS_OPEN
        & each(rows["label"], is_method, pl.Boolean)
        & (pl.col("heading").filter(IS_OPEN).n_unique().over(_CELL) > 1)
    )
    rows = rows.with_columns(heading=pl.when(is_again).then("heading"))
    under = rows.filter(pl.col("heading").is_in(doubtful))
    for (text,), own in under.group_by("heading", maintain_order=True):
        if _ask(own, columns.sheet.place.at(own[ROW][0]), text, asking) != ["yes"]:
            rows = leave_out(rows, pl.col("heading") == text, f"under {quoted(text)}")
    return rows.drop("heading")


def _telling_name(columns: Columns, said: list[str], *, is_plain: bool) -> list[str]:
    """A text file's name, if it speaks of targets or the like and nothing in it does."""
    if columns.sheet.place.sheet:
        return []
    name = PurePath(columns.sheet.place.file).stem
    is_other = is_plain and wording.says(name, "file_names") and not wording.is_measured(name)
    if not (is_other or wording.says(name, "plans")) or wording.says(name, "results"):
        return []
    texts = [*said, *_titles(columns), *filter(None, chain(*columns.headings.values()))]
    texts += [value for position in columns.others for value in columns.values(position)]
    is_told = any(_is_no_service(text) or wording.says(text, "results") for text in texts)
    return [] if is_told else [columns.sheet.place.file]


def _titles(columns: Columns) -> list[str]:
    sheet, first = columns.sheet, columns.header[0]
    above = [text for number, cells in sheet.top(first) if number < first for text in cells]
    return list(dict.fromkeys(map(tidy, filter(None, [sheet.place.sheet, *above]))))


def only_period(columns: Columns) -> str | None:
    """The year or the month that the titles name, if they name no other, nor a part of it or a day."""
    said = " ".join(t for t in _titles(columns) if not re.fullmatch(r"[^\W\d]+ ?\d\d?", t))
    words = wording.spaced(said).split()
    numbers, months = {w for w in words if w.isdecimal()}, {month_named(w) for w in words} - {None}
    is_part = re.search(
        r"(?i)\b(q|t|s|h|fy|af|quarter|trim\w*|semest\w*|week|half|fiscal|financial)\b",
        " ".join(words),
    )
    period = period_in(said) if len(numbers) == 1 and len(months) < 2 and not is_part else None
    return None if period is None or (months and period.isdecimal()) else period


def under_titles(
    rows: pl.DataFrame, columns: Columns, layout: Layout, asking: Asking
) -> pl.DataFrame:
    """A title may say what its labels do not: that these are targets, stock, money or thousands."""
    sheet, last = columns.sheet, max(rows[ROW], default=0)
    titles = _titles(columns)
    rows = rows.with_columns(title=pl.lit(" ".join(titles)[:500]))
    if layout.model_fields_set & {"sheets", "header_rows", "quantity"}:
        return rows
    footnotes = [text for row, text in _lone_texts(columns.body) if row > last]
    said = rows.select(
        pl.concat_str("label", "measure", separator=" ", ignore_nulls=True).unique()
    ).to_series()
    is_plain = any(is_method(text) and not wording.is_measured(text) for text in said)
    units = [size for text in titles + footnotes for size in labels.marked(text, "packs")]
    if not units and is_plain and not any(map(wording.is_measured, titles)):
        units = [
            f"{people} given"
            for text in titles
            for people in labels.marked(wording.without_breakdown(text, "client"), "people")
        ]
    if units:
        is_said = each(
            rows["label"],
            lambda label: "units" in labels.marks_of(label) and "given" in units[0],
            pl.Boolean,
        )
        rows = rows.with_columns(
            measure=pl.when(is_said)
            .then("measure")
            .otherwise(
                pl.concat_str("measure", pl.lit(units[0]), separator=", ", ignore_nulls=True)
            )
        )
    telling = [
        title
        for title in titles
        if wording.says(title, "plans")
        or (wording.says(title, "money") and title != sheet.place.sheet)
        or (is_plain and wording.says(title, "titles") and not wording.is_measured(title))
    ]
    telling += [
        note
        for note in footnotes
        if any(wording.says(note, kind) for kind in ("plans", "undone"))
        or (
            wording.says(note, "figures")
            and any(wording.says(note, k) for k in ("titles", "money"))
        )
    ]
    telling += _telling_name(columns, said.to_list(), is_plain=is_plain)
    if not telling:
        return rows
    chosen = asking.ask(
        f"title {telling[0][:80]}",
        sheet.place,
        f"under {quoted(telling[0])}, the figures may not be services that were given. Should they count? "
        f"sheets {DESCRIBE} can also choose.",
        _YES_OR_NO,
    )
    asking.stop_if_open()
    return (
        rows if chosen == ["yes"] else leave_out(rows, pl.lit(True), f"under {quoted(telling[0])}")
    )
