"""A grid of text, which is what every kind of input file is first read as."""

import re
import unicodedata
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import polars as pl

from pipelines.messages.message import Message
from pipelines.messages.problems import Place
from pipelines.messages.spelling import FORMULA_STARTS

ROW = "row"
FAILED, UNSAVED = "#ERROR", "#FORMULA"
FORMULA_FAULTS = {
    FAILED: Message(
        "is a formula that gives an error, such as #REF! or #N/A. Correct it in the workbook."
    ),
    UNSAVED: Message(
        "is a formula with no saved result. Open the workbook in Excel or LibreOffice, let it "
        "calculate, and save it again."
    ),
}
"""What stands in a workbook's cell that has no value, which would otherwise look blank or zero."""
_FEW_CELLS = 500
"""Up to here, a list is quicker than a query."""
_PADDING = " \t\r\n\u00a0\u202f\u2007\u200b\u200e\u200f\u2060\ufeff\x1a"
_INVISIBLE = re.compile("[\u00ad\u200b\u200e\u200f\u2060\ufeff]")
_CONTROL = re.compile(r"[\x00-\x1f\x7f-\x9f]")


@dataclass(frozen=True)
class Sheet:
    place: Place
    cells: pl.DataFrame
    """`row`, as a spreadsheet numbers it, then a column of text per column. No empty rows."""
    separator: str | None = None
    """None for a workbook, where a number's cell says that it is one."""

    @classmethod
    def of(cls, place: Place, grid: pl.DataFrame, separator: str | None = None) -> "Sheet":
        grid = grid.rename({name: str(position) for position, name in enumerate(grid.columns)})
        # Most columns have few distinct texts, and none of them padded.
        distinct = pl.all().unique()
        untidy = grid.select(distinct.ne_missing(_trimmed(distinct)).any())
        trimmed = grid.with_columns(_trimmed(pl.col(own.name)) for own in untidy if own.item())
        filled = pl.any_horizontal(pl.exclude(ROW).is_not_null()) if grid.width else pl.lit(False)
        return cls(place, trimmed.with_row_index(ROW, offset=1).filter(filled), separator)

    @classmethod
    def of_rows(
        cls, place: Place, rows: Sequence[Sequence[str | None]], separator: str | None = None
    ) -> "Sheet":
        width = max(map(len, rows), default=0)
        padded = [[*row, *[None] * (width - len(row))] for row in rows]
        columns = {str(n): column for n, column in enumerate(zip(*padded, strict=True))}
        grid = pl.DataFrame(columns, schema=dict.fromkeys(columns, pl.String))
        return cls.of(place, grid, separator)

    def top(self, count: int) -> list[tuple[int, list[str | None]]]:
        """The first rows that are not empty, each with its number."""
        return [(number, list(cells)) for number, *cells in self.cells.head(count).iter_rows()]


def lone_texts(cells: pl.DataFrame, most: int = 500) -> dict[int, str]:
    """The rows that hold one text and nothing else, perhaps merged across columns."""
    names = cells.columns[1:]
    first = pl.coalesce(names)
    rows = cells.filter(
        pl.all_horizontal(pl.col(n).is_null() | (pl.col(n) == first) for n in names)
    )
    return {
        row: tidy(text) for row, text in rows.select(ROW, text=first).drop_nulls()[:most].rows()
    }


def _trimmed(texts: pl.Expr) -> pl.Expr:
    return texts.str.strip_chars(_PADDING).replace("", None)


def tidy(text: str) -> str:
    """A name as its author sees it: one form for accents, single spaces, nothing invisible."""
    visible = _CONTROL.sub(" ", _INVISIBLE.sub("", text))
    if visible.startswith("'") and visible[1:].startswith(FORMULA_STARTS):
        visible = visible[1:]
    return " ".join(unicodedata.normalize("NFC", visible).split())


def column_letter(position: int) -> str:
    before, letter = divmod(position, 26)
    return (column_letter(before - 1) if before else "") + chr(ord("A") + letter)


def column_position(letters: str) -> int:
    """Counted from 0, as `column_letter` takes it."""
    position = 0
    for letter in letters:
        position = position * 26 + ord(letter) - ord("A") + 1
    return position - 1


def each(
    column: pl.Series, change: Callable[[str], object], dtype: type[pl.DataType] = pl.String
) -> pl.Series:
    """Apply a function once to each distinct text."""
    if len(column) <= _FEW_CELLS:
        texts = column.to_list()
        few = {text: change(text) for text in set(texts) - {None}}
        return pl.Series(column.name, list(map(few.get, texts)), dtype)
    changed = {text: change(text) for text in column.drop_nulls().unique()}
    if not changed:
        return column.cast(dtype)
    return column.replace_strict(changed, default=None, return_dtype=dtype)
