"""Converts money to the report's currency and price year (Impact 2, section 3.3.8)."""

import numpy as np
import polars as pl

from pipelines.editions.exchange import DOLLAR, ExchangeRates
from pipelines.messages.problems import BadInput
from pipelines.workspace.settings import Settings


class Prices:
    """Inflation is the US dollar's: the edition's price index, or the user's yearly rate."""

    def __init__(self, settings: Settings, index: pl.DataFrame) -> None:
        index = index.sort("year")
        self._years, self._logs = index["year"].to_numpy(), np.log(index["index"].to_numpy())
        self._inflation_rate = settings.inflation_rate
        self.currency, self.year_kind = settings.currency, settings.years
        self.year = settings.price_year or int(self._years[-1])
        self.rates = ExchangeRates(settings, self.year)

    def require_price_year(self) -> None:
        try:
            self.inflation(self.year)
        except ValueError as fault:
            raise BadInput.at("averted.toml, key price_year", str(fault)) from None

    def covers(self, year: int) -> bool:
        return self._inflation_rate is not None or self._years[0] <= year <= self._years[-1]

    def is_interpolated(self, year: int) -> bool:
        return self._inflation_rate is None and self.covers(year) and year not in self._years

    def inflation(self, since: int) -> float:
        """What a dollar of an earlier or later year is worth in the price year."""
        if not self.covers(since):
            raise ValueError(
                f"the price index runs from {self._years[0]} to {self._years[-1]}, not to {since}. "
                "Choose a year in it, or set inflation_rate (0.03 for 3% a year)."
            )
        return self.nearest_inflation(since)

    def nearest_inflation(self, since: int) -> float:
        """Like `inflation`, but a year outside the index takes the nearest year in it."""
        if self._inflation_rate is not None:
            return float((1 + self._inflation_rate) ** (self.year - since))
        then, now = np.interp([since, self.year], self._years, self._logs)
        return float(np.exp(now - then))

    def exchange(self, currency: str, year: int | None = None) -> float:
        """One unit of a currency in the report's, at the rates of a year or of the price year."""
        if currency == self.currency:
            return 1.0
        if currency not in self.rates.given:
            raise ValueError(
                f"there is no exchange rate for {currency}. In averted.toml, add {currency} = its "
                "units per US dollar under [exchange_rates], or give the amount in "
                f"{self.currency}."
            )
        ours, theirs = (
            self.rates.per_dollar(c, year or self.year) for c in (self.currency, currency)
        )
        return ours / theirs

    def to_price_year(self, since: int) -> float:
        """What a unit of the report's currency of one year is worth in the price year.

        It goes through the dollar, whose inflation is the one that the index knows.
        """
        then, now = (self.rates.per_dollar(self.currency, year) for year in (since, self.year))
        return self.nearest_inflation(since) * now / then

    def describe(self, since: int) -> str:
        """How a dollar cost was converted, for its source."""
        how = "the US GDP deflator"
        if self._inflation_rate is not None:
            how = f"your inflation rate of {self._inflation_rate:.1%} a year"
        elif self.is_interpolated(self.year):
            how += " (interpolated)"
        rate = f", at {self.rates.per_dollar(self.currency, self.year):g} {self.currency} to the dollar"
        return f"; {since} US$ brought to {self.year} by {how}" + rate * (self.currency != DOLLAR)

    @property
    def unit(self) -> str:
        return f"{self.currency}, {self.year} prices"
