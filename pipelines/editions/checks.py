"""What an edition must satisfy before it is stored or used."""

import polars as pl

from engine.parameters import PARAMETERS
from pipelines.editions.values import ALTERNATIVES, VALUE_KEY
from pipelines.messages.spelling import listed
from pipelines.reference.catalogue import FIRST_YEAR, LAST_YEAR
from pipelines.reference.countries import countries

_DERIVED = ("pbi_coefficient", "unsafe_case_fatality")
REQUIRED = [
    name
    for name, parameter in PARAMETERS.items()
    if not (parameter.kinds or parameter.optional or parameter.built_in or name in _DERIVED)
]
"""What every low- and middle-income country must have."""


def _by_parameter(faulty: pl.DataFrame, fault: str) -> list[str]:
    """A line for each parameter, with some of the countries and one of the values."""
    groups = faulty.sort(VALUE_KEY).group_by("parameter", maintain_order=True)
    summary = groups.agg(pl.col("country").fill_null("world").unique().sort(), pl.first("value"))
    return [
        f"{name} {fault} for {listed(areas, most=5)}"
        + ("." if value is None else f" (such as {value:,.6g}).")
        for name, areas, value in summary.iter_rows()
    ]


def out_of_range(defaults: pl.LazyFrame) -> list[str]:
    limits = {name: (p.lowest, p.highest) for name, p in PARAMETERS.items()}
    limits |= {name: limits[same] for name, same in ALTERNATIVES.items()}
    limits["female_population"] = (0, limits["women"][1])
    bounds = pl.LazyFrame(
        [(name, *pair) for name, pair in limits.items()],
        schema={"parameter": pl.String, "lowest": pl.Float64, "highest": pl.Float64},
        orient="row",
    )
    value = pl.col("value")
    within = value.is_between("lowest", "highest") & value.is_finite()
    inside_own_bounds = (pl.col("lower") <= value).fill_null(True) & (
        value <= pl.col("upper")
    ).fill_null(True)
    rows = defaults.join(bounds, on="parameter", how="left")
    return _by_parameter(
        rows.filter(~within.fill_null(False)).collect(), "is out of range"
    ) + _by_parameter(rows.filter(~inside_own_bounds).collect(), "is outside its own bounds")


def faulty_keys(defaults: pl.LazyFrame) -> list[str]:
    unsourced = pl.any_horizontal(pl.col("unit", "source", "source_year", "level").is_null())
    repeated = defaults.group_by(VALUE_KEY).agg(pl.len(), pl.first("value"))
    return _by_parameter(
        repeated.filter(pl.col("len") > 1).collect(), "is given twice"
    ) + _by_parameter(defaults.filter(unsourced).collect(), "lacks a unit, source, year or level")


def poor_coverage(defaults: pl.LazyFrame) -> list[str]:
    poorer = countries().filter(pl.col("income_group") != "High")
    present = defaults.group_by("parameter", "country").agg(years=pl.col("year").n_unique())
    present_rows = present.collect()
    everywhere = present_rows.filter(pl.col("country").is_null())["parameter"].to_list()
    wanted = pl.DataFrame({"parameter": [name for name in REQUIRED if name not in everywhere]})
    yearly = pl.col("parameter").is_in([name for name in REQUIRED if PARAMETERS[name].yearly])
    lacking = (
        poorer.select("country")
        .join(wanted, how="cross")
        .join(present_rows, on=["country", "parameter"], how="left")
        .filter(pl.col("years").is_null() | (yearly & (pl.col("years") <= LAST_YEAR - FIRST_YEAR)))
    )
    blank = (pl.lit(None).alias(name) for name in ("method", "age_group", "year", "value"))
    return _by_parameter(lacking.with_columns(blank), "is missing, or lacks years,")
