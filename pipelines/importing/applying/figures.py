"""Unfolds a table into a row for each figure, with its label, period, place and number."""

import re
from collections.abc import Sequence
from contextlib import suppress

import polars as pl

from pipelines.importing.applying.records import stand_ins
from pipelines.importing.recipe import ANY, Column, Recipe, Table
from pipelines.messages.spelling import fold
from pipelines.tables import limits, numbers
from pipelines.tables.periods import is_part_of_year, period_or_none
from pipelines.tables.sheet import ROW, Sheet, each, tidy
from pipelines.tables.title_periods import in_months, period_and_rest

BLANK_MARKS = ("", "n a", "na", "nd", "n d", "null", "none")
"""Folded, so that any run of dashes or dots is the empty one."""
BETWEEN, NEXT_SEGMENT = " > ", "\x1f"
"""What stands between the areas above a place, and between the values of the segments."""
WITH_UNIT = r"^(-?\d[\d.,]*) ?(\pL[\pL.]*(?: (?:of|de) \d+)?)$"
WITH_YEAR = r"^(.*?)[\s,(-]*\b((?:19|20)\d\d)\)?$"
COUNTRY_AND_ORGANISATION = r"(?P<country>[^(]+)\((?P<organisation>.+)\)"
ROWS_COUNTED = "the number of rows"
_NONE = pl.lit(None, pl.String)


def headings_say(table: Table, column: Column) -> dict[str, str | None]:
    """The `label`, `period` and `place` that a column of quantities has from its headings."""
    said: dict[str, list[str]] = {"label": [], "period": [], "place": [], "not used": []}
    for row, text in zip(table.header, column.headings, strict=False):
        if row.role != "period and label":
            said[row.role].append(text)
        elif both := period_and_rest(text):
            said["period"].append(both[0])
            said["label"].append(both[1])
        else:
            said["period" if period_or_none(text) or is_part_of_year(text) else "label"].append(
                text
            )
    return {
        role: (", ".join(dict.fromkeys(filter(None, said[role]))) if own is None else own) or None
        for role, own in (
            ("label", column.label),
            ("period", column.period),
            ("place", column.place),
        )
    }


def figures_of(
    sheet: Sheet, table: Table, records: pl.DataFrame, recipe: Recipe, segments: Sequence[str]
) -> pl.DataFrame:
    """`record` is a figure's row in `records`, and `column` the position of its own cell.

    `value` is the number as read, or null if the cell's `text` is none.
    """
    cells = _cells(table, records, recipe)
    keys = _keys(table, records, recipe, segments)[cells["record"]]
    rows = cells.hstack(keys).join(
        _of_headings(sheet, table), on=["first_column", "header"], how="left", maintain_order="left"
    )

    def both(*texts: str | pl.Expr) -> pl.Expr:
        return pl.concat_str(*texts, separator=", ", ignore_nulls=True).replace("", None)

    label = both("label_above", "label", "unit")
    for column in table.having("quantity"):
        if column.quantity_of is not None:
            is_other = ~pl.col("first_label").is_in(column.quantity_of).fill_null(False)
            is_own = pl.col("first_column") == column.position
            label = pl.when(is_own & is_other).then(pl.lit(column.heading)).otherwise(label)
    is_part = pl.any_horizontal(
        each(rows[name], is_part_of_year, pl.Boolean).fill_null(False)
        for name in ("period_above", "period")
    )
    rows = rows.with_columns(
        label=label,
        measure=both("measure_above", "measure"),
        period=pl.when(is_part)
        .then(both("period_above", "period"))
        .otherwise(pl.coalesce("period_above", "period")),
        site=pl.coalesce("place_above", "site", pl.lit(table.place, pl.String)),
        value=_values(rows["text"], sheet, table, recipe),
    )
    return _told_apart(rows).drop(
        "label_above", "measure_above", "period_above", "place_above", "unit", "header"
    )


def _cells(table: Table, records: pl.DataFrame, recipe: Recipe) -> pl.DataFrame:
    """Each cell of a quantity that is not blank, and each label that counts as one."""
    quantities, labels = table.having("quantity"), table.having("label")[:1]
    rows = records.select(
        "entry",
        *(pl.col(c.letter).alias(str(c.position)) for c in quantities),
        label=pl.col(labels[0].letter) if labels else _NONE,
    ).with_row_index("record")
    names = [str(column.position) for column in quantities]
    cells = rows.with_columns(none=_NONE).unpivot(
        [*names, "none"], index=["record", "entry", "label"], variable_name="at", value_name="text"
    )
    cells = cells.drop_nulls("text").with_columns(pl.col("at").cast(pl.Int32))
    cells = cells.filter(~pl.col("text").is_in(blank_marks(cells["text"], recipe)))
    is_own = pl.any_horizontal(
        pl.lit(False),
        *(
            (pl.col("at") == c.position) & pl.col("label").is_in(c.quantity_of)
            for c in quantities
            if c.quantity_of
        ),
    ).fill_null(False)
    is_plain = pl.col("at").is_in([c.position for c in quantities if c.quantity_of is None])

    def has(which: pl.Expr) -> pl.Expr:
        return pl.col("record").is_in(cells.filter(which)["record"].implode())

    def is_among(texts: list[str]) -> pl.Expr:
        return pl.lit(True) if ANY in texts else pl.col("label").is_in(texts)

    is_figure = pl.col("text") != "0"
    has_own = has(is_own & is_figure)
    is_one = pl.lit(table.count_rows) | (is_among(table.one_if_blank) & ~has(is_plain))
    is_one |= is_among(table.one_if_zero) & ~has(is_plain & is_figure)
    ones = rows.drop_nulls("label").filter(is_one, ~has_own)
    cells = pl.concat(
        [
            cells.with_columns(is_row=False, has_own=is_plain & has_own),
            ones.select(
                "record",
                "entry",
                "label",
                at=pl.lit(labels[0].position if labels else 0, pl.Int32),
                text=pl.lit("1"),
                is_row=True,
                has_own=False,
            ),
        ]
    ).sort("record", "at")
    column, unit, text = pl.col("at"), _NONE, pl.col("text")
    for entry in {own.entry for own in table.columns} - {1}:
        places = {c.letter: c.position for c in table.columns}
        moved = {places[first]: c.position for first, c in stand_ins(table, entry).items()}
        column = (
            pl.when(pl.col("entry") == entry).then(pl.col("at").replace(moved)).otherwise(column)
        )
    if worded := [c.position for c in quantities if c.with_units]:
        unit = pl.when(pl.col("at").is_in(worded)).then(text.str.extract(WITH_UNIT, 2))
        text = pl.when(unit.is_null()).then(text).otherwise(text.str.extract(WITH_UNIT, 1))
    return cells.select(
        "record",
        "entry",
        "is_row",
        "has_own",
        first_label="label",
        first_column=pl.when("is_row").then(-1).otherwise("at"),
        column=column,
        text=text,
        unit=unit,
    )


def blank_marks(texts: pl.Series, recipe: Recipe) -> list[str]:
    """Those of the texts that stand for no figure."""
    marks = tuple(mark.lower() for mark in recipe.blank)
    return [
        text
        for text in _unusual(texts)
        if text not in recipe.reads
        and (fold(text) in BLANK_MARKS or text.lower().startswith(marks))
    ]


def _unusual(texts: pl.Series) -> pl.Series:
    """The distinct texts that are not plain whole numbers."""
    return texts.filter(texts.cast(pl.UInt32, strict=False).is_null()).unique().drop_nulls()


def _keys(
    table: Table, records: pl.DataFrame, recipe: Recipe, segments: Sequence[str]
) -> pl.DataFrame:
    """What each record's other cells, and the headings over it, say about its figures."""

    def cell(column: Column) -> pl.Expr:
        text = pl.col(column.letter)
        if column.with_year:
            text = text.str.replace(WITH_YEAR, "$1").replace("", None)
        if column.role == "pack":
            return text.replace("1", None).str.replace(r"^(\d)", "pack of $1")
        if column.pack_sizes:
            return text.str.replace(r"^([2-9]|\d\d+)$", "pack of $1")
        return text.str.replace(r"^(\d)$", "Q$1") if column.role == "quarter" else text

    def texts(*roles: str) -> list[pl.Expr]:
        above = [pl.col(str(n)) for n, s in enumerate(table.sections) if s.role in roles]
        own = [c for c in table.columns if c.role in roles and c.entry == 1]
        own = own if "period" in roles else table.having(*roles)
        return [*above, *(cell(c) for c in own if c.in_series and not c.is_fallback)]

    def joined(parts: list[pl.Expr], by: str = ", ") -> pl.Series:
        text = pl.concat_str(_NONE, *parts, separator=by, ignore_nulls=True).replace("", None)
        return each(records.with_columns(text=text)["text"], tidy)

    named: dict[str, list[pl.Expr]] = {"country": [], "organisation": [], "place": []}
    for number, section in enumerate(table.sections):
        if section.role == "country (organisation)":
            named["place"].append(pl.col(str(number)))
            for role in ("country", "organisation"):
                named[role].append(pl.lit(_part(records[str(number)], section.pattern, role)))
    years = [pl.col(c.letter).str.extract(WITH_YEAR, 2) for c in table.columns if c.with_year]
    period = joined([*years, *texts("period", "quarter")], " ")
    for end in table.having("period end")[:1]:
        period = each(period + " to " + records[end.letter], _whole_months).fill_null(period)
    kept = {column.segment: pl.col(column.letter) for column in table.columns}
    constant = [pl.lit(table.label)] if table.label else []
    factor = _NONE.cast(pl.Float64).fill_null(1)
    for column in table.having("multiplier"):
        factor *= pl.lit(each(records[column.letter], _factor, pl.Float64))
    again = pl.Series([table.header[-1].row, *sorted(table.header_again)])
    return records.select(
        ROW,
        "level",
        "blank",
        label=joined([*constant, *texts("label", "detail", "pack")]).replace(recipe.names),
        measure=joined(texts("measure")),
        part=joined(texts("breakdown")),
        period=period,
        site=joined(named["place"] + texts("place")),
        site_id=joined(texts("place id")),
        above=joined(texts("area"), BETWEEN),
        group=joined(texts("segment", "filter")),
        provider=joined(named["organisation"] + texts("organisation")),
        country_text=joined(named["country"] + texts("country")),
        section=joined([pl.col(str(n)) for n in range(len(table.sections))]),
        segments=pl.concat_str(
            pl.col(ROW).cast(pl.String).str.slice(0, 0),
            *(kept.get(name, _NONE).fill_null("") for name in segments),
            separator=NEXT_SEGMENT,
        ),
        factor=factor,
        header=again.gather(again.search_sorted(records[ROW], "right") - 1),
        repeat=~pl.struct(pl.exclude(ROW, "blank")).is_first_distinct(),
    )


def _part(titles: pl.Series, pattern: str | None, name: str) -> pl.Series:
    def part(title: str) -> str | None:
        found = re.fullmatch(pattern or COUNTRY_AND_ORGANISATION, title)
        if found is None:
            return title if name == "country" else None
        return (found.groupdict().get(name) or "").strip() or None

    return each(titles, part)


def _whole_months(days: str) -> str | None:
    period = period_or_none(text := in_months(days))
    return text if period and period.months > 2 and not period.is_dated else None


def _factor(text: str) -> float | None:
    with suppress(ValueError):
        return number if (number := numbers.parse_number(text, None)) > 0 else None
    return None


def _of_headings(sheet: Sheet, table: Table) -> pl.DataFrame:
    """What the header says of each quantity. A header of periods that comes again has its own."""
    starts = [table.header[-1].row, *table.header_again]
    cells = sheet.cells.filter(pl.col(ROW).is_in(table.header_again))
    again = {row[ROW]: row for row in cells.to_dicts()}
    has_own = [row.role for row in table.header] == ["period"]
    said = [(-1, start, None, None, None, None, ROWS_COUNTED) for start in starts]
    rows: list[tuple[object, ...]] = list(said)
    for column in table.having("quantity"):
        first = headings_say(table, column)
        for start in starts:
            text = again.get(start, {}).get(str(column.position)) if has_own else None
            own = first | {"period": tidy(text)} if text and [text] != column.headings else first
            rows.append((column.position, start, *own.values(), column.measure, column.heading))
    names = ("label_above", "period_above", "place_above", "measure_above", "heading")
    schema = {"first_column": pl.Int32, "header": pl.Int64} | dict.fromkeys(names, pl.String)
    return pl.DataFrame(rows, schema, orient="row")


def decimal_mark(texts: pl.Series, sheet: Sheet, table: Table) -> str | None:
    """The table's own, or else the one that its figures prove."""
    largest = texts.cast(pl.UInt32, strict=False).drop_nulls().top_k(1).cast(pl.String)
    clues = [*_unusual(texts), *largest]
    return table.decimal_mark or numbers.decimal_mark(clues, sheet.separator, counts=True)


def _values(texts: pl.Series, sheet: Sheet, table: Table, recipe: Recipe) -> pl.Series:
    mark, reads = decimal_mark(texts, sheet, table), dict(recipe.reads)
    for text in _unusual(texts):
        with suppress(ValueError):
            # SAP writes a minus after its number.
            number = numbers.parse_number(re.sub(r"^(\d[\d.,]*)-$", r"-\1", text), mark)
            if table.points_group_thousands and number % 1 and 0 < number < 1000:
                number = round(number * 1000)
            if abs(number) <= limits.QUANTITY:
                reads.setdefault(text, number)
    whole = texts.cast(pl.UInt32, strict=False).cast(pl.Float64)
    if not reads:
        return whole
    return texts.replace_strict(reads, default=None, return_dtype=pl.Float64).fill_null(whole)


def _told_apart(rows: pl.DataFrame) -> pl.DataFrame:
    """Two places of one name each get the area above them after it, or else their id."""
    site, above = pl.col("site"), pl.col("above")
    rows = rows.with_columns(site_name=site)
    if not (rows["above"].count() or rows["site_id"].count()):
        return rows.drop("site_id")
    identity, namesakes = pl.coalesce("site_id", "above"), ["provider", "country_text", "site"]
    sites = rows.select(*namesakes, "above", "site_id").unique()
    steps = above.str.split(BETWEEN).list.set_difference(pl.concat_list(site))
    nearest, count = (
        steps.list.sort().list.join(", "),
        identity.drop_nulls().n_unique().over(namesakes),
    )
    is_clear = (above.n_unique().over(namesakes) == count) & (nearest != "")
    own = pl.format("{} ({})", site, pl.when(is_clear).then(nearest).otherwise(identity))
    named = sites.with_columns(own=pl.when(count > 1).then(own))
    if named["own"].count():
        rows = rows.join(
            named, on=sites.columns, how="left", nulls_equal=True, maintain_order="left"
        )
        rows = rows.with_columns(site=pl.coalesce("own", site)).drop("own")
    return rows.drop("site_id")
