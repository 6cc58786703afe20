"""Which reports to make: each one's kind, programmes, period and file name."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import groupby
from typing import NamedTuple

import duckdb

from pipelines.messages.problems import BadInput
from pipelines.messages.spelling import fold, listed, quoted, suggestion
from pipelines.reference import countries
from pipelines.reporting.naming import slugs
from pipelines.warehouse.connection import stored_years
from pipelines.warehouse.schema import definitions
from reports.data import Row


class Period(NamedTuple):
    organisation: str
    country: str
    first_year: int
    last_year: int


@dataclass(frozen=True)
class Choice:
    """A blank field chooses everything."""

    organisation: str | tuple[str, ...] | None = None
    """One name, or several."""
    country: str | None = None
    first_year: int | None = None
    last_year: int | None = None
    where: tuple[tuple[str, str], ...] = ()
    """Segments with a value each. One segment's values are alternatives; a blank is none."""
    by: tuple[str, ...] = ()
    funder: str | None = None
    months: range | None = None
    """Counted from January of year 0."""
    since: str | None = None
    """A kept run, to say what has changed since."""
    kept: str | None = None
    """A kept run, to use in place of the last one."""

    @property
    def is_slice(self) -> bool:
        return bool(self.where) or self.is_lifespan

    @property
    def is_lifespan(self) -> bool:
        """Whether only the lifespan count has a meaning for it."""
        return self.funder is not None or self.months is not None

    @property
    def is_everything(self) -> bool:
        return replace(self, by=(), since=None, kept=None) == Choice()

    @property
    def organisations(self) -> tuple[str, ...]:
        named = self.organisation
        return (named,) if isinstance(named, str) else named or ()


@dataclass(frozen=True)
class Request:
    kind: str
    stem: str
    programmes: tuple[Period, ...]
    name: str | None = None
    """The report's title, if not the organisation's name."""
    by: tuple[str, ...] = ()
    facts: Mapping[str, list[Row]] = field(default_factory=dict, compare=False)
    """Rows that no query gives, by the name that the views know them by."""


def chosen_programmes(
    connection: duckdb.DuckDBPyConnection, choice: Choice, *, abortion_care: bool
) -> list[Period]:
    """The programmes that match, each with the part of its period that does."""
    rows = connection.execute(
        "SELECT organisation, country, first_year, last_year FROM programmes "
        "WHERE $1 OR (organisation, country) IN (SELECT (organisation, country) FROM services "
        "JOIN methods USING (method) WHERE kind NOT IN ('abortion', 'pac')) ORDER BY ALL",
        [abortion_care],
    ).fetchall()
    found = [Period(*row) for row in rows]
    names = {
        organisation_named(text, {p.organisation for p in found}) for text in choice.organisations
    }
    found = [programme for programme in found if not names or programme.organisation in names]
    if choice.country is not None:
        try:
            code = countries.require(choice.country)
        except ValueError as fault:
            raise BadInput.at("country", str(fault)) from None
        served = sorted({programme.country for programme in found})
        if code not in served:
            raise BadInput.at(
                "country", f"there are no results for {code}, only for {listed(served, most=20)}."
            )
        found = [programme for programme in found if programme.country == code]
    cut = [
        p._replace(
            first_year=max(p.first_year, choice.first_year or 0),
            last_year=min(p.last_year, choice.last_year or 9999),
        )
        for p in found
    ]
    cut = [programme for programme in cut if programme.first_year <= programme.last_year]
    if found and not cut:
        first, last = min(p.first_year for p in found), max(p.last_year for p in found)
        raise BadInput.at(
            "period",
            f"the results run from {stored_years(connection).span(first, last, ' to ')}. Choose years in that span, or change "
            "first_year and last_year in averted.toml and run again.",
        )
    if left_out := sorted(names - {programme.organisation for programme in cut}):
        raise BadInput.at(
            "organisation",
            f"there are no results for {listed(map(quoted, left_out))} in that country and period.",
        )
    return cut


def organisation_named(text: str, names: set[str]) -> str:
    alike = [name for name in names if fold(name) == fold(text)]
    if text in names or len(alike) == 1:
        return text if text in names else alike[0]
    others = f"The organisations are {listed(sorted(names), most=10)}."
    if not names:
        others = "The warehouse has no programmes that can be shown."
    raise BadInput.at(
        "organisation",
        f"there are no results for {quoted(text)}. {suggestion(text, names, others)}",
    )


def requests(
    connection: duckdb.DuckDBPyConnection, programmes: Sequence[Period], kinds: Sequence[str]
) -> list[Request]:
    """An organisation in one country needs no second report, unless only that kind is wanted."""
    everyone = connection.execute("SELECT DISTINCT organisation FROM programmes").fetchall()
    names = slugs(name for (name,) in everyone)
    wanted = []
    for name, group in groupby(programmes, key=lambda programme: programme.organisation):
        own = tuple(group)
        whole = f"{names[name]}_{own[0].country if len(own) == 1 else 'all-countries'}"
        if "organisation" in kinds and (len(own) > 1 or "programme" not in kinds):
            wanted.append(Request("organisation", whole, own))
        if "brief" in kinds:
            wanted.append(Request("brief", f"{whole}_brief", own))
        if "programme" in kinds:
            wanted += [Request("programme", f"{names[name]}_{p.country}", (p,)) for p in own]
    return wanted


def of_countries(
    connection: duckdb.DuckDBPyConnection, programmes: Sequence[Period], kinds: Sequence[str]
) -> list[Request]:
    """For each country with areas, of the programmes that count in its total."""
    if "country" not in kinds:
        return []
    counted = set(
        connection.execute(
            "SELECT organisation, country FROM area_programmes WHERE is_counted"
        ).fetchall()
    )
    own = sorted((p for p in programmes if p[:2] in counted), key=lambda p: p.country)
    return [
        Request("country", f"{country}_country", tuple(group), name="")
        for country, group in groupby(own, key=lambda p: p.country)
    ]


def planning(
    connection: duckdb.DuckDBPyConnection, kinds: Sequence[str], *, abortion_care: bool
) -> list[Request]:
    """The one report of all scenarios, if it is wanted and there are any."""
    if "planning" not in kinds:
        return []
    connection.execute("SET VARIABLE abortion_care = ?", [abortion_care])
    scenarios = connection.execute(definitions("planning")["scenarios"].sql).fetchall()
    return [Request("planning", "planning", ())] if scenarios else []
