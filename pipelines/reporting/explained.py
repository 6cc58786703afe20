"""Finds one figure in the warehouse, and checks its explanation against it."""

import math
from collections.abc import Iterator
from dataclasses import replace

import duckdb
import polars as pl

from engine.case import KEY
from engine.indicators import INDICATORS
from engine.programmes import Programmes
from engine.whole_country import history_from_baselines
from pipelines.intake.months import period_name
from pipelines.messages.problems import BadInput, Failure
from pipelines.messages.spelling import fold, listed, quoted, suggestion
from pipelines.reporting.choice import Choice
from pipelines.reporting.explanation import Explanation
from pipelines.reporting.on_request import opened
from pipelines.reporting.slicing import Slice, narrow
from pipelines.warehouse.connection import frame, stored_years
from pipelines.warehouse.stored_case import of_programmes, stored_case
from pipelines.workspace import Workspace
from reports.language import Language, phrase

_KINDS = (phrase("annual"), phrase("lifespan"), phrase("total"), phrase("incremental"))
"""The timeframes and scopes, named here for the catalogues."""


def explained(
    workspace: Workspace,
    choice: Choice,
    indicator: str,
    *,
    timeframe: str,
    scope: str,
    method: str | None,
    language: str = "en",
) -> Iterator[str]:
    if choice.first_year is None or choice.first_year != choice.last_year:
        raise BadInput.at("explain", "give one year, not a period.")
    name = fold(indicator).replace(" ", "_")
    if name not in INDICATORS:
        advice = suggestion(indicator, list(INDICATORS), f"They are {listed(INDICATORS)}.")
        raise BadInput.at("indicator", f"{quoted(indicator)} is not an indicator. {advice}")
    timeframe = "lifespan" if choice.is_lifespan else timeframe
    with opened(workspace, choice) as connection:
        part = narrow(connection, choice, abortion_care=True)
        chosen = part.programmes
        if len(chosen) != 1:
            raise BadInput.at("explain", "name one organisation, and the country of its programme.")
        organisation, country, year, _ = chosen[0]
        case = stored_case(connection, [(organisation, country)])
        services = pl.concat([case.services, history_from_baselines(case)], how="diagonal")
        periods = frame(connection, "FROM programmes").filter(
            organisation=organisation, country=country
        )
        programmes = Programmes(replace(case, services=services), periods)
        provided = [provision.method.name for provision in programmes.by_method]
        if method is not None and method not in provided:
            raise BadInput.at("--method", f"this programme's methods are {listed(provided)}.")
        count, stored = connection.execute(
            f"SELECT count(*), CASE WHEN count({name}) = count(*) THEN sum({name}) END FROM impacts "
            "WHERE (organisation, country, year, timeframe, scope) = (?, ?, ?, ?, ?) "
            "AND method = coalesce(?, method)",
            [organisation, country, year, timeframe, scope, method],
        ).fetchall()[0]
        if not count:
            raise BadInput.at(
                "--scope", "this programme has no client profile, so none of it is incremental."
            )
        values, years = _values_used(connection, organisation, country), stored_years(connection)
        imported = of_programmes(connection, "imported_labels", [(organisation, country)])
        of_areas = frame(
            connection,
            "FROM area_assumptions WHERE country = $country AND coalesce(organisation, $name) = $name ORDER BY year",
            country=country,
            name=organisation,
        )
    words = Language(language)
    steps = Explanation(
        programmes, values, year, name, timeframe, scope, method, years, imported, of_areas, words
    )
    say = words.say
    label, kind = say(INDICATORS[name].label), f"{say(timeframe)}, {say(scope)}"
    yield f"{label}: {organisation}, {country}, {years.name(year)} ({kind})"
    yield from _about_slice(part, words)
    yield from (say("Warning: {text}", text=text) for text in part.cautions(language))
    yield from steps.lines()
    figure = say("unknown") if stored is None else words.with_marks(f"{stored:,.10g}")
    held = (
        phrase("For this slice: {name} = {figure}")
        if choice.is_slice
        else phrase("In the warehouse: {name} = {figure}")
    )
    yield "\n" + say(held, name=name, figure=figure)
    if not (
        math.isnan(steps.total)
        if stored is None
        else math.isclose(steps.total, stored, rel_tol=1e-9)
    ):
        raise Failure(
            "These steps do not give the warehouse's figure. It was changed, or built by another "
            "release. `averted run --force` builds it again."
        )


def _about_slice(part: Slice, words: Language) -> Iterator[str]:
    choice, say = part.choice, words.say
    if choice.where:
        values = words.join(f"{key} = {quoted(value)}" for key, value in choice.where)
        yield say("Only the services with {values}.", values=values)
    if choice.months:
        period = period_name(choice.months[0], len(choice.months))
        yield say("Only the services of {period}.", period=period)
    if choice.funder:
        rows = part.facts["funding"].filter(
            organisation=part.programmes[0].organisation,
            country=part.programmes[0].country,
            year=choice.first_year,
        )
        shares = (
            words.with_marks(f"{100 * row.pop('share'):.6g}%")
            + "".join(
                " " + say("of {segment} {value}", segment=k, value=quoted(v))
                for k, v in row.items()
                if v
            )
            for row in rows.drop(*KEY, "spending").to_dicts()
        )
        yield say(
            "Each figure entered is scaled to the share of {funder}: {shares}.",
            funder=choice.funder,
            shares=words.join(shares),
        )


def _values_used(
    connection: duckdb.DuckDBPyConnection, organisation: str, country: str
) -> pl.DataFrame:
    """The programme's own value where it has one, else its country's."""
    return frame(
        connection,
        "FROM assumptions AS given WHERE country = $country "
        "AND (organisation = $organisation OR (organisation IS NULL AND NOT EXISTS ("
        "FROM assumptions AS own WHERE own.organisation = $organisation "
        "AND (own.country, own.parameter) = (given.country, given.parameter) "
        "AND own.method IS NOT DISTINCT FROM given.method "
        "AND own.age_group IS NOT DISTINCT FROM given.age_group "
        "AND coalesce(own.year = given.year, own.year IS NULL)))) ORDER BY year",
        organisation=organisation,
        country=country,
    )
