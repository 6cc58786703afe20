"""Reads a table's columns as names, years and numbers, with every fault noted by its row."""

import re
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from typing import Any

import polars as pl

from pipelines.messages.problems import Findings, Place
from pipelines.messages.spelling import counted, quoted
from pipelines.reference import countries
from pipelines.tables import headers, limits, numbers
from pipelines.tables.sheet import FAILED, FORMULA_FAULTS, ROW, tidy
from reports.years import CALENDAR, Years

ROWS_LISTED = 20
"""Rows with the same fault that are listed one by one; the rest are counted."""
_DATE = re.compile(r"(\d{4})[-/.](\d\d?)[-/.]\d\d?(?:[ T][\d:.]+Z?)?|\d\d?[-/.]\d\d?[-/.](\d{4})")


@dataclass
class Table:
    """Columns of text by name, with `row`. Its readers give null for a cell they refuse."""

    place: Place
    cells: pl.DataFrame
    findings: Findings
    separator: str | None = None
    stated_mark: str | None = None
    year_kind: Years = CALENDAR
    faulty: set[int] = field(default_factory=set)

    def refuse(self, rows: Iterable[int], what: str) -> None:
        numbers = sorted(set(rows))
        self.faulty.update(numbers)
        for number in numbers[:ROWS_LISTED]:
            self.findings.refuse(self.place.at(number), what)
        if len(numbers) > ROWS_LISTED:
            more = counted(len(numbers) - ROWS_LISTED, "more row")
            self.findings.refuse(f"{self.place}, {more} up to row {numbers[-1]}", what)

    def refuse_where(self, rows: pl.DataFrame, faulty: pl.Expr, what: str) -> None:
        """`what` may name the row's columns in braces."""
        by_message: dict[str, list[int]] = {}
        for row in rows.filter(faulty).head(10_000).iter_rows(named=True):
            by_message.setdefault(what.format(**row), []).append(row[ROW])
        for message, found in by_message.items():
            self.refuse(found, message)

    def read(
        self, name: str, parse: Callable[[str], Any], dtype: Any = pl.String, *, blank: bool = False
    ) -> pl.Series:
        """Parse each distinct text once. `parse` refuses one by raising a ValueError."""
        texts = self.cells[name]
        if not blank and texts.has_nulls():
            self.refuse(
                self.cells[ROW].filter(texts.is_null()),
                f"{texts.name} is blank. Fill it in, or delete the row.",
            )
        return self._mapped(texts, parse, dtype)

    def _mapped(self, texts: pl.Series, parse: Callable[[str], Any], dtype: Any) -> pl.Series:
        parsed, faults = {}, {}
        for text in texts.drop_nulls().unique():
            try:
                if text in FORMULA_FAULTS:
                    shown = f" {quoted(text)}" * (text == FAILED)
                    raise ValueError(f"{texts.name}{shown} {FORMULA_FAULTS[text]}")
                parsed[text] = parse(text)
            except ValueError as fault:
                faults[text] = str(fault)
        if faults:
            rows = self.cells.select(ROW, text=texts).filter(pl.col("text").is_in(list(faults)))
            for text, found in rows.group_by("text", maintain_order=True).agg(ROW).iter_rows():
                self.refuse(found, faults[text])
        if not parsed:
            return pl.Series(texts.name, [None], dtype).new_from_index(0, len(texts))
        return texts.replace_strict(parsed, default=None, return_dtype=dtype)

    def names(self, name: str, *, blank: bool = False) -> pl.Series:
        def parse(text: str) -> str:
            if not 0 < len(tidy(text)) <= limits.NAME_LENGTH:
                raise ValueError(
                    f"{name} {quoted(text)} must have 1 to {limits.NAME_LENGTH} characters."
                )
            return tidy(text)

        return self.read(name, parse, blank=blank)

    def countries(self, *, blank: bool = False) -> pl.Series:
        return self.read("country", countries.require, blank=blank)

    def years(self, first: int, last: int, name: str = "year", *, blank: bool = False) -> pl.Series:
        def parse(text: str) -> int:
            try:
                year = self._year_in(text.lstrip("'=").strip('"'))
            except ValueError as fault:
                raise ValueError(f"{name} {quoted(text)} {fault}") from None
            if year is None or not first <= year <= last:
                raise ValueError(
                    f"{name} {quoted(text)} is not a year from {first} to {last}. "
                    "Write four digits, such as 2024."
                )
            return year

        return self.read(name, parse, pl.Int32, blank=blank)

    def _year_in(self, text: str) -> int | None:
        if date := _DATE.fullmatch(text):
            if date[1]:
                return self.year_kind.of_month(
                    12 * int(date[1]) + min(max(int(date[2]), 1), 12) - 1
                )
            if self.year_kind.are_financial:
                raise ValueError("could have the day or the month first. Write its financial year.")
            return int(date[3])
        digits = re.sub(r"^([12])[,. \u00a0\u202f'](\d{3})$", r"\1\2", text)
        return headers.year_in(digits) or self.year_kind.read(text)

    def numbers(
        self,
        name: str,
        highest: float | None = None,
        *,
        blank: bool = False,
        counts: bool = False,
        per_cent: bool = False,
    ) -> pl.Series:
        """Numbers from 0 up. With `per_cent`, 5 and 5% are both 5; otherwise 5% is 0.05."""
        texts = self.cells[name]
        if not blank and texts.has_nulls():
            self.refuse(
                self.cells[ROW].filter(texts.is_null()),
                f"{name} is blank. Enter 0 if it was none; delete the row if it is not known.",
            )
        whole = texts.cast(pl.UInt32, strict=False).cast(pl.Float64)
        whole = pl.select(pl.when(whole <= (highest or float("inf"))).then(whole)).to_series()
        rest = pl.select(pl.when(whole.is_null()).then(texts)).to_series()
        clues = [*rest.drop_nulls().unique(), *whole.drop_nulls().top_k(1).cast(pl.Int64).cast(str)]
        mark = self.stated_mark or numbers.decimal_mark(clues, self.separator, counts=counts)

        def parse(text: str) -> float:
            try:
                number = numbers.parse_number(text, mark)
                if "%" in text and counts:
                    raise ValueError("is a percentage. Give the number itself.")
            except ValueError as fault:
                raise ValueError(f"{name} {quoted(text)} {fault}") from None
            number *= 100 if per_cent and "%" in text else 1
            if number < 0:
                raise ValueError(f"{name} {quoted(text)} is negative. Enter 0 or more.")
            if highest is not None and number > highest:
                raise ValueError(f"{name} {quoted(text)} is over {highest:,.0f}. Check its unit.")
            return number

        return whole.fill_null(self._mapped(rest, parse, pl.Float64)).alias(name)

    def frame(self, *columns: pl.Series) -> pl.DataFrame:
        return pl.DataFrame([self.cells[ROW], *columns])

    def sound(self, rows: pl.DataFrame) -> pl.DataFrame:
        """The rows in which nothing was refused, each with the place it came from."""
        kept = rows.filter(~pl.col(ROW).is_in(list(self.faulty))) if self.faulty else rows
        return kept.with_columns(
            file=pl.lit(self.place.file), sheet=pl.lit(self.place.sheet, pl.String)
        )
