"""The form of the settings that a first report needs."""

import re
from functools import reduce
from typing import Any

from starlette.responses import Response

from averted.app.site import Asked, Site, go
from pipelines.editing import documents, history
from pipelines.editing.tables import in_the_reports_currency, typed_number
from pipelines.messages.problems import BadInput, Problem
from pipelines.workspace.settings import Settings

_WHOLE = ("first_year", "last_year", "year_starts")
_TEXT = ("app.organisation", "app.country", "language", "currency", "report.colour", "report.paper")
_KEYS = (*_WHOLE, *_TEXT, "exchange_rate", "report.abortion_care")


def _shown(now: Settings) -> dict[str, str]:
    """Rates by year are left to the file."""
    values: dict[str, Any] = {key: reduce(getattr, key.split("."), now) for key in _KEYS}
    return {
        key: "" if value is None else str(value).removesuffix(".0")
        for key, value in values.items()
        if not isinstance(value, dict)
    }


def _value(key: str, text: str, language: str) -> object:
    if key == "exchange_rate":
        return typed_number(text, language)
    if key in _WHOLE and text.isdecimal():
        return int(text)
    return text == "True" if key == "report.abortion_care" else text or None


def settings(site: Site, asked: Asked) -> Response:
    workspace, texts = site.workspace, _shown(site.settings)
    faults, problems = dict[str, str](), list[Problem]()
    unconverted: list[str] = []
    if asked.is_post:
        changed, values = {key: asked[key] for key in texts if asked[key] != texts[key]}, {}
        for key, text in changed.items():
            try:
                values[key] = _value(key, text, site.language.code)
            except ValueError as fault:
                faults[key] = str(fault)
        values |= {"report.logo": None} if asked["no_logo"] else {}
        if (
            "currency" in changed
            and not asked["as_they_are"]
            and (unconverted := in_the_reports_currency(workspace))
        ):
            faults["currency"] = site.language.say(
                "The amounts in {text} name no currency, so they would be read in the new one without conversion. Convert them, or give their currency, first.",
                text=", ".join(unconverted),
            )
        try:
            if not faults:
                documents.save_settings(workspace, values, asked["version"], asked.file("logo"))
                site.chosen_language = None if "language" in changed else site.chosen_language
                return go("/settings", saved=1)
        except BadInput as refusal:
            for problem in refusal.problems:
                found = re.search(r"^averted\.toml.*, key (\S+)$", problem.where)
                if found and found[1] in (*texts, "report.logo"):
                    faults[found[1]] = problem.what
                else:
                    problems.append(problem)
        texts |= changed
    return site.page(
        "settings",
        422 if faults or problems else 200,
        texts=texts,
        faults=faults,
        problems=problems,
        unconverted=unconverted,
        logo=documents.logo_of(workspace),
        version=asked["version"] or history.version([workspace.settings]),
        saved=asked["saved"],
    )
