"""Warnings about the years that have no rows, and about the results that would rest on them."""

from collections.abc import Iterator

import numpy as np
import polars as pl

from engine import contribution, reach
from engine.arrays import Index, Mask, ratio
from engine.case import PROGRAMME
from engine.programmes import Programmes
from pipelines.quality.rows import found

SIZEABLE = 100
"""A method with fewer units a year comes and goes without anything being amiss."""
SUSTAINING = 0.25
"""Services under this share of those that a baseline implies are of a smaller area, or incomplete."""
_ADVICE = ("setting", "earlier")


def about_coverage(programmes: Programmes) -> Iterator[pl.DataFrame]:
    compared = reach.compares_with_baseline(programmes)
    # A year whose rows are all 0 says that there were no services, of any method.
    idle = programmes.entered & (programmes.total(programmes.provisions) == 0)
    yield from _years_without_rows(programmes)
    yield from _contribution(programmes, compared & ~programmes.whole_country)
    yield from _history(programmes, idle)
    yield from _methods(programmes, compared, idle)
    if _baseline_years(programmes).any():
        yield _unsustained_baselines(programmes)


def _years(
    programmes: Programmes, cells: Mask, of: Index | None = None, **labels: str
) -> pl.DataFrame:
    """A row for each programme with such cells: all their `years`, and the first as `year`."""
    rows = programmes.rows({}, of=of, where=cells, **labels)
    return rows.group_by(*PROGRAMME, *labels).agg(pl.col("year").min(), years=pl.col("year").sort())


def _until_last(cells: Mask) -> Mask:
    return np.logical_or.accumulate(cells[:, ::-1], axis=1)[:, ::-1]


def _baseline_years(programmes: Programmes) -> Index:
    """Rows up to this year were made up from a baseline prevalence; 0 if there is none."""
    return programmes.table["baseline_year"].fill_null(0).to_numpy()[:, None]


def _years_without_rows(programmes: Programmes) -> Iterator[pl.DataFrame]:
    entered, begun = programmes.entered, programmes.has_begun
    gaps = (
        begun & _until_last(entered) & ~entered & (programmes.years > _baseline_years(programmes))
    )
    yield found("gap", _years(programmes, gaps).drop("year"), "years")
    later = programmes.in_period & ~_until_last(entered)
    yield found("not_entered_yet", _years(programmes, later), "years")
    start = programmes.table.select(pl.col("first_year").min().over("organisation")).to_numpy()
    yield found("late_start", _years(programmes, ~begun & (programmes.years >= start)), "years")


def _contribution(programmes: Programmes, has_profile: Mask) -> Iterator[pl.DataFrame]:
    profile, baseline = contribution.profiles(programmes), programmes.is_baseline
    known, needed = contribution.known_years(programmes, profile), programmes.in_period | baseline
    cares = (
        programmes.total(programmes.provisions) > programmes.total(programmes.contraceptives)
    ).any(axis=1)
    contributes = (has_profile | cares)[:, None]
    lacking = ~known & needed & has_profile[:, None]
    from_start = (lacking & baseline).any(axis=1, keepdims=True)
    unknown = _years(programmes, lacking & from_start).with_columns(setting=pl.col("year") + 1)
    yield found("unknown_baseline", _advised(programmes, unknown), "years", *_ADVICE)
    yield found("contribution_stops", _years(programmes, lacking & ~from_start), "years")
    new = _years(programmes, baseline & known & ~programmes.entered & contributes)
    new = new.with_columns(setting=pl.col("year") + 1)
    yield found("taken_as_new", _advised(programmes, new), *_ADVICE)


def _advised(programmes: Programmes, rows: pl.DataFrame) -> pl.DataFrame:
    """The `setting` of first_year holds for all programmes, and the organisation's others may start `earlier`."""
    starts, earliest = programmes.table.group_by("organisation"), pl.col("earlier")
    return rows.join(starts.agg(earlier=pl.min("first_year")), on="organisation").with_columns(
        pl.when(earliest < pl.col("setting")).then(earliest)
    )


def _history(programmes: Programmes, idle: Mask) -> Iterator[pl.DataFrame]:
    """Long-acting services from the first year on were likely also given before it."""
    lasting = [p for p in programmes.contraceptives if programmes.cohort(p).length > 1]
    told, columns = idle.copy(), np.arange(len(programmes.years))
    for provision in lasting:
        told[provision.programmes] |= provision.entered
    first = told.argmax(axis=1)
    is_cut = np.zeros_like(told)
    for provision in lasting:
        length, own = programmes.cohort(provision).length, provision.programmes
        would_reach = columns + length - 1 > programmes.first[own, None]
        is_cut[own] |= (columns == first[own, None]) & (provision.services > 0) & would_reach
    start = np.maximum(programmes.first, programmes.entered.argmax(axis=1))[:, None]
    is_cut &= (columns <= start) & (_baseline_years(programmes) == 0)
    periods = programmes.table.select(*PROGRAMME, setting="first_year")
    none = _years(programmes, is_cut & ~programmes.is_history).join(periods, on=PROGRAMME)
    yield found("no_earlier_services", _advised(programmes, none), *_ADVICE)
    yield found("short_history", _years(programmes, is_cut & programmes.is_history))


def _methods(programmes: Programmes, compared: Mask, idle: Mask) -> Iterator[pl.DataFrame]:
    """A method without a row counts as none in a year that has others, which may be a slip."""
    counted = programmes.years >= _baseline_years(programmes)
    busy, early = programmes.entered & ~idle & counted, np.zeros_like(idle)
    for provision in programmes.by_method:
        own, name, services = provision.programmes, provision.method.name, provision.services
        entered = provision.entered
        lacking = busy[own] & ~entered
        sizeable = (services.sum(axis=1) >= SIZEABLE * entered.sum(axis=1))[:, None]
        begun, goes_on = np.logical_or.accumulate(entered, axis=1), _until_last(entered)
        last = np.take_along_axis(services, goes_on.sum(axis=1, keepdims=True) - 1, axis=1)
        in_first = np.take_along_axis(services, programmes.first[own, None], axis=1)
        is_compared = compared[own, None] | (not provision.method.is_contraceptive)
        for code, cells in {
            "method_gap": sizeable & begun & goes_on,
            "method_ended": sizeable & (last > 0) & ~goes_on & programmes.in_period[own],
            "method_without_baseline": programmes.is_baseline[own] & (in_first > 0) & is_compared,
        }.items():
            if (cells := cells & lacking).any():
                yield found(code, _years(programmes, cells, own, method=name).drop("year"), "years")
        early[own] |= (services > 0) & ~reach.reaching(programmes, provision, compared)
    early &= programmes.years > _baseline_years(programmes)
    yield found("before_period", _years(programmes, early & ~programmes.is_baseline), "years")


def _unsustained_baselines(programmes: Programmes) -> pl.DataFrame:
    """The first services after a baseline, against those made up for its year, in user-years."""
    protection, baseline = programmes.zeros(), _baseline_years(programmes)
    for provision in programmes.contraceptives:
        each = programmes.cohort(provision).users.sum(axis=2)[provision.context]
        protection[provision.programmes] += provision.services * each
    implied = (protection * (programmes.years == baseline)).sum(axis=1, keepdims=True)
    later = programmes.entered & (programmes.years > baseline)
    share = ratio(protection, implied, of_nothing=1)
    is_low = later & (later.cumsum(axis=1) == 1) & (share < SUSTAINING)
    return found("baseline_not_sustained", programmes.rows({"share": share}, where=is_low), "share")
