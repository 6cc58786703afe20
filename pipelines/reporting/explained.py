"""Finds one figure in the warehouse, and checks its explanation against it."""

import math
from collections.abc import Iterator
from dataclasses import replace

import duckdb
import polars as pl

from engine.indicators import INDICATORS
from engine.programmes import Programmes
from engine.whole_country import history_from_baselines
from pipelines.messages.problems import BadInput, Failure
from pipelines.messages.spelling import fold, listed, quoted, suggestion
from pipelines.reporting.choice import Choice, chosen_programmes
from pipelines.reporting.explanation import Explanation
from pipelines.warehouse.connection import connect, frame, stored_years
from pipelines.warehouse.stored_case import stored_case
from pipelines.workspace import Workspace


def explained(
    workspace: Workspace,
    choice: Choice,
    indicator: str,
    *,
    timeframe: str,
    scope: str,
    method: str | None,
) -> Iterator[str]:
    if choice.first_year is None or choice.first_year != choice.last_year:
        raise BadInput.at("explain", "give one year, not a period.")
    name = fold(indicator).replace(" ", "_")
    if name not in INDICATORS:
        advice = suggestion(indicator, list(INDICATORS), f"They are {listed(INDICATORS)}.")
        raise BadInput.at("indicator", f"{quoted(indicator)} is not an indicator. {advice}")
    with connect(workspace.warehouse) as connection:
        chosen = chosen_programmes(connection, choice, abortion_care=True)
        if len(chosen) != 1:
            raise BadInput.at("explain", "name one organisation, and the country of its programme.")
        organisation, country, year, _ = chosen[0]
        case = stored_case(connection, [(organisation, country)])
        services = pl.concat([case.services, history_from_baselines(case)], how="diagonal")
        periods = frame(connection, "FROM programmes").filter(
            organisation=organisation, country=country
        )
        programmes = Programmes(replace(case, services=services), periods)
        provided = [provision.method.name for provision in programmes.provisions]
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
        imported = _imported(connection, organisation, country)
    steps = Explanation(programmes, values, year, name, timeframe, scope, method, years, imported)
    yield (
        f"{INDICATORS[name].label}: {organisation}, {country}, {years.name(year)} ({timeframe}, {scope})"
    )
    yield from steps.lines()
    yield (f"\nIn the warehouse: {name} = {'unknown' if stored is None else f'{stored:,.10g}'}")
    if not (
        math.isnan(steps.total)
        if stored is None
        else math.isclose(steps.total, stored, rel_tol=1e-9)
    ):
        raise Failure(
            "These steps do not give the warehouse's figure. It was changed, or built by another "
            "release. `averted run --force` builds it again."
        )


def _imported(
    connection: duckdb.DuckDBPyConnection, organisation: str, country: str
) -> pl.DataFrame | None:
    """A warehouse of format 1 has no such table."""
    if ("imported_labels",) not in connection.execute("SHOW TABLES").fetchall():
        return None
    own = "FROM imported_labels WHERE organisation = $organisation AND country = $country"
    return frame(connection, own, organisation=organisation, country=country)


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
