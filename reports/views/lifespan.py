"""A funder's report, and that of some months. Both count only what the services achieve while they last."""

from engine.methods import METHODS
from reports.data import Row, grouped, total
from reports.language import phrase
from reports.views import opening
from reports.views.use import in_method_order
from reports.views.view import KEY_IMPACTS, Table, View

PLACES_NAMED = 15
_COSTS = {
    "cyp": phrase("Per CYP"),
    "pregnancies_averted": phrase("Per pregnancy averted"),
    "unsafe_abortions_averted": phrase("Per unsafe abortion averted"),
    "maternal_deaths_averted": phrase("Per maternal death averted"),
    "dalys_averted": phrase("Per DALY averted"),
}
_OF_A_CLAIM = ("organisation", "country", "year", "share", "spending")


def sentences(view: View) -> list[str]:
    say, impacts = view.say, opening.averted(view, view.lifespan)
    wording = (
        phrase(
            "Over the years that they last, the services that {funder} paid for ({period}) avert an estimated {impacts}."
        )
        if view.choice["funder"]
        else phrase(
            "Over the years that they last, the services provided in this period ({period}) avert an estimated {impacts}."
        )
    )
    said = [
        say(wording, funder=view.choice["funder"], period=view.period, impacts=impacts)
        if impacts
        else say(opening.UNDER_ONE)
    ]
    for row in (
        view.data.rows("value_for_money", country=None, year=None) if _is_costed(view) else ()
    ):
        if row["cost_per_pregnancy_averted"]:
            said.append(
                say(
                    "It paid {currency} {spending}, or about {currency} {amount} for each unintended pregnancy averted.",
                    currency=view.data.provenance.currency,
                    spending=view.language.exact(row["spending"], 0),
                    amount=view.language.figure(row["cost_per_pregnancy_averted"], 3),
                )
            )
            if short := sorted(
                {row["year"] for row in view.data.rows("warnings", code="part_year")}
            ):
                said.append(
                    say(
                        "Only some months of {years} have services. If the money was for the whole year, that cost is too high.",
                        years=view.language.some_years(short),
                    )
                )
    return opening.only(view) + said


def _claims(view: View) -> list[Row]:
    ends = {(row["organisation"], row["country"]): row for row in view.data.rows("areas")}
    return [
        row
        for row in view.data.rows("funding")
        if (own := ends[row["organisation"], row["country"]])["first_year"]
        <= row["year"]
        <= own["last_year"]
    ]


def _is_costed(view: View) -> bool:
    """Whether the money behind every one of the results is known."""
    is_whole = view.choice["funder"] and not (view.choice["where"] or view.choice["months"])
    return bool(is_whole) and total(_claims(view), "spending") is not None


def funding(view: View) -> dict | None:
    if not view.choice["funder"]:
        return None
    say, language, currency = view.say, view.language, view.data.provenance.currency
    rows = [
        [
            f"{row['organisation']}, {view.areas[row['country']]}",
            view.year(row["year"]),
            ", ".join(
                say("{segment}: {values}", segment=view.segment(k), values=v)
                for k, v in row.items()
                if v and k not in _OF_A_CLAIM
            )
            or say("All"),
            language.percent(row["share"]),
            language.exact(row["spending"], 0),
        ]
        for row in _claims(view)
    ]
    headings = [
        say("Programme"),
        say("Year"),
        say("Services"),
        say("Share"),
        say("Paid ({currency})", currency=currency),
    ]
    spent, costs = total(_claims(view), "spending"), []
    for name, label in _COSTS.items() if spent and _is_costed(view) else ():
        if spent and (result := total(view.lifespan, name)):
            ranges = [
                r
                for r in view.data.rows("intervals", timeframe="lifespan", indicator=name)
                if r["lower"] and r["lower"] != r["upper"]
            ]
            ends = [
                language.figure(spent / r[end], 3) for r in ranges for end in ("upper", "lower")
            ] or ["", ""]
            costs.append([say(label), language.figure(spent / result, 3), *ends])
    return {
        "shares": Table(headings, rows, text_columns=(0, 1, 2)),
        "costs": costs
        and Table(
            [say("Cost ({currency})", currency=currency), say("Estimate"), say("Low"), say("High")],
            costs,
        ),
        "is_narrowed": bool(view.choice["where"] or view.choice["months"]),
    }


def _can_compare(view: View) -> bool:
    """Not if whole months are missing on either side, or a programme has only one side."""
    served = {(row["organisation"], row["country"]) for row in view.data.rows("year_before")}
    return len(served) == len(view.data.rows("areas")) and not (
        view.data.rows("not_cut") or view.data.rows("missing", place=None)
    )


def _beside(
    view: View, now: float | None, before: float | None, *, exactly: bool = False
) -> list[str]:
    language = view.language
    shown = [
        language.exact(value, 0) if exactly else language.estimate(value) for value in (now, before)
    ]
    move = now / before - 1 if now is not None and before and _can_compare(view) else None
    return (
        shown[:1]
        if not view.choice["months"]
        else [
            *shown,
            language.signed(language.percent(move), move)
            + " *" * bool(move is not None and view.data.rows("missing")),
        ]
    )


def tables(view: View) -> dict[str, Table]:
    say, earlier, months = view.say, view.data.rows("year_before"), view.choice["months"]
    columns = (
        [view.period, view.language.months(months[0] - 12, months[1] - 12), say("Change")]
        if months
        else [say("Provided")]
    )
    then, now = grouped(earlier, "method"), grouped(view.data.rows("by_method"), "method")
    provided = [
        [
            say(rows[0]["label"]),
            say(rows[0]["unit"]),
            *_beside(
                view,
                *(total(own[name], "services") if name in own else None for own in (now, then)),
                exactly=True,
            ),
        ]
        for name, rows in in_method_order([*view.data.rows("by_method"), *earlier]).items()
        if total(rows, "services")
    ]
    results = [
        [
            view.label(name),
            *_beside(view, total(view.lifespan, name), total(earlier, name) if earlier else None),
        ]
        for name in ("cyp", *KEY_IMPACTS)
        if total(view.lifespan, name) != 0
    ]
    return {
        "provided": Table([say("Method"), say("Unit"), *columns], provided, text_columns=(0, 1)),
        "results": Table([say("Result"), *columns], results),
    }


def gaps(view: View) -> list[str]:
    """Which months and places are missing, in the span and in the same span a year before."""
    say, language, said = view.say, view.language, []
    several = len(view.data.rows("areas")) > 1

    def about(row: Row) -> str:
        return f"{row['organisation']}, {view.areas[row['country']]}. " * several

    for is_before in (False, True):
        for row in view.data.rows("missing", place=None, is_before=is_before):
            wording = (
                phrase("No services with a share of this funder are entered for {months}.")
                if view.choice["funder"]
                else phrase("No services are entered for {months}.")
            )
            said.append(about(row) + say(wording, months=language.some_months(row["months"])))
        said += [
            about(row)
            + say(
                "{method}: nothing is entered for {months}, although it was before. It counts as none.",
                method=say(METHODS[row["place"]].label)
                if row["series"] == "method" and row["place"] in METHODS
                else row["place"],
                months=language.some_months(row["months"]),
            )
            for row in view.data.rows("missing", is_before=is_before)
            if row["series"]
        ]
        if places := [
            row
            for row in view.data.rows("missing", is_before=is_before, series=None)
            if row["place"]
        ]:
            named = [
                f"{row['place']} ({language.some_months(row['months'])})"
                for row in places[:PLACES_NAMED]
            ]
            named += [say("{number} others", number=language.exact(len(places) - PLACES_NAMED))] * (
                len(places) > PLACES_NAMED
            )
            said.append(
                say(
                    "These places have no figures for some months: {places}.",
                    places="; ".join(named),
                )
            )
        for row in view.data.rows("not_cut", is_before=is_before):
            period = language.months(*(month - 12 * is_before for month in view.choice["months"]))
            said.append(
                about(row)
                + say(
                    "Some services are entered for a longer period than {period}. They cannot be cut into months, and are left out.",
                    period=period,
                )
            )
    return said
