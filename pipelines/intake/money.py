"""Reads the inputs that hold money: inputs/spending.csv and inputs/costs.csv."""

import polars as pl

from engine.case import (
    EARLIEST_SERVICE,
    KEY,
    LATEST_RESULT,
    LATEST_SERVICE,
    OVERRIDE,
    PROGRAMME,
    RULES,
    SPENDING,
)
from pipelines.intake.layout import Layout
from pipelines.intake.reading import Reading, Roster, gathered
from pipelines.intake.sheet import ROW
from pipelines.intake.table import Table
from pipelines.prices import Prices
from pipelines.settings import currency_code

SPENDING_LAYOUT = Layout(
    (*KEY, "amount"), ("currency", "item", "source"), measure="amount", across=("year",)
)
INCIDENCE = {
    "share_of_pregnancies": "cost_of_pregnancy_items",
    "share_of_births": "cost_of_birth_items",
    "share_of_unsafe_abortions": "cost_of_unsafe_abortion_items",
}
COSTS_LAYOUT = Layout(
    ("item", "cost"), (*PROGRAMME, *INCIDENCE, "currency", "price_year", "source")
)


def _exchange(table: Table, prices: Prices) -> pl.Series:
    """What one unit of each row's currency is in the report's, which a blank stands for."""
    rates = table.read(
        "currency", lambda text: prices.exchange(currency_code(text)), pl.Float64, blank=True
    )
    return rates.fill_null(1.0)


def read_spending(reading: Reading, roster: Roster, prices: Prices) -> pl.DataFrame:
    """Each row in the report's currency: as spent, and at the prices of the price year."""
    parts = []
    for table in reading.optional("spending", SPENDING_LAYOUT):
        years = table.years(EARLIEST_SERVICE, LATEST_SERVICE)
        amount = table.numbers("amount", 1e16, counts=True) * _exchange(table, prices)
        inflation = {year: prices.nearest_inflation(year) for year in years.drop_nulls().unique()}
        rows = roster.keys(table).with_columns(
            years,
            spending=amount,
            spending_at_price_year=amount
            * years.replace_strict(inflation, default=None, return_dtype=pl.Float64),
        )
        parts.append(table.sound(rows))
    return gathered(parts, SPENDING)


def read_cost_items(reading: Reading, roster: Roster, prices: Prices) -> pl.DataFrame:
    """Annex 9's table as rules: the summed cost of each pregnancy, birth and unsafe abortion."""
    parts = []
    for table in reading.optional("costs", COSTS_LAYOUT):
        years = table.years(EARLIEST_SERVICE, LATEST_RESULT, "price_year", blank=True)
        inflation = {}
        for year in years.drop_nulls().unique():
            try:
                inflation[year] = prices.inflation(year)
            except ValueError as fault:
                table.refuse(table.cells[ROW].filter(years == year), str(fault))
        to_price_year = years.replace_strict(inflation, default=1.0, return_dtype=pl.Float64)
        rows = roster.keys(table, blank=True).with_columns(
            table.names("item"),
            table.numbers("cost", 1e12) * _exchange(table, prices) * to_price_year,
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
    if not parts:
        return gathered([], RULES)
    items = pl.concat(parts)
    reading.refuse_repeats(items, [*PROGRAMME, "item"], "this item")
    sums = items.group_by(PROGRAMME).agg(
        *((pl.col("cost") * pl.col(share)).sum().alias(name) for share, name in INCIDENCE.items()),
        pl.col("file", "sheet", ROW).first(),
    )
    rules = sums.unpivot(index=[*PROGRAMME, "file", "sheet", ROW], variable_name="parameter")
    return gathered([rules.with_columns(source="file", level=pl.lit(OVERRIDE))], RULES)
