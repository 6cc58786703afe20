"""Reads the data of many reports from the warehouse at once, with the queries in sql/reports."""

import base64
import json
from collections.abc import Sequence
from typing import Any

import duckdb
import polars as pl

from engine.value_for_money import value_for_money
from pipelines.problems import BadInput
from pipelines.reporting.choice import Period, Request
from pipelines.settings import Settings
from pipelines.warehouse.schema import definitions
from pipelines.workspace import Workspace
from reports.data import Provenance, ReportData, Row, Style
from reports.shown import SHOWN_PARAMETERS

LARGEST_LOGO = 2_000_000
_IMAGE_TYPES = {b"\x89PNG": "png", b"\xff\xd8\xff": "jpeg", b"GIF8": "gif"}


def style_of(workspace: Workspace, settings: Settings, language: str | None = None) -> Style:
    templates, report = workspace.root / "templates", settings.report
    return Style(
        language=language or settings.language,
        paper=report.paper,
        colour=report.colour,
        logo=_logo(workspace, report.logo) if report.logo else None,
        templates=str(templates) if templates.is_dir() else None,
    )


def _logo(workspace: Workspace, name: str) -> str:
    path, where = workspace.root / name, "averted.toml, key report.logo"
    if not path.is_file():
        raise BadInput.at(
            where, f"there is no file {name}. Give its path from the workspace's folder."
        )
    if path.stat().st_size > LARGEST_LOGO:
        raise BadInput.at(where, f"{name} is over 2 MB, and would be in every report. Shrink it.")
    content = path.read_bytes()
    kind = next((kind for mark, kind in _IMAGE_TYPES.items() if content.startswith(mark)), None)
    kind = kind or ("svg+xml" if b"<svg" in content[:5000] else None)
    if kind is None:
        raise BadInput.at(where, f"{name} is not a PNG, JPEG or SVG image. Save it as one.")
    return f"data:image/{kind};base64,{base64.b64encode(content).decode()}"


def records(
    connection: duckdb.DuckDBPyConnection, sql: str, *values: object
) -> list[dict[str, Any]]:
    connection.execute(sql, list(values) or None)
    names = [column[0] for column in connection.description]
    return [dict(zip(names, row, strict=True)) for row in connection.fetchall()]


def provenance_of(connection: duckdb.DuckDBPyConnection) -> Provenance:
    (run,) = records(connection, "FROM run_info")
    settings = json.loads(run["settings"])
    return Provenance(
        product_version=run["product_version"],
        edition=run["edition"],
        edition_checksum=run["edition_checksum"],
        run_on=run["run_at"].date(),
        currency=run["currency"],
        price_year=run["price_year"],
        married_only=settings["women"] == "married",
        include_condoms=settings["include_condoms"],
        input_checksums=json.loads(run["input_checksums"]),
    )


def select(
    connection: duckdb.DuckDBPyConnection,
    groups: Sequence[Sequence[Period]],
    *,
    abortion_care: bool,
) -> None:
    """Make the temporary `selection` and `shown` tables, which number each group as a `report`."""
    rows = [{"report": n} | p._asdict() for n, group in enumerate(groups) for p in group]
    connection.execute(
        "CREATE OR REPLACE TEMP TABLE selection AS SELECT unnest(from_json(?, ?), recursive := true)",
        [json.dumps(rows), json.dumps([_SELECTION])],
    )
    connection.execute("SET VARIABLE abortion_care = ?", [abortion_care])
    connection.execute("SET VARIABLE parameters = ?", [SHOWN_PARAMETERS])
    connection.execute(
        "CREATE OR REPLACE TEMP TABLE shown AS SELECT report, impacts.* "
        "FROM selection JOIN impacts USING (organisation, country) JOIN methods USING (method) "
        "WHERE year BETWEEN first_year AND last_year "
        "AND (getvariable('abortion_care') OR kind NOT IN ('abortion', 'pac'))"
    )


_SELECTION = {
    "report": "INTEGER",
    "organisation": "VARCHAR",
    "country": "VARCHAR",
    "first_year": "INTEGER",
    "last_year": "INTEGER",
}


def load(
    connection: duckdb.DuckDBPyConnection, requests: Sequence[Request], *, abortion_care: bool
) -> list[ReportData]:
    groups = list(dict.fromkeys(request.programmes for request in requests))
    select(connection, groups, abortion_care=abortion_care)
    tables: list[dict[str, list[Row]]] = [{} for _ in groups]
    for name, query in definitions("reports").items():
        rows = records(connection, query.sql)
        if name == "value_for_money" and rows:
            rows = value_for_money(pl.DataFrame(rows, infer_schema_length=None)).to_dicts()
        for row in rows:
            tables[row.pop("report")].setdefault(name, []).append(row)
    provenance, of_group = provenance_of(connection), dict(zip(groups, tables, strict=True))
    return [
        ReportData(r.kind, r.programmes[0].organisation, provenance, of_group[r.programmes])
        for r in requests
    ]
