"""Holds the figures to the totals that the file states, and to those that the user knows."""

from collections.abc import Iterator

import polars as pl

from pipelines.importing import edits
from pipelines.importing.applying.apply import IS_COUNTED, Applied
from pipelines.importing.applying.rules import Rules
from pipelines.importing.checks import A_TOTAL, IS_TOTAL
from pipelines.importing.doubts import SEEN, Choice, Doubt
from pipelines.importing.edits import changed
from pipelines.importing.questions import Spot
from pipelines.importing.recipe import KnownTotal, Rule
from pipelines.messages.message import Message
from pipelines.tables.sheet import ROW

_NUMBER = pl.col("number")
_PARTS_OF_TOTALS = [
    ["table", *fields]
    for fields in (
        ["row"],
        ["row", "period"],
        ["row", "label"],
        ["letter"],
        ["letter", "series"],
        ["letter", "label"],
        ["letter", "period"],
        ["letter", "label", "period"],
        ["letter", "series", "period"],
        ["letter", "series", "label"],
    )
]


def doubts(applied: Applied) -> Iterator[Doubt]:
    """Each total that no longer adds up, and each known total that is not reached."""
    # A new place is not among a total's listed parts, but may stand among them.
    gaps = [
        own
        for rule, own in applied.rules.gaps
        if rule.adds_up and not _adds_up_by_position(applied, applied.recipe.rules.index(rule))
    ]
    loose = [n for n, rule in enumerate(applied.recipe.rules) if rule.adds_up and not rule.same]
    gaps += [_gaps_by_position(applied, loose)] if loose else []
    for own in (own for own in gaps if own.height):
        order, total, parts = own.row(0)
        figure = applied.figures.row(order, named=True)
        text = Message(
            "this total is {total}, but its parts add up to {parts}. In the last file they agreed.",
            total=total,
            parts=parts,
        )
        key = f"total of {total:.10g} over parts of {parts:.10g}, in row {figure[ROW]}"
        amount = float((own["total"] - own["parts"]).abs().sum())
        row = {"table": [figure["table_key"]], "row": [str(figure[ROW])]}
        count = edits.rule(Rule(action="count", where=row, this_file=True))
        alone = Choice("count", Message("this row has no parts, so count it"), count)
        yield Doubt(key, Spot.of(figure), text, [SEEN, *[alone] * (not parts)], amount)
    for known, found in known_totals(applied):
        if abs(found - known.quantity) > 0.5:
            text = Message(
                "you gave {known} for {year}, but the sheet gives {found}.",
                known=known.quantity,
                year=str(known.year),
                found=found,
            )
            others = [own for own in applied.recipe.known_totals if own != known]
            choice = Choice(
                "forget", Message("forget that total"), edits.settings(known_totals=others)
            )
            place = next(iter(applied.cells.sheets.values())).place
            yield Doubt(
                f"known {known.method} {known.year}",
                Spot(place),
                text,
                [choice],
                abs(found - known.quantity),
            )


def known_totals(applied: Applied) -> list[tuple[KnownTotal, float]]:
    amount = (_NUMBER * pl.col("multiplier")).sum()
    return [
        (known, applied.counted.filter(method=known.method, year=known.year).select(amount).item())
        for known in applied.recipe.known_totals
    ]


def _adds_up_by_position(applied: Applied, rule: int) -> bool:
    own = applied.figures.filter(rule=rule)
    if own.is_empty() or not own.select(IS_TOTAL.all()).item():
        return False
    # A column of totals is no sum of the rows beside it.
    is_among = own["column"].is_in(applied.counted["column"].unique().implode()).any()
    return is_among and _gaps_by_position(applied, [rule]).is_empty()


def _gaps_by_position(applied: Applied, rules: list[int]) -> pl.DataFrame:
    """The subtotals and totals that are not the sums of the rows back to an earlier one, or on to a
    later one. `rules` are those that leave them out."""
    rows = applied.figures.select(
        "order",
        "table",
        "column",
        "item",
        "is_kept",
        total=_NUMBER.fill_null(0),
        is_total=IS_TOTAL,
        is_checked=IS_TOTAL & pl.col("rule").is_in(rules).fill_null(False),
        is_counted=IS_COUNTED,
        row=ROW,
    ).sort("table", "row")
    tries = (_gaps(rows, same) for same in (["table", "column"], ["table", "column", "item"]))
    return min(tries, key=lambda own: own.height)


def _gaps(rows: pl.DataFrame, same: list[str]) -> pl.DataFrame:
    total, reached = pl.col("total"), pl.col("reached")
    part = pl.when(~pl.col("is_total")).then(total).otherwise(0)
    rows = rows.with_columns(
        reached=part.cum_sum().over(same),
        whole=part.sum().over(same),
        counts=pl.col("is_counted").any().over(same),
    ).filter(pl.col("is_total") | pl.col("is_kept"))
    ends = rows.select(*same, end=pl.concat_list("reached", "whole", 0.0)).explode("end")
    ends = ends.with_columns(pl.col("end").round(4)).unique()
    off = rows.with_columns(parts=reached.diff().fill_null(reached).over(same))
    # A column in which nothing counts, such as a percentage, need not add up.
    off = off.filter("is_checked", pl.col("counts") | (len(same) > 2))
    for end in (reached - total, reached + total):
        off = off.with_columns(end=end.round(4)).join(
            ends, on=[*same, "end"], how="anti", nulls_equal=True
        )
    return off.select("order", "total", "parts").sort("order")


def as_seen(applied: Applied) -> list[Rule]:
    """The rules, with each total that adds up marked so. One slip does not unmark it."""
    recipe, figures = applied.recipe, applied.figures
    off = [rule for rule, _ in applied.rules.gaps]

    def checked(number: int, rule: Rule) -> Rule:
        if rule.same and rule.action in ("total", "excess", "leave out"):
            is_met = rule not in off and number in figures["rule"]
            return changed(rule, adds_up=rule.adds_up or is_met)
        if rule.action != "leave out" or rule.reason != A_TOTAL or rule.adds_up:
            return rule
        is_earlier = (pl.col("rule") < number) | pl.col("is_return")
        before = figures.with_columns(pl.when(is_earlier).then("rule"))
        for same in _PARTS_OF_TOTALS:
            tried, trial = (
                changed(rule, same=same, adds_up=True),
                Rules(recipe, applied.rules.cells),
            )
            trial.apply(before, tried, number)
            if trial.met and not trial.gaps:
                return tried
        return changed(rule, adds_up=_adds_up_by_position(applied, number))

    return [checked(number, rule) for number, rule in enumerate(recipe.rules)]
