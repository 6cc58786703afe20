"""Names the countries and years in which an edition's values cannot all be true."""

from collections.abc import Iterator

import numpy as np
import polars as pl

from engine.assumptions import Assumptions
from engine.case import EARLIEST_SERVICE, LATEST_RESULT, RULES, Options, conform
from engine.derived import DERIVATIONS
from engine.plausibility import implied
from pipelines.editions.edition import Edition
from pipelines.messages.spelling import listed
from pipelines.reference.countries import countries
from reports.language import Language
from reports.notices import IMPLIED

COUNTRIES_NAMED = 40
SAMPLING_ERROR = 0.02
"""The share of women by which surveys may contradict themselves."""


def outliers(edition: Edition) -> list[str]:
    """A line for each kind of contradiction, the worst countries first."""
    defaults = edition.defaults.filter(pl.col("method").is_null()).collect()
    return [*_of_values(defaults), *_of_surveys(edition.surveys.collect(), defaults)]


def _of_values(defaults: pl.DataFrame) -> Iterator[str]:
    years, english = range(EARLIEST_SERVICE, LATEST_RESULT + 1), Language()
    everywhere = countries().select("country", organisation=pl.lit(""))
    assume = Assumptions(conform(defaults, RULES), everywhere, years, Options(), DERIVATIONS)
    for name, found in implied(assume).items():
        worst = np.where(found.is_outlier, found.values, 0).max(axis=1)
        named = [
            f"{assume.contexts['country'][row]} (up to {english.figure(worst[row], 3)}, in "
            f"{english.some_years(years[n] for n in np.flatnonzero(found.is_outlier[row]))})"
            for row in np.argsort(-worst, kind="stable")[: np.count_nonzero(worst)].tolist()
        ]
        if named:
            yield f"{IMPLIED[name]}: {listed(named, most=COUNTRIES_NAMED)}."


def _of_surveys(surveys: pl.DataFrame, defaults: pl.DataFrame) -> Iterator[str]:
    """Users against women. The share married is of one year, so it is given a wide berth."""
    married = surveys.filter(women="married")
    shares = defaults.filter(parameter="married_share").select("country", share="value")
    pairs = (
        surveys.filter(women="all").join(married, on=["country", "year"]).join(shares, on="country")
    )
    among_all, of_married = pl.col("modern"), pl.col("modern_right") * pl.col("share")
    faults = {
        "Users and women with an unmet need outnumber the married women": married.filter(
            pl.sum_horizontal("modern", "traditional", "unmet_need") > 1 + SAMPLING_ERROR
        ),
        "Married users outnumber all users": pairs.filter(
            0.8 * of_married > among_all + SAMPLING_ERROR
        ),
        "Unmarried users outnumber the unmarried women": pairs.filter(
            among_all - of_married > 1 - pl.col("share") + SAMPLING_ERROR
        ),
    }
    for fault, rows in faults.items():
        named = (f"{country} {year}" for country, year in rows.select("country", "year").rows())
        if rows.height:
            yield f"{fault}: {listed(named, most=COUNTRIES_NAMED)}."
