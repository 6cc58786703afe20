"""Impacts by year, by country and by timeframe, and abortion care."""

from collections.abc import Mapping, Sequence

from reports import charts
from reports.data import Row, total
from reports.views.view import KEY_IMPACTS, SHORT_LABELS, Table, View


def by_year(view: View) -> Table:
    names = [name for name in SHORT_LABELS if total(view.annual, name) != 0] or [
        "pregnancies_averted"
    ]
    rows = [
        [view.year(row["year"]), *(view.summed([row], n) for n in names)] for row in view.annual
    ]
    sums = ["" if name == "users" else view.summed(view.annual, name) for name in names]
    footer = [view.say("Total"), *sums] if len(rows) > 1 else None
    return Table([view.say("Year"), *map(view.short_label, names)], rows, footer)


def replaced_abortions(view: View) -> str | None:
    """Safe abortions avert unsafe ones and no abortion, so the part can exceed its seeming whole."""
    care = total(view.data.rows("abortion_care"), "unsafe_abortions_averted")
    every = total(view.annual, "unsafe_abortions_averted")
    if not care or every is None:
        return None
    return view.say(
        "Of the unsafe abortions, contraception averted {contraception}, which are among the "
        "abortions averted. The other {care} were replaced by safe abortions, so they are not, and "
        "unsafe abortions can outnumber abortions.",
        contraception=view.language.estimate(max(0.0, round(every - care, 6))),
        care=view.language.estimate(care),
    )


def by_country(view: View) -> Table | None:
    if view.is_one_area:
        return None
    names, rows = ("cyp", *KEY_IMPACTS), []
    for country, area in view.areas.items():
        (about,) = view.data.rows("areas", country=country)
        own = view.data.rows("by_country", country=country, timeframe="annual", scope="total")
        period = view.language.years.span(about["first_year"], about["last_year"])
        rows.append([area, period, *(view.summed(own, name) for name in names)])
    headings = [view.say("Country"), view.say("Years"), *map(view.short_label, names)]
    footer = [view.say("Total"), "", *(view.summed(view.annual, name) for name in names)]
    return Table(headings, rows, footer, text_columns=(0, 1))


def side_by_side(view: View, columns: Mapping[str, Sequence[Row]]) -> Table:
    """The key impacts down the side, summed over each column's rows."""
    rows = [
        [view.label(name), *(view.summed(rows, name) for rows in columns.values())]
        for name in KEY_IMPACTS
        if any(total(rows, name) != 0 for rows in columns.values())
    ]
    return Table([view.period, *columns], rows)


def timeframes(view: View) -> dict | None:
    """Left out when every method lasts under a year, since the two are then the same."""
    series = {
        view.say("Annual"): [row["pregnancies_averted"] for row in view.annual],
        view.say("Service lifespan"): [row["pregnancies_averted"] for row in view.lifespan],
    }
    annual, lifespan = series.values()
    if all(
        abs((a or 0) - (b or 0)) <= 1e-6 * (a or 0) for a, b in zip(annual, lifespan, strict=True)
    ):
        return None
    description = view.say(
        "Bar chart of pregnancies averted by year: {annual} in all on the annual count, and "
        "{lifespan} on the lifespan count.",
        annual=view.summed(view.annual, "pregnancies_averted"),
        lifespan=view.summed(view.lifespan, "pregnancies_averted"),
    )
    recent = total(view.data.rows("without_history"), "pregnancies_averted")
    every = total(view.annual, "pregnancies_averted")
    has_history = recent is not None and every is not None and recent < every * (1 - 1e-6)
    return {
        "chart": charts.paired(view.years, series, view.axis, description, view.language.years),
        "table": side_by_side(view, dict(zip(series, (view.annual, view.lifespan), strict=True))),
        "without_history": view.language.estimate(recent) if has_history else None,
    }


def abortion_care(view: View) -> Table | None:
    care, names = view.data.rows("abortion_care"), KEY_IMPACTS[1:]
    if not care:
        return None

    def cells(rows: Sequence[Row]) -> list[str]:
        return [
            view.language.exact(total(rows, "services"), 0),
            *(view.summed(rows, n) for n in names),
        ]

    return Table(
        [view.say("Service"), view.say("Provided"), *map(view.short_label, names)],
        [[view.say(row["label"]), *cells([row])] for row in care],
        [view.say("Total"), *cells(care)] if len(care) > 1 else None,
    )


def care_contribution(view: View) -> str | None:
    for row in view.data.rows("care_contribution"):
        if row["unsafe_abortions_averted"] is None or row["maternal_deaths_averted"] is None:
            return view.say(
                "Their national contribution is left empty, because a year's services are not entered."
            )
        return view.say(
            "Nationally, only each year's gain on the year before in the share of all abortions "
            "counts. Over this period that comes to {abortions} unsafe abortions and {deaths} "
            "maternal deaths. Contraception's contribution is counted from a baseline instead, so "
            "the two are never added.",
            abortions=view.summed([row], "unsafe_abortions_averted"),
            deaths=view.summed([row], "maternal_deaths_averted"),
        )
    return None
