"""What the publishers' readers share: their form, strict numbers, and matching countries."""

import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field

import polars as pl

from pipelines.messages.problems import BadInput
from pipelines.messages.spelling import listed, quoted
from pipelines.reference import countries
from pipelines.sources.files import Block
from pipelines.tables.sheet import ROW

_MISSING = ["", "..", "...", "…", "-", "na", "nan", "n/a", "null", "no data", "."]


@dataclass
class Context:
    """What a reader can use, and what it reports."""

    tables: Mapping[str, pl.DataFrame]
    """The tables that it `needs`, where their files were given."""
    unmatched: list[tuple[str, str]] = field(default_factory=list)
    """The file, and the name in it that is no country we know."""
    notes: list[str] = field(default_factory=list)
    downloads: set[str] = field(default_factory=set)
    """The files that were downloaded. They give way to those saved by hand."""
    unread: list[str] = field(default_factory=list)
    """Why a downloaded file could not be read."""

    @property
    def is_saved(self) -> pl.Expr:
        return ~pl.col("file").is_in(list(self.downloads))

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


def stacked(parts: list[pl.DataFrame], context: Context) -> pl.DataFrame:
    """All the files' rows, less a download's for the countries that a saved file has."""
    rows, saved = pl.concat(parts), context.is_saved
    overlaps = saved.any().over("country") if "country" in rows.columns else saved.any()
    return rows.filter(saved | ~overlaps)


@dataclass(frozen=True)
class Reader:
    """Reads the files of one source in the catalogue into one table."""

    source: str
    layouts: Mapping[tuple[str, ...], Callable[[Block, Context], pl.DataFrame]]
    """For each layout, the headings that mark it and the function that reads it."""
    combine: Callable[[list[pl.DataFrame], Context], pl.DataFrame] = stacked
    needs: tuple[str, ...] = ()
    unless_named: str | None = None
    """A pattern for the names of files that have the same headings, but other figures."""

    def layout_of(self, block: Block) -> Callable[[Block, Context], pl.DataFrame] | None:
        name = block.file.label.rpartition("/")[2]
        if self.unless_named and re.search(self.unless_named, name, re.IGNORECASE):
            return None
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


def one_per_year(block: Block, rows: pl.DataFrame) -> pl.DataFrame:
    """Refuse a long file that is split by something that its reader does not know."""
    distinct = rows.unique(pl.exclude(ROW), keep="first", maintain_order=True)
    clashes = distinct.filter(pl.struct("country", "year").is_first_distinct().not_())
    if clashes.height:
        row, country, year = clashes.select(ROW, "country", "year").row(0)
        raise BadInput.at(
            block.sheet.place.at(row),
            f"this is a second figure for {country} in {year}. Save one edition's national "
            "totals only.",
        )
    return distinct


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
    """Take each country's series whole from one file, so that two editions are never joined.

    A saved file comes before a download, and then the file that reaches furthest.
    """

    def combine(parts: list[pl.DataFrame], context: Context) -> pl.DataFrame:
        rows = pl.concat(parts).with_columns(every=True)
        key = ["every", *series, *(["country"] if "country" in rows.columns else [])]
        reach = rows.group_by(*series, "file").agg(pl.col("year").max(), pl.len())
        offers = rows.select(*key, "file").unique().join(reach, on=[*series, "file"])
        best = offers.sort(context.is_saved, "year", "len", "file").unique(key, keep="last")
        beaten = offers.join(best, on=key, suffix="_kept", nulls_equal=True).filter(
            pl.col("file") != pl.col("file_kept")
        )
        for _, lost in beaten.sort("file", "file_kept").group_by(
            "file", "file_kept", maintain_order=True
        ):
            context.notes.append(_why_beaten(lost, context))
        return rows.join(best, on=[*key, "file"], how="semi", nulls_equal=True).drop("every")

    return combine


def _why_beaten(lost: pl.DataFrame, context: Context) -> str:
    file, kept, year, kept_year = lost.select("file", "file_kept", "year", "year_kept").row(0)
    why = "has the same series to a year as late or later"
    if file in context.downloads and kept not in context.downloads:
        why = "was saved by hand"
        why += f", though it ends in {kept_year} and the download in {year}" * (year > kept_year)
    return set_aside(file, lost, f"for {kept}, which {why}")


def set_aside(file: str, rows: pl.DataFrame, why: str) -> str:
    """The note on some rows of a file that are not used."""
    codes = set(rows["country"].drop_nulls()) if "country" in rows.columns else set[str]()
    where = f" in {listed(sorted(codes), most=3)}" if codes else ""
    return f"{file} was set aside{where} {why}. Two editions are never joined."
