"""The engine's case for some programmes, made again from what a warehouse holds."""

import json
from collections.abc import Sequence

import duckdb
import polars as pl

from engine.case import BASELINES, OVERRIDE, PROFILES, RANGES, RULES, SERVICES, Case, conform
from engine.methods import Kind, Method
from pipelines.editions.prices import Prices
from pipelines.editions.rules import default_rules
from pipelines.warehouse.connection import frame
from pipelines.workspace.settings import Settings


def stored_case(
    connection: duckdb.DuckDBPyConnection, programmes: Sequence[tuple[str, str]]
) -> Case:
    """Its services keep the file, sheet and row that each came from."""
    names, codes = [name for name, _ in programmes], [code for _, code in programmes]

    def own(table: str) -> pl.DataFrame:
        chosen = "(organisation, country) IN (SELECT (unnest($names), unnest($codes)))"
        return frame(connection, f"FROM {table} WHERE {chosen}", names=names, codes=codes)

    nearby = "FROM defaults WHERE country IS NULL OR country IN (SELECT unnest($codes))"
    ((stored,),) = connection.execute("SELECT settings FROM run_info").fetchall()
    settings = Settings.model_validate(json.loads(stored))
    methods = frame(connection, "FROM methods").to_dicts()
    defaults = default_rules(
        frame(connection, nearby, codes=codes).lazy(),
        set(codes),
        settings,
        Prices(settings, frame(connection, "FROM price_index")),
        {row["method"]: row["modelled_on"] for row in methods if row["modelled_on"]},
    )
    overrides = frame(connection, "FROM overrides").with_columns(level=pl.lit(OVERRIDE))
    services = own("services").filter(from_baseline=False)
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
        profiles=conform(own("client_profiles"), PROFILES),
        baselines=conform(own("baselines"), BASELINES),
        ranges=conform(frame(connection, "FROM ranges"), RANGES),
    )
