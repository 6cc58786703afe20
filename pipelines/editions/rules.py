"""Puts an edition's defaults and a workspace's overrides together as the engine's rules."""

from collections.abc import Iterable, Mapping
from fractions import Fraction

import polars as pl

from engine.case import AREA_RULES, RANGES, RULES, conform
from engine.draws import Z, normal_range
from engine.parameters import MONEY, PARAMETERS
from pipelines.editions import cited
from pipelines.editions.prices import Prices
from pipelines.editions.values import ALTERNATIVES
from pipelines.workspace.settings import Settings

_COSTS = [name for name, parameter in PARAMETERS.items() if parameter.unit == MONEY]


def default_rules(
    defaults: pl.LazyFrame,
    countries: Iterable[str],
    settings: Settings,
    prices: Prices,
    like: Mapping[str, str],
) -> pl.DataFrame:
    """The defaults for some countries, as the settings choose and price them.

    `like` gives, for each of the user's own methods, the method whose defaults it takes.
    """
    country, parameter = pl.col("country"), pl.col("parameter")
    rows = defaults.filter(country.is_null() | country.is_in(list(countries))).collect()
    chosen = {
        "cyp_factor_2011": settings.cyp_factors == 2011,
        "mmr_straight_line": settings.mmr_projection == "straight_line",
        "pregnancies_per_cyp_without_failure": not settings.cyp_allows_for_failure,
    }
    held = set(rows["parameter"].unique())
    swaps = {name: ALTERNATIVES[name] for name, wanted in chosen.items() if wanted and name in held}
    rows = rows.filter(
        ~parameter.is_in([*swaps.values(), *(ALTERNATIVES.keys() - swaps.keys())])
    ).with_columns(parameter.replace(swaps))

    is_cost, since = parameter.is_in(_COSTS), pl.col("source_year")
    years = rows.filter(is_cost)["source_year"].unique().to_list()
    factors = {year: prices.nearest_inflation(year) * prices.exchange("USD") for year in years}
    factor = since.replace_strict(factors, default=1.0, return_dtype=pl.Float64)
    note = since.replace_strict({year: prices.describe(year) for year in years}, default="")
    rows = rows.with_columns(
        pl.col("value", "lower", "upper") * pl.when(is_cost).then(factor).otherwise(1.0),
        source=pl.when(is_cost).then(pl.col("source") + note).otherwise("source"),
    )
    borrowed = [
        rows.filter(pl.col("method") == model).with_columns(
            method=pl.lit(name), source=pl.col("source") + f"; as {model}"
        )
        for name, model in like.items()
    ]
    return conform(pl.concat([rows, *borrowed]), RULES)


def with_overrides(defaults: pl.DataFrame, overrides: pl.DataFrame) -> pl.DataFrame:
    """The rules have an `area` only if an override names one."""
    schema = AREA_RULES if "area" in overrides.columns and overrides["area"].count() else RULES
    return pl.concat([conform(defaults, schema), conform(overrides, schema)])


def stated_ranges(settings: Settings) -> pl.DataFrame:
    """Our ranges, scaled to 95%, with the user's in their place."""
    ours = [
        (
            name,
            family,
            *(float(Fraction(end)) ** (Z / normal_range(float(holds))) for end in ends),
            False,
            source,
        )
        for name, family, *ends, holds, source in cited.table("ranges").iter_rows()
        if name not in settings.ranges
    ]
    own = [(name, None, *ends, True, "averted.toml") for name, ends in settings.ranges.items()]
    return pl.DataFrame(ours + own, RANGES, orient="row")
