"""The long table in which an edition holds every default, and choosing among candidates."""

import polars as pl

from engine.case import conform
from engine.parameters import MONEY, PARAMETERS

COUNTRY, SUBREGION, INCOME_GROUP, REGION, WORLD = (
    "country",
    "sub-region",
    "income group",
    "region",
    "world",
)

DEFAULTS = pl.Schema(
    {
        "country": pl.String(),
        "year": pl.Int32(),
        "method": pl.String(),
        "age_group": pl.String(),
        "parameter": pl.String(),
        "value": pl.Float64(),
        "lower": pl.Float64(),
        "upper": pl.Float64(),
        "unit": pl.String(),
        "source": pl.String(),
        "source_year": pl.Int32(),
        "level": pl.String(),
    }
)
"""A null key means "for all". The source year of a cost is the year of its prices."""

VALUE_KEY = ["parameter", "country", "method", "age_group", "year"]

ALTERNATIVES = {
    "cyp_factor_2011": "cyp_factor",
    "mmr_straight_line": "mmr",
    "pregnancies_per_cyp_without_failure": "pregnancies_per_cyp",
}
"""Values that a setting can put in another parameter's place."""

UNITS = {
    name: "US$ of the source year" if parameter.unit == MONEY else parameter.unit
    for name, parameter in PARAMETERS.items()
}
UNITS |= {name: UNITS[replaced] for name, replaced in ALTERNATIVES.items()}
UNITS["female_population"] = "persons"


def values(frame: pl.DataFrame, **constants: str | int) -> pl.DataFrame:
    """Rows of an edition: the frame, with constant columns added and each parameter's unit."""
    if frame.is_empty():
        return DEFAULTS.to_frame()
    labelled = frame.with_columns(pl.lit(value).alias(name) for name, value in constants.items())
    with_unit = labelled.with_columns(unit=pl.col("parameter").replace_strict(UNITS))
    return conform(with_unit, DEFAULTS).drop_nulls("value")


def prefer(*candidates: pl.DataFrame) -> pl.DataFrame:
    """For each parameter and country, all the rows of the first candidate that has any.

    Taking a series whole means that two sources are never joined into one.
    """
    series = ["parameter", "country", "method"]
    chosen, taken = [], DEFAULTS.to_frame().select(series)
    for candidate in candidates:
        chosen.append(candidate.join(taken, on=series, how="anti", nulls_equal=True))
        taken = pl.concat([taken, chosen[-1].select(series).unique()])
    return pl.concat(chosen)


def is_own_series() -> pl.Expr:
    """Whether a row's series has any figure of the country itself, if only for one year."""
    return (pl.col("level") == COUNTRY).any().over("parameter", "country", "method")


def age_label(start: pl.Expr) -> pl.Expr:
    return pl.format("{}-{}", start, start + 4)
