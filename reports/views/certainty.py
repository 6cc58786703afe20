"""How sure the figures are: intervals, what drives them, and other models' answers."""

from engine.parameters import PARAMETERS
from reports import charts
from reports.data import total
from reports.language import phrase
from reports.views.view import KEY_IMPACTS, Table, View

DRIVERS_SHOWN = 6
_MODELS = {
    "impact_2": ("Impact 2", phrase("Users, times a pregnancy rate that changes with their age")),
    "guttmacher": (
        "Guttmacher",
        phrase("Couple-years of protection, times one ratio for all methods"),
    ),
    "reality_check": (
        "Reality Check",
        phrase("Users, times the pregnancy rate of fertile, sexually active women"),
    ),
}


def intervals(view: View) -> dict | None:
    found = {row["indicator"]: row for row in view.data.rows("intervals", timeframe=view.timeframe)}
    names = [*KEY_IMPACTS[:3], "child_deaths_averted", *KEY_IMPACTS[3:]]
    estimate = view.language.estimate
    rows = [
        [
            view.label(n),
            view.summed(view.counted, n),
            estimate(row["lower"]),
            estimate(row["upper"]),
        ]
        for n in names
        if (row := found.get(n)) and row["lower"] != row["upper"]
    ]
    if not rows:
        return None
    headings = [view.period, view.say("Estimate"), view.say("Low"), view.say("High")]
    return {
        "table": Table(headings, rows),
        "drivers": _drivers(view) if view.timeframe == "annual" else None,
    }


def _drivers(view: View) -> dict | None:
    """For maternal deaths, which rest on the most assumptions, if there is a whole one."""
    for indicator in ("maternal_deaths_averted", "pregnancies_averted", "dalys_averted"):
        rows = view.data.rows("sensitivity", indicator=indicator)
        if rows and (centre := total(view.annual, indicator) or 0) >= 1:
            widest = sorted(rows, key=lambda row: row["low"] - row["high"])[:DRIVERS_SHOWN]
            spans = {
                view.say(PARAMETERS[r["parameter"]].label): (r["low"], r["high"]) for r in widest
            }
            description = view.say(
                "Chart of how far each assumption moves the estimate. The first is: {name}.",
                name=next(iter(spans)),
            )
            chart = charts.ranges(spans, centre, view.axis, description)
            return {"chart": chart, "indicator": view.label(indicator)}
    return None


def models(view: View) -> Table | None:
    found = {row["timeframe"]: row for row in view.data.rows("models")}
    if not (view.has_contraception and found):
        return None
    rows = [
        [name, view.say(basis), *(view.summed([found[t]], model) for t in ("annual", "lifespan"))]
        for model, (name, basis) in _MODELS.items()
    ]
    headings = [
        view.say("Model"),
        view.say("How it counts"),
        view.say("Annual"),
        view.say("Service lifespan"),
    ]
    return Table(headings, rows, text_columns=(0, 1))
