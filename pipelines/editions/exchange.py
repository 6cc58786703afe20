"""Exchange rates by year, from the settings."""

import math

import numpy as np

from pipelines.workspace.settings import Settings

DOLLAR = "USD"


class ExchangeRates:
    """Each currency's units per US dollar. `price_year` is the year that `exchange_rate` is of."""

    def __init__(self, settings: Settings, price_year: int) -> None:
        self.given: dict[str, float | dict[int, float]] = {DOLLAR: 1.0, **settings.exchange_rates}
        own, listed = settings.exchange_rate, self.given.get(settings.currency, math.nan)
        if isinstance(listed, dict) and own:
            own = listed | (own if isinstance(own, dict) else {price_year: own})
        self.given[settings.currency] = own or listed

    def per_dollar(self, currency: str, year: int) -> float:
        """Between two years a rate moves in proportion; outside them, the nearest is held."""
        rates = self.given[currency]
        if not isinstance(rates, dict):
            return rates
        if year in rates:
            return rates[year]
        years = sorted(rates)
        return math.exp(np.interp(year, years, [math.log(rates[each]) for each in years]))
