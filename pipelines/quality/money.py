"""Warnings about spending, itemised costs and exchange rates."""

from collections.abc import Iterator

import polars as pl

from engine.case import KEY, LATEST_SERVICE, PROGRAMME
from pipelines.case.inputs import Inputs
from pipelines.editions.exchange import DOLLAR, ExchangeRates
from pipelines.intake.segments import in_use
from pipelines.quality.rows import found
from pipelines.quality.services import totals_among
from pipelines.workspace.settings import Settings

DOLLARS_PER_CYP = (0.5, 500)
"""Our assumption of what a programme can truly cost. Outside it, a unit or a rate is wrong."""
DEARER_THAN_A_DOLLAR = ("BHD", "EUR", "GBP", "JOD", "KWD", "KYD", "OMR", "XDR")
LOWEST_RATE = 0.75
"""Of any other currency. The euro was cheaper than the dollar until 2002."""


def about_money(inputs: Inputs, periods: pl.DataFrame) -> Iterator[pl.DataFrame]:
    prices, spending = inputs.prices, inputs.as_read["spending"]
    spent = spending.select(KEY).unique()
    divided = [*KEY, *in_use(spending, inputs.settings.all_segments)]
    uncovered = [year for year in spent["year"].unique() if not prices.covers(year)]
    entered = inputs.case.services.lazy().select(KEY).join(spent.lazy(), on=KEY, how="semi")
    served = entered.unique().collect().join(periods, on=PROGRAMME)
    served = served.filter(pl.col("year").is_between("first_year", "last_year"))
    interpolated = [prices.year] if prices.is_interpolated(prices.year) else []
    yield found("price_interpolated", pl.DataFrame({"year": interpolated}))
    yield found("spending_outside_index", spent.filter(pl.col("year").is_in(uncovered)))
    yield found("spending_without_services", spent.join(served, on=KEY, how="anti"))
    repeats = (
        spending.filter(pl.col("spending") > 0)
        .group_by(*divided, "item", "spending")
        .agg(times=pl.len())
    )
    yield found("repeated_spending", repeats.filter(pl.col("times") > 1), "times")
    yield found(
        "row_of_total",
        totals_among(spending, divided, "spending", pl.col("item").is_null()),
        "text",
    )
    overruled = [*_overruled_rates(inputs.settings, prices.year)]
    yield found("file", pl.DataFrame({"text": overruled}), "text")
    yield from _rates(inputs, spending.join(served, on=KEY, how="semi"))
    costs = inputs.as_read["costs"]
    of_care = pl.col("share_of_pregnancies", "share_of_births").is_null()
    only_pac = costs.group_by(PROGRAMME).agg(only=pl.all_horizontal(of_care).all()).filter("only")
    yield found("costs_only_pac", only_pac)


def _rates(inputs: Inputs, spending: pl.DataFrame) -> Iterator[pl.DataFrame]:
    """Money passes through its own currency's rate of its year, and then the report's two."""
    prices, year = inputs.prices, pl.col("year")
    rows = pl.concat(
        table.select(*KEY, "currency")
        for table in (spending, inputs.as_read["costs"], inputs.case.funding)
        if "currency" in table.columns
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
        elif _looks_inverted(currency, rates):
            yield found("rate_inverted", own, "text").with_columns(year=pl.lit(None, pl.Int32))
        if isinstance(rates, dict):
            lacking = own.filter(~year.is_in(list(rates))).group_by(*PROGRAMME, "text")
            yield found("rate_missing", lacking.agg(years=year.unique().sort()), "text", "years")
        elif len(years := own["year"].unique().sort()) > 1:
            served = own.filter((year != prices.year) | (currency != prices.currency))
            served = served.drop("year").with_columns(years=pl.lit(years.to_list()))
            yield found("one_rate", served, "text", "years")


def _looks_inverted(currency: str, rates: float | dict[int, float]) -> bool:
    dated = rates.items() if isinstance(rates, dict) else [(LATEST_SERVICE, rates)]
    if currency in DEARER_THAN_A_DOLLAR:
        return any(rate > 1 and (currency != "EUR" or year > 2002) for year, rate in dated)
    return any(rate < LOWEST_RATE for _, rate in dated)


def _overruled_rates(settings: Settings, price_year: int) -> Iterator[str]:
    own, listed = settings.exchange_rate, settings.exchange_rates.get(settings.currency)
    if own and listed:
        mine = own if isinstance(own, dict) else {price_year: own}
        theirs = listed if isinstance(listed, dict) else dict.fromkeys(mine, listed)
        if any(theirs.get(year, rate) != rate for year, rate in mine.items()):
            yield (
                f"averted.toml, key exchange_rates.{settings.currency}: exchange_rate gives "
                "another rate for the same year, and is used in its place. Keep one of them."
            )


def unlikely_costs(value: pl.DataFrame, settings: Settings, price_year: int) -> pl.DataFrame:
    """`value` is the table of value for money."""
    rate = ExchangeRates(settings, price_year).per_dollar(settings.currency, price_year)
    dollars = value.filter(pl.col("cyp") > 0).with_columns(
        dollars=pl.col("spending_at_price_year") / pl.col("cyp") / rate
    )
    unlikely = dollars.filter(~pl.col("dollars").is_between(*DOLLARS_PER_CYP))
    return found("unlikely_cost", unlikely.with_columns(value="dollars"), "value")
