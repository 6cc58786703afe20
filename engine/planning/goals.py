"""From a goal back to the services that reach it (section 6).

The plan's figures come from running those services forward through the model, so `achieved`
is a real test of `goal`.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace

import numpy as np
import polars as pl

from engine import abortion_care, contribution, market_shares, whole_country
from engine.arrays import Array, ratio
from engine.case import PROFILES, PROGRAMME, SERVICES, Case, conform
from engine.cohorts import annual, trace
from engine.impacts import impacts
from engine.indicators import INDICATORS
from engine.methods import Kind, Method
from engine.planning.plan import ALL, Notice, Plan, figures, summed, table
from engine.programmes import Programmes, reporting_periods

CARE_MARKETS = {"abortion": Kind.ABORTION, "pac": Kind.PAC}
Shares = Mapping[str, float]
_ROUNDING = 1e-9


class Unplannable(Exception):
    """The goal lacks something. `key` is the field to set."""

    def __init__(self, key: str, advice: str) -> None:
        super().__init__(advice)
        self.key = key


@dataclass(frozen=True)
class Goal:
    organisation: str
    country: str
    first_year: int
    last_year: int
    kind: str
    """additional_users, cpr_points, cpr (per cent), market_share (a fraction) or share_points."""
    target: float
    """Reached in the last year, by a straight line from the year before the first."""
    market: str | None = None
    market_size: float | None = None
    method_mix: Mapping[int, Shares] = field(default_factory=dict)
    """Shares of clients, by the year from which they hold."""
    client_profile: Mapping[int, Shares] = field(default_factory=dict)

    @property
    def years(self) -> range:
        return range(self.first_year, self.last_year + 1)

    def includes(self, method: Method) -> bool:
        if self.market in CARE_MARKETS:
            # Abortion services with a pac_share make up part of the baseline's PAC.
            return method.kind in (CARE_MARKETS[self.market], Kind.ABORTION)
        return method.is_contraceptive


def plan(case: Case, goal: Goal) -> Plan:
    """The services that a goal needs, by year and method, and their impacts."""
    history = _history(case, goal)
    past = lay_out(history, goal, _idle(history, goal))
    mix = method_mix(past, goal)
    if past.whole_country[0] and goal.market is not None:
        raise Unplannable("goal", "a whole area has no market share. Use cpr or additional_users.")
    if goal.kind == "cpr" and not past.whole_country[0]:
        raise Unplannable("goal", "cpr is for a whole area. An organisation's goal is cpr_points.")
    if not past.whole_country[0] and goal.market is None:
        history = replace(history, profiles=_profiles(past, goal))
        past = lay_out(history, goal, _idle(history, goal))

    size = _size(past, goal)
    path = _path(past, goal, size)
    clients, notices = _clients(past, goal, mix, _needed(past, goal, path, size))
    planned = past.in_period[0]
    rows = list(figures(goal.years, {"goal": path[planned]}))
    if np.isnan(clients[planned]).any():
        return Plan(table(rows), notices)

    by_method = {name: clients * share for name, share in mix.items()}
    services = {name: n * services_per_client(past, name) for name, n in by_method.items()}
    ahead = lay_out(history, goal, {name: n[planned] for name, n in services.items()})
    counted, women = _counted(ahead, goal), _women(ahead)
    outcome = outcome_of(ahead, by_method)
    outcome[ALL]["achieved"] = _measure(ahead, goal, counted, size)[planned]
    gain = None
    if goal.market not in CARE_MARKETS:
        points = 100 * (counted / women - _at_baseline(ahead, counted / women))
        added = counted - _at_baseline(ahead, counted)
        outcome[ALL] |= {"additional_users": added[planned], "cpr_increase_points": points[planned]}
        gain = float(points[-1]) / len(goal.years)
    if goal.market is not None:
        outcome[ALL] |= {"market_share": (counted / size)[planned], "market_size": size[planned]}
    if ahead.whole_country[0] and goal.market is None:
        outcome[ALL]["prevalence"] = (100 * counted / women)[planned]
    for method, values in outcome.items():
        rows += figures(goal.years, values, method)
    return Plan(table(rows), notices, gain)


def _history(case: Case, goal: Goal) -> Case:
    """The programme as it stands before the plan's first year."""
    own = case.only(pl.DataFrame({name: [getattr(goal, name)] for name in PROGRAMME}))
    if (own.baselines["year"] >= goal.first_year).any():
        raise Unplannable("first_year", "it must be after the year of the baseline prevalence.")
    kept = [name for name, method in case.methods.items() if goal.includes(method)]
    services = (
        whole_country.with_history(own)
        .bare_services()
        .filter(pl.col("year") < goal.first_year, pl.col("method").is_in(kept))
    )
    options = replace(case.options, first_year=goal.first_year, last_year=goal.last_year)
    return replace(own, services=services, options=options)


def _idle(history: Case, goal: Goal) -> dict[str, Array]:
    """No services yet of each method that the plan may use, so that all are traced."""
    named = [name for shares in goal.method_mix.values() for name in shares]
    named += ["pac"] * (goal.market == "pac")
    if not named and history.services.is_empty():
        raise Unplannable("method_mix", "there are no earlier services to take it from. Give it.")
    return dict.fromkeys([*named, *history.services["method"]], np.zeros(len(goal.years)))


def lay_out(history: Case, goal: Goal, services: Mapping[str, Array]) -> Programmes:
    rows = [
        (goal.organisation, goal.country, year, method, float(quantity))
        for method, by_year in services.items()
        for year, quantity in zip(goal.years, by_year, strict=True)
    ]
    planned = pl.DataFrame(rows, SERVICES, orient="row")
    case = replace(history, services=pl.concat([history.services, planned], how="diagonal"))
    return Programmes(case, reporting_periods(case))


def own_values(programmes: Programmes, parameter: str, method: str | None = None) -> Array:
    return programmes.yearly(programmes.assume(parameter, method))[0]


def _at_baseline(programmes: Programmes, values: Array) -> float:
    return float(values[programmes.first[0] - 1])


def services_per_client(programmes: Programmes, name: str) -> Array:
    """A short-term client takes a year's supplies, and any other one service, after wastage."""
    is_short_term = programmes.case.methods[name].kind is Kind.SHORT_TERM
    units = own_values(programmes, "units_per_year", name) if is_short_term else np.ones(1)
    return ratio(units, 1 - own_values(programmes, "wastage", name))


def shares_by_year(
    programmes: Programmes, given: Mapping[int, Shares], baseline: Shares | None
) -> dict[str, Array]:
    """Each year takes the nearest earlier shares given, else the baseline's, else the earliest."""
    each = [
        given[max(earlier)]
        if (earlier := [start for start in given if start <= year])
        else baseline or given[min(given)]
        for year in programmes.years
    ]
    used = [shares for shares, on in zip(each, programmes.in_period[0], strict=True) if on]
    names = dict.fromkeys(name for shares in used for name in shares)
    return {name: np.array([shares.get(name, 0.0) for shares in each]) for name in names}


def method_mix(past: Programmes, goal: Goal) -> dict[str, Array]:
    """Shares of clients by year (section 6.1)."""
    clients = {
        p.method.name: _at_baseline(past, p.services[0] / services_per_client(past, p.method.name))
        for p in past.by_method
    }
    baseline = {name: n / sum(clients.values()) for name, n in clients.items() if n > 0}
    if goal.market == "pac":
        baseline = {"pac": 1.0}
    if not (baseline or goal.method_mix):
        year = goal.first_year - 1
        raise Unplannable(
            "method_mix", f"there are no services in {year} to take it from. Give it."
        )
    return shares_by_year(past, goal.method_mix, baseline)


def _profiles(past: Programmes, goal: Goal) -> pl.DataFrame:
    entered = contribution.profiles(past)
    baseline = {
        "adopters": _at_baseline(past, entered.adopters[0]),
        "continuers": _at_baseline(past, entered.continuers[0]),
    }
    known = not np.isnan(baseline["adopters"])
    if not (known or goal.client_profile):
        raise Unplannable(
            "client_profile", "the programme has none in inputs/client_profiles.csv. Give one here."
        )
    shares = shares_by_year(past, goal.client_profile, baseline if known else None)
    rows = pl.DataFrame({"year": past.years} | shares).with_columns(
        organisation=pl.lit(goal.organisation), country=pl.lit(goal.country)
    )
    return conform(rows, PROFILES).fill_null(0.0)


def _women(programmes: Programmes) -> Array:
    return whole_country.women_counted(programmes)[0]


def _size(past: Programmes, goal: Goal) -> Array:
    """What the goal is a share of."""
    if goal.market is None:
        size = _women(past)
    elif goal.market in CARE_MARKETS:
        size = abortion_care.national_abortions(past)[0]
    else:
        size = market_shares.market_sizes(past)[goal.market][0]
    if goal.market_size is not None:
        start = _at_baseline(past, size)
        size = start + (goal.market_size - start) * _progress(past, goal)
    if np.isnan(size[past.first[0] - 1 :]).any():
        if goal.market in ("modern", "lapm", "potential"):
            raise Unplannable(
                "market",
                "no survey gives this market's size. Add one to inputs/surveys.csv, or make a full "
                "edition with `averted refresh`.",
            )
        raise Unplannable("country", "its population is unknown. Set it in inputs/overrides.csv.")
    return size


def _progress(programmes: Programmes, goal: Goal) -> Array:
    return np.maximum(0, programmes.years - goal.first_year + 1) / len(goal.years)


def _counts(programmes: Programmes, goal: Goal, method: Method) -> bool:
    return programmes.counts_in_prevalence(method) and (goal.market != "lapm" or method.is_lapm)


def _adds_nationally(programmes: Programmes, goal: Goal) -> bool:
    return goal.market is None and not programmes.whole_country[0]


def _counted(programmes: Programmes, goal: Goal) -> Array:
    """The users, or the procedures, that count towards the goal."""
    if goal.market in CARE_MARKETS:
        counts = abortion_care.procedures(programmes)
        own = [n[0] for name, n in counts.items() if (name == "pac") == (goal.market == "pac")]
        return np.nansum(own, axis=0)
    if _adds_nationally(programmes, goal):
        profile = contribution.profiles(programmes)
        return contribution.users_in_prevalence(programmes, profile)["users_in_cpr"][0]
    users = programmes.zeros()
    for provision in programmes.contraceptives:
        if _counts(programmes, goal, provision.method):
            cohort = programmes.cohort(provision)
            users += annual(provision.services, cohort.users, provision.context)
    return users[0]


def _scale(past: Programmes, goal: Goal, size: Array) -> tuple[Array, float]:
    """The goal's measure is `counted * slope - offset`."""
    slope = {"additional_users": np.ones_like(size), "market_share": 1 / size}.get(
        goal.kind, 100 / size
    )
    is_level = goal.kind in ("market_share", "cpr")
    return slope, 0.0 if is_level else _at_baseline(past, _counted(past, goal) * slope)


def _measure(programmes: Programmes, goal: Goal, counted: Array, size: Array) -> Array:
    slope, offset = _scale(programmes, goal, size)
    return counted * slope - offset


def _path(past: Programmes, goal: Goal, size: Array) -> Array:
    start = _at_baseline(past, _measure(past, goal, _counted(past, goal), size))
    return start + (goal.target - start) * _progress(past, goal)


def _needed(past: Programmes, goal: Goal, path: Array, size: Array) -> Array:
    slope, offset = _scale(past, goal, size)
    return (path + offset) / slope


def _per_client(past: Programmes, goal: Goal, mix: Mapping[str, Array]) -> Array:
    """What one client of the mix adds to the count, over [service year, years since]."""
    longest = max((cohort.length for cohort in past.cohorts.values()), default=1)
    each = np.zeros((len(past.years), longest))
    for name, share in mix.items():
        if goal.market in CARE_MARKETS:
            each[:, 0] += share * (1 if name == "pac" else 1 - own_values(past, "pac_share"))
        elif _counts(past, goal, past.case.methods[name]):
            users = trace(past.case.methods[name], past.assume, len(past.years)).users[
                past.context[0]
            ]
            each[:, : users.shape[1]] += (share * services_per_client(past, name))[:, None] * users
    return each


def new_users_needed(counted: float, need: float, adopters: float, continuers: float) -> float:
    """The reverse of `contribution.allocate`: beyond `need`, only adopters count (section 6.3)."""
    if counted <= need * (1 + _ROUNDING) + _ROUNDING:
        return counted / (adopters + continuers) if adopters + continuers else np.nan
    if adopters == 0:
        return np.nan
    return max(counted / (adopters + continuers), (counted - need) / adopters)


def _clients(
    past: Programmes, goal: Goal, mix: Mapping[str, Array], needed: Array
) -> tuple[Array, list[Notice]]:
    """Each year's clients fill the gap that earlier years' users leave. NaN if none can."""
    per_client, profile = _per_client(past, goal, mix), contribution.profiles(past)
    length = per_client.shape[1]
    reached = np.append(_counted(past, goal), np.zeros(length))
    clients, exceeded = np.zeros(len(past.years)), []
    for year in np.flatnonzero(past.in_period[0]):
        new = gap = needed[year] - reached[year]
        if gap <= _ROUNDING * abs(needed[year]):
            exceeded += [int(past.years[year])] * bool(gap < -_ROUNDING * abs(needed[year]))
            continue
        if _adds_nationally(past, goal):
            need = max(0.0, reached[year - 1] - reached[year])
            new = new_users_needed(
                gap, need, profile.adopters[0, year], profile.continuers[0, year]
            )
        if np.isnan(new) or not per_client[year, 0] > 0:
            code = "goal_no_adopters" if per_client[year, 0] > 0 else "goal_wrong_mix"
            return clients * np.nan, [Notice(code, int(past.years[year]))]
        clients[year] = new / per_client[year, 0]
        reached[year : year + length] += gap * per_client[year] / per_client[year, 0]
    return clients, [Notice("goal_exceeded", None, {"years": exceeded})] * bool(exceeded)


def outcome_of(ahead: Programmes, clients: Mapping[str, Array]) -> dict[str, dict[str, Array]]:
    """By method and in all: annual impacts, with history, and the plan's lifespan impacts."""
    outcome: dict[str, dict[str, Array]] = {}
    for rows in impacts(ahead, ahead.provisions, scope="total").by_method:
        method, prefix = rows["method"][0], "lifespan_" * (rows["timeframe"][0] == "lifespan")
        names = [n for n in INDICATORS if not (prefix and n in ("services", "cyp"))]
        own = outcome.setdefault(method, {})
        own["clients"] = clients.get(method, ahead.zeros()[0])[ahead.in_period[0]]
        own |= {prefix + name: rows[name].to_numpy() for name in names}
    used = {m: own for m, own in outcome.items() if m in clients or own["users"].any()}
    return used | {ALL: summed(list(used.values()))}
