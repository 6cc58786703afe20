"""Warnings about a workspace's inputs, which need no results."""

import polars as pl

from engine.case import PROGRAMME
from engine.programmes import reporting_periods
from pipelines.case.inputs import Inputs
from pipelines.messages.spelling import listed, quoted
from pipelines.quality.doubles import about_doubles, about_parents, about_spellings
from pipelines.quality.money import about_money
from pipelines.quality.overrides import about_overrides
from pipelines.quality.rows import found, in_parts, worded
from pipelines.quality.services import about_reporting, about_services
from pipelines.quality.unused import unused_inputs

CRISIS_RATIO = 1.25
"""Child mortality this far above that of ten years before and after marks a year of crisis."""


def about_inputs(inputs: Inputs) -> pl.DataFrame:
    case = inputs.case
    periods = reporting_periods(case)
    whole = periods.filter(pl.col("mode") == "whole_country").select(PROGRAMME)
    remarks = [*inputs.remarks, *unused_inputs(inputs, periods)]
    warnings = [
        *(
            rows
            for part in in_parts(case.services)
            for rows in about_services(part, periods, case.segments)
        ),
        *about_reporting(case.services, inputs.settings.adjust.missing_reports),
        about_parents(case.services, case.segments),
        about_spellings(case.services, case.segments),
        *_unmatched(inputs),
        *about_doubles(case.services, periods, inputs.overrides),
        *about_money(inputs, periods),
        *about_overrides(inputs),
        found("file", pl.DataFrame({"text": remarks}), "text"),
        found("profile_not_used", whole.join(case.profiles, on=PROGRAMME, how="semi")),
        found("partial_population", _partial_populations(inputs, periods), "years"),
        found("crisis_year", _crisis_years(inputs)),
    ]
    if (unseen := inputs.as_read.get("unconfirmed")) is not None:
        names = unseen.group_by(PROGRAMME).agg(text=pl.col("import_id").sort().str.join(", "))
        warnings.append(found("unconfirmed_import", names, "text"))
    if inputs.settings.women == "married":
        warnings.append(found("base_overruled", case.baselines.filter(women="all").drop("method")))
    if inputs.edition.is_outdated:
        warnings.append(found("old_edition", pl.DataFrame({"text": [inputs.edition.name]}), "text"))
    if "surveyed" in case.baselines.columns:
        filled = case.baselines.drop_nulls("surveyed").with_columns(
            survey="surveyed", points=100 * pl.col("left_out").clip(0)
        )
        warnings.append(
            found("baseline_from_survey", filled.drop("method"), "survey", "women", "points")
        )
    return worded(warnings, case.methods, inputs.settings.years)


def _unmatched(inputs: Inputs) -> list[pl.DataFrame]:
    pairs = pl.DataFrame(inputs.geography.unmatched, ["country", "name"], orient="row")
    rows = [
        {"country": country, "text": listed(map(quoted, own["name"]), most=50)}
        for (country,), own in (pairs.group_by("country") if pairs.height else ())
    ]
    return [found("area_unmatched", pl.DataFrame(rows), "text")]


def _partial_populations(inputs: Inputs, periods: pl.DataFrame) -> pl.DataFrame:
    """A district that gives its women for some years would be the whole country in the rest."""
    own = inputs.overrides.filter(parameter="women").drop_nulls("organisation")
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
