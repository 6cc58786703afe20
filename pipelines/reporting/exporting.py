"""The warehouse's results as a workbook, or as CSV or Parquet files."""

from collections.abc import Iterator
from pathlib import Path

import duckdb
import polars as pl

from pipelines.messages import progress
from pipelines.messages.problems import BadInput
from pipelines.messages.progress import Progress
from pipelines.messages.spelling import UNSAFE_STARTS
from pipelines.reporting import loading
from pipelines.reporting.choice import Choice, chosen_programmes
from pipelines.warehouse.connection import frame, stored_years
from pipelines.warehouse.schema import definitions
from pipelines.workspace import storage
from reports.workbook import Sheet, workbook

WORKBOOK_CELLS = 20_000_000

EXPORTED = (
    "results",
    "lifespan_results",
    "impacts",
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
    "services",
    "assumptions",
    "warnings",
    "run_info",
)
_ORDER = ("scenario", "organisation", "country", "timeframe", "scope", "parameter", "indicator")


def tables(
    connection: duckdb.DuckDBPyConnection, choice: Choice, *, abortion_care: bool
) -> Iterator[Sheet]:
    """The chosen rows of each table that has any, and last the dictionary of their columns."""
    programmes = chosen_programmes(connection, choice, abortion_care=abortion_care)
    loading.select(connection, [programmes], abortion_care=abortion_care)
    connection.execute("SET VARIABLE everything = ?", [choice == Choice()])
    described = definitions("tables") | definitions("views")
    dictionary: list[tuple[str, str | None, str]] = []
    years = stored_years(connection)
    for name in EXPORTED:
        rows = frame(connection, definitions("exports")["chosen_" + name].sql)
        if rows.height:
            keys = [key for key in (*_ORDER, "method", "age_group", "year") if key in rows.columns]
            comments = {column: described[name].comment_on(column) for column in rows.columns}
            if years.are_financial and "year" in rows.columns and name != "scenario_results":
                names = {year: years.name(year) for year in rows["year"].drop_nulls().unique()}
                named = pl.col("year").replace_strict(names, default=None, return_dtype=pl.String)
                rows = rows.with_columns(financial_year=named)
                comments["financial_year"] = f"The year's name. The workspace has {years}."
            dictionary += [(name, None, described[name].description)]
            dictionary += [(name, column, text) for column, text in comments.items()]
            yield Sheet(name, rows.sort(keys, nulls_last=True) if keys else rows)
    yield Sheet(
        "dictionary", pl.DataFrame(dictionary, ["table", "column", "meaning"], orient="row")
    )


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
                _as_text(sheet.rows).write_csv(draft, include_bom=True)
    for name in EXPORTED:
        if (stale := folder / f"{name}.{kind}") not in written and stale.exists():
            progress.warn(f"{stale} is not part of this export. It was left as it is.")
    return written


def _as_text(rows: pl.DataFrame) -> pl.DataFrame:
    """`as_text_cell`, for whole columns."""
    text = pl.col(pl.String)
    escaped = pl.when(text.str.head(1).is_in(UNSAFE_STARTS)).then("'" + text).otherwise(text)
    return rows.with_columns(escaped.name.keep())
