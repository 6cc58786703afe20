"""A programme against the country: contribution, market shares and value for money."""

from markupsafe import Markup

from reports import charts
from reports.data import Row, grouped, total
from reports.language import phrase
from reports.notices import BASES, CONTRIBUTION, MARKETS, SURVEY_GAPS
from reports.views.basis import beside, listed
from reports.views.impacts import side_by_side
from reports.views.view import Table, View

_PARTS = {
    "carried_users": phrase("Still protected from earlier years"),
    "continuing_users": phrase("Returning clients"),
    "adopters_maintaining": phrase("Adopters who maintain"),
    "adopters_adding": phrase("Adopters who add"),
}
_PART_COLOURS = [charts.PALETTE[position] for position in (5, 2, 1, 0)]


def contribution(view: View) -> dict | None:
    """Of contraception alone: abortion care is counted on another basis."""
    rows = [row for row in view.data.rows("contributions") if row["year"] >= view.years[0]]
    if not (rows and view.has_contraception):
        return None
    say, by_country = view.say, grouped(rows, "country")

    def of_scope(scope: str) -> list[Row]:
        found = view.data.rows("by_country", timeframe="annual", scope=scope, is_care=False)
        return [row for row in found if row["country"] in by_country]

    columns = {
        say("Total"): of_scope("total"),
        say("Incremental"): of_scope("incremental"),
        say("National contribution"): rows,
    }
    known = [row for row in rows if row["users_in_cpr"] is not None]
    return {
        "table": side_by_side(view, columns),
        "chart": _maintain_then_add(view, rows),
        "gains": _gains(view, known),
        "notices": beside(view, CONTRIBUTION),
        "without_care": bool(view.data.rows("abortion_care")),
        "without_profile": [name for code, name in view.areas.items() if code not in by_country],
        "is_negative": any((row["pregnancies_averted"] or 0) < 0 for row in rows),
    }


def _maintain_then_add(view: View, rows: list[Row]) -> Markup | None:
    """The years that are known for every country."""
    by_year = {
        year: own
        for year, own in sorted(grouped(rows, "year").items())
        if total(own, "users_in_cpr") is not None
    }
    series = {
        view.say(label): [total(own, part) for own in by_year.values()]
        for part, label in _PARTS.items()
    }
    if not any(any(values) for values in series.values()):
        return None
    baseline = total(by_year[max(by_year)], "baseline_users")
    description = view.say(
        "Bar chart of users who count towards national prevalence, against a baseline of {baseline}.",
        baseline=view.language.estimate(baseline),
    )
    level = (view.say("Baseline users"), baseline) if baseline else None
    return charts.stacked(
        list(by_year),
        series,
        _PART_COLOURS,
        view.axis,
        description,
        level=level,
        kind=view.language.years,
    )


def _gains(view: View, known: list[Row]) -> Table:
    """Each country's last year that is known."""
    say, estimate = view.say, view.language.estimate
    lines = [
        [
            view.areas[row["country"]],
            view.year(row["year"]),
            estimate(row["baseline_users"]),
            estimate(row["additional_users"]),
            view.language.figure(row["cpr_increase_points"], 2),
        ]
        for *_, row in grouped(known, "country").values()
    ]
    headings = [
        say("Country"),
        say("Year"),
        say("Baseline users"),
        say("Additional users"),
        say("Points of prevalence"),
    ]
    return Table(headings, sorted(lines), text_columns=(0, 1))


def market_shares(view: View) -> dict | None:
    """By year for one country; for several, each country's last year."""
    shares = [row for row in view.data.rows("market_shares") if row["year"] >= view.years[0]]
    if not shares:
        return None
    markets = [market for market in MARKETS if market in grouped(shares, "market")]
    if view.is_one_area:
        first, lines = (
            view.say("Year"),
            {view.year(y): rows for y, rows in grouped(shares, "year").items()},
        )
    else:
        first, lines = view.say("Country"), {}
        for country, rows in grouped(shares, "country").items():
            last = rows[-1]["year"]
            lines[f"{view.areas[country]}, {view.year(last)}"] = [
                row for row in rows if row["year"] == last
            ]

    def cell(rows: list[Row], market: str) -> str:
        for row in rows:
            if row["market"] == market:
                return view.language.percent(row["share"]) + ("*" if row["exceeds_market"] else "")
        return "–"

    return {
        "table": Table(
            [first, *(view.say(MARKETS[market]) for market in markets)],
            [[name, *(cell(rows, m) for m in markets)] for name, rows in sorted(lines.items())],
        ),
        "any_above_100": any(row["exceeds_market"] for rows in lines.values() for row in rows),
        "lacks_surveys": any(row["code"] in SURVEY_GAPS for row in view.data.rows("warnings")),
        "surveys": [
            f"{view.areas[row['country']]} {row['year']}, {view.say(BASES[row['women']])} ({row['source']})"
            for row in view.data.rows("surveys")
        ],
    }


def value_for_money(view: View) -> dict | None:
    rows = view.data.rows("value_for_money")
    if not rows:
        return None
    say, language = view.say, view.language
    costs = {
        "cost_per_cyp": say("Per CYP"),
        "cost_per_pregnancy_averted": say("Per pregnancy averted"),
        "cost_per_maternal_death_averted": say("Per maternal death averted"),
        "cost_per_daly_averted": say("Per DALY averted"),
        "savings_per_unit_spent": say("Saved per unit spent"),
    }

    def cells(name: str, row: Row) -> list[str]:
        return [
            name,
            language.exact(row["spending"], 0),
            *(language.figure(row[c], 3) for c in costs),
        ]

    (overall,) = view.data.rows("value_for_money", country=None, year=None)
    if view.is_one_area:
        lines = [cells(view.year(r["year"]), r) for r in rows if r["year"] and not r["country"]]
    else:
        lines = sorted(
            cells(view.areas[r["country"]], r) for r in rows if r["country"] and not r["year"]
        )
    spending = say("Spent ({currency})", currency=view.data.provenance.currency)
    return {
        "table": Table(
            [say("Year") if view.is_one_area else say("Country"), spending, *costs.values()],
            lines,
            cells(say("Total"), overall) if len(lines) > 1 else None,
        ),
        "per_pregnancy": language.figure(overall["cost_per_pregnancy_averted"], 3),
        "basis": _cost_in_words(view, rows, overall),
    }


def _cost_in_words(view: View, rows: list[Row], overall: Row) -> str | None:
    """The cost per pregnancy with both of its terms, since neither is among the headline figures."""
    if overall["cost_per_pregnancy_averted"] is None:
        return None
    language, cells = view.language, [row for row in rows if row["country"] and row["year"]]
    alike: dict[str, list[str]] = {}
    for country, own in grouped(cells, "country").items():
        alike.setdefault(language.some_years(row["year"] for row in own), []).append(
            view.areas[country]
        )
    scope = "; ".join(
        years if view.is_one_area else f"{listed(view, areas)}, {years}"
        for years, areas in alike.items()
    )
    currency, cost = view.data.provenance.currency, overall["cost_per_pregnancy_averted"]
    said = view.say(
        "Each unintended pregnancy averted cost about {currency} {amount}.",
        currency=currency,
        amount=language.figure(cost, 3),
    )
    basis = view.say(
        "That is the spending entered ({scope}: {currency} {spending}, at each year's own prices) "
        "over the {number} pregnancies that the same services avert in their whole lifespan, not "
        "over the annual total.",
        currency=currency,
        scope=scope,
        spending=language.exact(overall["spending"], 0),
        number=language.estimate(overall["pregnancies_averted"], 1e12),
    )
    return f"{said} {basis}"
