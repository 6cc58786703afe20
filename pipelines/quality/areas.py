"""Results by area, with how complete their data are and the rates that cannot be true."""

from dataclasses import replace

import polars as pl

from engine import model
from engine.areas import Hierarchy, roll_up
from engine.programmes import reporting_periods
from pipelines.case.inputs import Inputs
from pipelines.intake.months import months_covered
from pipelines.quality.rows import found, worded
from reports.shown import HIGHEST_CREDIBLE


def area_tables(inputs: Inputs, *, with_intervals: bool = True) -> dict[str, pl.DataFrame]:
    """By the name of their table. A country's programmes go together, whatever their batches."""
    parts: dict[str, list[pl.DataFrame]] = {}
    for country, hierarchy in inputs.geography.hierarchies.items():
        for name, rows in _of_country(inputs, country, hierarchy, with_intervals).items():
            parts.setdefault(name, []).append(rows.with_columns(country=pl.lit(country)))
    tables = {name: pl.concat(rows) for name, rows in parts.items()}
    if tables:
        high = (
            tables["area_results"]
            .filter(pl.col("prevalence") > HIGHEST_CREDIBLE)
            .sort("prevalence")
        )
        worst = high.unique(["country", "area"], keep="last").with_columns(
            label="area", points=pl.col("prevalence").round()
        )
        warnings = [found("area_rate", worst, "label", "points")]
        tables["warnings"] = worded(warnings, inputs.case.methods, inputs.settings.years)
    return tables


def _placed(services: pl.DataFrame, hierarchy: Hierarchy) -> pl.DataFrame:
    """A whole area's services are in it, or in an area under it."""
    area = pl.col("area") if "area" in services.columns else pl.lit(None, pl.String)
    pairs = services.select("organisation", area=area).unique()
    places = [
        own if (home := hierarchy.homes.get(name)) in hierarchy.upwards(own) else home
        for name, own in pairs.rows()
    ]
    placed = pairs.with_columns(place=pl.Series(places, dtype=pl.String))
    return services.with_columns(area=area).join(placed, on=pairs.columns, nulls_equal=True)


def _of_country(
    inputs: Inputs, country: str, hierarchy: Hierarchy, with_intervals: bool
) -> dict[str, pl.DataFrame]:
    periods = reporting_periods(inputs.case).filter(country=country)
    case = inputs.case.only(periods)
    options = replace(case.options, draws=case.options.draws * with_intervals)
    programmes = model.lay_out(replace(case, options=options), periods)
    parts = programmes.split(_placed(programmes.case.services, hierarchy), ["place"])
    tables = roll_up(parts, hierarchy)
    members = (
        parts.table.select("organisation", "place")
        .with_row_index("programme")
        .join(tables["members"], on="programme")
    )
    entered = _placed(case.services, hierarchy).drop("area")
    kept = [name for name in ("period", "reporting_rate") if name in entered.columns]
    rows = (
        entered.select("organisation", "place", "year", "months", *kept)
        .unique()
        .join(members, on=["organisation", "place"], nulls_equal=True)
    )
    key = ["area", "year"]
    rate = (
        pl.col("reporting_rate").clip(0, 1).mean()
        if "reporting_rate" in kept
        else pl.lit(None, pl.Float64)
    )
    results = (
        tables["results"]
        .join(months_covered(rows, key), on=key, how="left", nulls_equal=True)
        .join(rows.group_by(key).agg(reporting_rate=rate), on=key, how="left", nulls_equal=True)
    )
    counted = members.filter(pl.col("area").is_null())["organisation"].unique()
    homes = pl.col("organisation").replace_strict(
        dict(hierarchy.homes), default=None, return_dtype=pl.String
    )
    return {
        "area_results": results.drop_nulls("area"),
        "national_results": results.filter(pl.col("area").is_null()),
        "area_programmes": periods.select(
            "organisation", area=homes, is_counted=pl.col("organisation").is_in(counted.implode())
        ),
    } | ({"area_intervals": tables["intervals"]} if "intervals" in tables else {})
