"""Pregnancies averted for the same users, at Reality Check's rates."""

import numpy as np
import polars as pl

from engine.arrays import times
from engine.cohorts import annual, lifespan
from engine.planning.reality_check import averted_per_user
from engine.programmes import Programmes


def table(programmes: Programmes) -> list[pl.DataFrame]:
    """A method that its guide lacks fails as often as it does in Impact 2."""
    assume = programmes.assume
    averted = {"annual": programmes.zeros(), "lifespan": programmes.zeros()}
    for provision in programmes.contraceptives:
        name, services, context = provision.method.name, provision.services, provision.context
        own = assume("reality_check_failure_rate", name)
        failure = np.where(np.isnan(own), 1 - assume("effectiveness", name), own)
        rate = averted_per_user(assume("reality_check_pregnancy_rate"), failure)
        users = programmes.cohort(provision).users
        in_year = times(annual(services, users, context), rate[:, : services.shape[1]][context])
        averted["annual"][provision.programmes] += in_year
        averted["lifespan"][provision.programmes] += times(services, lifespan(users, rate)[context])
    return [
        programmes.rows({"pregnancies_averted": values}, timeframe=timeframe)
        for timeframe, values in averted.items()
    ]
