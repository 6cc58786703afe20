"""What the services achieved, in sentences and a few large numbers."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from reports.data import Row, total
from reports.language import phrase
from reports.pages import ALL_COUNTRIES
from reports.views.view import KEY_IMPACTS, View

_NOUNS = {
    "pregnancies_averted": (
        phrase("{number} unintended pregnancy"),
        phrase("{number} unintended pregnancies"),
    ),
    "unsafe_abortions_averted": (
        phrase("{number} unsafe abortion"),
        phrase("{number} unsafe abortions"),
    ),
    "maternal_deaths_averted": (
        phrase("{number} maternal death"),
        phrase("{number} maternal deaths"),
    ),
}
UNDER_ONE = phrase(
    "The impact of this period is under one whole pregnancy, unsafe abortion or death."
)


@dataclass(frozen=True)
class Headline:
    figure: str
    label: str
    range: str | None = None
    indicator: str | None = None


def headlines(view: View) -> list[Headline]:
    language, latest = view.language, view.annual[-1]
    shown = []
    if view.has_contraception and view.timeframe == "lifespan":
        shown.append(
            Headline(language.large(total(view.lifespan, "cyp")), view.label("cyp"), None, "cyp")
        )
    elif view.has_contraception:
        label = view.say("Users in {year}", year=view.year(latest["year"]))
        shown.append(Headline(language.large(latest["users"]), label, None, "users"))
    for name in KEY_IMPACTS:
        value = total(view.counted, name)
        if value != 0 or not shown:
            shown.append(
                Headline(language.large(value), view.label(name), _range(view, name), name)
            )
    return [headline for headline in shown if headline.figure != "0"] or shown


def _range(view: View, indicator: str) -> str | None:
    return between(view, view.data.rows("intervals", timeframe=view.timeframe, indicator=indicator))


def between(view: View, intervals: Sequence[Row]) -> str | None:
    """The first of these intervals in words, unless it has no width."""
    for row in intervals:
        if row["lower"] is not None and row["lower"] != row["upper"]:
            low, high = (view.language.large(row[end]) for end in ("lower", "upper"))
            return view.say("{low} to {high}", low=low, high=high) if low != high else None
    return None


def averted(view: View, rows: Sequence[Row]) -> str:
    """The chief impacts as a list of nouns. Less than one death is a risk, not a count, and is left out."""
    return view.language.join(
        view.language.count(*nouns, value)
        for name, nouns in _NOUNS.items()
        if (value := total(rows, name)) is not None and value >= 0.95
    )


def narrowed_to(view: View) -> str:
    """Such as "Area: Kisumu and Siaya · Channel: Outreach"; blank for a whole programme."""
    values: dict[str, list[str]] = {}
    for key, value in view.choice["where"]:
        values.setdefault(key, []).append(view.value(key, value))
    return " · ".join(
        view.say("{segment}: {values}", segment=view.segment(key), values=view.language.join(own))
        for key, own in values.items()
    )


def only(view: View) -> list[str]:
    part = narrowed_to(view)
    return [view.say("This report covers only a part of the services ({part}).", part=part)] * bool(
        part
    )


def listing(view: View) -> dict[str, Any]:
    """What the index says of a report."""
    data = view.data
    if data.kind == "planning":
        return {"name": data.name, "area": None, "period": None, "headlines": []}
    area = next(iter(view.areas.values())) if view.is_one_area else view.say(ALL_COUNTRIES)
    ends = [row[end] for row in data.rows("areas") for end in ("first_year", "last_year")]
    period = (
        view.period if view.choice["months"] else view.language.years.span(min(ends), max(ends))
    )
    if data.kind == "country":
        # Its headlines are of one year, unlike the others'.
        shown, period = of_nation(view), view.year(latest_year(view)["year"])
    else:
        shown = headlines(view) if view.annual else []
    return {
        "name": area if data.kind == "country" else data.name,
        "area": " · ".join(filter(None, (area, narrowed_to(view)))),
        "period": period,
        "headlines": [[headline.figure, headline.label] for headline in shown[:3]],
    }


def latest_year(view: View) -> Row:
    """The country's last whole year, or else its last."""
    served = {row["year"] for row in view.data.rows("by_method") if row["services"]}
    rows = view.data.rows("nation", in_period=True)
    rows = [row for row in rows if row["year"] in served] or rows
    return [*rows, *(row for row in rows if (row["months"] or 12) >= 12)][-1]


def of_nation(view: View) -> list[Headline]:
    language, row = view.language, latest_year(view)
    shown = [
        Headline(
            language.large(row["users"]), view.say("Users in {year}", year=view.year(row["year"]))
        )
    ]
    if row["prevalence"] is not None:
        shown.append(Headline(language.fixed(row["prevalence"]), view.say("Users per 100 women")))
    for name in KEY_IMPACTS[: 4 if row["is_whole"] else 1]:
        ranges = view.data.rows("place_intervals", area=None, year=row["year"], indicator=name)
        shown.append(Headline(language.large(row[name]), view.label(name), between(view, ranges)))
    return shown


def sentences(view: View) -> list[str]:
    language, say = view.language, view.say
    first, last = view.year(view.years[0]), view.year(view.years[-1])
    said = []
    if impacts := averted(view, view.annual):
        wording = (
            phrase("In {last}, these services averted an estimated {impacts}.")
            if first == last
            else phrase("From {first} to {last}, these services averted an estimated {impacts}.")
        )
        said.append(say(wording, first=first, last=last, impacts=impacts))
    if (users := view.annual[-1]["users"] or 0) >= 2:
        said.append(
            say(
                "About {users} women were using a method from these services in {last}.",
                users=language.estimate(users, 1e12),
                last=last,
            )
        )
    within, ahead = (total(rows, "pregnancies_averted") for rows in (view.annual, view.lifespan))
    if ahead and within and ahead >= 1 and abs(ahead / within - 1) > 0.005:
        said.append(
            say(
                "Counted over all the years that they last, the methods provided in this period "
                "avert {impacts}.",
                impacts=language.count(*_NOUNS["pregnancies_averted"], ahead),
            )
        )
    return only(view) + (said or [say(UNDER_ONE)])


def kind_of_year(view: View) -> str | None:
    years, month = view.language.years, view.language.month
    if not years.are_financial:
        return None
    return view.say(
        "Years run from {first} to {last}.", first=month(years.starts), last=month(years.ends)
    )


def unsafe_defined(view: View) -> str | None:
    """Some count only the least safe abortions, which gives a figure several times lower."""
    if not total(view.annual, "unsafe_abortions_averted"):
        return None
    if view.data.rows("assumptions", parameter="unsafe_share", level="override"):
        return view.say(
            "Unsafe abortions follow the organisation's own share, and its source's definition."
        )
    said = view.say("Unsafe abortions are WHO's “less safe” and “least safe” ones together.")
    for row in view.data.rows("least_safe") if view.timeframe == "annual" else ():
        if (least := row["least_safe_abortions_averted"]) is not None:
            said += " " + view.say(
                "About {number} of them are least safe: by an untrained provider, with a dangerous method.",
                number=view.language.estimate(least, 1e12),
            )
    return said
