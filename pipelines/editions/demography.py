"""The population parameters that follow from women by age and from births."""

import polars as pl

from engine.parameters import END_AGE, FIRST_AGE
from pipelines.editions.values import age_label, values

_KEPT = ["source", "source_year", "level"]


def population_values(women_by_age: pl.DataFrame, births: pl.DataFrame) -> pl.DataFrame:
    """`women`, `female_population`, `births` and `general_fertility`.

    Both frames have country, year, value and its provenance; the first also has `age`, the start
    of a five-year group.
    """
    age, value = pl.col("age"), pl.col("value")
    under_50 = women_by_age.filter(age < END_AGE)
    women = under_50.group_by("country", "year").agg(
        pl.col(_KEPT).first(),
        value=value.filter(age >= FIRST_AGE).sum().round(3),
        to_44=value.filter(age.is_between(FIRST_AGE, 40)).sum().round(3),
    )
    fertility = births.join(women.select("country", "year", "to_44"), on=["country", "year"])
    return pl.concat(
        [
            values(women, parameter="women"),
            values(under_50.with_columns(age_group=age_label(age)), parameter="female_population"),
            values(births, parameter="births"),
            values(
                fertility.with_columns(value=1000 * value / pl.col("to_44")),
                parameter="general_fertility",
            ),
        ]
    )
