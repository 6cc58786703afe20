"""What the publishers' readers share: their form, strict numbers, and matching countries."""

import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field

import polars as pl

from pipelines import countries
from pipelines.intake.sheet import ROW
from pipelines.problems import BadInput
from pipelines.sources.files import Block
from pipelines.spelling import quoted

_MISSING = ["", "..", "...", "…", "-", "na", "nan", "n/a", "null", "no data", "."]


@dataclass
class Context:
    """What a reader can use, and what it reports."""

    tables: Mapping[str, pl.DataFrame]
    """The tables that it `needs`, where their files were given."""
    unmatched: list[tuple[str, str]] = field(default_factory=list)
    """The file, and the name in it that is no country we know."""
    notes: list[str] = field(default_factory=list)

    def with_countries(self, block: Block, rows: pl.DataFrame, *columns: str) -> pl.DataFrame:
        """Add `country` from the first column that names one. Other rows are noted and dropped."""
        known = set(countries.countries()["country"])
        keys = rows.select(columns).unique()
        codes = []
        for texts in keys.iter_rows():
            found = (countries.find(text) for text in texts if text)
            codes.append(next((code for code in found if code in known), None))
            if codes[-1] is None and any(texts):
                self.unmatched.append(
                    (block.file.label, " / ".join(dict.fromkeys(filter(None, texts))))
                )
        matches = keys.with_columns(country=pl.Series(codes, dtype=pl.String)).drop_nulls("country")
        return rows.join(matches, on=columns, nulls_equal=True, maintain_order="left").drop(columns)


def stacked(parts: list[pl.DataFrame], _: Context) -> pl.DataFrame:
    return pl.concat(parts)


@dataclass(frozen=True)
class Reader:
    """Reads the files of one source in the catalogue into one table."""

    source: str
    layouts: Mapping[tuple[str, ...], Callable[[Block, Context], pl.DataFrame]]
    """For each layout, the headings that mark it and the function that reads it."""
    combine: Callable[[list[pl.DataFrame], Context], pl.DataFrame] = stacked
    needs: tuple[str, ...] = ()

    def layout_of(self, block: Block) -> Callable[[Block, Context], pl.DataFrame] | None:
        return next((read for marks, read in self.layouts.items() if block.has(*marks)), None)


def numbers(block: Block, rows: pl.DataFrame, *columns: str) -> pl.DataFrame:
    """Make numbers of some columns. Text that is not a known mark of a gap is refused."""
    for name in columns:
        text = rows[name]
        if block.sheet.separator in (";", "\t"):
            text = text.str.replace(",", ".", literal=True)
        values = text.cast(pl.Float64, strict=False).fill_nan(None)
        odd = rows.filter((values.is_null() | values.is_infinite()) & text.is_not_null())
        odd = odd.filter(~pl.col(name).str.strip_chars().str.to_lowercase().is_in(_MISSING))
        if odd.height:
            raise BadInput.at(
                block.sheet.place.at(odd[ROW][0]),
                f"{quoted(odd[name][0])} is not a number. Download the file again, unedited.",
            )
        rows = rows.with_columns(values)
    return rows


def whole_year(name: str = "year") -> pl.Expr:
    return pl.col(name).floor().cast(pl.Int32, strict=False)


def years_across(block: Block, pattern: str, **columns: str) -> pl.DataFrame:
    """A table with a column per year, as rows with `year` and `value`."""
    years = {f"_{m[1]}": text for text in block.headings if (m := re.fullmatch(pattern, text))}
    wide = block.rows(**columns, **years)
    long = wide.unpivot(list(years), index=[ROW, *columns], variable_name="year")
    long = long.with_columns(pl.col("year").str.strip_prefix("_").cast(pl.Int32))
    return numbers(block, long.cast({"value": pl.String}), "value").drop_nulls("value")


def newest_file_of(*series: str) -> Callable[[list[pl.DataFrame], Context], pl.DataFrame]:
    """Where several files hold one series, keep the one that reaches furthest. Never join them."""

    def combine(parts: list[pl.DataFrame], context: Context) -> pl.DataFrame:
        rows = pl.concat(parts).with_columns(every=True)
        key = ["every", *series]
        reach = rows.group_by(*key, "file").agg(pl.col("year").max(), pl.len())
        best = reach.sort("year", "len", "file").unique(key, keep="last")
        for row in reach.join(best, on=key, suffix="_kept").iter_rows(named=True):
            if row["file"] != row["file_kept"]:
                context.notes.append(
                    f"{row['file']} was set aside for {row['file_kept']}, which has the same "
                    "series to a year as late or later. Two editions are never joined."
                )
        return rows.join(best, on=[*key, "file"], how="semi").drop("every")

    return combine
