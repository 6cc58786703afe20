"""Finds an export's header, and tells what a heading is for."""

import csv
import re
from functools import cache
from itertools import pairwise, takewhile

from pipelines.importing.applying.figures import BLANK_MARKS
from pipelines.importing.proposing import vocabulary
from pipelines.importing.table_headers import without_footnote
from pipelines.intake import labels
from pipelines.messages.spelling import fold
from pipelines.reference.packaged import RAW_DATA
from pipelines.tables import title_periods
from pipelines.tables.headers import is_total
from pipelines.tables.layout import HEADER_WITHIN
from pipelines.tables.numbers import is_number
from pipelines.tables.periods import is_day, is_part_of_year, is_period
from pipelines.tables.sheet import Sheet

Rows = list[tuple[int, list[str | None]]]


@cache
def _roles() -> dict[str, tuple[str, int]]:
    """For each known heading, its role and its rank among the role's headings."""
    with (RAW_DATA / "vocabulary" / "export_headers.csv").open(
        encoding="utf-8", newline=""
    ) as file:
        return {
            fold(heading).replace(" ", ""): (row["role"], rank)
            for row in csv.DictReader(file)
            for rank, heading in enumerate(row["headings"].split("|"))
        }


def role_and_rank(heading: str | None) -> tuple[str, int]:
    """Return a heading's role, and its rank among that role's headings.

    Kobo and ODK put a question's groups before its name, and start their own columns with _.
    """
    text = (heading or "")[:100]
    if text.startswith("__") or vocabulary.says(text, "talked_of"):
        return "unused", 0
    # The corner of a DHIS2 pivot names what is down the side, and then what is across.
    if " / " in text and all(map(role, sides := text.split(" / "))):
        return role_and_rank(sides[0])
    for name in (text, *([text.rpartition("/")[2]] * ("/" in text and not is_method(text)))):
        if found := _roles().get(fold(name).replace(" ", "")):
            return found
    # As in "Sites" and "Fiscal year (Oct-Sep)".
    bare = fold(text.partition("(")[0]).replace(" ", "")
    if (found := _roles().get(bare) or _roles().get(bare.removesuffix("s"))) and found[0] in (
        "site",
        "year",
    ):
        return found
    if vocabulary.is_just(text, "client_numbers"):
        return "person", 0
    words = vocabulary.spaced(text).split()
    if (len(words) > 1 and words[-1] in ("id", "uid", "uuid", "code")) or text.startswith("_"):
        return "unused", 0
    return "", 0


def role(heading: str | None) -> str:
    return role_and_rank(heading)[0]


def is_method(text: str) -> bool:
    return not is_number(text) and labels.meaning(text).family is not None


def year_of_total(text: str) -> str | None:
    """The year of a heading such as "Total 2023"."""
    found = re.fullmatch(r"(\D*)((?:19|20)\d\d)(\D*(?:\b\d\d? \D*)?)", text)
    return found[2] if found and vocabulary.is_just(found[1] + found[3], "year_totals") else None


def period_and_rest(heading: str) -> tuple[str, str] | None:
    """The period that a heading starts or ends with, and its other words, unless those say "annual"."""
    both = title_periods.period_and_rest(heading)
    return (both[0], "") if both and vocabulary.is_just(both[1], "whole_years") else both


def header_rows(sheet: Sheet) -> list[int]:
    """The row with most headings, and those beside it that complete them."""
    top = _after_filters(sheet.top(HEADER_WITHIN))

    def kinds(cells: list[str | None], below: list[str | None]) -> tuple[int, int, int]:
        texts = {*map(without_footnote, set(filter(None, cells)) - {corner_of(cells, below) or ""})}
        periods = sum(is_period(text) or is_part_of_year(text) for text in texts)
        # Counts can look like years, but a header has no other numbers.
        others = sum(is_number(text) and not is_period(text) for text in texts)
        if others or _are_filters(cells) or are_fields(cells) or _names_the_product(cells):
            return 0, 0, 0
        roles, methods = sum(bool(role(t)) for t in texts), sum(map(is_method, texts))
        # A method beside a date is a row of a register.
        is_entry = periods and methods and (not roles or (periods == 1 and any(map(is_day, texts))))
        return (0, 0, 0) if is_entry else (roles, periods, methods)

    found = [kinds(cells, below) for (_, cells), (_, below) in pairwise([*top, (0, [])])]
    possible = [
        n for n, counts in enumerate(found) if sum(counts) >= 2 and (counts[0] or max(counts) >= 2)
    ]
    best = max(possible, key=lambda n: (sum(found[n]), found[n][0]), default=None)
    if best is None:
        return _with_neighbours(top, _first_words(top))
    # Of several tables, the first may have the fewest columns.
    best = next((n for n in possible if _heads_figures(top[n:best], top[best][1])), best)
    for upper, lower in ((best, best + 1), (best - 1, best)):
        if upper >= 0 and lower < len(top) and top[lower][0] == top[upper][0] + 1:
            (_, periods_over, methods_over), (_, periods_under, methods_under) = (
                found[upper],
                found[lower],
            )
            is_title = len(set(filter(None, top[upper][1]))) < 2 and top[upper][1][0] is not None
            stacked = (
                periods_over and methods_under > 1 and not (methods_over or periods_under)
            ) or (methods_over and periods_under > 1 and not (methods_under or periods_over))
            if stacked and not is_title:
                return _with_neighbours(top, [top[upper][0], top[lower][0]])
    return _with_neighbours(top, [top[best][0]])


def corner_of(cells: list[str | None], below: list[str | None]) -> str | None:
    """A header's first text, if it is the whole table's method, period or title, over names of something else."""
    (position, text), *others = [(n, cell) for n, cell in enumerate(cells) if cell] or [(0, "")]
    under = below[position] if below else None
    if not (others and under) or is_number(under) or role(text) or is_day(text):
        return None
    rest = [other for _, other in others if not (is_total(other) or role(other))]
    if labels.families_in(text):
        has_periods = all(is_period(other) or is_part_of_year(other) for other in rest)
        is_corner = has_periods and not any(map(is_day, rest)) and not labels.families_in(under)
    elif is_period(text):
        is_corner = not is_period(under) and not any(map(is_number, rest))
    else:
        is_corner = any(vocabulary.is_just(text, kind) for kind in ("titles", "plans"))
    return text if is_corner and rest else None


def _after_filters(top: Rows) -> Rows:
    """Drop the filters, such as "Year, 2024", that Excel puts over a pivot table."""
    for index, ((number, cells), (following, _)) in enumerate(pairwise(top)):
        texts = list(filter(None, cells))
        if len(texts) % 2 or any(is_number(t) and not is_period(t) for t in texts):
            break
        has_name = index or all(map(role, texts[::2]))
        if not has_name or any(map(is_method, texts[::2])) or any(map(role, texts[1::2])):
            break
        if following > number + 1:
            is_header = not _has_counts(list(filter(None, top[index + 1][1])))
            return top[index + 1 :] if is_header else top
    return top


def are_fields(cells: list[str | None]) -> bool:
    """Whether a row is a form's fields, as in "Facility:, Hill Clinic, Date:, 3 May 2024"."""
    texts = list(filter(None, cells))
    return (
        len(texts) > 1
        and all(name.endswith(":") and not labels.families_in(name) for name in texts[::2])
        and not any(
            t.endswith(":") or (is_number(t) and role(name) != "year") or is_method(t)
            for name, t in zip(texts[::2], texts[1::2], strict=False)
        )
    )


def _names_the_product(cells: list[str | None]) -> bool:
    """Whether a row names a stock card's product, as in "Product:, Jadelle"."""
    texts = list(filter(None, cells))
    return len(texts) == 2 and texts[0].endswith(":") and role(texts[0]) == "label"


def _are_filters(cells: list[str | None]) -> bool:
    """Whether a row gives a table's period, as in "Month:, January, Year:, 2024"."""
    texts = list(filter(None, cells))
    names, values = texts[::2], texts[1::2]
    return (
        len(names) == len(values) > 0
        and (len(names) > 1 or names[0].endswith(":"))
        and all(role(name) in ("period", "year", "month", "quarter") for name in names)
        and all(is_period(value) or is_part_of_year(value) for value in values)
    )


def _heads_figures(rows: Rows, header: list[str | None]) -> bool:
    """Whether the first row starts as a lower header does, and has figures under it."""
    figures = (text for _, cells in rows[1:] for text in cells if text and is_number(text))
    return any(not is_period(text) for text in figures) and rows[0][1][0] == header[0]


def _first_words(top: Rows) -> list[int]:
    """Where few headings are known, the first full row of words, if anything near it is known."""
    rows = [(number, list(filter(None, cells))) for number, cells in top if not are_fields(cells)]
    # A title may be merged across the columns.
    rows = [(number, texts[:1] if len({*texts}) == 1 else texts) for number, texts in rows]
    width = max((len(texts) for _, texts in rows), default=0)
    if width < 2 or not any(
        is_method(text) or labels.names_no_service(text) or role(text)
        for _, texts in rows
        for text in texts
    ):
        return []
    words = list(takewhile(lambda row: not _has_counts(row[1]), rows))
    # The corner over the labels may be blank.
    full = [row for row in words if len(row[1]) == width] or [
        row for row in words[-1:] if len(row[1]) >= width / 2 and len(row[1]) > (width > 2)
    ]
    return [number for number, texts in full[:1] if not any(map(is_day, texts))]


def _has_counts(texts: list[str]) -> bool:
    """Whether a row has counts. A number that looks like a year is one if a method is beside it."""
    numbers = list(filter(is_number, texts)) if len(texts) > 1 else []
    return bool(numbers) and (any(map(is_method, texts)) or not all(map(is_period, numbers)))


def _words_in(cells: list[str | None]) -> dict[int, str] | None:
    """A row's texts by position, if it has no figure."""
    texts = {n: cell for n, cell in enumerate(cells) if cell}
    has_figures = any(
        is_number(t) or is_period(t) or (fold(t) in BLANK_MARKS and t not in ("%", "#"))
        for t in texts.values()
    )
    return None if has_figures else texts


def _with_neighbours(top: Rows, header: list[int]) -> list[int]:
    if not header:
        return header
    rows = dict(top)
    if _spans(rows.get(header[0] - 1, []), rows[header[0]]):
        header = [header[0] - 1, *header]
    while len(header) < 4 and (texts := _words_in(rows.get(header[-1] + 1, []))):
        # A heading that is merged downwards is in both rows.
        texts = {n: text for n, text in texts.items() if text != rows[header[-1]][n]}
        later = [cells for number, cells in top if number > header[-1] + 1]
        numeric = {n for n in texts if any(is_number(cells[n] or "") for cells in later)}
        headed = {n for number in header for n, cell in enumerate(rows[number]) if cell}
        is_header = numeric or (texts and all(map(role, texts.values())))
        worded = {n for n in set(texts) - numeric if any(cells[n] for cells in later)}
        if worded & headed or not is_header:
            break
        header = [*header, header[-1] + 1]
    return header


def _spans(above: list[str | None], cells: list[str | None]) -> bool:
    """Whether a row says something about the columns under it, and is no title."""
    texts = {n: cell for n, cell in enumerate(above) if cell}
    distinct, headings = set(texts.values()), list(filter(None, cells))
    if (
        not texts
        or (len(distinct) == 1 and 0 in texts)
        or any(is_number(t) and not is_period(t) for t in distinct)
    ):
        return False
    has_corner = len(texts) > 1 and not cells[min(texts)] and not any(":" in t for t in distinct)
    return (
        has_corner
        or (
            0 not in texts
            and len(distinct) > 1
            and any(vocabulary.is_just(t, "done") for t in distinct)
        )
        or len(set(headings)) < len(headings)
        or any(
            not text.endswith(":")
            and len(text.split()) <= 6
            and (is_method(text) or labels.names_no_service(text))
            for n, text in texts.items()
            if n
        )
    )


def second_names(sheet: Sheet, header: list[int]) -> bool:
    """Whether the row under the header only names every column again, or numbers them."""
    rows = dict(sheet.top(HEADER_WITHIN))
    headings, below, further = (rows.get(header[-1] + n, []) for n in range(3))
    numbers = {n: cell.strip("()[]-.") for n, cell in enumerate(below) if cell}
    if len(numbers) > 2 and list(numbers.values()) == [str(n + 1) for n in range(len(numbers))]:
        return any(cell and not is_number(cell) for n, cell in enumerate(further) if n in numbers)
    texts = _words_in(below) or {}
    is_whole = set(texts) == {n for n, cell in enumerate(headings) if cell}
    return (
        is_whole and len(set(texts.values())) == len(texts) > 3 and any(map(role, texts.values()))
    )
