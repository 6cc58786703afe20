"""Prevalence to users, supplies, workload and impacts (Reality Check 2, EngenderHealth 2010).

Prevalence is in per cent here, as it is in the guide. Page numbers are the guide's.
"""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from engine.arrays import Array, times
from engine.planning.plan import ALL, Plan, figures, summed, table

TRADITIONAL, RESUPPLY, ONE_OFF, LAPM = "traditional", "resupply", "one_off", "lapm"
Prevalence = Mapping[str, float]


@dataclass(frozen=True)
class Supply:
    """One method's figures. NaN is a figure that is not known."""

    kind: str
    """A resupply method's supplies follow its users; a one_off or lapm method's, its adopters."""
    discontinuation: float = np.nan
    failure_rate: float = np.nan
    units_per_year: float = np.nan
    unit_cost: float = np.nan
    cyp_factor: float = np.nan
    visits_per_year: float = np.nan
    needs_removal: bool = False
    sites: float | None = None
    removal_sites: float | None = None
    minutes_per_visit: float | None = None


@dataclass(frozen=True)
class Projection:
    """Arrays run over the years, of which the first is that of the last survey."""

    years: range
    prevalence: Mapping[str, Array]
    women: Array
    methods: Mapping[str, Supply]
    pregnancy_rate: Array
    abortion_share: Array
    miscarriage_share: Array
    mmr: Array
    infant_mortality: Array
    under5_mortality: Array


def past_trend(surveys: Mapping[int, Prevalence], years: range) -> dict[str, Array]:
    """The slope of best fit, carried on from the last survey's value (pages 17 to 19)."""
    dates = np.array(sorted(surveys), dtype=float)
    centred, since = dates - dates.mean(), np.array(years) - dates[-1]
    trends = {}
    for method in dict.fromkeys(name for survey in surveys.values() for name in survey):
        observed = np.array([surveys[year].get(method, 0.0) for year in sorted(surveys)])
        slope = centred @ observed / (centred @ centred) if len(dates) > 1 else 0.0
        trends[method] = np.clip(observed[-1] + slope * since, 0, 100)
    return trends


def towards(start: Prevalence, goal: Prevalence, years: range) -> dict[str, Array]:
    """A straight line to each method's goal in the last year (page 49)."""
    return {m: np.linspace(start.get(m, 0.0), end, len(years)) for m, end in goal.items()}


def with_mix(total: float, mix: Prevalence) -> dict[str, float]:
    """Both method-mix calculators: today's prevalence as the mix holds it constant (page 52)."""
    return {method: total * part / sum(mix.values()) for method, part in mix.items()}


def grown(population: float, known_in: int, growth_rate: float, years: range) -> Array:
    """The growth-rate calculator (page 24)."""
    return population * (1 + growth_rate) ** (np.array(years, dtype=float) - known_in)


def adopters(users: Array, discontinuation: float) -> Array:
    """For each year but the first: the gain in users, and those who replace leavers (page 31)."""
    return np.maximum(0.0, np.diff(users) + times(users[:-1], np.array(discontinuation)))


def averted_per_user(pregnancy_rate: Array, failure_rate: Array) -> Array:
    """Page 62."""
    return np.maximum(0.0, pregnancy_rate - failure_rate)


def _provision(users: Array, method: Supply) -> dict[str, Array]:
    values = {"adopters": adopters(users, method.discontinuation)}
    if method.kind == TRADITIONAL:
        return values

    def scaled(amount: Array, figure: float) -> Array:
        return times(amount, np.array(figure))

    served = users[1:] if method.kind == RESUPPLY else values["adopters"]
    commodities = scaled(served, method.units_per_year if method.kind == RESUPPLY else 1)
    visits = scaled(served, method.visits_per_year)
    values |= {
        "commodities": commodities,
        "cost": scaled(commodities, method.unit_cost),
        "cyp": scaled(commodities, method.cyp_factor),
        "visits": visits,
    }
    if method.needs_removal:
        # The guide's text says this year's users; its cell formula takes last year's.
        values["removals"] = scaled(users[:-1], method.discontinuation)
        if sites := method.removal_sites or method.sites:
            values["removals_per_site_per_month"] = values["removals"] / sites / 12
    if method.sites:
        values["clients_per_site_per_month"] = visits / method.sites / 12
    if method.minutes_per_visit:
        contacts = visits + values.get("removals", 0)
        values["staff_hours"] = contacts * method.minutes_per_visit / 60
    return values


def _impacts(users: Array, method: Supply, rates: Projection) -> dict[str, Array]:
    """Pages 62 to 67."""
    per_user = averted_per_user(rates.pregnancy_rate, np.array(method.failure_rate))
    pregnancies = times(users, per_user)
    births = times(pregnancies, 1 - rates.miscarriage_share - rates.abortion_share)
    return {
        "pregnancies_averted": pregnancies,
        "abortions_averted": times(pregnancies, rates.abortion_share),
        "births_averted": births,
        "maternal_deaths_averted": times(births, rates.mmr / 100_000),
        "infant_deaths_averted": times(births, rates.infant_mortality / 1000),
        "child_deaths_averted": times(births, rates.under5_mortality / 1000),
    }


def project(given: Projection) -> Plan:
    """Use from the first year on, and all that follows from it from the second."""
    rows: list[tuple] = []
    use, flows = {}, {}
    for name, prevalence in given.prevalence.items():
        users, method = given.women * prevalence / 100, given.methods[name]
        impacts = {key: values[1:] for key, values in _impacts(users, method, given).items()}
        use[name] = {"prevalence": prevalence, "users": users}
        flows[name] = _provision(users, method) | impacts

    def of(*kinds: str) -> dict[str, Array]:
        parts = [use[name] for name in given.prevalence if given.methods[name].kind in kinds]
        return summed([*parts, dict.fromkeys(("prevalence", "users"), np.zeros(len(given.years)))])

    groups = {
        "": of(TRADITIONAL, RESUPPLY, ONE_OFF, LAPM),
        "modern_": of(RESUPPLY, ONE_OFF, LAPM),
        "lapm_": of(LAPM),
    }
    use[ALL] = {p + name: v for p, group in groups.items() for name, v in group.items()}
    use[ALL]["women"] = given.women
    served = [values for values in flows.values() if "visits" in values]
    # Methods have different sites, so a load per site has no total.
    flows[ALL] = {n: v for n, v in summed(list(flows.values())).items() if "per_site" not in n}
    if not all("staff_hours" in values for values in served):
        flows[ALL].pop("staff_hours", None)
    for name in use:
        rows += [
            *figures(given.years, use[name], name),
            *figures(given.years[1:], flows[name], name),
        ]
    modern = use[ALL]["modern_prevalence"]
    return Plan(table(rows), yearly_gain=float(modern[-1] - modern[0]) / (len(given.years) - 1))
