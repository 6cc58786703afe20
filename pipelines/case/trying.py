"""A scenario that is tried on a workspace's inputs, with nothing written."""

from collections.abc import Mapping
from typing import Any

import polars as pl

from engine.case import PROGRAMME
from pipelines.case.inputs import Inputs
from pipelines.messages.problems import BadInput, Findings
from pipelines.messages.spelling import listed, quoted
from pipelines.reference import countries
from pipelines.scenarios import collection
from pipelines.workspace.toml_files import TomlFile


def one_programme(inputs: Inputs, organisation: str | None, country: str | None) -> tuple[str, str]:
    """The only one that matches."""
    found = inputs.case.services.select(PROGRAMME).unique().sort(PROGRAMME)
    try:
        found = (
            found.filter(organisation=inputs.roster.require(organisation))
            if organisation
            else found
        )
        found = found.filter(country=countries.require(country)) if country else found
    except ValueError as fault:
        raise BadInput.at("programme", str(fault)) from None
    if found.height != 1:
        names = listed((f"{quoted(name)} in {code}" for name, code in found.rows()), "or", most=6)
        raise BadInput.at(
            "programme", f"name the organisation and the country of one: {names or 'none matches'}."
        )
    return found.row(0)


def budget(inputs: Inputs, amount: float, keys: Mapping[str, Any]) -> dict[str, pl.DataFrame]:
    """The scenario tables of a budget. `keys` are its file's; it is for the next year unless they say."""
    organisation, country = one_programme(inputs, keys.get("organisation"), keys.get("country"))
    first = (
        keys.get("first_year")
        or max(inputs.case.services.filter(organisation=organisation, country=country)["year"]) + 1
    )
    stated = {
        "model": "goal",
        "goal": "budget",
        "target": amount,
        "organisation": organisation,
        "country": country,
    }
    file = TomlFile.of(
        {**keys, **stated, "first_year": first, "last_year": keys.get("last_year") or first},
        "budget",
    )
    findings, files = Findings(), {"budget": (file, collection.parsed(file, inputs.roster))}
    found = collection.run_all(
        files, inputs.case, inputs.edition, inputs.prices, inputs.methods, findings
    )
    findings.stop_if_refused()
    return collection.tables(found, inputs.edition, inputs.settings.years)
