"""A programme against the country: contribution, market shares and value for money."""

from reports import charts
from reports.data import Row, grouped, total
from reports.language import phrase
from reports.notices import MARKETS, SURVEY_GAPS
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
    rows = [row for row in view.data.rows("contributions") if row["year"] >= view.years[0]]
    if not rows:
        return None
    say, estimate = view.say, view.language.estimate
    by_country, by_year = grouped(rows, "country"), dict(sorted(grouped(rows, "year").items()))

    def of_scope(scope: str) -> list[Row]:
        found = view.data.rows("by_country", timeframe="annual", scope=scope)
        return [row for row in found if row["country"] in by_country]

    latest = [own[-1] for own in by_country.values()]
    baseline = total(latest, "baseline_users")
    series = {
        say(label): [total(r, part) for r in by_year.values()] for part, label in _PARTS.items()
    }
    description = say(
        "Bar chart of users who count towards national prevalence, against a baseline of {baseline}.",
        baseline=estimate(baseline),
    )
    gains = [
        [
            view.areas[row["country"]],
            str(row["year"]),
            estimate(row["baseline_users"]),
            estimate(row["additional_users"]),
            view.language.figure(row["cpr_increase_points"], 2),
        ]
        for row in sorted(latest, key=lambda row: view.areas[row["country"]])
    ]
    headings = [
        say("Country"),
        say("Year"),
        say("Baseline users"),
        say("Additional users"),
        say("Points of prevalence"),
    ]
    columns = {
        say("Total"): of_scope("total"),
        say("Incremental"): of_scope("incremental"),
        say("National contribution"): rows,
    }
    level = (say("Baseline users"), baseline) if baseline else None
    has_users = any(any(values) for values in series.values())
    return {
        "table": side_by_side(view, columns),
        "chart": charts.stacked(
            list(by_year), series, _PART_COLOURS, view.axis, description, level=level
        )
        if has_users
        else None,
        "gains": Table(headings, gains, text_columns=(0, 1)),
        "without_profile": [name for code, name in view.areas.items() if code not in by_country],
        "is_negative": any((row["pregnancies_averted"] or 0) < 0 for row in rows),
    }


def market_shares(view: View) -> dict | None:
    """By year for one country; for several, each country's last year."""
    shares = [row for row in view.data.rows("market_shares") if row["year"] >= view.years[0]]
    if not shares:
        return None
    markets = [market for market in MARKETS if market in grouped(shares, "market")]
    if view.is_one_area:
        first, lines = (
            view.say("Year"),
            {str(y): rows for y, rows in grouped(shares, "year").items()},
        )
    else:
        first, lines = view.say("Country"), {}
        for country, rows in grouped(shares, "country").items():
            last = rows[-1]["year"]
            lines[f"{view.areas[country]}, {last}"] = [row for row in rows if row["year"] == last]

    def cell(rows: list[Row], market: str) -> str:
        for row in rows:
            if row["market"] == market:
                return view.language.percent(row["share"]) + ("*" if row["exceeds_market"] else "")
        return "–"

    bases = {"all": view.say("all women"), "married": view.say("married women")}
    return {
        "table": Table(
            [first, *(view.say(MARKETS[market]) for market in markets)],
            [[name, *(cell(rows, m) for m in markets)] for name, rows in sorted(lines.items())],
        ),
        "any_above_100": any(row["exceeds_market"] for rows in lines.values() for row in rows),
        "lacks_surveys": any(row["code"] in SURVEY_GAPS for row in view.data.rows("warnings")),
        "surveys": [
            f"{view.areas[row['country']]} {row['year']}, {bases[row['women']]} ({row['source']})"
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
        lines = [cells(str(r["year"]), r) for r in rows if r["year"] and not r["country"]]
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
    }
