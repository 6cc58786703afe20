"""Adds two sheets, files or reports only if neither repeats the other."""

import polars as pl

from pipelines.importing.applying.rules import IS_OPEN
from pipelines.importing.proposing import periods, vocabulary
from pipelines.importing.proposing.columns import DESCRIBE
from pipelines.importing.proposing.proposal import Proposal
from pipelines.importing.proposing.sums import (
    AGREE_WITHIN,
    IN_ITS_PLACE,
    OTHER_BREAKDOWN,
    families_of,
)
from pipelines.importing.questions import ADD, DIFFERENT, Spot
from pipelines.importing.recipe import Rule
from pipelines.messages.message import Message, Names, reason
from pipelines.messages.spelling import listed, quoted
from pipelines.tables.sheet import each

_NUMBER = pl.col("number")
_SAME_CELL = ["country", "series", "label", "period"]


def _giving_way(figures: pl.DataFrame, gone: pl.Expr, to: pl.Expr | None, same: list[str]) -> Rule:
    """A rule by which some tables count only where others, or all the rest, have no figure."""

    def tables(which: pl.Expr) -> dict[str, list[str]]:
        return {"table": figures.filter(which)["table_key"].unique(maintain_order=True).to_list()}

    return Rule(action="total", where=tables(gone), of={} if to is None else tables(to), same=same)


def without_repeats(figures: pl.DataFrame, asking: Proposal) -> pl.DataFrame:
    """Leave out the sheets, files and reports that repeat others."""
    figures = _sent_twice(_pasted_twice(figures, asking), asking)
    if figures["source"].n_unique() == 1:
        return figures
    figures = _cut_otherwise(figures, asking)
    figures = figures.with_columns(
        place=_in_one_spelling(figures["unit"]),
        when=each(figures["period"], periods.in_one_spelling),
    )
    return _same_cells(figures, asking).drop("place", "when")


def _cut_otherwise(figures: pl.DataFrame, asking: Proposal) -> pl.DataFrame:
    """Keep one of several sheets that break the same services down in different ways.

    One by district and another by funder share no cell, and may share every service.
    """
    cell = ["provider", "country", "method", "when"]
    figures = figures.with_columns(when=pl.col("period").str.extract(r"(\d{4})"))
    uncut = figures.filter(pl.col("cut").is_null())["source"].n_unique()
    if uncut > 1 or figures["cut"].str.starts_with("client").any():
        # A sheet for each place is one more way to divide them, and a register may have a tally.
        figures = figures.with_columns(pl.col("cut").fill_null("none"))
    rows = figures.filter(IS_OPEN, _NUMBER != 0).drop_nulls(["method", "cut"])
    rows = rows.filter(pl.col("cut").n_unique().over(cell) > 1)
    if rows.is_empty():
        return figures.drop("when")
    cuts = rows.group_by("cut", maintain_order=True).agg(pl.first("source"), pl.len())
    sums = rows.group_by(*cell, "cut").agg(_NUMBER.sum())
    is_same = (_NUMBER.max() - _NUMBER.min() <= AGREE_WITHIN * _NUMBER.max()).over(cell)
    sources = dict(cuts.select("source", "cut").rows())
    if is_evident := sums.n_unique(cell) > 1 and sums.select(is_same.all()).item():
        chosen = [cuts["source"][cuts["len"].arg_max() or 0]]
    else:
        chosen = asking.require(
            f"breakdowns {listed(sources, most=4)}",
            Spot.of(rows.row(0, named=True)),
            Message(
                "{names} divide the same methods and years in different ways, so one service may be in each. Which should be used?",
                names=Names(map(quoted, sources), most=4),
            ),
            dict.fromkeys(sources, "") | {ADD: DIFFERENT},
            float(rows["number"].sum()),
        )
    if chosen != [ADD]:
        is_chosen = pl.col("cut") == sources[chosen[0]]
        has_chosen = (is_chosen & IS_OPEN & (_NUMBER != 0)).any().over(cell)
        is_other = has_chosen & ~is_chosen & pl.col("method").is_not_null()
        rule = _giving_way(
            figures, is_other, is_chosen, ["organisation", "country", "method", "year"]
        )
        figures = asking.leave_out(
            figures,
            is_other,
            OTHER_BREAKDOWN,
            rule,
            ["table"],
            ["table", "label"],
            answered=not is_evident,
        )
    return figures.drop("when")


def _in_one_spelling(units: pl.Series) -> pl.Series:
    """Return place names without words such as "County", unless those tell two places apart."""
    spelt = each(units, vocabulary.spaced)
    bare = each(spelt, lambda text: " ".join(vocabulary.without(text, "levels").split()))
    longer = pl.col("spelt").filter(pl.col("spelt") != pl.col("bare")).n_unique().over("bare")
    chosen = pl.when(longer > 1).then("spelt").otherwise("bare")
    return pl.DataFrame({"spelt": spelt, "bare": bare}).select(chosen).to_series()


def _same_cells(figures: pl.DataFrame, asking: Proposal) -> pl.DataFrame:
    cell = ["provider", "country", "place", "label", "measure", "part", "when"]
    groups = figures.filter(IS_OPEN).group_by(*cell, "source", maintain_order=True)
    sums = groups.agg(_NUMBER.sum(), pl.first("period"))
    sums = sums.with_columns(
        earlier=pl.col("source").first().over(cell), same=_NUMBER.first().over(cell) == _NUMBER
    )
    again = sums.filter(pl.col("source") != pl.col("earlier"))
    is_copy = pl.col("same").all().over("source", "earlier") & (
        _NUMBER.sum().over("source", "earlier") > 0
    )
    copies = again.filter(is_copy).select(*cell, "source", "earlier")
    figures = figures.join(
        copies, on=[*cell, "source"], how="left", nulls_equal=True, maintain_order="left"
    )
    for earlier in copies["earlier"].unique(maintain_order=True):
        is_gone = pl.col("earlier") == earlier
        rule = _giving_way(figures, is_gone, pl.col("source") == earlier, _SAME_CELL)
        figures = asking.leave_out(
            figures,
            is_gone,
            reason("a repeat of {name}"),
            rule,
            ["table"],
            ["table", "place", "period"],
            name=earlier,
        )
    figures = figures.drop("earlier")
    differing = again.filter(~is_copy, _NUMBER != 0)
    if differing.is_empty():
        return figures
    sources = list(dict.fromkeys([*differing["earlier"], *differing["source"]]))
    rows = figures.filter(pl.col("source").is_in(sources))
    met = sums.filter(pl.len().over(cell) > 1).with_columns(
        is_half=_NUMBER.sum().over(cell) == 2 * _NUMBER
    )
    summaries = (
        met.group_by("source")
        .agg(pl.col("is_half").all(), _NUMBER.n_unique())
        .filter("is_half", _NUMBER > 1)
    )
    chosen = [ADD] if len(sources) > 2 and summaries.height == 1 else []
    if chosen:
        is_summary = (pl.col("source") == summaries["source"][0]) & (
            pl.col("source").n_unique().over(cell) > 1
        )
        rule = _giving_way(figures, is_summary, None, _SAME_CELL)
        figures = asking.leave_out(
            figures, is_summary, reason("a total of other sheets"), rule, ["table"]
        )
    elif _are_of_other_places(rows):
        chosen = [ADD]
    chosen = chosen or asking.ask(
        f"sheets {listed(sources, most=4)}",
        Spot.of(rows.row(0, named=True)),
        Message(
            "{names} have other figures for the same places and periods, such as {label} for {period}, which would count twice. Which should be used?",
            names=Names(map(quoted, sources), most=4),
            label=quoted(differing["label"][0] or ""),
            period=differing["period"][0],
            remedy=f"sheets and only_rows {DESCRIBE} can also leave some out.",
        ),
        dict.fromkeys(sources, "") | {ADD: Message("each is another place or team")},
        float(differing["number"].sum()),
        several=len(sources) > 2,
    )
    asking.stop_if_open()
    if not chosen:
        return figures
    if ADD not in chosen:
        is_chosen = pl.col("source").is_in(chosen)
        # A sheet that was turned down may word its labels otherwise.
        figures = figures.with_columns(_family=families_of(figures))
        is_met = (is_chosen & IS_OPEN).any().over("provider", "country", "place", "_family", "when")
        is_other = (
            is_chosen.any().over(cell) | (is_met & pl.col("source").is_in(sources))
        ) & ~is_chosen
        rule = _giving_way(figures, is_other, is_chosen, ["country", "series", "family", "period"])
        name = listed(chosen, most=2)
        figures = asking.leave_out(
            figures, is_other, IN_ITS_PLACE, rule, ["table"], name=name, answered=True
        ).drop("_family")
    if ADD in chosen or len(chosen) > 1:
        return asking.add(figures, Rule(action="apart", by="guess"))
    return figures


def _are_of_other_places(rows: pl.DataFrame) -> bool:
    """Whether each table's titles name another clinic, say, and are otherwise alike."""
    titles = rows.filter(IS_OPEN).unique("source")["title"].to_list()
    named = [vocabulary.place_in(title) for title in titles]
    found = list(filter(None, named))
    rests = {
        frozenset(vocabulary.spaced(title).split())
        - {*name.split(), "sheet", *map(str, range(100))}
        for title, (_, name) in zip(titles, found, strict=False)
    }
    return (
        rows["site"].is_null().all()
        and len({*found}) == len(titles)
        and len({kind for kind, _ in found}) == len(rests) == 1
        # "Ahero Clinic (revised)" is no other place than "Ahero Clinic".
        and not any({*a.split()} < {*b.split()} for _, a in found for _, b in found)
        and not any(vocabulary.says(name, "versions") for _, name in found)
    )


def _pasted_twice(figures: pl.DataFrame, asking: Proposal) -> pl.DataFrame:
    for rows in figures.filter(IS_OPEN, _NUMBER > 1).partition_by("source"):
        again = rows.filter("repeat")
        if again["row"].n_unique() >= 3 and 2 * again.height >= 0.9 * rows.height:
            chosen = asking.ask(
                f"repeated rows of {rows['source'][0]}",
                Spot.of(again.row(0, named=True)),
                Message(
                    "nearly every row is there twice, as if the table had been pasted twice. Should the repeats count?"
                ),
                {"once": Message("leave the repeats out"), ADD: Message("they are real")},
                float(again["number"].sum()),
            )
            if chosen == ["once"]:
                is_repeat = pl.col("repeat") & (pl.col("source") == rows["source"][0])
                figures = asking.leave_out(
                    figures, is_repeat, reason("a repeated row"), ["repeat"], answered=True
                )
    return figures


def _sent_twice(figures: pl.DataFrame, asking: Proposal) -> pl.DataFrame:
    """Ask about a site's report that is there twice, where nearly all others are there once."""
    report, row = ["source", "unit", "period"], pl.col("row")
    cell = [*report, "label", "measure", "part", "segments"]
    rows = figures.filter(IS_OPEN, ~pl.col("is_entry"), pl.col("site").is_not_null())
    if rows.is_empty() or not (rows["repeat"].any() or rows["has_versions"].any()):
        return figures
    rows = rows.with_columns(times=row.n_unique().over(cell), is_last=row == row.max().over(cell))
    is_whole = (pl.col("times") == 2).all().over(report) & (pl.len().over(report) >= 6)
    is_copy = pl.col("has_versions") | (2 * pl.col("repeat").sum() == pl.len()).over(report)
    twice = rows.filter(is_whole & is_copy)
    earlier = twice.filter(~pl.col("is_last"))
    if not earlier["number"].sum() or 2 * twice.n_unique(report) > rows.n_unique(report) + 1:
        return figures
    first = earlier.row(0, named=True)
    chosen = asking.ask(
        f"reports sent twice in {first['source']}",
        Spot.of(first),
        Message(
            "{count} report of a site and period, such as {site} for {period}, can be found twice, and the others once. Which should count?",
            "{count} reports of a site and period, such as {site} for {period}, can be found twice, and the others once. Which should count?",
            count=earlier.n_unique(report),
            site=quoted(first["site"]),
            period=first["period"],
        ),
        {
            "last": Message("the lower row"),
            "first": Message("the upper row"),
            ADD: Message("both are real"),
        },
        float(earlier["number"].sum()),
    )
    gone = twice.filter(pl.col("is_last") == (chosen == ["first"]))["order"]
    is_gone = pl.col("order").is_in(gone.implode()) & (chosen not in ([], [ADD]))
    rule = Rule(
        action="once", same=["table", *_SAME_CELL], keep="first" if chosen == ["first"] else "last"
    )
    return asking.leave_out(figures, is_gone, reason("a repeated report"), rule, answered=True)
