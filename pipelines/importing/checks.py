"""Looks at an applied recipe for cells with no fate, and for figures that may count twice."""

from collections.abc import Iterator
from functools import partial

import polars as pl

from pipelines.importing import edits
from pipelines.importing.applying import fates
from pipelines.importing.applying.apply import Applied
from pipelines.importing.applying.figures import BETWEEN
from pipelines.importing.applying.periods import LAST
from pipelines.importing.applying.rules import SERIES, Rules
from pipelines.importing.doubts import IGNORE, Choice, Doubt
from pipelines.importing.edits import BY_USER, Row, changed
from pipelines.importing.questions import COUNT, LEAVE_OUT, Spot
from pipelines.importing.recipe import KnownTotal, Recipe, Rule, Table
from pipelines.messages.message import Message, Names, reason
from pipelines.messages.spelling import fold, quoted
from pipelines.reference import countries
from pipelines.tables.headers import is_total
from pipelines.tables.periods import is_part_of_year
from pipelines.tables.sheet import ROW, column_letter, lone_texts

A_TOTAL, OVERLAP = reason("a total"), "periods that overlap"
MOST_DOUBTS = 30
"""Of one kind."""
SEEN = Choice("checked", Message("the sheet is right as it is"))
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


def _leaving(where: dict[str, list[str]], why: str = BY_USER) -> edits.Edit:
    return edits.rule(Rule(action="leave out", where=where, reason=why))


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
            is_long = all(own.role == "not used" for own in table.header)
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
                        value=quoted(str(value)),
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
                    _leaving({"text": [text]}, reason("no figure")),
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
                _leaving({"country": names}),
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
                    Choice(IGNORE, LEAVE_OUT, _leaving({"label": [""]})),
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
    choices = [Choice(IGNORE, LEAVE_OUT, _leaving(where))]
    has_none = not applied.figures.filter(table=first["table"])["period"].count()
    if has_none or is_part_of_year(text or ""):
        said = Message("these periods have no year.") if text else Message("no period was found.")
        said = Message("{fault} Type it, or click the title that names it.", fault=said)
        key = f"period of {first['source']}"
        return doubt(key, text=said, typed=("period", lambda own: edits.table_keys(at, period=own)))
    where |= {"table": [table.key]} if len(applied.recipe.tables) > 1 else {}
    choices[:0] = _filling(applied.recipe, first, "period") * (not text)
    typed = partial(_giving, "period", where)
    return doubt(
        f"period {text or '(blank)'} in {first['source']}", choices=choices, typed=("period", typed)
    )


def double_counts(applied: Applied) -> Iterator[Doubt]:
    """What may count twice, or be missing. A confirmed recipe accepts what its own file had."""
    rows = applied.counted.filter(_NUMBER != 0)
    yield from _blank_columns(applied)
    if rows.height:
        yield from overlapping_periods(applied.counted)
        yield from _repeated_rows(applied, rows)
        yield from _places_like_totals(rows)


def _blank_columns(applied: Applied) -> Iterator[Doubt]:
    for table in applied.recipe.tables:
        sheet, is_long = (
            applied.cells.sheets[table.sheet],
            all(h.role == "not used" for h in table.header),
        )
        body = sheet.cells.filter(
            pl.col(ROW).is_between(table.header[-1].row + 1, table.last_row or 2**31)
        )
        for column in table.having("label", "period", "place", "filter", *["quantity"] * is_long):
            if str(column.position) in body.columns and not body[str(column.position)].count():
                name = column.heading or column.letter
                text = Message(
                    "the recipe uses the column {name}, which is blank.", name=quoted(name)
                )
                spot = Spot(sheet.place, table.header[-1].row, [column.position])
                yield Doubt(
                    f"{name} is blank", spot, text, [Choice("yes", Message("go on without it"))]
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
        choices = [
            Choice(keep, meaning, edits.rule(Rule(action="once", same=same, keep=keep, reason=why)))  # type: ignore[arg-type]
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


def _places_like_totals(rows: pl.DataFrame) -> Iterator[Doubt]:
    """A place that is named as a total, as the country or as other places' area, or that is their sum."""
    places = rows.select("site", "site_name", "above", "group", "country").unique(
        maintain_order=True
    )
    if places.height < 2:
        return
    areas = {
        step
        for name, path in places.select("site_name", "above").drop_nulls("above").rows()
        for step in path.split(BETWEEN)
        if step != name
    }
    named = {}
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
    if rows["site"].has_nulls() and rows["site"].count():
        named["place", ""] = True
    cell = ["country", "item", "first", "months"]
    sums = rows.drop_nulls("site").group_by("site", *cell).agg(_NUMBER.sum())
    is_sum = (_NUMBER.sum().over(cell) == 2 * _NUMBER) & (pl.len().over(cell) > 2)
    wholes = sums.with_columns(is_sum=is_sum).group_by("site").agg(pl.col("is_sum").all(), pl.len())
    for site, _, count in wholes.filter("is_sum").sort("site").iter_rows():
        # One figure is often the sum of others by chance.
        named.setdefault(("place", site), count > 1)
    for (field, text), blocks in list(named.items())[:MOST_DOUBTS]:
        own = rows.filter(pl.col("site" if field == "place" else "group").fill_null("") == text)
        yield Doubt(
            f"{field} {text or '(blank)'} as a total",
            Spot.of(own.row(0, named=True)),
            Message(
                "{name} may be a total of other places, which would then count twice.",
                name=quoted(text),
            ),
            [
                Choice("total", Message("it is their total"), _leaving({field: [text]}, A_TOTAL)),
                Choice("add", Message("it is a place like the others")),
            ],
            float(own["number"].sum()),
            blocks,
        )


def wrong_totals(applied: Applied) -> Iterator[Doubt]:
    """Each total that no longer adds up, and each known total that is not reached."""
    for rule, gaps in applied.rules.gaps:
        if rule.adds_up:
            order, total, parts = gaps.row(0)
            figure = applied.figures.row(order, named=True)
            text = Message(
                "this total is {total}, but its parts add up to {parts}. In the last file they agreed.",
                total=total,
                parts=parts,
            )
            key = f"total in {figure['source']}, row {figure[ROW]}"
            amount = float((gaps["total"] - gaps["parts"]).abs().sum())
            yield Doubt(key, Spot.of(figure), text, [SEEN], amount)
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


def as_seen(applied: Applied) -> Recipe:
    """The recipe, with what a later file is held to: the totals that add up, and the checks that fail."""
    recipe, figures = applied.recipe, applied.figures
    off = [rule for rule, _ in applied.rules.gaps]

    def checked(number: int, rule: Rule) -> Rule:
        if rule.same and rule.action in ("total", "excess", "leave out"):
            return changed(
                rule, adds_up=rule not in off and (rule.adds_up or number in figures["rule"])
            )
        if rule.action != "leave out" or rule.reason != A_TOTAL:
            return rule
        before = figures.with_columns(pl.when(pl.col("rule") != number).then("rule"))
        for same in _PARTS_OF_TOTALS:
            tried, trial = (
                changed(rule, same=same, adds_up=True),
                Rules(recipe, applied.rules.cells),
            )
            trial.apply(before, tried, number)
            if trial.met and not trial.gaps:
                return tried
        return rule

    accepted = [doubt.key for doubt in double_counts(applied)]
    accepted += [f"row of {text}" for table in recipe.tables for text in _lone_rows(applied, table)]
    rules = [checked(number, rule) for number, rule in enumerate(recipe.rules)]
    return changed(
        recipe, rules=rules, accepted=accepted, files=[*applied.cells.checksums.values()]
    )


def _lone_rows(applied: Applied, table: Table) -> set[str]:
    """The texts that stand alone in their rows, and are not the table's headings."""
    if table.of_clients or all(section.found_by != "alone" for section in table.sections):
        return set()
    rows = lone_texts(applied.cells.sheets[table.sheet].cells)
    headings = {text for section in table.sections for text in section.rows.values()}
    return {text for row, text in rows.items() if table.holds(row)} - headings
