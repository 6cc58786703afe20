"""Estimated modern use: Track20's way from service statistics to a trend of users.

Its factors and curves are its own, and are kept apart from Impact 2's.
"""

import numpy as np

from engine.arrays import Array

YEARS_TRACED = 10
FEWEST_REPORTS = 0.6
"""A year with a smaller share of its reports is left out."""


def weights(continuation: float, lasts: int, last_point: float | None = None) -> Array:
    """Users in each year from one insertion: the mean of the curve at the year's two ends.

    The curve drops to zero after `lasts` years, so a three-year implant has a fourth year.
    """
    since = np.arange(YEARS_TRACED + 1)
    curve = np.where(since <= lasts, continuation**since, 0.0)
    curve[-1] = curve[-1] if last_point is None else last_point
    return (curve[:-1] + curve[1:]) / 2


def lasting_users(quantities: Array, weights: Array, earlier: float) -> Array:
    """Each year before the first had `earlier` times the first year's quantity."""
    history = np.full(len(weights), earlier * quantities[0])
    return np.convolve(np.concatenate([history, quantities]), weights)[len(history) :][
        : len(quantities)
    ]


def coverage(supply: dict[str, float], reporting: dict[str, float]) -> float:
    """The share of a method's users whose sector reports, counting one that partly does as half."""
    return sum(share * reporting.get(sector, 0) for sector, share in supply.items())
