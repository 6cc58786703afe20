"""Why a scheduled report is not fit to send: its data are incomplete, or out of date."""

from collections.abc import Iterator
from dataclasses import replace
from datetime import date

import polars as pl

from engine.case import PROGRAMME
from pipelines.intake.months import period_name
from pipelines.messages.problems import BadInput
from pipelines.messages.spelling import listed
from pipelines.reporting.choice import Choice, chosen_programmes
from pipelines.reporting.on_request import in_months
from pipelines.reporting.slicing import narrow
from pipelines.tables.periods import month_name
from pipelines.warehouse.connection import connect_as_current, frame, stored_years
from pipelines.workspace import Workspace


def objections(
    workspace: Workspace, choice: Choice, day: date, missing_places: float
) -> Iterator[str]:
    """A report without a period must cover the last year that has ended."""
    with connect_as_current(workspace.warehouse) as connection:
        years = stored_years(connection)
        every = chosen_programmes(
            connection, Choice(choice.organisation, choice.country), abortion_care=True
        )
        year = choice.last_year or years.of_month(12 * day.year + day.month - 1) - 1
        if min(programme.first_year for programme in every) > year and not choice.last_year:
            return
        span = choice.months or years.months(year)
        period = period_name(span[0], len(span))
        short = frame(
            connection, "FROM warnings WHERE code = 'part_year' AND year = $year", year=year
        )
        try:
            part = narrow(
                connection, in_months(replace(choice, by=()), span, years), abortion_care=True
            )
        except BadInput as refusal:
            yield f"There are no figures for {period}: {refusal.problems[0].what}"
            return
        places = frame(
            connection,
            "SELECT DISTINCT organisation, country, coalesce(site, area) AS place FROM services",
        )
    missing, cut = (part.facts[name].filter(is_before=False) for name in ("missing", "not_cut"))
    for name, country, _, last in every if not (choice.where or choice.funder) else ():
        if last == year - 1:
            yield f"{name} in {country} has no services after {years.name(last)}. If it has closed, give it a row of 0 for {years.name(year)}."
    whole = missing.filter(pl.col("place").is_null())
    for row in whole.to_dicts():
        yield f"{row['organisation']} in {row['country']} has no services for {listed(map(month_name, row['months']), most=6)}."
    if not choice.months:
        for row in (
            short.join(places, on=PROGRAMME, how="semi")
            .join(whole, on=PROGRAMME, how="anti")
            .to_dicts()
        ):
            yield f"{row['organisation']} in {row['country']}: {row['message']}"
    for name, country in cut.select(PROGRAMME).sort(PROGRAMME).rows():
        yield f"{name} in {country} has services for a longer period than {period}, which the report leaves out."
    lacking = missing.drop_nulls("place").select(places.columns)
    expected = pl.concat([places.drop_nulls(), lacking]).n_unique()
    if lacking.height > missing_places * expected:
        yield f"{lacking.height:,} of {expected:,} places lack a month of {period}: {listed(lacking['place'], most=15)}. To allow that, set missing_places."
