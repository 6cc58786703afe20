"""Warnings about a workspace's inputs, which need no results."""

import polars as pl

from engine.case import KEY, PROGRAMME
from engine.programmes import reporting_periods
from pipelines.intake.inputs import Inputs
from pipelines.intake.reading import place_of
from pipelines.quality.rows import found, worded
from pipelines.quality.services import about_services
from pipelines.spelling import listed, quoted

CRISIS_RATIO = 1.25
"""Child mortality this far above that of ten years before and after marks a year of crisis."""


def about_inputs(inputs: Inputs) -> pl.DataFrame:
    case, prices = inputs.case, inputs.prices
    periods = reporting_periods(case)
    whole = periods.filter(pl.col("mode") == "whole_country").select(PROGRAMME)
    spent = case.spending.select(KEY)
    uncovered = [year for year in spent["year"].unique() if not prices.covers(year)]
    served = spent.join(case.services, on=KEY, how="semi").join(periods, on=PROGRAMME)
    served = served.filter(pl.col("year").is_between("first_year", "last_year"))
    alike = [
        {"organisation": name, "text": listed(map(quoted, names))}
        for names in inputs.roster.spelt_alike()
        for name in names
    ]
    areas = {*periods["country"], *(s.scene.given.country for s in inputs.scenarios.values())}
    elsewhere = inputs.overrides.filter(~pl.col("country").is_in(list(filter(None, areas))))
    remarks = inputs.remarks + [
        f"{place_of(row)}: no programme is in {row['country']}, so this is not used."
        for row in elsewhere.unique(["file", "country"], maintain_order=True).iter_rows(named=True)
    ]
    interpolated = [prices.year] if prices.is_interpolated(prices.year) else []
    warnings = [
        *about_services(case.services, periods),
        found("file", pl.DataFrame({"text": remarks}), "text"),
        found("names_alike", pl.DataFrame(alike), "text"),
        found("profile_not_used", whole.join(case.profiles, on=PROGRAMME, how="semi")),
        found("price_interpolated", pl.DataFrame({"year": interpolated})),
        found("spending_outside_index", spent.filter(pl.col("year").is_in(uncovered))),
        found("spending_without_services", spent.join(served, on=KEY, how="anti")),
        found("partial_population", _partial_populations(inputs, periods), "years"),
        found("crisis_year", _crisis_years(inputs)),
    ]
    return worded(warnings, case.methods)


def _partial_populations(inputs: Inputs, periods: pl.DataFrame) -> pl.DataFrame:
    """A district that gives its women for some years would be the whole country in the rest."""
    own = inputs.overrides.filter(pl.col("parameter") == "women").drop_nulls("organisation")
    given = own.join(periods, on="organisation", suffix="_served").filter(
        pl.col("country").is_null() | (pl.col("country") == pl.col("country_served"))
    )
    needed = pl.int_ranges(pl.col("first_year") - 1, pl.col("last_year") + 1, dtype=pl.Int32)
    return (
        given.group_by("organisation", "first_year", "last_year", country="country_served")
        .agg("year", every_year=pl.col("year").is_null().any())
        .select(*PROGRAMME, "every_year", years=needed.list.set_difference("year").list.sort())
        .filter(~pl.col("every_year"), pl.col("years").list.len() > 0)
    )


def _crisis_years(inputs: Inputs) -> pl.DataFrame:
    year, value = inputs.settings.child_mortality_year, pl.col("value")
    rates = inputs.case.rules.filter(pl.col("parameter") == "under5_mortality")
    around = value.filter(pl.col("year").is_in([year - 10, year + 10])).max()
    replaced = inputs.overrides.filter(
        pl.col("parameter").is_in(["pbi_coefficient", "under5_mortality"]),
        pl.col("organisation").is_null(),
    )
    return (
        rates.group_by("country")
        .agg(year=pl.lit(year), ratio=value.filter(pl.col("year") == year).first() / around)
        .filter(pl.col("ratio") > CRISIS_RATIO, not replaced["country"].has_nulls())
        .join(replaced, on="country", how="anti")
    )
