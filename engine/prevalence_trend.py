"""National prevalence in each year, from the two newest surveys (section 3.2.1a).

The last axis of every prevalence array holds long-acting and permanent, short-term and
traditional methods, as fractions of women.
"""

import numpy as np

from engine.arrays import Array, ratio

LAPM, SHORT_TERM, TRADITIONAL = 0, 1, 2
FLOOR = 0.0001
_ROUNDING = 1e-12


def trend(
    years: Array,
    *,
    older_year: Array,
    older: Array,
    newer_year: Array,
    newer: Array,
    ceiling: Array,
    fastest: Array,
) -> Array:
    """Prevalence over [area, year, group]. With one survey, give it as both: it is held."""
    change = ratio(newer - older, (newer_year - older_year)[:, None], of_nothing=0)
    before = _change_before(change, fastest) * _is_within(older, ceiling)[:, None]
    after = _change_after(change, fastest) * _is_within(newer, ceiling)[:, None]

    years_before = np.maximum(0, older_year[:, None] - years)
    years_between = np.clip(years, older_year[:, None], newer_year[:, None]) - older_year[:, None]
    years_after = np.maximum(0, years - newer_year[:, None])
    steps = np.arange(1, np.nan_to_num(years_after).max() + 1)
    projected = _floored(newer[:, None] + steps[:, None] * after[:, None])
    # Past the ceiling, the last year below it is held, method mix and all.
    steps_within = np.cumprod(_is_within(projected, ceiling[:, None]), axis=1).sum(axis=1)
    years_after = np.minimum(years_after, steps_within[:, None])

    return _floored(
        older[:, None]
        - years_before[..., None] * before[:, None]
        + years_between[..., None] * change[:, None]
        + years_after[..., None] * after[:, None]
    )


def _change_before(change: Array, fastest: Array) -> Array:
    """Rules A2 to A7: nothing rises into the past, and steep gains are slowed."""
    gains = np.maximum(change, 0)
    modern_gains, traditional = gains[:, :TRADITIONAL], gains[:, TRADITIONAL]
    too_fast = change[:, :TRADITIONAL].sum(axis=1) > fastest
    slowing = np.where(too_fast, ratio(fastest, modern_gains.sum(axis=1)), 1)
    return np.column_stack([modern_gains * slowing[:, None], np.minimum(traditional, fastest)])


def _change_after(change: Array, fastest: Array) -> Array:
    """Rules C2 to C5: modern use does not fall, and steep changes are slowed."""
    modern = change[:, :TRADITIONAL].sum(axis=1)
    slowing = np.where(modern > fastest, ratio(fastest, modern), modern >= -_ROUNDING)
    traditional = np.clip(change[:, TRADITIONAL], -fastest, fastest)
    return np.column_stack([change[:, :TRADITIONAL] * slowing[:, None], traditional])


def _is_within(prevalence: Array, ceiling: Array) -> np.ndarray:
    return prevalence.sum(axis=-1) <= ceiling + _ROUNDING


def _floored(prevalence: Array) -> Array:
    return np.where(prevalence <= _ROUNDING, FLOOR, prevalence)
