"""Results by segment, what was adjusted, and what has changed since a kept run."""

from datetime import date

from reports import charts
from reports.data import Row, grouped, total
from reports.language import phrase
from reports.views.opening import between
from reports.views.use import in_method_order
from reports.views.view import KEY_IMPACTS, Table, View

BARS_SHOWN = 15
CAUSES = {
    "services": phrase("Services added or corrected"),
    "funding": phrase("The funder's share"),
    "services and funding": phrase("Services, and the funder's share of them"),
    "overrides": phrase("The organisation's own assumptions"),
    "defaults: methods": phrase("New defaults: methods"),
    "defaults: pregnancy": phrase("New defaults: pregnancy"),
    "defaults: abortion": phrase("New defaults: abortion"),
    "defaults: maternal mortality": phrase("New defaults: maternal mortality"),
    "defaults: child mortality": phrase("New defaults: child mortality"),
    "defaults: burden of disease": phrase("New defaults: burden of disease"),
    "defaults: population": phrase("New defaults: population"),
    "defaults: costs": phrase("New defaults: costs"),
    "settings": phrase("Settings, such as the period or the currency"),
    "release": phrase("A new release of averted"),
    "unknown": phrase("A figure that one of the two lacks"),
}


def _name(view: View, row: Row) -> str:
    if row["count"] > 1:
        return view.say("{number} others", number=view.language.exact(row["count"]))
    return " · ".join(view.value(*pair) for pair in zip(row["keys"], row["values"], strict=True))


def _by_age(row: Row) -> tuple:
    """Youngest first, which "<20" is."""
    text = row["values"][0] or "~"
    return row["count"] > 1, not text.startswith("<"), text


def breakdowns(view: View) -> dict | None:
    groups: dict[tuple, list[Row]] = {}
    for row in view.data.rows("breakdowns", timeframe=view.timeframe):
        groups.setdefault(tuple(row["keys"]), []).append(row)
    # A segment with one value only repeats the totals.
    shown = {keys: rows for keys, rows in groups.items() if len(rows) > 1 or rows[0]["is_asked"]}
    young, chart = _young(view), None
    if not (shown or young):
        return None
    for keys, rows in list(shown.items())[:1]:
        title = " · ".join(map(view.segment, keys))
        drawn = {_name(view, row): row["pregnancies_averted"] or 0 for row in rows[:BARS_SHOWN]}
        caption = f"{view.label('pregnancies_averted')} · {title}"
        about = view.say("Bar chart: {what}. The table below gives the figures.", what=caption)
        chart = (
            {"caption": caption, "drawing": charts.bars(drawn, view.axis, about)}
            if any(drawn.values())
            else None
        )
    return {
        "chart": chart,
        "tables": [_table(view, keys, rows) for keys, rows in shown.items()],
        "young": young,
        "has_ages": any("age_group" in keys for keys in groups),
    }


def _table(view: View, keys: tuple, rows: list[Row]) -> Table:
    names, whole = ("cyp", *KEY_IMPACTS[:4]), total(rows, "pregnancies_averted")
    ranges = (
        view.data.rows("breakdown_intervals", timeframe=view.timeframe)
        if rows[0]["is_asked"]
        else []
    )
    by_place = grouped(ranges, "place")

    def cells(own: list[Row]) -> list[str]:
        part = total(own, "pregnancies_averted")
        figures = [view.summed(own, name) for name in names]
        spread = [between(view, by_place.get(own[0]["place"], []) * (len(own) == 1)) or ""] * bool(
            ranges
        )
        return [
            *figures[:2],
            *spread,
            view.language.percent(part / whole if whole and part is not None else None),
            *figures[2:],
        ]

    labels = [view.short_label(name) for name in names]
    headings = [
        " · ".join(map(view.segment, keys)),
        *labels[:2],
        *[view.say("Range")] * bool(ranges),
        view.say("Share"),
        *labels[2:],
    ]
    ordered = sorted(rows, key=_by_age) if keys == ("age_group",) else rows
    lines = [[_name(view, row), *cells([row])] for row in ordered]
    return Table(headings, lines, [view.say("Total"), *cells(rows)] if len(rows) > 1 else None)


def _young(view: View) -> tuple[str, str] | None:
    percent = view.language.percent
    for row in view.data.rows("young"):
        if row["known"]:
            low, high = (percent(row[name] / row["known"]) for name in ("surely", "perhaps"))
            said = (
                view.say("Of the clients whose age is known, {share} were under 20.", share=low)
                if low == high
                else view.say(
                    "Of the clients whose age is known, {low} to {high} were under 20: some age groups span that age.",
                    low=low,
                    high=high,
                )
            )
            return (
                said,
                view.say(
                    "Age is known for {share} of clients. A year's supplies count as one client, as does a lasting method.",
                    share=percent(row["known"] / row["every"]),
                ),
            )
    return None


def adjustments(view: View) -> dict | None:
    rows, say, exact = view.data.rows("adjustments"), view.say, view.language.exact
    if not (rows or view.data.rows("replaced")):
        return None
    lines = []
    for (row,) in in_method_order(rows).values():
        move = row["used"] / row["reported"] - 1 if row["reported"] else None
        lines.append(
            [
                say(row["label"]),
                exact(row["figures"]),
                exact(row["reported"], 0),
                exact(row["used"], 0),
                view.language.signed(view.language.percent(move), move),
            ]
        )
    figures = [say("As reported"), say("As used")]
    wild = [
        [
            row["place"],
            say(row["label"]),
            row["period"] or view.year(row["year"]),
            exact(row["reported"], 0),
            exact(row["used"], 0),
        ]
        for row in view.data.rows("replaced")
    ]
    return {
        "table": Table([say("Method"), say("Figures changed"), *figures, say("Change")], lines),
        "wild": wild
        and Table(
            [say("Place"), say("Method"), say("Period"), *figures], wild, text_columns=(0, 1, 2)
        ),
        "silent_share": any(row["scaled"] for row in rows)
        and view.language.percent(view.data.provenance.silent_share),
    }


def changes(view: View) -> dict | None:
    if not (since := view.choice["since"]):
        return None
    totals, parts = (
        grouped(view.data.rows(name), "indicator") for name in ("change_totals", "changes")
    )
    language, causes = view.language, {row["cause"] for row in view.data.rows("changes")}

    def moved(indicator: str, cause: str) -> str:
        change = total((row for row in parts.get(indicator, []) if row["cause"] == cause), "change")
        return "–" if change == 0 else language.signed(language.estimate(change), change)

    rows = [
        [view.say("Last report"), *(view.summed(totals[name], "before") for name in KEY_IMPACTS)]
    ]
    rows += [
        [view.say(label), *(moved(name, cause) for name in KEY_IMPACTS)]
        for cause, label in CAUSES.items()
        if cause in causes
    ]
    footer = [view.say("This report"), *(view.summed(totals[name], "now") for name in KEY_IMPACTS)]
    then, now = view.choice["money"]
    return {
        "day": language.day(date.fromisoformat(since)),
        "table": Table([view.say("Averted"), *map(view.short_label, KEY_IMPACTS)], rows, footer)
        if causes
        else None,
        "money": then != now
        and view.say(
            "Costs were in {then} prices, and are now in {now} prices.", then=then, now=now
        ),
    }


_UNPLACED = {
    "unplaced": phrase(
        "Some services of {years} have no value for what was chosen, so they are not in this report, nor are their continuing users."
    ),
    "unplaced_spending": phrase(
        "Some spending of {years} has no value for what was chosen, so there is no cost per result there."
    ),
}


def unplaced(view: View) -> str:
    """What has no value may belong to the slice, for all that is known."""
    return " ".join(
        view.say(text, years=view.language.some_years(row["year"] for row in rows))
        for name, text in _UNPLACED.items()
        if (rows := view.data.rows(name))
    )
