"""Tries a change beside today's result, and saves it only if asked."""

from collections.abc import Mapping

from starlette.responses import Response

from averted.app.choosing import after_a_run, filters
from averted.app.site import Asked, Site, go
from engine.indicators import INDICATORS
from engine.parameters import PARAMETERS
from pipelines.editing import documents
from pipelines.editing.tables import FaultyCells, Form, typed_number
from pipelines.messages.problems import BadInput, Problem
from pipelines.messages.spelling import fold
from pipelines.reference import countries
from pipelines.reporting.what_if import Answer, Change, WhatIf
from pipelines.tables.numbers import unambiguous
from pipelines.warehouse.connection import connect_as_current
from reports.notices import WORDING, message
from reports.shown import CONTRACEPTION
from reports.views.view import KEY_IMPACTS

ASSUMPTIONS = [
    name for name in CONTRACEPTION if name not in ("women", "married_share", "least_safe_share")
]


def _change(asked: Asked, today: Mapping[str, str], language: str) -> Change:
    """Only what differs from today counts, since the form shows today's figures rounded."""
    numbers, faults = dict[str, float](), {}
    for key in today:
        try:
            text = asked[key].removesuffix("%") if key.startswith("mix:") else asked[key]
            if (
                number := typed_number(text, language, may_be_negative=key == "budget")
            ) is not None:
                numbers[key] = number
        except ValueError as fault:
            faults[key,] = str(fault)
    if faults:
        raise FaultyCells(faults)
    moved = [key for key in today if key in asked.fields and asked[key] != today[key]]

    def of(kind: str, keys: list[str]) -> dict[str, float]:
        return {
            key.partition(":")[2]: numbers.get(key, 0.0)
            for key in keys
            if key.startswith(f"{kind}:")
        }

    mix = (
        {name: share / 100 for name, share in of("mix", list(today)).items() if share}
        if of("mix", moved)
        else {}
    )
    cost = numbers.get("cost") if "cost" in moved else None
    return Change(
        of("services", moved),
        mix,
        numbers.get("budget", 0),
        cost,
        asked["parameter"] if "value" in numbers else None,
        numbers.get("value"),
    )


def _save(site: Site, asked: Asked, model: WhatIf, change: Change, answer: Answer) -> Response:
    if asked["save"] == "override":
        form, row = Form(site.workspace, "overrides"), model.override(change)
        cells = {
            name: unambiguous(v) if isinstance(v, float) else v or "" for name, v in row.items()
        }
        # The programme's own rows for some years would outrank the new one.
        replaced = {
            number: dict.fromkeys(own, "")
            for number, own in form.rows.items()
            if fold(own["parameter"]) == fold(row["parameter"])
            and fold(own.get("organisation", "")) == fold(model.organisation)
            and countries.find(own.get("country", "")) == model.country
            and not own.get("area")
        }
        form.save(replaced | {-1: cells | {"source": asked["source"]}}, form.version)
        return go("/table/overrides", saved=1)
    title = asked["title"] or site.language.say("What if")
    documents.add_scenario(
        site.workspace, "what_if", {"title": title} | model.scenario(change, answer)
    )
    return go("/send", kind="planning", saved=1)


@after_a_run
def what_if(site: Site, asked: Asked) -> Response:
    chosen, language = filters(site, asked, one_programme=True), site.language
    shows_care = site.settings.report.abortion_care
    with connect_as_current(site.workspace.warehouse) as connection:
        model = WhatIf(
            connection,
            chosen.chosen["organisation"],
            chosen.chosen["country"],
            chosen.choice.last_year,
            abortion_care=shows_care,
        )
    methods = [m for m in model.methods.defined.values() if m.is_contraceptive or shows_care]
    mix = model.mix()
    today = {
        f"services:{m.name}": language.exact(model.services[m.name], 0)
        if m.name in model.services
        else ""
        for m in methods
    }
    today |= {
        f"mix:{m.name}": language.exact(100 * mix[m.name], 2) if m.name in mix else ""
        for m in methods
        if m.is_contraceptive
    }
    today |= {
        "budget": "",
        "cost": language.exact(model.cost_per_cyp) if model.cost_per_cyp else "",
        "value": "",
    }
    change, answer, faults, problems = Change(), None, dict[tuple, str](), list[Problem]()
    try:
        change = _change(asked, today, language.code)
        answer = model.ask(change)
        if asked.is_post:
            return _save(site, asked, model, change, answer)
    except BadInput as refusal:
        faults, problems = getattr(refusal, "cells", {}), refusal.problems
    return site.page(
        "what_if",
        422 if faults or problems else 200,
        filters=chosen,
        model=model,
        methods=sorted(methods, key=lambda method: method.name not in model.services),
        texts={key: asked[key] if key in asked.fields else text for key, text in today.items()},
        parameter=asked["parameter"],
        assumptions={
            name: (PARAMETERS[name], value) for name, value in model.values_of(ASSUMPTIONS).items()
        },
        change=change,
        part_year=model.months
        and message(language, "part_year", model.year, None, {"months": model.months}),
        labels={name: own.label for name, own in INDICATORS.items()},
        caution=language.say(WORDING["average_costs" if change.budget > 0 else "average_savings"]),
        is_changed=change != Change(),
        answer=answer,
        rows=[
            answer.results.filter(indicator=name).row(0, named=True)
            for name in ("cyp", *KEY_IMPACTS)
        ]
        if answer
        else [],
        faults={key: text for (key,), text in faults.items()},
        problems=problems,
    )
