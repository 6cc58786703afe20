"""The rows of the warehouse's tables, for a run and for the library alike."""

import json
from dataclasses import asdict
from datetime import UTC, datetime

import polars as pl

from engine import model
from engine.case import Case, conform
from engine.parameters import MONEY
from engine.programmes import reporting_periods
from engine.whole_country import history_from_baselines
from pipelines import __version__
from pipelines.case.inputs import Inputs
from pipelines.case.surveyed_baselines import FILLED
from pipelines.intake.reading import ORIGIN
from pipelines.quality.results import about_results
from pipelines.reference import countries
from pipelines.workspace import formats
from pipelines.workspace.settings import Settings


def of_inputs(inputs: Inputs, checksums: dict[str, str]) -> dict[str, pl.DataFrame]:
    case = inputs.case
    made_up = history_from_baselines(case).with_columns(from_baseline=True)
    return {
        "services": pl.concat(
            [case.services.with_columns(from_baseline=False), made_up], how="diagonal"
        ),
        "programmes": reporting_periods(case),
        "client_profiles": case.profiles,
        "baselines": conform(case.baselines, pl.Schema(dict(FILLED) | ORIGIN)),
        "surveys": case.surveys,
        "overrides": inputs.overrides,
        "imported_labels": inputs.as_read["imports"],
        "funding": case.funding,
        "spending": inputs.as_read["spending"],
        "outlines": inputs.as_read["outlines"],
        "ranges": case.ranges,
        "methods": pl.DataFrame([asdict(m) for m in case.methods.values()]).with_columns(
            method="name",
            modelled_on=pl.col("name").replace_strict(
                inputs.like, default=None, return_dtype=pl.String
            ),
        ),
        "countries": countries.areas(),
        "run_info": _run_info(inputs, checksums),
    }


def _run_info(inputs: Inputs, checksums: dict[str, str]) -> pl.DataFrame:
    row = {
        "product_version": __version__,
        "schema_version": formats.WAREHOUSE,
        "edition": inputs.edition.name,
        "edition_checksum": inputs.edition.about["checksum"],
        "run_at": datetime.now(UTC).replace(tzinfo=None, microsecond=0),
        "currency": inputs.prices.currency,
        "price_year": inputs.prices.year,
        "settings": inputs.settings.model_dump_json(),
        "input_checksums": json.dumps(checksums),
    }
    return pl.DataFrame([row])


def of_estimates(case: Case, settings: Settings, price_year: int) -> dict[str, pl.DataFrame]:
    """The engine's tables for one batch, with its warnings and its `values_used`."""
    laid_out = model.lay_out(case)
    tables = model.result_tables(laid_out)
    tables["warnings"] = about_results(laid_out, tables, settings, price_year)
    used = model.assumptions_used(laid_out)
    return tables | {"values_used": conform(used, pl.Schema(used.schema | {"area": pl.String()}))}


def assumptions(values_used: pl.LazyFrame, currency: str, price_year: int) -> pl.DataFrame:
    """Merge the batches' audit trails, in which a country's values may repeat."""
    key = ["country", "area", "organisation", "parameter", "method", "age_group", "year"]
    key = [name for name in key if name in values_used.collect_schema()]
    rows = values_used.unique(key).collect().sort(key)
    return rows.with_columns(pl.col("unit").replace(MONEY, f"{currency}, {price_year} prices"))


def by_area(rows: pl.DataFrame) -> dict[str, pl.DataFrame]:
    """The rows of `assumptions`, as its two tables."""
    return {
        "assumptions": rows.filter(pl.col("area").is_null()),
        "area_assumptions": rows.drop_nulls("area"),
    }
