"""The choices that hold for a whole import, such as what its figures measure, as gestures."""

from collections.abc import Iterator, Mapping
from typing import Any

from averted.app.gestures.gesture import Gesture, Typed
from pipelines.editing.tables import typed_number
from pipelines.importing import edits
from pipelines.importing.draft import Step
from pipelines.importing.edits import changed
from pipelines.importing.recipe import KnownTotal, Recipe, Rule
from pipelines.importing.sheet_view import MEASURES
from pipelines.messages.message import Message
from pipelines.tables.sheet import tidy
from reports.language import Language


def _select(
    key: str, text: str, recipe: Recipe, options: Mapping[Any, str], **also: object
) -> Gesture:
    values = {str(value): value for value in options}

    def step(typed: Typed) -> Step:
        return Step(
            edits.settings(**{key: values[typed.text]}, **also),
            settles=["negative figures"] * (key == "negatives"),
        )

    shown = {str(value): own for value, own in options.items()}
    return Gesture(key, text, step, "select", shown, [str(getattr(recipe, key))])


def main_settings(
    recipe: Recipe, countries: Mapping[str, str], country: str | None
) -> Iterator[Gesture]:
    """Those that the page always shows. `country` is the code of the recipe's."""
    yield _select("measures", Message("The figures measure"), recipe, MEASURES, per_client=None)

    def organisation(typed: Typed) -> Step:
        return Step(edits.settings(organisation=tidy("".join(typed.values)) or None, by_site=False))

    yield Gesture(
        "organisation",
        Message("Organisation"),
        organisation,
        "text",
        chosen=[recipe.organisation or ""],
    )
    options: dict[str | None, str] = {None: Message("As the file says")}
    options.update(countries.items())
    yield _select("country", Message("Country"), changed(recipe, country=country), options)


def other_settings(recipe: Recipe, language: Language) -> Iterator[Gesture]:
    rule = next((own for own in recipe.rules if own.action == "cumulative"), None)
    kinds = {
        "no": Message("No, each period has its own figure"),
        "each year": Message("Yes, from the start of each year"),
        "never": Message("Yes, from the file's first period on"),
        "before the file": Message("Yes, from before the file's first period"),
    }

    def cumulative(typed: Typed) -> Step:
        # A rule that chooses nothing keeps the guesses from proposing another.
        keys: dict[str, Any] = (
            {"where": {"table": []}} if typed.text == "no" else {"restarts": typed.text}
        )
        return Step(edits.rule(Rule.model_validate({"action": "cumulative", **keys})))

    now = str(rule.restarts) if rule and rule.where != {"table": []} else "no"
    yield Gesture(
        "cumulative", Message("The figures are running totals"), cumulative, "select", kinds, [now]
    )
    months = {number: language.month(number).capitalize() for number in range(1, 13)}
    yield _select("year_starts", Message("The year starts in"), recipe, months)
    calendars = {
        None: Message("Gregorian"),
        "ethiopian": Message("Ethiopian"),
        "nepali": Message("Nepali"),
    }
    yield _select("calendar", Message("Calendar"), recipe, calendars)
    orders = {
        None: Message("As the dates show"),
        True: Message("Day first"),
        False: Message("Month first"),
    }
    yield _select("day_first", Message("Dates"), recipe, orders)
    negatives = {
        "refuse": Message("Ask about them"),
        "subtract": Message("Subtract them"),
        "ignore": Message("Leave them out"),
        "reverse": Message("They are what went out"),
    }
    yield _select("negatives", Message("Negative figures"), recipe, negatives)
    yield _select(
        "by_site",
        Message("The places are"),
        recipe,
        {False: Message("Parts of one organisation"), True: Message("Each an organisation")},
    )
    yield _select(
        "sites_are_areas",
        Message("The places are districts or other areas"),
        recipe,
        {False: Message("If their names say so"), True: Message("Yes")},
    )


def known_total(method: str, year: int | None, text: str, language: str) -> Step:
    """Raises a ValueError for a total that is no number."""
    quantity = typed_number(text, language)
    if quantity is None or year is None:
        raise ValueError(Message("give a method, a year and its total."))

    def edit(recipe: Recipe) -> Recipe:
        others = [own for own in recipe.known_totals if (own.method, own.year) != (method, year)]
        return changed(
            recipe, known_totals=[*others, KnownTotal(method=method, year=year, quantity=quantity)]
        )

    return Step(edit)
