"""Reads a table's headings and titles off its sheet, for a proposal, an edit or a later file."""

import re
from collections.abc import Sequence
from dataclasses import replace

import polars as pl

from pipelines.importing.applying.periods import within
from pipelines.importing.recipe import Table, Title
from pipelines.tables import title_periods
from pipelines.tables.numbers import is_number
from pipelines.tables.periods import is_part_of_year, is_period, month_named, period_in
from pipelines.tables.sheet import ROW, Sheet, column_letter, tidy

LONGEST_TITLE, MOST_IN_A_TITLE = 300, 2
"""Characters, and numbers other than years. A row with more numbers is no title."""
_FOOTNOTED = re.compile(r"(.*\d) ?(?:[a-dpP]| \d)/")
"""As Latin American yearbooks mark a note, or a preliminary year."""
Texts = list[str | None]


def cells_in(sheet: Sheet, rows: Sequence[int]) -> dict[int, Texts]:
    """The cells of each of these rows. An empty row has blank ones."""
    found = {row: cells for row, *cells in sheet.cells.filter(pl.col(ROW).is_in(rows)).rows()}
    return {row: found.get(row) or [None] * (sheet.cells.width - 1) for row in rows}


def with_letters(sheet: Sheet) -> Sheet:
    """A sheet that has no headings, with "Column A" and so on as its row 0."""
    names = [f"Column {column_letter(n)}" for n in range(sheet.cells.width - 1)]
    row = pl.DataFrame([[0, *names]], sheet.cells.schema, orient="row")
    return replace(sheet, cells=pl.concat([row, sheet.cells]))


def header_texts(sheet: Sheet, rows: Sequence[int]) -> list[Texts]:
    """Each column's text in each of these rows. An upper row's text spreads to its right."""
    cells, columns = cells_in(sheet, rows), [list[str | None]() for _ in sheet.cells.columns[1:]]
    if rows[-1] - 1 in cells:
        cells[rows[-1] - 1] = years_at_starts(cells[rows[-1] - 1], cells[rows[-1]])
    for row in rows:
        spread = None
        for texts, cell in zip(columns, cells[row], strict=True):
            spread = without_footnote(tidy(cell)) if cell else spread if row != rows[-1] else None
            texts.append(spread)
    return columns


def without_footnote(heading: str) -> str:
    noted = _FOOTNOTED.fullmatch(heading)
    return noted[1] if noted and is_period(noted[1]) else heading


def years_at_starts(over: Texts, under: Texts) -> Texts:
    """The upper row, with each year that is centred over its months moved over the first of them."""
    months = [month_named(text or "") for text in under]
    years, runs = {n: text for n, text in enumerate(over) if text}, list[list[int]]()
    for n, month in enumerate(months):
        if month and runs and month > (months[runs[-1][-1]] or 0):
            runs[-1].append(n)
        elif month:
            runs.append([n])
    is_centred = len(runs) == len(years) > 1 and all(
        n in run and re.fullmatch(r"(19|20)\d\d", year)
        for run, (n, year) in zip(runs, years.items(), strict=True)
    )
    starts = {run[0]: year for run, year in zip(runs, years.values(), strict=False)}
    return [starts.get(n) for n in range(len(over))] if is_centred else over


def titles_in(sheet: Sheet, rows: Sequence[int], table: Table) -> list[Title]:
    """The text of each row: that over the table's own columns, or else all of it.

    Row 0 is the sheet's name, and a header row gives its first text.
    """
    own, header = {column.position for column in table.columns}, {h.row for h in table.header}
    titles = []
    for row, cells in cells_in(sheet, rows).items():
        texts = [c for n, c in enumerate(cells) if c and n in own] or list(filter(None, cells))
        texts = [sheet.place.sheet or ""] if not row else texts[:1] if row in header else texts
        if text := tidy(" ".join(dict.fromkeys(texts)))[:LONGEST_TITLE]:
            titles.append(Title(row=row, text=text))
    return titles


def counts_in(cells: Texts) -> int:
    """How many of a row's cells are numbers other than years."""
    return sum(is_number(text) and not is_period(text) for text in cells if text)


def period_in_titles(texts: Sequence[str]) -> str | None:
    """The period that titles name together. Of several, it is the last month or year."""
    parts = list(filter(is_part_of_year, texts))
    rest = [text for text in texts if text not in parts]
    whole = rest[0] if len(rest) == 1 and is_period(rest[0]) else title_periods.period_of(rest)
    whole = whole or period_in(" ".join(rest))
    return (within(parts[:1], whole) or {}).get(parts[0]) if parts and whole else whole


def label_in_title(text: str) -> str:
    return re.sub(r"[\s,:(-]*\b(19|20)\d\d\b\)?", "", text)


def from_titles(table: Table) -> Table:
    """The table with the label, period and place that its titles give it."""
    said = {
        role: [t.text for t in table.titles if t.role == role]
        for role in ("label", "period", "place")
    }
    read = {
        "label": ", ".join(map(label_in_title, said["label"])),
        "period": period_in_titles(said["period"]),
        "place": ", ".join(said["place"]),
    }
    return table.model_copy(update={role: read[role] for role in said if said[role]})
