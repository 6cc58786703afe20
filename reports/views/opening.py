"""What the services achieved, in sentences and a few large numbers."""

from dataclasses import dataclass

from reports.data import total
from reports.language import phrase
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


@dataclass(frozen=True)
class Headline:
    figure: str
    label: str
    range: str | None = None


def headlines(view: View) -> list[Headline]:
    language, latest = view.language, view.annual[-1]
    shown = []
    if view.has_contraception:
        label = view.say("Users in {year}", year=view.year(latest["year"]))
        shown.append(Headline(language.large(latest["users"]), label))
    for name in KEY_IMPACTS:
        value = total(view.annual, name)
        if value != 0 or not shown:
            shown.append(Headline(language.large(value), view.label(name), _range(view, name)))
    return [headline for headline in shown if headline.figure != "0"] or shown


def _range(view: View, indicator: str) -> str | None:
    for row in view.data.rows("intervals", timeframe="annual", indicator=indicator):
        if row["lower"] is not None and row["lower"] != row["upper"]:
            low, high = (view.language.large(row[end]) for end in ("lower", "upper"))
            return view.say("{low} to {high}", low=low, high=high) if low != high else None
    return None


def sentences(view: View) -> list[str]:
    language, say = view.language, view.say
    first, last = view.year(view.years[0]), view.year(view.years[-1])
    averted = [
        language.count(*nouns, value)
        for name, nouns in _NOUNS.items()
        # Less than one death is a risk, not a count that a sentence can carry.
        if (value := total(view.annual, name)) is not None and value >= 0.95
    ]
    said = []
    if averted:
        wording = (
            phrase("In {last}, these services averted an estimated {impacts}.")
            if first == last
            else phrase("From {first} to {last}, these services averted an estimated {impacts}.")
        )
        said.append(say(wording, first=first, last=last, impacts=language.join(averted)))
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
    return said or [
        say("The impact of this period is under one whole pregnancy, unsafe abortion or death.")
    ]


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
    for row in view.data.rows("least_safe"):
        if (least := row["least_safe_abortions_averted"]) is not None:
            said += " " + view.say(
                "About {number} of them are least safe: by an untrained provider, with a dangerous method.",
                number=view.language.estimate(least, 1e12),
            )
    return said
