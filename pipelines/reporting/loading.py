"""Reads the data of many reports from the warehouse at once, with the queries in sql/reports."""

import json
from collections.abc import Sequence
from typing import Any

import duckdb
import polars as pl

from engine.value_for_money import value_for_money
from pipelines.reporting.breakdowns import breakdowns
from pipelines.reporting.choice import Period, Request
from pipelines.reporting.own_intervals import own_intervals
from pipelines.warehouse.connection import stored_years
from pipelines.warehouse.schema import definitions
from pipelines.workspace import Workspace
from pipelines.workspace.logo import read_logo
from pipelines.workspace.settings import Settings
from reports.data import Provenance, ReportData, Row, Style
from reports.shown import SHOWN_PARAMETERS


def style_of(workspace: Workspace, settings: Settings, language: str | None = None) -> Style:
    templates, report = workspace.root / "templates", settings.report
    return Style(
        language=language or settings.language,
        paper=report.paper,
        colour=report.colour,
        renderer=report.renderer,
        logo=read_logo(workspace, report.logo) if report.logo else None,
        templates=str(templates) if templates.is_dir() else None,
    )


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
        draws=settings["uncertainty_draws"],
        input_checksums=json.loads(run["input_checksums"]),
        years=stored_years(connection),
        traced_by_age=settings.get("trace_by_age", False),
        silent_share=settings.get("adjust", {}).get("silent_share"),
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


def _modern_use(connection: duckdb.DuckDBPyConnection, country: str) -> dict[str, list[Row]]:
    """The planning report's rows for a country's scenarios of estimated modern use."""
    own = records(
        connection, "SELECT scenario FROM scenarios WHERE model = 'emu' AND country = ?", country
    )
    names = {row["scenario"] for row in own}
    return {
        name: [row for row in records(connection, query.sql) if row["scenario"] in names]
        for name, query in (definitions("planning") if names else {}).items()
    }


def load(
    connection: duckdb.DuckDBPyConnection, requests: Sequence[Request], *, abortion_care: bool
) -> list[ReportData]:
    groups = list(dict.fromkeys(request.programmes for request in requests))
    select(connection, groups, abortion_care=abortion_care)
    tables: list[dict[str, list[Row]]] = [{} for _ in groups]
    if () in groups:
        for name, query in definitions("planning").items():
            tables[groups.index(())][name] = [*records(connection, query.sql)]
    for name, query in definitions("reports").items():
        rows = records(connection, query.sql)
        if name == "value_for_money" and rows:
            rows = value_for_money(pl.DataFrame(rows, infer_schema_length=None)).to_dicts()
        for row in rows:
            tables[row.pop("report")].setdefault(name, []).append(row)
    of_countries = [groups.index(r.programmes) for r in requests if r.kind == "country"]
    for name, query in definitions("country").items() if of_countries else ():
        for row in records(connection, query.sql, of_countries):
            tables[row.pop("report")].setdefault(name, []).append(row)
    for number in of_countries:
        tables[number] |= _modern_use(connection, groups[number][0].country)
    provenance, of_group = provenance_of(connection), dict(zip(groups, tables, strict=True))
    # A country's report has the stored intervals of single years.
    others = list(
        dict.fromkeys(r.programmes for r in requests if r.programmes and r.kind != "country")
    )
    divided = set(
        connection.execute(
            "SELECT DISTINCT organisation, country FROM segment_results WHERE value IS NOT NULL"
        ).fetchall()
    )
    by = requests[0].by if requests else ()
    if wanted := [g for g in others if by or any(p[:2] in divided for p in g)]:
        for group, own in zip(
            wanted, breakdowns(connection, wanted, by, abortion_care=abortion_care), strict=True
        ):
            of_group[group] |= own
    if provenance.draws and (lacking := [g for g in others if "intervals" not in of_group[g]]):
        found = own_intervals(connection, lacking, abortion_care=abortion_care)
        for group, own in zip(lacking, found, strict=True):
            of_group[group] |= own
    return [
        ReportData(
            r.kind,
            r.programmes[0].organisation if r.programmes and r.name is None else r.name or "",
            provenance,
            {**of_group[r.programmes], **r.facts},
        )
        for r in requests
    ]
