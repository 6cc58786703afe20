"""Finds an export's header, and tells what a heading is for."""

import csv
from functools import cache

from pipelines.importing import wording
from pipelines.intake import labels
from pipelines.messages.spelling import fold
from pipelines.reference.packaged import RAW_DATA
from pipelines.tables.layout import HEADER_WITHIN
from pipelines.tables.numbers import is_number
from pipelines.tables.periods import is_period, month_named
from pipelines.tables.sheet import Sheet

BLANK_MARKS = ("", "n a", "na", "nd", "n d", "null", "none")
"""Folded, so that any run of dashes or dots is the empty one."""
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
    """Kobo and ODK put a question's groups before its name, and start their own columns with _."""
    text = (heading or "")[:100]
    for name in (text, *([text.rpartition("/")[2]] * ("/" in text and not is_method(text)))):
        if found := _roles().get(fold(name).replace(" ", "")):
            return found
    words = wording.spaced(text).split()
    if (len(words) > 1 and words[-1] in ("id", "uid", "uuid", "code")) or text.startswith("_"):
        return "unused", 0
    return "", 0


def role(heading: str | None) -> str:
    return role_and_rank(heading)[0]


def is_method(text: str) -> bool:
    return not is_number(text) and labels.meaning(text).family is not None


def header_rows(sheet: Sheet) -> list[int]:
    """The row with most headings, and those beside it that complete them."""
    top = sheet.top(HEADER_WITHIN)

    def kinds(cells: list[str | None]) -> tuple[int, int, int]:
        texts = set(filter(None, cells))
        periods = sum(is_period(text) or bool(month_named(text)) for text in texts)
        # Counts can look like years, but a header has no other numbers.
        others = sum(is_number(text) and not is_period(text) for text in texts)
        if others:
            return 0, 0, 0
        roles, methods = sum(bool(role(t)) for t in texts), sum(map(is_method, texts))
        # A method beside a date is a row of a register.
        return (0, 0, 0) if periods and methods and not roles else (roles, periods, methods)

    found = [kinds(cells) for _, cells in top]
    possible = [
        n for n, counts in enumerate(found) if sum(counts) >= 2 and (counts[0] or max(counts) >= 2)
    ]
    best = max(possible, key=lambda n: sum(found[n]), default=None)
    if best is None:
        return _with_neighbours(top, _first_words(top))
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


def _first_words(top: Rows) -> list[int]:
    """Where few headings are known, the first full row of words, if anything near it is known."""
    rows = [(number, list(filter(None, cells))) for number, cells in top]
    width = max((len(texts) for _, texts in rows), default=0)
    if width < 2 or not any(
        is_method(text) or labels.names_no_service(text) or role(text)
        for _, texts in rows
        for text in texts
    ):
        return []
    number, texts = next(row for row in rows if len(row[1]) == width)
    return [] if any(is_number(text) or is_period(text) for text in texts) else [number]


def _words_in(cells: list[str | None]) -> dict[int, str] | None:
    """A row's texts by position, if it has no figure."""
    texts = {n: cell for n, cell in enumerate(cells) if cell}
    has_figures = any(
        is_number(t) or is_period(t) or (fold(t) in BLANK_MARKS and t != "%")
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
        if (set(texts) - numeric) & headed or not is_header:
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
    return len(set(headings)) < len(headings) or any(
        not text.endswith(":")
        and len(text.split()) <= 6
        and (is_method(text) or labels.names_no_service(text))
        for n, text in texts.items()
        if n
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
