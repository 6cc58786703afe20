"""Looks at an applied recipe for figures that may count twice, or be missing."""

from collections.abc import Iterator

import polars as pl

from pipelines.importing import edits
from pipelines.importing.applying.apply import IS_COUNTED, Applied
from pipelines.importing.applying.figures import BETWEEN
from pipelines.importing.applying.periods import LAST
from pipelines.importing.applying.records import in_body
from pipelines.importing.applying.rules import SERIES
from pipelines.importing.checks import A_TOTAL, IS_TOTAL, MOST_DOUBTS, row_of
from pipelines.importing.doubts import GO_WITHOUT, Choice, Doubt
from pipelines.importing.edits import Row, changed
from pipelines.importing.questions import Spot
from pipelines.importing.recipe import Rule
from pipelines.messages.message import Message, Names, reason
from pipelines.messages.spelling import fold, quoted
from pipelines.reference import countries
from pipelines.tables.headers import is_total
from pipelines.tables.sheet import ROW

_NUMBER = pl.col("number")
OVERLAP = "periods that overlap"
SMALLEST_SUBTOTAL = 20
"""Neighbours with less than this often have the same figures by chance."""
NEARLY = 0.02
"""A place whose every figure is this close to the sum of the others' may be their total."""


def doubts(applied: Applied) -> Iterator[Doubt]:
    """What may count twice, or be missing. A confirmed recipe accepts what its own file had."""
    rows = applied.counted.filter(_NUMBER != 0)
    yield from _blank_columns(applied)
    yield from _clients_without_quantity(applied)
    if rows.height:
        yield from overlapping_periods(applied.counted)
        yield from _repeated_rows(applied, rows)
        yield from _places_like_totals(rows.filter(~pl.col("is_kept")), _like_subtotals(applied))
        yield from _keys_written_once(applied, rows)


def _blank_columns(applied: Applied) -> Iterator[Doubt]:
    for table in applied.recipe.tables:
        sheet, is_long = (
            applied.cells.sheets[table.sheet],
            table.is_long,
        )
        body = sheet.cells.filter(in_body(table))
        for column in table.having("label", "period", "place", "filter", *["quantity"] * is_long):
            if str(column.position) in body.columns and not body[str(column.position)].count():
                name = column.heading or column.letter
                text = Message(
                    "the recipe uses the column {name}, which is blank.", name=quoted(name)
                )
                spot = Spot(sheet.place, table.header[-1].row, [column.position])
                yield Doubt(f"{name} is blank", spot, text, [GO_WITHOUT])


def _keys_written_once(applied: Applied, rows: pl.DataFrame) -> Iterator[Doubt]:
    """A district that stands only in its first row leaves the other rows with none."""
    for number, table in enumerate(applied.recipe.tables):
        columns = [c for c in table.having("area", "place", "segment") if not c.fill_down]
        own = rows.filter(table=number).unique(ROW, maintain_order=True) if columns else rows
        for column in columns * (own.height > 2 and not table.of_clients):
            cells = applied.rules.field(own, table.field_of(column)).replace("", None)
            is_sparse = cells[0] and 3 * cells.null_count() >= len(cells)
            if is_sparse and not (cells == cells.shift()).any():
                first, name = own.row(0, named=True), column.heading or column.letter
                fill = edits.columns(row_of(first), [column.position], fill_down=True)
                yield Doubt(
                    f"blanks under {name}",
                    Spot(Spot.of(first).place, first[ROW], [column.position]),
                    Message("the column {name} is blank in many rows.", name=quoted(name)),
                    [
                        Choice("above", Message("a blank repeats the cell above it"), fill),
                        Choice("none", Message("those rows have none")),
                    ],
                    float(own.filter(cells.is_null())["number"].sum()),
                    is_of_place=True,
                )


def _clients_without_quantity(applied: Applied) -> Iterator[Doubt]:
    for number, table in enumerate(applied.recipe.tables):
        if not (table.of_clients and table.having("label") and table.having("quantity")):
            continue
        sheet, figures = applied.cells.sheets[table.sheet], applied.figures.filter(table=number)
        position = table.having("label")[0].position
        served = [text for text, own in applied.recipe.labels.items() if own.method]
        rows = sheet.cells.filter(
            in_body(table),
            ~pl.col(ROW).is_in(figures[ROW].implode()),
            pl.col(str(position)).is_in(served),
        )
        if rows.height:
            ones = edits.table_keys(Row(table.sheet, rows[ROW][0]), one_if_blank=["*"])
            yield Doubt(
                "clients with no quantity",
                Spot(sheet.place, rows[ROW][0], [position]),
                Message(
                    "{count} row has a method and no quantity.",
                    "{count} rows have a method and no quantity.",
                    count=rows.height,
                ),
                [
                    Choice("one", Message("A row with no quantity counts as one"), ones),
                    Choice("none", Message("A row with no quantity counts as nothing")),
                ],
                rows.height,
            )


def overlapping_periods(rows: pl.DataFrame) -> Iterator[Doubt]:
    """A year beside its own months, or one month in two files. `rows` are figures that count."""
    if rows["months"].n_unique() < 2 and rows["sheet_key"].n_unique() < 2:
        return
    spans = rows.unique(
        [*SERIES, "first", "months", "sheet_key"], keep="first", maintain_order=True
    )
    by_month = spans.with_columns(month=pl.int_ranges("first", LAST + 1)).explode("month")
    cell = [*SERIES, "month"]
    # Days of one month can be split between two files.
    is_split = pl.col("is_dated").all().over(cell) & (pl.col("period").n_unique().over(cell) > 1)
    twice = by_month.filter(pl.len().over(cell) > 1).filter(
        ~is_split, (_NUMBER != 0).sum().over(cell) > 1
    )
    if twice.is_empty():
        return
    one, other, *_ = twice.partition_by(cell)[0].iter_rows(named=True)
    lengths = twice["months"].unique().sort().cast(pl.String).to_list()
    same = ["country", "series", "label", "month"]
    choices = [
        Choice(
            value,
            meaning,
            edits.rule(
                Rule(
                    action="total",
                    where={"months": gone},
                    same=same,
                    reason=reason("another breakdown of the same services"),
                )
            ),
        )
        for value, meaning, gone in (
            ("shorter", Message("count the shorter periods"), lengths[1:]),
            ("longer", Message("count the longer periods"), lengths[:-1]),
        )
        if gone
    ]
    if one["sheet_key"] != other["sheet_key"]:
        choices += [
            Choice(
                f"without {own['sheet_key']}",
                Message("leave out {names}", names=quoted(own["sheet_key"])),
                edits.without_sheets([own["sheet_key"]]),
            )
            for own in (other, one)
        ]
    text = Message(
        "{label} for {period} overlaps {other} in {place}, and would count twice.",
        label=quoted(other["item"] or ""),
        period=other["period"],
        other=one["period"],
        place=Spot.of(one),
        remedy="Leave one out: sheets and only_rows under [layout] in a mapping file (docs/mappings.md) can.",
    )
    choices.append(Choice("add", Message("they count different services")))
    amount = float(twice.unique("order")["number"].sum()) / 2
    yield Doubt(OVERLAP, Spot.of(other), text, choices, amount)


def _repeated_rows(applied: Applied, rows: pl.DataFrame) -> Iterator[Doubt]:
    """Rows that nothing tells apart. Entries with a day may well share their keys."""
    tables = applied.recipe.tables
    of_clients = [number for number, table in enumerate(tables) if table.of_clients]
    rows = rows.filter(~pl.col("table").is_in(of_clients), ~pl.col("is_return"))
    filters = [
        *dict.fromkeys(table.field_of(c) for table in tables for c in table.having("filter"))
    ]
    keys = [*SERIES, "first", "months", "heading", "segments", "entry", "sheet_key"]
    cells = rows.select(*keys, *(applied.rules.field(rows, name) for name in filters))
    is_again = ~cells.hash_rows().is_first_distinct() & (~rows["is_dated"] | rows["repeat"])
    if (again := rows.filter(is_again)).height:
        first, why = again.row(0, named=True), reason("a repeated row")
        same = ["sheet", "country", "series", "label", "period", "heading", *filters]
        once = Rule(action="once", same=same, reason=why, this_file=True)
        choices = [
            Choice(keep, meaning, edits.rule(changed(once, keep=keep)))
            for keep, meaning in (
                ("last", Message("count only the lower row")),
                ("first", Message("count only the upper row")),
            )
        ]
        text = Message(
            "{count} figure has the same label, place and period as one above it, such as {label} for {period}.",
            "{count} figures have the same label, place and period as ones above them, such as {label} for {period}.",
            count=again.height,
            label=quoted(first["item"] or ""),
            period=first["period"],
        )
        choices.append(Choice("add", Message("they count different services")))
        yield Doubt("rows that repeat", Spot.of(first), text, choices, float(again["number"].sum()))


def _like_subtotals(applied: Applied) -> list[str]:
    """In a table with subtotals, the places that sum the rows back to one, or on to the next."""
    if not applied.figures.select(IS_TOTAL.any()).item():
        return []
    same = ["table", "column", "item", "first"]
    rows = applied.figures.filter(IS_TOTAL | IS_COUNTED).select(
        *same, ROW, "site", "number", "is_kept", is_total=IS_TOTAL
    )
    rows = rows.sort("table", ROW).with_columns(run=pl.col("is_total").cum_sum().over(same))
    run = [*same, "run"]
    rows = rows.filter(~pl.col("is_total")).with_columns(
        above=(_NUMBER.cum_sum() - _NUMBER).over(run),
        below=(_NUMBER.sum() - _NUMBER.cum_sum()).over(run),
    )
    sums = rows.filter(_NUMBER != 0, ~pl.col("is_kept")).drop_nulls("site").group_by("site")
    is_sum = (pl.col("above") == _NUMBER).all() | (pl.col("below") == _NUMBER).all()
    found = sums.agg(is_sum=is_sum & (pl.len() > 1) & (_NUMBER.sum() >= SMALLEST_SUBTOTAL))
    return found.filter("is_sum")["site"].sort().to_list()


def _places_like_totals(rows: pl.DataFrame, subtotals: list[str]) -> Iterator[Doubt]:
    """A place that is named as a total, as the country or as other places' area, or that is their sum."""
    places = rows.select("site", "site_name", "above", "group", "country").unique(
        maintain_order=True
    )
    if places.height < 2:
        return
    steps = rows.group_by("site_name", "above").agg(_NUMBER.sum())
    own_sums = steps.group_by("site_name").agg(own=_NUMBER.sum())
    within = steps.with_columns(area=pl.col("above").str.split(BETWEEN).list.unique())
    within = within.explode("area").filter(pl.col("area") != pl.col("site_name"))
    within = within.group_by("area").agg(_NUMBER.sum())
    # A capital may have its department's name, but is not about the sum of the rest of it.
    both = within.join(own_sums, left_on="area", right_on="site_name")
    areas = {*both.filter((pl.col("own") / _NUMBER).is_between(0.9, 1.1))["area"]}
    named = dict.fromkeys((("place", site) for site in subtotals), True)
    for site, name, _, group, country in places.iter_rows():
        for field, own, text in (("place", site, name), ("segment", group, group)):
            words = fold(text or "").split()
            is_country = len(text or "") > 3 and countries.find(text) == country
            if (
                is_country
                or any(map(is_total, words))
                or words == ["national"]
                or (field == "place" and text in areas)
            ):
                named[field, own] = True
    is_mixed = pl.col("site").is_null().any() & pl.col("site").is_not_null().any()
    if rows.group_by("table").agg(is_mixed)["site"].any():
        named["place", ""] = True
    cell = ["country", "item", "first", "months"]
    sums = rows.drop_nulls("site").group_by("site", *cell).agg(_NUMBER.sum())
    others = _NUMBER.sum().over(cell) - _NUMBER
    sums = sums.with_columns(gap=(_NUMBER / others - 1).abs()).filter(pl.len().over(cell) > 2)
    wholes = sums.group_by("site").agg(
        pl.len(), exact=(pl.col("gap") < 1e-9).mean(), near=(pl.col("gap") <= NEARLY).all()
    )
    is_sum = (pl.col("exact") > 0.5) | (pl.col("near") & (pl.col("len") > 2))
    for site, count in wholes.filter(is_sum).sort("site").select("site", "len").iter_rows():
        # One figure is often the sum of others by chance.
        named.setdefault(("place", site), count > 1)
    for (field, text), blocks in list(named.items())[:MOST_DOUBTS]:
        own = rows.filter(pl.col("site" if field == "place" else "group").fill_null("") == text)
        yield Doubt(
            f"{field} {text or '(blank)'} as a total",
            Spot.of(own.row(0, named=True)),
            Message(
                "{name} may be a total of other places, which would then count twice.",
                name=quoted(text) if text else Message('"(blank)"'),
            ),
            [
                Choice(
                    "total", Message("it is their total"), edits.leave_out({field: [text]}, A_TOTAL)
                ),
                Choice("add", Message("it is a place like the others")),
            ],
            float(own["number"].sum()),
            blocks,
            is_of_place=True,
        )


def missing_labels(applied: Applied) -> Iterator[Doubt]:
    present = {*applied.figures["item"].unique()}
    gone = [
        text
        for text, label in applied.recipe.labels.items()
        if label.method and text not in present
    ]
    if gone:
        text = Message(
            "this file has no figures for {names}, which the recipe counts.",
            names=Names(map(quoted, gone), most=8),
        )
        place = next(iter(applied.cells.sheets.values())).place
        yield Doubt("labels that are missing", Spot(place), text, blocks=False)
