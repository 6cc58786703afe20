"""Child deaths averted by longer birth intervals (Annex 10, after Stevens and Jeffries)."""

import numpy as np

from engine.arrays import Array

SHAPE, SCALE = 0.2044, 11.2951
"""Of the generalised extreme value distribution that the annex fits to birth intervals."""

CLASS_LIMITS = np.array([18.0, 24.0, 30.0, 36.0])
SHORTEST_INTERVAL = 9.0
"""Months. The annex truncates at "the minimum" interval without giving it; this is a pregnancy."""


def child_deaths_per_cyp(
    *, median_interval: Array, relative_risks: Array, risk_of_dying: Array, births_per_woman: Array
) -> Array:
    """Deaths averted when one CYP lengthens every birth interval by 12 / women months.

    The last axis of `relative_risks` holds the five classes of interval. The class with the
    median has the country's risk of dying before five. One CYP is so small a shift that the
    births crossing each class limit are the density there times the shift, and the number of
    women cancels.
    """
    location = median_interval - SCALE * (np.log(2) ** -SHAPE - 1) / SHAPE
    median_class = np.searchsorted(CLASS_LIMITS, np.nan_to_num(median_interval), side="right")
    reference = np.take_along_axis(relative_risks, median_class[..., None], axis=-1)
    risks = relative_risks / reference * risk_of_dying[..., None]

    at_limits = _tail(CLASS_LIMITS, location[..., None])
    density = at_limits ** (SHAPE + 1) * np.exp(-at_limits) / SCALE
    possible = 1 - np.exp(-_tail(np.array(SHORTEST_INTERVAL), location))
    fall_in_risk_per_month = (density * -np.diff(risks, axis=-1)).sum(axis=-1) / possible
    return 12 * births_per_woman * fall_in_risk_per_month


def _tail(months: Array, location: Array) -> Array:
    """t(x) of the distribution: the share of intervals shorter than x is exp(-t(x))."""
    return np.maximum(1 + SHAPE * (months - location) / SCALE, 1e-3) ** (-1 / SHAPE)
