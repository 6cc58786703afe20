"""Reads the inputs that hold money: inputs/spending.csv and inputs/costs.csv."""

from collections.abc import Callable

import polars as pl

from engine.case import (
    EARLIEST_SERVICE,
    LATEST_RESULT,
    LATEST_SERVICE,
    OVERRIDE,
    PROGRAMME,
    RULES,
    SPENDING,
)
from pipelines.editions.prices import Prices
from pipelines.intake import segments
from pipelines.intake.kinds import INCIDENCE
from pipelines.intake.reading import Reading, Roster, gathered
from pipelines.tables.sheet import ROW
from pipelines.tables.table import Table
from pipelines.workspace.settings import currency_code

SPENT = pl.Schema(dict(SPENDING) | dict.fromkeys(("currency", "item"), pl.String()))
ITEMS = pl.Schema(
    dict.fromkeys((*PROGRAMME, "item", "currency"), pl.String())
    | {"year": pl.Int32()}
    | dict.fromkeys(("cost", *INCIDENCE), pl.Float64())
)


def currencies_of(table: Table, prices: Prices) -> pl.Series:
    """A blank stands for the report's currency."""

    def parse(text: str) -> str:
        prices.exchange(code := currency_code(text))
        return code

    return table.read("currency", parse, blank=True).fill_null(prices.currency)


def each_row(function: Callable[..., float], *columns: pl.Series) -> pl.Series:
    """The function of each row, worked out once for each distinct one."""
    rows = pl.DataFrame(columns)
    distinct = rows.unique().drop_nulls()
    found = distinct.with_columns(
        result=pl.Series([function(*r) for r in distinct.rows()], dtype=pl.Float64)
    )
    return rows.join(found, on=rows.columns, how="left", maintain_order="left")["result"]


def read_spending(reading: Reading, roster: Roster, prices: Prices) -> pl.DataFrame:
    """Each row in the report's currency: at its own year's rates, and at the price year's prices."""
    parts = []
    for table in reading.optional("spending"):
        years, currencies = (
            table.years(EARLIEST_SERVICE, LATEST_SERVICE),
            currencies_of(table, prices),
        )
        spent = table.numbers("amount", 1e16, counts=True) * each_row(
            prices.exchange, currencies, years
        )
        rows = roster.keys(table).with_columns(
            years,
            currencies,
            table.cells["item"],
            *segments.read(table, reading.segments),
            spending=spent,
            spending_at_price_year=spent * each_row(prices.to_price_year, years),
        )
        parts.append(table.sound(rows))
    return gathered(parts, SPENT, reading.segments)


def read_cost_items(reading: Reading, roster: Roster, prices: Prices) -> pl.DataFrame:
    """Annex 9's table, each item at the prices of the price year. `year` is that of its own."""
    parts = []
    for table in reading.optional("costs"):
        years = table.years(EARLIEST_SERVICE, LATEST_RESULT, "price_year", blank=True)
        for year in years.drop_nulls().unique():
            try:
                prices.inflation(year)
            except ValueError as fault:
                table.refuse(table.cells[ROW].filter(years == year), str(fault))
        years, currencies = years.fill_null(prices.year), currencies_of(table, prices)
        factor = each_row(prices.exchange, currencies, years) * each_row(
            prices.to_price_year, years
        )
        rows = roster.keys(table, blank=True).with_columns(
            table.names("item"),
            currencies,
            years.alias("year"),
            table.numbers("cost", 1e12) * factor,
            *(table.numbers(name, blank=True) for name in INCIDENCE),
        )
        table.refuse_where(
            table.sound(rows),
            pl.sum_horizontal(pl.col(list(INCIDENCE)).is_not_null()) != 1,
            f"give the item's incidence in just one of {', '.join(INCIDENCE)}.",
        )
        table.refuse_where(
            rows,
            pl.max_horizontal(list(INCIDENCE)) > 1,
            "the incidence is over 1. Shares are fractions: write 0.2, or 20%.",
        )
        parts.append(table.sound(rows))
    items = gathered(parts, ITEMS)
    reading.refuse_repeats(items, [*PROGRAMME, "item"], "this item")
    return items


def cost_rules(items: pl.DataFrame) -> pl.DataFrame:
    """The summed cost of each pregnancy, birth and unsafe abortion."""
    sums = items.group_by(PROGRAMME).agg(
        *((pl.col("cost") * pl.col(share)).sum().alias(name) for share, name in INCIDENCE.items()),
        pl.col("file", "sheet", ROW).first(),
    )
    rules = sums.unpivot(index=[*PROGRAMME, "file", "sheet", ROW], variable_name="parameter")
    return gathered([rules.with_columns(source="file", level=pl.lit(OVERRIDE))], RULES)
