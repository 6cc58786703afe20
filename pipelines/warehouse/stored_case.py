"""The engine's case for some programmes, made again from what a warehouse holds."""

import json
from collections.abc import Sequence

import duckdb
import polars as pl

from engine.case import BASELINES, OVERRIDE, PROFILES, RANGES, RULES, SERVICES, Case, conform
from engine.methods import Kind, Method
from pipelines.prices import Prices
from pipelines.rules import default_rules
from pipelines.settings import Settings
from pipelines.warehouse.connection import frame


def stored_case(
    connection: duckdb.DuckDBPyConnection, programmes: Sequence[tuple[str, str]]
) -> Case:
    """Its services keep the file, sheet and row that each came from."""
    connection.execute("SET VARIABLE organisations = ?", [[name for name, _ in programmes]])
    connection.execute("SET VARIABLE countries = ?", [[code for _, code in programmes]])
    own = (
        "(organisation, country) IN "
        "(SELECT (unnest(getvariable('organisations')), unnest(getvariable('countries'))))"
    )
    nearby = "country IS NULL OR country IN (SELECT unnest(getvariable('countries')))"
    ((stored,),) = connection.execute("SELECT settings FROM run_info").fetchall()
    settings = Settings.model_validate(json.loads(stored))
    methods = frame(connection, "FROM methods").to_dicts()
    defaults = default_rules(
        frame(connection, f"FROM defaults WHERE {nearby}").lazy(),
        {code for _, code in programmes},
        settings,
        Prices(settings, frame(connection, "FROM price_index")),
        {row["method"]: row["modelled_on"] for row in methods if row["modelled_on"]},
    )
    overrides = frame(connection, "FROM overrides").with_columns(level=pl.lit(OVERRIDE))
    services = frame(connection, f"FROM services WHERE {own} AND NOT from_baseline")
    return Case(
        services=services.cast(dict(SERVICES)),  # type: ignore[arg-type]
        rules=pl.concat([defaults, conform(overrides, RULES)]),
        options=settings.options(),
        methods={
            row["method"]: Method(
                row["method"],
                row["label"],
                Kind(row["kind"]),
                row["family"],
                row["unit"],
                row["duration"],
            )
            for row in methods
        },
        profiles=conform(frame(connection, f"FROM client_profiles WHERE {own}"), PROFILES),
        baselines=conform(frame(connection, f"FROM baselines WHERE {own}"), BASELINES),
        ranges=conform(frame(connection, "FROM ranges"), RANGES),
    )
