"""Looks at an applied recipe for cells with no fate, and for periods that are unclear."""

import re
from collections.abc import Iterator
from functools import partial
from pathlib import PurePath

import polars as pl

from pipelines.importing import edits
from pipelines.importing.applying import fates
from pipelines.importing.applying.apply import Applied
from pipelines.importing.doubts import IGNORE, SEEN, Choice, Doubt
from pipelines.importing.edits import Row
from pipelines.importing.questions import COUNT, LEAVE_OUT, Spot
from pipelines.importing.recipe import Recipe, Rule
from pipelines.messages.message import Message, Names, reason
from pipelines.messages.spelling import quoted
from pipelines.tables.periods import days_and_months, is_part_of_year, is_period
from pipelines.tables.sheet import ROW, column_letter
from pipelines.tables.title_periods import period_of

A_TOTAL, A_PARENT = reason("a total"), reason("a total of other places")
IS_TOTAL = pl.col("left_out").is_in([A_TOTAL, A_PARENT]).fill_null(False)
MOST_DOUBTS = 30
"""Of one kind."""
_DATE_ORDERS = (
    Choice("day", Message("Day first"), edits.settings(day_first=True)),
    Choice("month", Message("Month first"), edits.settings(day_first=False)),
)


def _giving(key: str, where: dict[str, list[str]], text: str) -> edits.Edit:
    return edits.rule(Rule.model_validate({"action": "set", "where": where, key: text}))


def row_of(figure: dict) -> Row:
    return Row(figure["sheet_key"], figure[ROW], figure["column"])


def unassigned_cells(applied: Applied) -> Iterator[Doubt]:
    """A doubt for each column of numbers with no role, and for the numbers outside every table."""
    for name, sheet in applied.cells.sheets.items():
        loose = fates.beside_figures(applied, name).filter(fate=fates.UNASSIGNED)
        sums = loose.group_by("reason", "column", maintain_order=True).agg(
            pl.sum("value"), pl.min(ROW)
        )
        for _, position, total, row in sums.filter(reason=fates.NO_ROLE).iter_rows():
            at = Row(name, row, position)
            table = at.table_in(applied.recipe)
            assert table is not None
            heading = next(
                c.heading for c in table.columns if c.position == position
            ) or column_letter(position)
            is_long = table.is_long
            alone = edits.columns(at, [position], role="quantity", alone=True)
            instead = [
                Choice("instead", Message("it is the quantity, in place of the other"), alone)
            ]
            is_dated = any("period" in own.role for own in table.header)
            yield Doubt(
                f"figures under {heading}",
                Spot(sheet.place, table.header[-1].row, [position]),
                Message("the column {name} has figures, and no role.", name=quoted(heading)),
                instead * (is_long and bool(table.having("quantity")))
                + [Choice("add", COUNT, edits.columns(at, [position], role="quantity"))]
                * (not is_dated)
                + [Choice(IGNORE, LEAVE_OUT, edits.columns(at, [position], role="not used"))],
                total,
                typed=("period", partial(_column_of_period, at)) if is_dated else None,
                is_of_column=True,
            )
        if (outside := loose.filter(reason=fates.OUTSIDE)).height:
            tables = [table for table in applied.recipe.tables if table.sheet == name]
            yield Doubt(
                f"figures outside the tables of {name or 'the file'}",
                Spot(sheet.place, outside[ROW][0], outside["column"][:1]),
                Message(
                    "{count} figure is outside every table. If it has headings of its own, make those a header.",
                    "{count} figures are outside every table. If they have headings of their own, make those a header.",
                    count=outside.height,
                ),
                [
                    Choice(
                        IGNORE,
                        LEAVE_OUT,
                        edits.without_cells(applied.cells, name, outside)
                        if tables
                        else edits.without_sheets([name]),
                    )
                ],
                float(outside["value"].sum()),
            )


def _column_of_period(at: Row, text: str) -> edits.Edit:
    return edits.columns(at, [at.column or 0], role="quantity", period=text)


def unassigned_figures(applied: Applied) -> Iterator[Doubt]:
    """A doubt for each cause that keeps figures from counting, but for a label with no method."""
    rows = applied.figures.filter(pl.col("problem") != "label")
    if rows.is_empty():
        return
    problem = pl.col("problem")
    about = pl.coalesce(
        pl.when(problem == "number").then("text"),
        pl.when(problem == "period").then(
            pl.concat_str("table_key", pl.col("period").fill_null(""))
        ),
        pl.when(problem == "value").then("fault"),
        pl.when(problem == "country").then(pl.col("country_text").is_null().cast(pl.String)),
    )
    groups = rows.with_columns(about=about).partition_by("problem", "about")
    for own in sorted(groups, key=lambda own: -abs(float(own["number"].sum())))[: 3 * MOST_DOUBTS]:
        yield from _of_problem(applied, own)


def _of_problem(applied: Applied, rows: pl.DataFrame) -> Iterator[Doubt]:
    first, recipe = rows.row(0, named=True), applied.recipe
    text, at = first["text"], row_of(first)
    doubt = partial(
        Doubt,
        spot=Spot.of(first),
        text=applied.problem_of(first),
        amount=float(rows["number"].abs().sum()),
    )
    match first["problem"]:
        case "value":
            table = recipe.tables[first["table"]]
            field = next(
                table.field_of(c)
                for c in table.having("filter")
                if (c.heading or c.letter) == first["fault"]
            )
            named = rows.with_columns(own=applied.rules.field(rows, field))
            for (value,), own in list(named.group_by("own", maintain_order=True))[:MOST_DOUBTS]:
                yield Doubt(
                    f"{field}: {value or '(blank)'} is new",
                    Spot.of(own.row(0, named=True)),
                    Message(
                        "{value} is a new value of {column}. Do its rows count?",
                        value=quoted(str(value)) if value else Message('"(blank)"'),
                        column=quoted(first["fault"]),
                    ),
                    [
                        Choice("yes", COUNT, edits.values(field, counted=[str(value)])),
                        Choice("no", LEAVE_OUT, edits.values(field, left_out=[str(value)])),
                    ],
                    float(own["number"].sum()),
                )
        case "number":
            choices = [
                Choice("zero", Message("it means 0"), edits.more("reads", {text: 0.0})),
                Choice(
                    "blank",
                    Message("it means no figure"),
                    edits.leave_out({"text": [text]}, reason("no figure")),
                ),
                Choice(
                    "one", Message("it is a tick, and means 1"), edits.more("reads", {text: 1.0})
                ),
            ]
            if any(mark in text for mark in ".,") and text[0].isdigit():
                choices[:0] = [
                    Choice(mark, meaning, edits.table_keys(at, decimal_mark=mark))
                    for mark, meaning in (
                        (".", Message("the decimal mark is a point")),
                        (",", Message("the decimal mark is a comma")),
                    )
                ]
            yield doubt(
                f"text {text}",
                choices=choices,
                typed=("number", partial(edits.text_as_number, text)),
            )
        case "negative":
            meanings = {
                "subtract": Message("they are returns or corrections"),
                IGNORE: LEAVE_OUT,
                "reverse": Message("they went out, and the positive ones came back"),
            }
            yield doubt(
                "negative figures",
                choices=[Choice(v, m, edits.settings(negatives=v)) for v, m in meanings.items()],
            )
        case "period":
            yield _of_period(applied, rows, doubt)
        case "calendar":
            meanings = {
                "ethiopian": Message("the Ethiopian calendar"),
                "gregorian": Message("the Gregorian calendar"),
            }
            yield doubt(
                "calendar",
                choices=[Choice(v, m, edits.settings(calendar=v)) for v, m in meanings.items()],
            )
        case "country" if first["country_text"]:
            names = rows["country_text"].unique(maintain_order=True).to_list()
            others = Choice(
                IGNORE,
                Message("leave out {names}", names=Names(names, most=3)),
                edits.leave_out({"country": names}),
            )
            renamed = partial(_giving, "country", {"country": names[:1]})
            each = [
                Choice(
                    "each",
                    Message("each row is for the country that it names"),
                    edits.settings(country=None),
                )
            ]
            yield doubt(
                f"country {names[0]}",
                choices=[others, *each * bool(recipe.country)],
                typed=("country", renamed),
            )
        case "country" | "organisation":
            role = first["problem"]
            yield doubt(
                role,
                typed=(
                    role,
                    lambda name: edits.settings(
                        **{role: name, **({"by_site": False} if role == "organisation" else {})}
                    ),
                ),
            )
        case "no label":
            yield doubt(
                "figures with no label",
                choices=[
                    *_filling(recipe, first, "label"),
                    Choice(IGNORE, LEAVE_OUT, edits.leave_out({"label": [""]})),
                ],
                typed=("label", lambda name: edits.table_keys(at, label=name))
                if not recipe.tables[first["table"]].having("label")
                else None,
            )
        case _:
            yield doubt(f"{first['problem']} in row {first[ROW]}")


def _filling(recipe: Recipe, figure: dict, role: str) -> list[Choice]:
    columns = [c.position for c in recipe.tables[figure["table"]].having(role) if not c.fill_down]
    edit = edits.columns(row_of(figure), columns, fill_down=True)
    return [Choice("above", Message("a blank repeats the cell above it"), edit)] * bool(columns)


def _of_period(applied: Applied, rows: pl.DataFrame, doubt: "partial[Doubt]") -> Doubt:
    first = rows.row(0, named=True)
    text, at, table = first["period"], row_of(first), applied.recipe.tables[first["table"]]
    where = {"period": [text or ""]}
    choices = [Choice(IGNORE, LEAVE_OUT, edits.leave_out(where))]
    has_none = not applied.figures.filter(table=first["table"])["period"].count()
    if has_none or is_part_of_year(text or ""):
        said = Message("these periods have no year.") if text else Message("no period was found.")
        said = Message("{fault} Type it, or click the title that names it.", fault=said)
        key = f"period of {first['source']}"
        typed = partial(_period_of_table, at)
        name = PurePath(first["file"]).stem.replace("_", " ")
        own = period_of([name])
        as_named = Message("{period}, as in the file's name", period=own)
        offered = [Choice(own, as_named, typed(own))] if own else []
        return doubt(key, text=said, choices=offered, typed=("period", typed))
    where |= {"table": [table.key]} if len(applied.recipe.tables) > 1 else {}
    choices[:0] = _filling(applied.recipe, first, "period") * (not text)
    if applied.recipe.day_first is not None and re.match(r"\d\d?[ /.-]\d\d?[ /.-]\d", text or ""):
        choices.insert(0, _DATE_ORDERS[applied.recipe.day_first])
    typed = partial(_giving, "period", where)
    return doubt(
        f"period {text or '(blank)'} in {first['source']}", choices=choices, typed=("period", typed)
    )


def proven_order(applied: Applied) -> bool | None:
    """Whether the day comes first, if the recipe says so or a number over 12 shows it."""
    if applied.recipe.day_first is not None:
        return applied.recipe.day_first
    pairs = filter(
        None, map(days_and_months, applied.figures["period"].drop_nulls().unique().sort())
    )
    return next((first > 12 for first, second in pairs if max(first, second) > 12), None)


def unclear_periods(applied: Applied) -> Iterator[Doubt]:
    """Dates that could have their day or their month first, and a year from a title with more."""
    rows = applied.counted.filter("is_dated").unique("period", maintain_order=True)
    for figure in rows.select("period", "file", "sheet", ROW, "column").iter_rows(named=True):
        if len({*(days_and_months(figure["period"]) or ())}) > 1:
            if proven_order(applied) is None:
                text = Message(
                    "does {date} have its day first, or its month?", date=quoted(figure["period"])
                )
                yield Doubt("order of dates", Spot.of(figure), text, list(_DATE_ORDERS))
            break
    for table in applied.recipe.tables if not applied.recipe.confirmed else ():
        for title in table.titles if re.fullmatch(r"\d{4}", table.period or "") else ():
            if title.role == "period" and not is_period(title.text):
                at = Row(table.sheet, table.header[-1].row)
                yield Doubt(
                    f"year of {table.key}",
                    Spot(applied.cells.sheets[table.sheet].place, title.row or None),
                    Message(
                        "{text} is read as the whole of {year}.",
                        text=quoted(title.text),
                        year=table.period,
                    ),
                    [SEEN],
                    blocks=False,
                    typed=("period", partial(_period_of_table, at)),
                )


def _period_of_table(at: Row, text: str) -> edits.Edit:
    return edits.table_keys(at, period=text)
