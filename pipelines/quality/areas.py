"""Results by area, with how complete their data are and the rates that cannot be true."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import polars as pl

from engine import model
from engine.areas import Hierarchy, roll_up
from engine.case import KEY, PROGRAMME
from engine.programmes import reporting_periods
from pipelines.case.geography import YEARS, national_women
from pipelines.case.inputs import Inputs
from pipelines.intake.months import months_covered
from pipelines.messages.spelling import listed, quoted
from pipelines.quality.rows import found, worded
from reports.shown import HIGHEST_CREDIBLE

MOST_OF_COUNTRY = 0.8


def area_tables(inputs: Inputs, *, with_intervals: bool = True) -> dict[str, pl.DataFrame]:
    """By the name of their table. A country's programmes go together, whatever their batches."""
    parts: dict[str, list[pl.DataFrame]] = {}
    for country, hierarchy in inputs.geography.hierarchies.items():
        for name, rows in _of_country(inputs, country, hierarchy, with_intervals).items():
            parts.setdefault(name, []).append(rows.with_columns(country=pl.lit(country)))
    tables = {name: pl.concat(rows) for name, rows in parts.items()}
    if tables:
        warnings = [*_about_rates(tables["area_results"]), tables["warnings"]]
        tables["warnings"] = worded(warnings, inputs.case.methods, inputs.settings.years)
    return tables


def _about_rates(results: pl.DataFrame) -> Iterator[pl.DataFrame]:
    high = results.filter(pl.col("prevalence") > HIGHEST_CREDIBLE).sort("prevalence")
    worst = high.unique(["country", "area"], keep="last")
    yield found(
        "area_rate",
        worst.with_columns(label="area", points=pl.col("prevalence").round()),
        "label",
        "points",
    )
    smallest = results.join(
        results, left_on=["country", "area"], right_on=["country", "parent"], how="anti"
    )
    short = smallest.filter(pl.col("partial") > 0)
    yield found("area_months", _named(short, ["country", "year"]), "text")


def _named(rows: pl.DataFrame, key: list[str], column: str = "area") -> pl.DataFrame:
    groups = rows.group_by(key).agg(pl.col(column).unique().sort()).to_dicts()
    return pl.DataFrame(
        [own | {"text": listed(map(quoted, own.pop(column)), most=12)} for own in groups]
    )


def _about_places(
    rows: pl.DataFrame, counted: pl.DataFrame, hierarchy: Hierarchy
) -> Iterator[pl.DataFrame]:
    """Services that are counted otherwise than a reader might think."""
    cell = [*KEY, "method"]
    own = rows.filter(pl.col("quantity") > 0)
    lines = [
        (place, wider)
        for place in own["place"].drop_nulls().unique()
        for wider in hierarchy.upwards(place)[1:-1]
    ]
    above = (
        own.select(*cell, "place")
        .unique()
        .join(
            pl.DataFrame(lines, {"place": pl.String, "wider": pl.String}, orient="row"), on="place"
        )
    )
    typed = own.filter(pl.col("import_id").is_null()) if "import_id" in own.columns else own
    beside = typed.join(above, left_on=[*cell, "place"], right_on=[*cell, "wider"], how="semi")
    yield found("area_and_parts", _named(beside, list(PROGRAMME), "place"), "text")
    blank = own.filter(
        pl.col("place").is_null(), pl.col("place").is_not_null().any().over(PROGRAMME)
    )
    yield found(
        "area_blank", blank.group_by(PROGRAMME).agg(years=pl.col("year").unique().sort()), "years"
    )
    others = own.filter(~pl.col("organisation").is_in(list(hierarchy.homes)))
    held = others.join(counted, on=["organisation", "place", "year"], how="anti", nulls_equal=True)
    yield found("area_holds", held.select(PROGRAMME).unique())


def _with_partial(results: pl.DataFrame, hierarchy: Hierarchy) -> pl.DataFrame:
    """Count the smallest areas that have fewer months than the country."""
    most = dict(results.filter(pl.col("area").is_null()).select("year", "months").rows())
    short = Counter(
        (wider, year)
        for area, year, months in results.drop_nulls("months")
        .select("area", "year", "months")
        .rows()
        if not hierarchy.children[area] and months < (most[year] or 12)
        for wider in hierarchy.upwards(area)
    )
    return results.with_columns(
        partial=pl.Series(
            [short[key] for key in results.select("area", "year").rows()], dtype=pl.Int32
        )
    )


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
        .explode("year")
    )
    entered = _placed(case.services, hierarchy).drop("area")
    kept = [name for name in ("period", "reporting_rate") if name in entered.columns]
    rows = (
        entered.select("organisation", "place", "year", "months", *kept)
        .unique()
        .join(members, on=["organisation", "place", "year"], nulls_equal=True)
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
    results = _with_partial(results, hierarchy)
    national, in_nation = (
        results.filter(pl.col("area").is_null()),
        members.filter(pl.col("area").is_null()),
    )
    counted = in_nation["organisation"].unique()
    warnings = list(
        _about_places(entered.join(national, on="year", how="semi"), in_nation, hierarchy)
    )
    last = national.row(-1, named=True)
    share = (last["women"] or np.nan) / national_women(inputs.case, country)[
        last["year"] - YEARS[0]
    ]
    if share < MOST_OF_COUNTRY:
        warnings.append(
            found("some_areas", pl.DataFrame({"country": [country], "share": [share]}), "share")
        )
    homes = pl.col("organisation").replace_strict(
        dict(hierarchy.homes), default=None, return_dtype=pl.String
    )
    return {
        "area_results": results.drop_nulls("area"),
        "national_results": national,
        "warnings": pl.concat(warnings),
        "area_programmes": periods.select(
            "organisation", area=homes, is_counted=pl.col("organisation").is_in(counted.implode())
        ),
    } | ({"area_intervals": tables["intervals"]} if "intervals" in tables else {})
