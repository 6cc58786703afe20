"""Unintended pregnancies averted per user in a year (section 3.3.1)."""

import numpy as np

from engine.arrays import Array
from engine.parameters import END_AGE
from engine.users import age_group

FERTILITY_DISCOUNTS = np.array([1.0, 1.5, 1.3, 1.1, 1.0, 0.6, 0.1])
"""Fertility in each age group against the average for ages 15-49 (Table 3)."""


def fertility_discount(age: Array) -> Array:
    return np.where(age >= END_AGE, 0.0, FERTILITY_DISCOUNTS[age_group(age)])


def averted_per_user(pregnancy_rate: Array, discount: Array, failure_rate: Array) -> Array:
    """Pregnancies without a method, less those with it, and never below zero."""
    return np.maximum(0.0, pregnancy_rate * discount - failure_rate)
