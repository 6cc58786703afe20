"""Client profiles, and a programme's contribution to national use (sections 4.1 and 4.3)."""

from dataclasses import dataclass

import numpy as np
import polars as pl

from engine import outcomes
from engine.arrays import Array, Mask, ratio, times
from engine.case import PROGRAMME
from engine.cohorts import annual
from engine.programmes import Programmes


@dataclass(frozen=True)
class Profile:
    """Shares of clients over [programme, year]; NaN for a programme without a profile."""

    adopters: Array
    continuers: Array


def profiles(programmes: Programmes) -> Profile:
    """A year without a profile takes the nearest earlier one, else the earliest."""
    given = programmes.case.profiles.join(
        programmes.table.with_row_index("programme").filter(pl.col("mode") == "organisation"),
        on=PROGRAMME,
    ).sort("programme", "year")
    adopters, continuers = programmes.zeros() * np.nan, programmes.zeros() * np.nan
    if given.height:
        owner = given["programme"].to_numpy().astype(np.int64)
        owners, earliest = np.unique(owner, return_index=True)
        # Numbering (programme, year) in one sequence lets one search serve every programme.
        numbered = owner * 10_000 + given["year"].to_numpy()
        wanted = owners[:, None] * 10_000 + programmes.years
        row = np.maximum(np.searchsorted(numbered, wanted, side="right") - 1, earliest[:, None])
        adopters[owners] = given["adopters"].to_numpy()[row]
        continuers[owners] = given["continuers"].to_numpy()[row]
    return Profile(adopters, continuers)


def known_years(programmes: Programmes, profile: Profile) -> Mask:
    """The years whose services are known: those entered, and those before a programme opened.

    Continuers were its clients before, so a programme that has some in its first year has a past
    that was not entered. One without them is taken to be new.
    """
    opening = programmes.entered.argmax(axis=1)[:, None]
    returning = programmes.total(programmes.contraceptives) * profile.continuers > 0
    is_new = ~np.take_along_axis(returning, opening, axis=1)
    return programmes.entered | (~programmes.has_begun & is_new)


def traceable_years(programmes: Programmes, profile: Profile) -> Mask:
    """Each year's contribution builds on the last, so it needs every year since the baseline."""
    earlier = programmes.is_history & ~programmes.is_baseline
    return np.logical_and.accumulate(known_years(programmes, profile) | earlier, axis=1)


def allocate(new: Array, need: Array, adopters: Array, continuers: Array) -> dict[str, Array]:
    """Which of a year's new users count, in all three situations of section 4.3.2d.

    Continuers only ever fill the gap left by last year's users. Adopters fill the rest of it,
    and those left over add to national use.
    """
    continuing = np.minimum(new * continuers, need)
    maintaining = np.minimum(new * adopters, need - continuing)
    return {
        "continuing_users": continuing,
        "adopters_maintaining": maintaining,
        "adopters_adding": new * adopters - maintaining,
    }


def users_in_prevalence(programmes: Programmes, profile: Profile) -> dict[str, Array]:
    """Maintain, then add, a year at a time (sections 4.3.2a to g)."""
    cohorts = _cohorts(programmes)
    count, years, length = cohorts.shape
    carried = np.zeros((count, years + length))
    in_cpr = programmes.zeros()
    parts: dict[str, Array] = {}
    for year in range(1, years):
        new = cohorts[:, year, 0]
        need = np.maximum(0.0, in_cpr[:, year - 1] - carried[:, year])
        allocated = allocate(new, need, profile.adopters[:, year], profile.continuers[:, year])
        # History counts in full, whoever its clients were.
        counted = np.where(programmes.is_history[:, year], new, sum(allocated.values()))
        in_cpr[:, year] = carried[:, year] + counted
        counted_share = ratio(counted, new, of_nothing=0)
        carried[:, year + 1 : year + length] += counted_share[:, None] * cohorts[:, year, 1:]
        for name, users in allocated.items():
            parts.setdefault(name, programmes.zeros())[:, year] = users
    return {"users_in_cpr": in_cpr, "carried_users": carried[:, :years]} | parts


def _cohorts(programmes: Programmes) -> Array:
    """Users of all methods over [programme, service year, years since]."""
    length = max((cohort.length for cohort in programmes.cohorts.values()), default=1)
    total = np.zeros((*programmes.in_period.shape, length))
    for provision in programmes.contraceptives:
        if programmes.counts_in_prevalence(provision.method):
            users = programmes.cohort(provision).users[provision.context]
            total[provision.programmes, :, : users.shape[2]] += times(
                provision.services[..., None], users
            )
    return total


def pregnancies_per_user(programmes: Programmes) -> Array:
    """Section 4.3.4b. A year without users takes the last year that had some."""
    users, pregnancies = programmes.zeros(), programmes.zeros()
    for provision in programmes.contraceptives:
        if programmes.counts_in_prevalence(provision.method):
            cohort = programmes.cohort(provision)
            for total, each in ((users, cohort.users), (pregnancies, cohort.pregnancies)):
                total[provision.programmes] += annual(provision.services, each, provision.context)
    last_used = np.maximum.accumulate(np.where(users != 0, np.arange(users.shape[1]), 0), axis=1)
    return np.take_along_axis(ratio(pregnancies, users, of_nothing=0), last_used, axis=1)


def contributions(programmes: Programmes, profile: Profile) -> dict[str, Array]:
    """Additional users, points of prevalence and national impacts. Any may be negative.

    All are unknown from the first year, the baseline's included, whose services are.
    """
    traceable = traceable_years(programmes, profile)
    parts = {
        name: np.where(traceable, users, np.nan)
        for name, users in users_in_prevalence(programmes, profile).items()
    }
    women = programmes.women(married=programmes.case.options.married_only)
    in_cpr = parts["users_in_cpr"]
    baseline = programmes.at_baseline(in_cpr)
    gain = in_cpr / women - times(baseline, 1 / programmes.at_baseline(women))
    pregnancies = times(gain * women, pregnancies_per_user(programmes))
    return (
        {"baseline_users": baseline}
        | parts
        | {"additional_users": in_cpr - baseline, "cpr_increase_points": 100 * gain}
        | {
            name: times(pregnancies, programmes.yearly(rate))
            for name, rate in outcomes.per_pregnancy(programmes.assume).items()
        }
    )
