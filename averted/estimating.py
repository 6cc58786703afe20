"""Results from frames or files, without a workspace."""

from collections.abc import Iterable, Mapping
from os import PathLike
from typing import Any, Protocol, TypeAlias

from averted.tables import Tables
from pipelines.case.inputs import read_given
from pipelines.messages.problems import BadInput, Problem
from pipelines.warehouse.in_memory import InMemory


class Frame(Protocol):
    """A polars or pandas frame."""

    @property
    def columns(self) -> Any: ...


File: TypeAlias = str | PathLike[str]
Table: TypeAlias = (
    Frame | Iterable[Mapping[Any, Any]] | Mapping[str, Iterable[Any]] | File | Iterable[File]
)
_OF_WORKSPACES = ("report", "schedules", "sources", "language", "dhis2", "email", "app")


def estimate(
    services: Table,
    *,
    client_profiles: Table | None = None,
    overrides: Table | None = None,
    spending: Table | None = None,
    methods: Table | None = None,
    surveys: Table | None = None,
    baseline: Table | None = None,
    costs: Table | None = None,
    funding: Table | None = None,
    areas: Table | None = None,
    reporting_rates: Table | None = None,
    scenarios: Mapping[str, Mapping[str, Any] | File] | None = None,
    **settings: Any,
) -> Tables:
    """The tables that a run would give for these inputs. Nothing is written.

    Each table has the columns of the input file of its name; services need organisation, country,
    year, method and quantity. Other keywords are the keys of averted.toml, such as first_year.
    Raises BadInput, with every problem. Read the table "warnings" before you pass a figure on.
    """
    why = "this is for a workspace's reports or refresh, and changes no estimate. Leave it out."
    if idle := [Problem(f"settings, key {key}", why) for key in _OF_WORKSPACES if key in settings]:
        raise BadInput(idle)
    if not isinstance(scenarios, Mapping | None):
        raise BadInput.at("scenarios", 'give a dict of them by name, as in {"plan": "plan.toml"}.')
    tables = {
        "services": services,
        "client_profiles": client_profiles,
        "overrides": overrides,
        "spending": spending,
        "methods": methods,
        "surveys": surveys,
        "baseline": baseline,
        "costs": costs,
        "funding": funding,
        "areas": areas,
        "reporting_rates": reporting_rates,
    }
    return Tables(InMemory(read_given(tables, scenarios or {}, settings)).connected)
