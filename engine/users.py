"""From one service to its users in each later year (section 3.1)."""

import numpy as np

from engine.arrays import Array, Index
from engine.parameters import AGE_GROUPS, END_AGE, FIRST_AGE


def short_term_users(units_per_year: Array) -> Array:
    """A year's supplies make one user, in that year only (section 3.1.3)."""
    return 1 / units_per_year[..., None]


def continuation_curve(yearly_rate: Array, given: Array) -> Array:
    """The share still using at 0, 1, 2... years, on the last axis.

    `given` holds the shares that the user set for the end of each year, and NaN for the years
    that follow from the year before at the yearly rate.
    """
    curve = [np.ones_like(yearly_rate)]
    for share in np.moveaxis(given, -1, 0):
        curve.append(np.where(np.isnan(share), curve[-1] * yearly_rate, share))
    return np.stack(curve, axis=-1)


def long_acting_users(curve: Array) -> Array:
    """The mean of those using at the start and at the end of each year (section 3.1.2)."""
    return (curve[..., :-1] + curve[..., 1:]) / 2


def sterilisation_users(survival: Array, age: Array) -> Array:
    """Those alive and under 50; the first year already has a survival step (section 3.1.1)."""
    return np.where(age < END_AGE, np.cumprod(survival, axis=-1), 0.0)


def age_group(age: Array) -> Index:
    """The position in AGE_GROUPS; ages past the last group stay in it."""
    position = (np.nan_to_num(age, nan=FIRST_AGE) - FIRST_AGE) // 5
    return np.clip(position, 0, len(AGE_GROUPS) - 1).astype(np.int64)
