"""The engine's case for some programmes, made again from what a warehouse holds."""

from collections.abc import Sequence
from dataclasses import dataclass

import duckdb
import polars as pl

from engine.case import BASELINES, OVERRIDE, PROFILES, RANGES, SERVICES, Case, conform
from engine.methods import Kind, Method
from pipelines.editions.prices import Prices
from pipelines.editions.rules import default_rules, with_overrides
from pipelines.intake.ages import with_ages
from pipelines.intake.segments import in_use
from pipelines.warehouse.connection import frame
from pipelines.workspace.settings import Settings


def stored_settings(connection: duckdb.DuckDBPyConnection) -> Settings:
    ((stored,),) = connection.execute("SELECT settings FROM run_info").fetchall()
    return Settings.model_validate_json(stored)


def of_programmes(
    connection: duckdb.DuckDBPyConnection, table: str, programmes: Sequence[tuple[str, str]]
) -> pl.DataFrame:
    names, codes = [name for name, _ in programmes], [code for _, code in programmes]
    chosen = (
        "SELECT unnest($names::VARCHAR[]) AS organisation, unnest($codes::VARCHAR[]) AS country"
    )
    return frame(
        connection,
        f"FROM {table} SEMI JOIN ({chosen}) USING (organisation, country)",
        names=names,
        codes=codes,
    )


@dataclass(frozen=True)
class Stored:
    """What a case is made of. Comparing two runs swaps these one at a time."""

    services: pl.DataFrame
    baselines: pl.DataFrame
    profiles: pl.DataFrame
    overrides: pl.DataFrame
    methods: pl.DataFrame
    defaults: pl.DataFrame
    price_index: pl.DataFrame
    ranges: pl.DataFrame
    settings: Settings

    @classmethod
    def read(
        cls,
        connection: duckdb.DuckDBPyConnection,
        programmes: Sequence[tuple[str, str]],
    ) -> "Stored":
        nearby = (
            "FROM defaults WHERE country IS NULL OR country IN (SELECT unnest($codes::VARCHAR[]))"
        )
        return cls(
            of_programmes(connection, "services", programmes)
            .filter(from_baseline=False)
            .cast(dict(SERVICES)),  # type: ignore[arg-type]
            conform(of_programmes(connection, "baselines", programmes), BASELINES),
            conform(of_programmes(connection, "client_profiles", programmes), PROFILES),
            frame(connection, "FROM overrides").with_columns(level=pl.lit(OVERRIDE)),
            frame(connection, "FROM methods"),
            frame(connection, nearby, codes=[code for _, code in programmes]),
            frame(connection, "FROM price_index"),
            conform(frame(connection, "FROM ranges"), RANGES),
            stored_settings(connection),
        )

    def case(self) -> Case:
        """Its services keep the file, sheet and row that each came from."""
        settings, methods = self.settings, self.methods.to_dicts()
        defaults = default_rules(
            self.defaults.lazy(),
            self.defaults["country"].drop_nulls().unique(),
            settings,
            Prices(settings, self.price_index),
            {row["method"]: row["modelled_on"] for row in methods if row["modelled_on"]},
        )
        return Case(
            services=with_ages(self.services) if settings.trace_by_age else self.services,
            rules=with_overrides(defaults, self.overrides),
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
            profiles=self.profiles,
            baselines=self.baselines,
            ranges=self.ranges,
            segments=in_use(self.services, settings.all_segments),
        )


def stored_case(
    connection: duckdb.DuckDBPyConnection, programmes: Sequence[tuple[str, str]]
) -> Case:
    return Stored.read(connection, programmes).case()
