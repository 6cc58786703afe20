"""Finds the rows of a table that are the sum of other rows."""

from collections.abc import Iterable, Iterator

import numpy as np

from engine.arrays import Array

AGREE_WITHIN, AGREEING_SHARE = 0.01, 0.7
"""A total is within 1% of the sum of its parts, in at least 70% of its figures."""
ANY_SUBSET_UP_TO, LARGEST_TRIED, FEWEST_FIGURES = 14, 200, 3
"""Among more rows than the second, the parts of a subtotal must be neighbours in the files."""


def wholes(figures: Array) -> Iterator[tuple[int, list[int]]]:
    """Each row that is the sum of all the others or of some of them, with those rows."""
    count, filled = len(figures), (figures > 0).sum(axis=1)
    within = np.where(filled > 1, AGREE_WITHIN, 1e-9)[:, None]
    agrees = (figures > 0) & (np.abs(figures.sum(axis=0) - 2 * figures) <= within * figures)
    of_all = (agrees.sum(axis=1) >= AGREEING_SHARE * filled) & (
        (count > 2) | (filled >= FEWEST_FIGURES)
    )
    # A total may also have years or methods that its parts lack, or that only one of them has.
    has_parts = (figures > 0) & ((figures > 0).sum(axis=0) > 2)
    of_all |= (agrees & has_parts).sum(axis=1) >= np.maximum(
        2, AGREEING_SHARE * has_parts.sum(axis=1)
    )
    # One weighted sum stands for each row: it adds up as the row does, and never by chance.
    marks = figures @ np.random.default_rng(0).uniform(1, 2, figures.shape[1])
    if count <= ANY_SUBSET_UP_TO:
        subsets = (np.arange(1, 2**count)[:, None] >> np.arange(count) & 1).astype(bool)
        subsets = subsets[np.argsort(subsets.sum(axis=1), kind="stable")]
        sums = subsets @ marks
    ends = np.append(0.0, np.cumsum(marks))
    for whole in np.argsort(-marks, kind="stable")[:LARGEST_TRIED].tolist():
        mark, slack = marks[whole], 1e-11 * marks[whole] + 1e-14 * ends[-1]
        parts: Iterable[int] = ()
        if of_all[whole]:
            parts = (other for other in range(count) if other != whole)
        elif filled[whole] < FEWEST_FIGURES:
            continue
        elif count <= ANY_SUBSET_UP_TO:
            equal = subsets[(np.abs(sums - mark) <= slack) & ~subsets[:, whole]]
            parts = np.flatnonzero(equal[:1]).tolist()
        else:
            stops = np.searchsorted(ends, ends + mark - slack).clip(0, count)
            starts = np.flatnonzero(np.abs(ends[stops] - ends - mark) <= slack)
            parts = next((range(n, stops[n]) for n in starts if not n <= whole < stops[n]), ())
            if not parts and count <= LARGEST_TRIED:
                parts = _scattered(figures, whole)
        if parts := list(parts):
            yield whole, parts


def _scattered(figures: Array, whole: int) -> list[int]:
    """The parts are among the rows that never exceed the whole, and weigh 1 each in a fit to it."""
    # A few columns rule most rows out.
    smaller = np.flatnonzero((figures[:, :12] <= figures[whole, :12]).all(axis=1))
    smaller = smaller[
        (figures[smaller] <= figures[whole]).all(axis=1) & figures[smaller].any(axis=1)
    ]
    smaller = smaller[smaller != whole]
    if len(smaller) < 2 or (figures[smaller].sum(axis=0) < figures[whole]).any():
        return []
    if len(smaller) <= figures.shape[1]:
        weights = np.linalg.lstsq(figures[smaller].T, figures[whole])[0]
    else:
        from scipy.optimize import nnls

        weights, _ = nnls(figures[smaller].T, figures[whole], maxiter=100 * len(smaller))
    parts = smaller[weights > 0.5]
    return parts.tolist() if np.allclose(figures[parts].sum(axis=0), figures[whole], 1e-9) else []
