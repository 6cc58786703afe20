"""Why a scheduled report is not fit to send: its data are incomplete, or out of date."""

from collections.abc import Iterator
from dataclasses import replace
from datetime import date

import polars as pl

from engine.case import PROGRAMME
from pipelines.intake.months import period_name, with_ends
from pipelines.messages.problems import BadInput
from pipelines.messages.spelling import listed
from pipelines.reporting.choice import Choice, chosen_programmes
from pipelines.reporting.on_request import in_months
from pipelines.reporting.slicing import narrow
from pipelines.tables.periods import month_name
from pipelines.warehouse.connection import connect_as_current, frame, stored_years
from pipelines.warehouse.stored_case import of_programmes
from pipelines.workspace import Workspace
from reports.years import Years


def objections(
    workspace: Workspace, choice: Choice, day: date, missing_places: float
) -> Iterator[str]:
    """A report without a period must cover the last year that has ended, and whatever months it has since."""
    with connect_as_current(workspace.warehouse) as connection:
        years, today = stored_years(connection), 12 * day.year + day.month - 1
        every = chosen_programmes(
            connection, Choice(choice.organisation, choice.country), abortion_care=True
        )
        year = choice.last_year or years.of_month(today) - 1
        span = choice.months or years.months(year)
        rows = with_ends(
            of_programmes(connection, "services", [p[:2] for p in every])
        ).with_columns(place=pl.coalesce("site", "area"))
        if not choice.last_year:
            begun, latest = rows.select(_start(years).min(), pl.col("last").max().fill_null(0)).row(
                0
            )
            span = range(
                max(span[0], min(begun, today - 1)),
                max(span[-1], min(max(latest, begun), today - 1)) + 1,
            )
        period = period_name(span[0], len(span))
        short = frame(
            connection, "FROM warnings WHERE code = 'part_year' AND year = $year", year=year
        )
        try:
            part = narrow(
                connection, in_months(replace(choice, by=()), span, years), abortion_care=True
            )
        except BadInput as refusal:
            if choice.last_year or max(p.last_year for p in every) <= year:
                yield f"There are no figures for {period}: {refusal.problems[0].what}"
            return
        places = frame(
            connection,
            "SELECT DISTINCT organisation, country, coalesce(site, area) AS place FROM services",
        )
    missing, cut = (part.facts[name].filter(is_before=False) for name in ("missing", "not_cut"))
    if not choice.last_year:
        missing, cut = _since_opening(missing, rows, years), cut.clear()
        short = short.join(
            rows.filter(pl.col("period").is_null(), year=year), on=PROGRAMME, how="semi"
        )
    for row in missing.drop_nulls("series").to_dicts():
        yield (
            f"{row['organisation']} in {row['country']} has nothing for the {row['series']} {row['place']} in "
            f"{listed(map(month_name, row['months']), most=6)}. If there were no services, enter 0."
        )
    missing = missing.filter(pl.col("series").is_null())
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


def _start(years: Years) -> pl.Expr:
    """A row's first month."""
    return pl.col("first").fill_null(12 * pl.col("year").cast(pl.Int64) + years.months(0)[0])


def _since_opening(missing: pl.DataFrame, rows: pl.DataFrame, years: Years) -> pl.DataFrame:
    """A programme or a place does not lack the months before its first."""
    key = [*PROGRAMME, "place"]
    both = pl.concat([rows.drop_nulls("place"), rows.with_columns(place=pl.lit(None, pl.String))])
    opened = both.group_by(key).agg(opened=_start(years).min())
    later = (
        missing.explode("months")
        .join(opened, on=key, how="left", nulls_equal=True)
        .filter(pl.col("months") >= pl.col("opened").fill_null(0))
    )
    return later.group_by(*key, "series").agg(pl.col("months").sort()).sort(key)
