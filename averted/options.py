"""The options that several commands share, and the values that options can take."""

from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

Folder = Annotated[Path, typer.Option("--workspace", "-w", help="The workspace's folder.")]
NoReports = Annotated[bool, typer.Option("--no-reports", help="Stop at the warehouse.")]
Organisation = Annotated[list[str] | None, typer.Option(help="Only this one. It may be repeated.")]
Country = Annotated[str | None, typer.Option(help="Only this country.")]
Period = Annotated[
    str | None,
    typer.Option(
        "--period", "--year", help="Such as 2024, 2021-2024, 2024/25, 2025Q1 or 2025-01..2025-05."
    ),
]
Where = Annotated[
    list[str] | None,
    typer.Option(
        metavar="KEY=VALUE",
        help="Only these services, such as channel=Outreach. It may be repeated.",
    ),
]
By = Annotated[
    list[str] | None, typer.Option(metavar="KEY", help="Every value of this segment, such as area.")
]
Funder = Annotated[str | None, typer.Option(help="Only this funder's share.")]
Kept = Annotated[
    str | None, typer.Option(metavar="NAME", help="Use a kept run, in place of the last.")
]
HERE = Path()


class QueryFormat(StrEnum):
    TABLE = "table"
    CSV = "csv"
    JSON = "json"


class DiffFormat(StrEnum):
    TABLE = "table"
    CSV = "csv"


class ReportKind(StrEnum):
    PROGRAMME = "programme"
    ORGANISATION = "organisation"
    BRIEF = "brief"
    PLANNING = "planning"
    COUNTRY = "country"


class Language(StrEnum):
    EN = "en"
    FR = "fr"
    ES = "es"


class ExportFormat(StrEnum):
    XLSX = "xlsx"
    CSV = "csv"
    PARQUET = "parquet"


class Timeframe(StrEnum):
    ANNUAL = "annual"
    LIFESPAN = "lifespan"


class Scope(StrEnum):
    TOTAL = "total"
    INCREMENTAL = "incremental"
