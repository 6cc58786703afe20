"""Array arithmetic in which NaN means "unknown" and never turns into zero."""

import numpy as np
import numpy.typing as npt

Array = npt.NDArray[np.float64]
Index = npt.NDArray[np.int64]
Mask = npt.NDArray[np.bool_]


def times(amount: Array, rate: Array) -> Array:
    """`amount * rate`, where none of something is none even at an unknown rate."""
    product = amount * rate
    if np.isnan(rate).any():
        return np.where(amount == 0, 0.0, product)
    return product


def ratio(numerator: Array, denominator: Array, *, of_nothing: float = np.nan) -> Array:
    """`numerator / denominator`, with `of_nothing` where the denominator is zero."""
    shape = np.broadcast_shapes(numerator.shape, denominator.shape)
    return np.divide(
        numerator, denominator, out=np.full(shape, float(of_nothing)), where=denominator != 0
    )


def previous_year(values: Array) -> Array:
    """Each year's column holds the year before; the first is unknown."""
    return np.concatenate([np.full_like(values[:, :1], np.nan), values[:, :-1]], axis=1)
