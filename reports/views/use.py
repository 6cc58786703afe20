"""Services, users and prevalence."""

from collections.abc import Sequence

from markupsafe import Markup

from engine.methods import METHODS
from reports import charts
from reports.data import Row, grouped, total
from reports.views.view import Table, View

FAMILIES = list(dict.fromkeys(m.family for m in METHODS.values() if m.is_contraceptive))
_ORDER = {name: position for position, name in enumerate(METHODS)}


def in_method_order(rows: Sequence[Row]) -> dict[str, list[Row]]:
    groups = grouped(rows, "method")
    return dict(sorted(groups.items(), key=lambda pair: _ORDER.get(pair[0], len(_ORDER))))


def by_family(
    view: View, rows: Sequence[Row], column: str, years: Sequence[int]
) -> tuple[charts.Series, list[str]]:
    """A series for each family of methods in use, and its colour, which is the same everywhere."""
    series, colours = {}, []
    families = grouped(rows, "family")
    for family, colour in zip(FAMILIES, charts.PALETTE, strict=True):
        by_year = grouped(families.get(family, []), "year")
        values = [total(by_year.get(year, []), column) for year in years]
        if any(values):
            series[view.say(family)] = values
            colours.append(colour)
    return series, colours


def users_chart(view: View, height: float = 2.5) -> Markup | None:
    series, colours = by_family(view, view.data.rows("by_method"), "users", view.years)
    if not series:
        return None
    description = view.say(
        "Bar chart of users by method, {period}. In the last year: {figures}.",
        period=view.period,
        figures="; ".join(f"{name} {view.language.estimate(v[-1])}" for name, v in series.items()),
    )
    return charts.stacked(
        view.years, series, colours, view.axis, description, height=height, kind=view.language.years
    )


def methods_table(view: View) -> Table | None:
    say, last = view.say, view.years[-1]
    contraception = [row for row in view.data.rows("by_method") if row["family"] in FAMILIES]
    rows = [
        [
            say(group[0]["label"]),
            view.language.exact(total(group, "services"), 0),
            say(group[0]["unit"]),
            view.summed(group, "cyp"),
            view.summed([row for row in group if row["year"] == last], "users"),
        ]
        for group in in_method_order(contraception).values()
        if total(group, "services") or total(group, "users") != 0
    ]
    headings = [
        say("Method"),
        say("Provided"),
        say("Unit"),
        say("CYP"),
        say("Users in {year}", year=view.year(last)),
    ]
    footer = [
        say("Total"),
        "",
        "",
        view.summed(view.annual, "cyp"),
        view.summed(view.annual[-1:], "users"),
    ]
    return Table(headings, rows, footer, text_columns=(0, 2)) if rows else None


def prevalence(view: View) -> list[dict]:
    """For each whole-country programme, a chart and a table."""
    sections = []
    for country, rows in grouped(view.data.rows("prevalence"), "country").items():
        totals = [row for row in rows if row["method"] == "all"]
        years = [row["year"] for row in totals]
        series, colours = by_family(view, rows, "prevalence", years)
        if not series:
            continue
        percent, estimate = view.language.percent, view.language.estimate
        description = view.say(
            "Bar chart of modelled prevalence by method, which reaches {share} in {year}.",
            share=percent(totals[-1]["prevalence"] / 100),
            year=view.year(years[-1]),
        )
        headings = [
            view.say("Year"),
            view.say("Users"),
            view.say("Prevalence"),
            view.say("Change in users"),
        ]
        table = [
            [
                view.year(r["year"]),
                estimate(r["users"]),
                percent(r["prevalence"] / 100),
                estimate(r["additional_users"]),
            ]
            for r in totals
        ]
        baseline = view.data.rows("areas", country=country)[0]["baseline_year"]
        sections.append(
            {
                "area": view.areas[country],
                "chart": charts.stacked(
                    years,
                    series,
                    colours,
                    view.axis,
                    description,
                    height=2.2,
                    kind=view.language.years,
                ),
                "table": Table(headings, table),
                "baseline_year": baseline and view.year(baseline),
            }
        )
    return sections
