"""The warehouse's results as a workbook, or as CSV or Parquet files."""

from collections.abc import Callable, Iterator
from pathlib import Path

import duckdb
import polars as pl

from pipelines.intake.months import period_name
from pipelines.messages import progress
from pipelines.messages.problems import BadInput
from pipelines.messages.progress import Progress
from pipelines.messages.spelling import UNSAFE_STARTS
from pipelines.reporting import loading
from pipelines.reporting.breakdowns import by_year
from pipelines.reporting.choice import Choice
from pipelines.reporting.own_intervals import laid_out
from pipelines.reporting.slicing import Slice, narrow
from pipelines.warehouse.connection import frame, stored_years
from pipelines.warehouse.schema import OWN_SEGMENT, definitions
from pipelines.warehouse.stored_case import stored_settings
from pipelines.workspace import storage
from reports.workbook import Sheet, workbook

WORKBOOK_CELLS = 20_000_000

EXPORTED = (
    "results",
    "lifespan_results",
    "impacts",
    "country_results",
    "total_results",
    "segment_results",
    "funder_results",
    "area_results",
    "national_results",
    "area_intervals",
    "intervals",
    "total_intervals",
    "contributions",
    "market_shares",
    "prevalence",
    "abortion_care",
    "abortion_safety",
    "value_for_money",
    "model_comparison",
    "scenario_results",
    "scenario_intervals",
    "services",
    "assumptions",
    "warnings",
    "run_info",
)
_ANNUAL = ("results", "country_results", "total_results", "abortion_safety")
_ORDER = (
    "scenario",
    "funder",
    "organisation",
    "country",
    "mode",
    "segment",
    "area",
    "timeframe",
    "scope",
    "parameter",
    "indicator",
)
_OPTIONAL = (
    "period",
    "area",
    "site",
    "channel",
    "grant",
    "age_group",
    "reporting_rate",
    "reported",
    "adjustment",
)
"""Columns of the services that an export has only if they are in use."""
_DESCRIBED = {
    "by": "The results for each value of the keys that were asked for. Filter on one timeframe before you sum.",
    "year_before": "The services of the same months a year before, with their lifespan results.",
    "slice": "What this export was narrowed to. Every table holds that slice alone.",
}


def tables(
    connection: duckdb.DuckDBPyConnection, choice: Choice, *, abortion_care: bool
) -> Iterator[Sheet]:
    """The chosen rows of each table that has any, and last the dictionary of their columns."""
    part = narrow(connection, choice, abortion_care=abortion_care, with_intervals=True)
    loading.select(connection, [part.programmes], abortion_care=abortion_care)
    connection.execute("SET VARIABLE everything = ?", [choice.is_everything])
    connection.execute("SET VARIABLE every_organisation = ?", [not choice.organisations])
    dictionary: list[tuple[str, str | None, str]] = []
    years = stored_years(connection)
    for name, rows, description, comment_on in _chosen(
        connection, part, abortion_care=abortion_care
    ):
        if choice.is_lifespan and "timeframe" in rows.columns:
            rows = rows.filter(timeframe="lifespan")
        if rows.height and not (choice.is_lifespan and name in _ANNUAL):
            keys = [
                key
                for key in (*_ORDER, *part.choice.by, "method", "age_group", "year")
                if key in rows.columns
            ]
            keys += ["value"] * (name == "segment_results") + ["period"] * (
                "period" in rows.columns
            )
            comments = {column: comment_on(column) for column in rows.columns}
            if years.are_financial and "year" in rows.columns and name != "scenario_results":
                names = {year: years.name(year) for year in rows["year"].drop_nulls().unique()}
                named = pl.col("year").replace_strict(names, default=None, return_dtype=pl.String)
                rows = rows.with_columns(financial_year=named)
                comments["financial_year"] = f"The year's name. The workspace has {years}."
            dictionary += [(name, None, description)]
            dictionary += [(name, column, text) for column, text in comments.items()]
            yield Sheet(name, rows.sort([*dict.fromkeys(keys)], nulls_last=True) if keys else rows)
    yield Sheet(
        "dictionary", pl.DataFrame(dictionary, ["table", "column", "meaning"], orient="row")
    )


def _chosen(
    connection: duckdb.DuckDBPyConnection, part: Slice, *, abortion_care: bool
) -> Iterator[tuple[str, pl.DataFrame, str, Callable[[str], str]]]:
    """Each table's name, rows, description, and what describes a column."""
    described, choice = definitions("tables") | definitions("views"), part.choice
    own = dict.fromkeys(stored_settings(connection).segments, OWN_SEGMENT)

    def comments(table: str) -> Callable[[str], str]:
        return lambda column: own.get(column) or described[table].comment_on(column)

    if choice.is_slice:
        months = choice.months and period_name(choice.months[0], len(choice.months))
        pairs = [
            pair
            for pair in (*choice.where, ("funder", choice.funder), ("months", months))
            if pair[1] is not None
        ]
        for text in part.cautions():
            progress.warn(text)
            pairs.append(("warning", text))
        meanings = {
            "key": "A segment, the funder or the months; or a warning about what the slice lacks.",
            "value": "Blank for the services that have none.",
        }
        yield (
            "slice",
            pl.DataFrame(pairs, [*meanings], orient="row"),
            _DESCRIBED["slice"],
            meanings.__getitem__,
        )
    if choice.by:
        programmes, _ = laid_out(connection, [part.programmes], abortion_care=abortion_care)
        name = "_".join(("by", *choice.by))[:28]
        yield name, by_year(programmes, choice.by), _DESCRIBED["by"], comments("segment_results")
    if "year_before" in part.facts:
        yield (
            "year_before",
            part.facts["year_before"].drop("label", "unit"),
            _DESCRIBED["year_before"],
            comments("impacts"),
        )
    for name in EXPORTED:
        rows = frame(connection, definitions("exports")["chosen_" + name].sql)
        if name == "services":
            rows = rows.drop(column for column in _OPTIONAL if not rows[column].count())
        yield name, rows, described[name].description, comments(name)


def export_workbook(
    connection: duckdb.DuckDBPyConnection, target: Path, choice: Choice, *, abortion_care: bool
) -> None:
    sheets, cells = [], 0
    for sheet in tables(connection, choice, abortion_care=abortion_care):
        sheets.append(sheet)
        if (cells := cells + sheet.rows.height * sheet.rows.width) > WORKBOOK_CELLS:
            raise BadInput.at(
                "export",
                f"these results are over the limit of {WORKBOOK_CELLS:,} cells for a workbook. "
                "Choose an --organisation or a --country, or use --format csv or parquet.",
            )
    with Progress("Sheets", len(sheets)) as done:
        storage.write_bytes(target, workbook(sheets, done.advance))


def export_files(
    connection: duckdb.DuckDBPyConnection,
    folder: Path,
    kind: str,
    choice: Choice,
    *,
    abortion_care: bool,
) -> list[Path]:
    written = []
    for sheet in tables(connection, choice, abortion_care=abortion_care):
        written.append(folder / f"{sheet.name}.{kind}")
        with storage.replacing(written[-1]) as draft:
            if kind == "parquet":
                sheet.rows.write_parquet(draft)
            else:
                # The mark lets Excel see that the file is UTF-8.
                as_text(sheet.rows).write_csv(draft, include_bom=True)
    for name in (*EXPORTED, *_DESCRIBED):
        if (stale := folder / f"{name}.{kind}") not in written and stale.exists():
            progress.warn(f"{stale} is not part of this export. It was left as it is.")
    return written


def as_text(rows: pl.DataFrame) -> pl.DataFrame:
    """`as_text_cell`, for whole columns."""
    text = pl.col(pl.String)
    escaped = pl.when(text.str.head(1).is_in(UNSAFE_STARTS)).then("'" + text).otherwise(text)
    return rows.with_columns(escaped.name.keep())
