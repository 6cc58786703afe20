"""One service of a method, traced through the years in which it protects (section 2.5.1).

The model is linear in services, so a cohort is worked out once per context and service year,
and then scaled by each programme's quantities.
"""

from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from engine import pregnancies, users
from engine.arrays import Array, Index, times
from engine.assumptions import Assumptions
from engine.methods import Kind, Method
from engine.parameters import CURVE, END_AGE, FIRST_AGE

LONGEST_COHORT = END_AGE - FIRST_AGE


@dataclass(frozen=True)
class Cohort:
    """Per service as entered. Arrays run over [context, service year, years since]."""

    users: Array
    discount: Array
    failure_rate: Array
    pregnancies: Array

    @property
    def length(self) -> int:
        return self.users.shape[2]


def trace(method: Method, assume: Assumptions, years: int, own_age: float | None = None) -> Cohort:
    """The cohorts of the first `years` years of the assumptions. `own_age` replaces the median."""

    def at_service(parameter: str) -> Array:
        return assume(parameter, method.name)[:, :years]

    failure_rate = 1 - at_service("effectiveness")[..., None]
    if method.kind is Kind.SHORT_TERM:
        using = users.short_term_users(at_service("units_per_year"))
        discount = np.ones_like(using)
    else:
        median_age = at_service("median_age")
        if own_age is not None:
            median_age = np.full_like(median_age, own_age)
        youngest = np.nan_to_num(median_age, nan=FIRST_AGE).min()
        length = method.duration
        if method.kind is Kind.STERILISATION:
            length = int(np.ceil(END_AGE - youngest))
        age = median_age[..., None] + np.arange(length)
        discount = np.where(np.isnan(age), np.nan, pregnancies.fertility_discount(age))
        if method.kind is Kind.STERILISATION:
            by_age = ahead(assume("female_survival"), years, length)
            survival = np.take_along_axis(by_age, users.age_group(age)[:, :, None], axis=2)[:, :, 0]
            using = np.where(np.isnan(age), np.nan, users.sterilisation_users(survival, age))
        else:
            using = users.long_acting_users(curve(method, assume)[:, :years])
            # Failures are among those who discontinue (footnote xi).
            failure_rate = np.zeros_like(failure_rate)

    using = times(1 - at_service("wastage")[..., None], using)
    rate = ahead(assume("pregnancy_rate"), years, using.shape[2])
    averted = times(using, pregnancies.averted_per_user(rate, discount, failure_rate))
    return Cohort(using, discount, failure_rate, averted)


def curve(method: Method, assume: Assumptions) -> Array:
    """A long-acting method's continuation curve, for each context and service year."""
    rate = assume("continuation", method.name)
    given = [
        assume(name, method.name) if assume.has(name) else np.full_like(rate, np.nan)
        for name in CURVE[: method.duration]
    ]
    rate, *given = np.broadcast_arrays(rate, *given)
    return users.continuation_curve(rate, np.stack(given, axis=-1))


def ahead(by_year: Array, years: int, length: int) -> Array:
    """Values by calendar year, as each service year's cohort meets them on a new last axis."""
    return sliding_window_view(by_year, length, axis=1)[:, :years]


def annual(services: Array, per_service: Array, context: Index) -> Array:
    """Sum all cohorts in each calendar year: the columns of the paper's Figure 6."""
    years = services.shape[1]
    total = times(services, per_service[:, :, 0][context])
    for since in range(1, min(per_service.shape[2], years)):
        earlier = years - since
        total[:, since:] += times(services[:, :earlier], per_service[:, :earlier, since][context])
    return total


def lifespan(per_service: Array, by_year: Array) -> Array:
    """Sum one cohort over its years, each at that calendar year's rate: the rows of Figure 6."""
    _, years, length = per_service.shape
    return times(per_service, ahead(by_year, years, length)).sum(axis=2)
