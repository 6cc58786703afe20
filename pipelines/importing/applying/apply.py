"""The one function that turns a recipe and an export's cells into figures with their fates."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from datetime import date
from functools import cached_property

import polars as pl

from pipelines.importing.applying import periods
from pipelines.importing.applying.figures import decimal_mark, figures_of
from pipelines.importing.applying.records import records_of
from pipelines.importing.applying.rules import FALLS, IS_OPEN, OVER_TWO_YEARS, Rules
from pipelines.importing.cells import Cells
from pipelines.importing.recipe import Recipe, Table
from pipelines.messages.message import Message, reason
from pipelines.messages.problems import Place
from pipelines.messages.spelling import quoted
from pipelines.reference import countries
from pipelines.tables import limits, numbers
from pipelines.tables.sheet import FORMULA_FAULTS, ROW, Sheet, each

IS_COUNTED = IS_OPEN & pl.col("problem").is_null()
ZERO, NO_LABEL = reason("all its figures are zero"), reason("no label")
STOCK = reason("stock")
_HAS_OWN = reason("another column has this method's quantity")
_NEGATIVE = reason("negative, and left out")
_IF_BLANK = "If it stands for no figure, list it in blank under [layout]."
_NONE = pl.lit(None, pl.String)
_EMPTY = Table.model_validate({"header": [{"row": 1}], "columns": []})


@dataclass
class Applied:
    """An export under a recipe.

    A figure is left out if it has a `left_out` reason. Otherwise it is unassigned if it has a
    `problem`, and else its `number` times its `multiplier` counts for its `method` and `year`.
    """

    cells: Cells
    recipe: Recipe
    figures: pl.DataFrame
    rules: Rules
    faults: dict[str, dict[str, Message]] = field(default_factory=dict)
    """For "period" and "country": why each text cannot be read."""

    @cached_property
    def counted(self) -> pl.DataFrame:
        return self.figures.filter(IS_COUNTED)

    def problem_of(self, figure: dict) -> Message:
        """Why a figure is unassigned."""
        problem, text = figure["problem"], figure["text"]
        if problem in self.faults and (own := figure[problem.replace("country", "country_text")]):
            return self.faults[problem][own]
        if problem == "number":
            table = self.recipe.tables[figure["table"]]
            texts = self.figures.filter(table=figure["table"])["text"]
            return _no_number(text, decimal_mark(texts, self.cells.sheets[table.sheet], table))
        if problem == "running total":
            return FALLS if figure["fault"] == FALLS else OVER_TWO_YEARS
        return {
            "value": Message(
                "this value of {column} is new, so it is not known whether it counts.",
                column=quoted(figure["fault"] or ""),
            ),
            "no label": Message(
                "this figure has no label.",
                remedy="Give it one, or set fill_down = true under [layout].",
            ),
            "label": Message("{label} has no method yet.", label=quoted(figure["item"] or "")),
            "negative": Message(
                "{text} is negative.",
                text=quoted(text),
                remedy='Correct it, or set negatives = "subtract" or "ignore" in the mapping.',
            ),
            "multiplier": Message("its multiplier is blank, or is no number above 0."),
            "period": Message("period is blank.", remedy="Fill it in, or delete the row."),
            "calendar": Message(
                "Ethiopia's DHIS2 numbers its periods in the Ethiopian calendar, seven to eight years behind.",
                remedy='Set calendar = "ethiopian" or "gregorian" under [layout] in a mapping file (docs/mappings.md).',
            ),
            "country": Message(
                "the file does not name the country.", remedy="Give it with --country."
            ),
            "organisation": Message(
                "the file does not name the organisation.", remedy="Give it with --organisation."
            ),
            "name": Message(
                "an organisation's name must have 1 to {most} characters.", most=limits.NAME_LENGTH
            ),
        }[problem]


def apply(recipe: Recipe, cells: Cells, segments: Sequence[str] = ()) -> Applied:
    """Give every figure of the recipe's tables its fate. `segments` are the workspace's."""
    figures, columns = _unfolded(recipe, cells, segments)
    rules, faults = Rules(recipe, columns), {"period": dict[str, Message](), "country": {}}
    figures = _labelled(figures, recipe)

    def after(figures: pl.DataFrame, is_due: Callable[[str], bool]) -> pl.DataFrame:
        for number, rule in enumerate(recipe.rules):
            figures = rules.apply(figures, rule, number) if is_due(rule.action) else figures
        return figures

    figures = placed(after(figures, lambda action: action == "set"), recipe, faults)
    figures = signed(after(figures, lambda action: action == "subtract"), recipe.negatives)
    figures = after(figures, lambda action: action not in ("set", "subtract"))
    return Applied(cells, recipe, _with_problems(figures, recipe, rules), rules, faults)


def unfolded_table(
    table: Table, recipe: Recipe, cells: Cells, segments: Sequence[str]
) -> tuple[pl.DataFrame, pl.DataFrame]:
    """A table's records, and its figures with their periods as the cells have them."""
    sheet = cells.sheets.get(table.sheet) or Sheet.of_rows(Place(""), [])
    of_periods = {"period": True, "year_begins": True, "next_day": True}
    key = table.model_dump_json(
        exclude=of_periods | {"titles": {"__all__": {"role"}}, "columns": {"__all__": {"counts"}}}
    )
    key += recipe.model_dump_json(include={"blank", "reads", "names"})

    def unfold() -> tuple[pl.DataFrame, pl.DataFrame]:
        records = records_of(sheet, table)
        return records, figures_of(sheet, table, records, recipe, segments)

    return cells.once((key, *segments), unfold)


def _unfolded(
    recipe: Recipe, cells: Cells, segments: Sequence[str]
) -> tuple[pl.DataFrame, dict[str, pl.Series]]:
    """All tables' figures, and the cells of each column that a rule can name."""
    parts, columns, start, cells.tables = [], [], 0, len(recipe.tables)
    for number, table in enumerate(recipe.tables or [_EMPTY]):
        records, figures = unfolded_table(table, recipe, cells, segments)
        place = cells.sheets[table.sheet].place if recipe.tables else Place("")
        source = ", ".join(filter(None, (str(place), table.name))).replace('"', "")
        parts.append(
            figures.with_columns(
                record=pl.col("record") + start,
                period=periods.in_full(figures["period"], table),
                table=pl.lit(number, pl.Int32),
                table_key=pl.lit(table.key),
                table_name=pl.lit(table.name),
                sheet_key=pl.lit(table.sheet),
                file=pl.lit(place.file),
                sheet=pl.lit(place.sheet, pl.String),
                source=pl.lit(source),
            )
        )
        named = {table.field_of(column): column.letter for column in table.columns}
        named |= {f"section {n + 1}": str(n) for n in range(len(table.sections))}
        columns.append(records.select(pl.col(ROW).alias("_"), **named))
        start += records.height
    return pl.concat(parts).with_row_index("order"), pl.concat(columns, how="diagonal").to_dict()


def _labelled(figures: pl.DataFrame, recipe: Recipe) -> pl.DataFrame:
    """`item` is a figure's label in full, by which the recipe gives it a method."""
    item = pl.concat_str("label", "measure", "part", separator=", ", ignore_nulls=True)
    decided = pl.DataFrame(
        [
            (text, own.method, own.multiplier, own.left_out, own.by != "vocabulary")
            for text, own in recipe.labels.items()
        ],
        {
            "item": pl.String,
            "method": pl.String,
            "multiplier": pl.Float64,
            "left_out": pl.String,
            "by_user": pl.Boolean,
        },
        orient="row",
    )
    figures = figures.with_columns(item=pl.when(pl.col("label").is_not_null()).then(item))
    why = pl.when("has_own").then(pl.lit(_HAS_OWN)).otherwise("left_out")
    return figures.join(decided, on="item", how="left", maintain_order="left").with_columns(
        left_out=pl.lit(STOCK) if recipe.measures == "stock" else why,
        number="value",
        rule=pl.lit(None, pl.Int32),
        fault=_NONE,
        is_kept=False,
        is_return=False,
    )


def placed(
    figures: pl.DataFrame, recipe: Recipe, faults: dict[str, dict[str, Message]]
) -> pl.DataFrame:
    """The figures with their programmes and months. `faults` gets why any text cannot be read."""
    figures = _of_programmes(figures, recipe, faults["country"])
    return periods.with_months(figures, recipe, faults["period"])


def _of_programmes(
    figures: pl.DataFrame, recipe: Recipe, faults: dict[str, Message]
) -> pl.DataFrame:
    """Add the `organisation`, the `country`, and the `unit` whose figures form one series."""
    stated = countries.find(recipe.country or "")

    def code_of(text: str) -> str | None:
        try:
            code = countries.require(text)
        except ValueError as fault:
            faults[text] = Message(
                "{text} is not a known country.",
                text=quoted(text),
                remedy=f"{str(fault).partition('. ')[2]} [countries] in the mapping can rename or ignore it.",
            )
            return None
        if stated not in (None, code):
            faults[text] = Message(
                "this row is for {found}, but the import is for {country}.",
                found=code,
                country=str(recipe.country),
                remedy="Leave --country out.",
            )
            return None
        return code

    place = pl.coalesce("site", "above", pl.lit(""))
    figures = figures.with_columns(
        unit=pl.concat_str(
            pl.col("provider").fill_null(""), place, pl.col("group").fill_null(""), separator="|"
        ),
        country=pl.when(pl.col("country_text").is_null())
        .then(pl.lit(stated, pl.String))
        .otherwise(each(figures["country_text"], code_of)),
    )
    if recipe.by_site or not recipe.organisation:
        return figures.with_columns(organisation="site" if recipe.by_site else "provider")
    return figures.with_columns(
        pl.col("site", "site_name").fill_null(pl.col("provider")),
        organisation=pl.lit(recipe.organisation),
    )


def signed(figures: pl.DataFrame, negatives: str) -> pl.DataFrame:
    """The figures with their negative ones turned round or left out, if `negatives` says so."""
    number, is_return = pl.col("number"), pl.col("is_return")
    if negatives == "reverse":
        number = pl.when(is_return).then(number).otherwise(-number)
    is_ignored = (number < 0) & ~is_return & (negatives == "ignore")
    return figures.with_columns(
        number=number,
        left_out=pl.coalesce("left_out", pl.when(is_ignored).then(pl.lit(_NEGATIVE))),
    )


def _with_problems(figures: pl.DataFrame, recipe: Recipe, rules: Rules) -> pl.DataFrame:
    """Say what each figure that would count still lacks. A zero needs no method."""
    unknown = [
        pl.when(
            pl.col("table") == number,
            ~rules.field(figures, table.field_of(column)).is_in(column.counts),
            ~pl.col("is_kept"),
            ~pl.col("is_return"),
        ).then(pl.lit(column.heading or column.letter))
        for number, table in enumerate(recipe.tables)
        for column in table.having("filter")
    ]
    of_clients = recipe.per_client or {} if recipe.measures in ("clients", "visits") else {}
    usual = pl.col("method").replace_strict(of_clients, default=1.0, return_dtype=pl.Float64)
    is_zero, lacks_method = pl.col("number") == 0, pl.col("method").is_null()
    is_nothing = is_zero | (pl.col("label").is_null() & pl.col("number").is_null())
    zero = pl.when(pl.col("label").is_null()).then(pl.lit(NO_LABEL)).otherwise(pl.lit(ZERO))
    figures = figures.with_columns(
        left_out=pl.coalesce("left_out", pl.when(is_nothing & lacks_method).then(zero)),
        multiplier=pl.coalesce("multiplier", usual if of_clients else 1.0) * pl.col("factor"),
        new_in=pl.coalesce(_NONE, *unknown),
    )
    lacks = {
        "country": pl.col("country").is_null(),
        "value": pl.col("new_in").is_not_null(),
        "no label": lacks_method & pl.col("label").is_null(),
        "label": lacks_method,
        "number": pl.col("number").is_null() | pl.col("text").str.contains("%", literal=True),
        "negative": (pl.col("number") < 0) & ~pl.col("is_return") & (recipe.negatives == "refuse"),
        "multiplier": pl.col("multiplier").is_null() & ~is_zero,
        "calendar": pl.lit(_may_be_ethiopian(figures, recipe)),
        "period": pl.col("first").is_null(),
        "organisation": pl.col("organisation").is_null(),
        "name": pl.col("organisation").str.len_chars() > limits.NAME_LENGTH,
        "running total": pl.col("fault").is_not_null(),
    }
    problem = pl.coalesce(pl.when(lacking).then(pl.lit(name)) for name, lacking in lacks.items())
    return figures.with_columns(
        pl.col("multiplier").fill_null(1.0),
        problem=pl.when(IS_OPEN).then(problem),
        fault=pl.coalesce("new_in", "fault"),
    ).drop("new_in")


def _may_be_ethiopian(figures: pl.DataFrame, recipe: Recipe) -> bool:
    """Whether the recipe must name the calendar. In Ethiopia's, a later year has not begun."""
    if recipe.calendar or "ETH" not in figures["country"]:
        return False
    rows = figures.filter(IS_OPEN)
    is_coded = rows["period"].str.contains(r"^\d{4}\d*([A-Za-z]+\d*)?$").any()
    return bool(is_coded and (rows["year"] <= date.today().year - 7).all())


def _no_number(text: str, mark: str | None) -> Message:
    if text in FORMULA_FAULTS:
        return Message("this cell {fault}", fault=FORMULA_FAULTS[text])
    try:
        numbers.parse_number(text, mark)
    except ValueError as fault:
        return Message("{text} {fault}", text=quoted(text), fault=fault.args[0], remedy=_IF_BLANK)
    return Message("{text} is not a count of services.", text=quoted(text), remedy=_IF_BLANK)
