"""Births averted by a programme's past acceptors (UN component projection approach II).

Births averted in a year are the users on a reference date in the year before, times the fertility
that they would have had. Arrays run over five-year age groups.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from engine.arrays import Array
from engine.planning.plan import ALL, Notice, Plan, figures, summed, table

MONTHS_PER_GROUP = 60
SAFE_EXTRAPOLATION = 12
"""Months past the last observed continuation rate (footnote 21)."""
ACCEPTORS_OVER_MARRIED = 1.2
"""Lee and Isbister's allowance for acceptors' higher fertility (footnote 1)."""


@dataclass(frozen=True)
class Decay:
    """Retention of a * exp(-r * years) (footnote 21)."""

    a: float
    r: float


@dataclass(frozen=True)
class Component:
    """A method's users come from acceptors and their continuation, or are given by year."""

    acceptors: Mapping[int, Array] = field(default_factory=dict)
    continuation: Mapping[float, Array] | Decay | None = None
    """Shares still protected, by months since acceptance."""
    users: Mapping[int, float] = field(default_factory=dict)
    """By the year of the births averted."""
    ages: Array | str | None = None
    """The shares of those users by age, or the method whose users they resemble."""
    potential_fertility: Array | None = None
    """Births per woman. Without it, the mean of the methods that have it (section C.2)."""


@dataclass(frozen=True)
class Evaluation:
    years: range
    age_groups: Sequence[str]
    methods: Mapping[str, Component]
    reference: float = 9.0
    """Months into the year before: 9 is 1 October."""
    last_acceptors_are_partial: bool = False
    """The last reference year's acceptors are already only those up to the date."""
    marital_fertility: Array | None = None
    abortions: Mapping[int, float] = field(default_factory=dict)
    births_per_abortion: float = 0.65


def months_of_use(accepted_in: int, reference_year: int, reference: float) -> float:
    """From the middle of the time in which a year's acceptors came (section A.2)."""
    if accepted_in == reference_year:
        return reference / 2
    return 12 * (reference_year - accepted_in) + reference - 6


def retention(continuation: Mapping[float, Array] | Decay, months: float) -> Array:
    """Straight lines between the observed rates, and on from the last two (Table 62)."""
    if isinstance(continuation, Decay):
        return np.array(continuation.a * np.exp(-continuation.r * months / 12))
    observed = {0.0: np.ones(1)} | dict(sorted(continuation.items()))
    dates = list(observed)
    end = min(max(1, int(np.searchsorted(dates, months))), len(dates) - 1)
    before, after = observed[dates[end - 1]], observed[dates[end]]
    part = (months - dates[end - 1]) / (dates[end] - dates[end - 1])
    return np.clip(before + part * (after - before), 0, 1)


def aged(users: Array, months: float) -> Array:
    """By age on the reference date. Those who pass the last group leave (section A.3)."""
    whole, part = divmod(months / MONTHS_PER_GROUP, 1)

    def moved(groups: int) -> Array:
        return np.append(np.zeros(groups), users)[: len(users)]

    return (1 - part) * moved(int(whole)) + part * moved(int(whole) + 1)


def users_from_visits(visits: float, months_per_visit: float) -> float:
    """The average users over twelve months of visits for supplies (footnote 27)."""
    return visits * months_per_visit / 12


def cohorts(given: Evaluation, method: Component, year: int) -> dict[int, tuple[Array, Array]]:
    """By year of acceptance: those still protected, by age at acceptance and by age now."""
    found = {}
    for accepted_in, acceptors in method.acceptors.items():
        if accepted_in < year and method.continuation is not None:
            is_cut = given.last_acceptors_are_partial and year == given.years[-1]
            came = given.reference / 12 if accepted_in == year - 1 and not is_cut else 1
            months = months_of_use(accepted_in, year - 1, given.reference)
            protected = acceptors * came * retention(method.continuation, months)
            found[accepted_in] = protected, aged(protected, months)
    return found


def _users(given: Evaluation, name: str, year: int) -> Array:
    method = given.methods[name]
    if method.ages is None:
        by_cohort = [now for _, now in cohorts(given, method, year).values()]
        return np.sum([np.zeros(len(given.age_groups)), *by_cohort], axis=0)
    ages = _users(given, method.ages, year) if isinstance(method.ages, str) else method.ages
    return method.users[year] * ages / (ages.sum() or np.nan)


def evaluate(given: Evaluation) -> Plan:
    """Users and births averted by age and method, with a low and a high estimate (section D)."""
    known = [m.potential_fertility for m in given.methods.values()]
    known_rates = [rates for rates in known if rates is not None]
    unknown = np.full(len(given.age_groups), np.nan)
    marital = unknown if given.marital_fertility is None else given.marital_fertility
    usual = np.mean(known_rates, axis=0) if known_rates else marital * ACCEPTORS_OVER_MARRIED

    cells = {}
    for name, method in given.methods.items():
        users = np.array([_users(given, name, year) for year in given.years])
        own = usual if method.potential_fertility is None else method.potential_fertility
        cells[name] = {"users": users, "births_averted": users * own, "other": users * marital}
    total = summed(list(cells.values()))
    own_is_low = (total["births_averted"].sum(axis=1) < total["other"].sum(axis=1))[:, None]
    cells[ALL] = total
    for values in cells.values():
        own, other = values["births_averted"], values.pop("other")
        values["births_averted_low"] = np.where(own_is_low, own, other)
        values["births_averted_high"] = np.where(own_is_low, other, own)

    abortions = np.array([given.abortions.get(year, 0.0) for year in given.years])
    ends = ("births_averted", "births_averted_low", "births_averted_high")
    by_abortion = dict.fromkeys(ends, abortions * given.births_per_abortion)
    rows = list(figures(given.years, by_abortion, "abortion")) if given.abortions else []
    for name, values in cells.items():
        every_age = {key: by_age.sum(axis=1) for key, by_age in values.items()}
        rows += figures(given.years, summed([every_age, *[by_abortion] * (name == ALL)]), name)
        for position, group in enumerate(given.age_groups):
            rows += figures(
                given.years, {k: v[:, position] for k, v in values.items()}, name, group
            )
    return Plan(table(rows), _notices(given))


def _notices(given: Evaluation) -> list[Notice]:
    notices = [Notice("no_low_estimate")] * (given.marital_fertility is None)
    for name, method in given.methods.items():
        if isinstance(method.continuation, Mapping) and method.acceptors:
            longest = months_of_use(min(method.acceptors), given.years[-1] - 1, given.reference)
            if (beyond := longest - max(method.continuation)) > SAFE_EXTRAPOLATION:
                notices.append(Notice("long_extrapolation", None, {"text": name, "months": beyond}))
    return notices
