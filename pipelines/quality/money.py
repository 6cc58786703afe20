"""Warnings about spending, itemised costs and exchange rates."""

from collections.abc import Iterator

import polars as pl

from engine.case import KEY, PROGRAMME
from pipelines.exchange import DOLLAR, ExchangeRates
from pipelines.intake.inputs import Inputs
from pipelines.quality.rows import found
from pipelines.settings import Settings

DOLLARS_PER_CYP = (0.5, 500)
"""Our assumption of what a programme can truly cost. Outside it, a unit or a rate is wrong."""
LOWEST_RATE = 0.25
"""No currency is worth four dollars."""


def about_money(inputs: Inputs, periods: pl.DataFrame) -> Iterator[pl.DataFrame]:
    prices, spending = inputs.prices, inputs.as_read["spending"]
    spent = spending.select(KEY).unique()
    uncovered = [year for year in spent["year"].unique() if not prices.covers(year)]
    served = spent.join(inputs.case.services, on=KEY, how="semi").join(periods, on=PROGRAMME)
    served = served.filter(pl.col("year").is_between("first_year", "last_year"))
    interpolated = [prices.year] if prices.is_interpolated(prices.year) else []
    yield found("price_interpolated", pl.DataFrame({"year": interpolated}))
    yield found("spending_outside_index", spent.filter(pl.col("year").is_in(uncovered)))
    yield found("spending_without_services", spent.join(served, on=KEY, how="anti"))
    repeats = (
        spending.filter(pl.col("spending") > 0)
        .group_by(*KEY, "item", "spending")
        .agg(times=pl.len())
    )
    yield found("repeated_spending", repeats.filter(pl.col("times") > 1), "times")
    yield from _rates(inputs, spending.join(served, on=KEY, how="semi"))
    costs = inputs.as_read["costs"]
    of_care = pl.col("share_of_pregnancies", "share_of_births").is_null()
    only_pac = costs.group_by(PROGRAMME).agg(only=pl.all_horizontal(of_care).all()).filter("only")
    yield found("costs_only_pac", only_pac)


def _rates(inputs: Inputs, spending: pl.DataFrame) -> Iterator[pl.DataFrame]:
    """Money passes through its own currency's rate of its year, and then the report's two."""
    prices, year = inputs.prices, pl.col("year")
    rows = pl.concat(
        table.select(*KEY, "currency") for table in (spending, inputs.as_read["costs"])
    )
    ours = rows.with_columns(currency=pl.lit(prices.currency))
    defaults = ours.clear(1).with_columns(
        currency=pl.lit(prices.currency), year=pl.lit(prices.year, pl.Int32)
    )
    needed = pl.concat([rows, ours, defaults])
    for currency, rates in prices.rates.given.items():
        own = needed.filter(currency=currency).with_columns(text=pl.lit(currency))
        named = pl.DataFrame({"text": [currency]})
        if currency == DOLLAR:
            yield found("rate_of_dollar", named.clear() if rates == 1 else named)
            continue
        if own.is_empty():
            what = f"averted.toml, key exchange_rates.{currency}: no amount in the results is in {currency}, so this rate is not used."
            yield found("file", pl.DataFrame({"text": [what]}), "text")
        elif min(rates.values() if isinstance(rates, dict) else [rates]) < LOWEST_RATE:
            yield found("rate_inverted", own, "text").with_columns(year=pl.lit(None, pl.Int32))
        if isinstance(rates, dict):
            lacking = own.filter(~year.is_in(list(rates))).group_by(*PROGRAMME, "text")
            yield found("rate_missing", lacking.agg(years=year.unique().sort()), "text", "years")
        elif len(years := own["year"].unique().sort()) > 1:
            served = own.filter((year != prices.year) | (currency != prices.currency))
            served = served.drop("year").with_columns(years=pl.lit(years.to_list()))
            yield found("one_rate", served, "text", "years")


def unlikely_costs(value: pl.DataFrame, settings: Settings, price_year: int) -> pl.DataFrame:
    """`value` is the table of value for money."""
    rate = ExchangeRates(settings, price_year).per_dollar(settings.currency, price_year)
    dollars = value.filter(pl.col("cyp") > 0).with_columns(
        dollars=pl.col("spending_at_price_year") / pl.col("cyp") / rate
    )
    unlikely = dollars.filter(~pl.col("dollars").is_between(*DOLLARS_PER_CYP))
    return found("unlikely_cost", unlikely.with_columns(value="dollars"), "value")
