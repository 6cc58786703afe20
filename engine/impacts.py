"""Services to impacts, in both timeframes (sections 2.5.1, 3.3 and 4.2)."""

from dataclasses import dataclass, replace
from itertools import groupby

import numpy as np
import polars as pl

from engine import abortion_care, outcomes
from engine.arrays import Array, Index, times
from engine.cohorts import annual, lifespan
from engine.indicators import RESULTS
from engine.programmes import Programmes, Provision

TIMEFRAMES = ("annual", "lifespan")
Indicators = dict[str, Array]


@dataclass(frozen=True)
class Impacts:
    by_method: list[pl.DataFrame]
    totals: dict[str, Indicators]
    """By timeframe, summed over methods. Unknown for one method is unknown for the sum."""


def of_provision(
    programmes: Programmes, provision: Provision, per_pregnancy: Indicators
) -> dict[str, Indicators]:
    """One method's indicators, by timeframe."""
    method, services, context = provision.method, provision.services, provision.context
    assume, years = programmes.assume, len(programmes.years)

    def scaled(amount: Array, by_context: Array) -> Array:
        rates = by_context[:, :years]
        return times(amount, rates[context]) if np.isnan(rates).any() else amount * rates[context]

    delivered = 1 - assume("wastage", method.name)
    if not method.is_contraceptive:
        each = abortion_care.per_service(method, assume)
        values = {name: scaled(services, times(delivered, each[name])) for name in RESULTS}
        return dict.fromkeys(TIMEFRAMES, {"services": services} | values)

    cohort = programmes.cohort(provision)
    pregnancies = annual(services, cohort.pregnancies, context)
    in_year = {
        "services": services,
        "users": annual(services, cohort.users, context),
        "cyp": scaled(services, delivered * assume("cyp_factor", method.name)),
    } | {name: scaled(pregnancies, rate) for name, rate in per_pregnancy.items()}
    if cohort.length == 1:
        return dict.fromkeys(TIMEFRAMES, in_year)
    over_lifespan = {"users": scaled(services, cohort.users.sum(axis=2))} | {
        name: scaled(services, lifespan(cohort.pregnancies, rate))
        for name, rate in per_pregnancy.items()
    }
    return {"annual": in_year, "lifespan": in_year | over_lifespan}


def _of_method(
    programmes: Programmes, provisions: list[Provision], per_pregnancy: Indicators
) -> tuple[Index, dict[str, Indicators]]:
    """A method's providers and indicators, summed over its ages and areas."""
    if len(provisions) == 1:
        return provisions[0].programmes, of_provision(programmes, provisions[0], per_pregnancy)
    providers = np.unique(np.concatenate([provision.programmes for provision in provisions]))
    sums: dict[str, Indicators] = {timeframe: {} for timeframe in TIMEFRAMES}
    for provision in provisions:
        rows = np.searchsorted(providers, provision.programmes)
        for timeframe, values in of_provision(programmes, provision, per_pregnancy).items():
            for name, own in values.items():
                sums[timeframe].setdefault(name, np.zeros((len(providers), own.shape[1])))[
                    rows
                ] += own
    return providers, sums


def impacts(
    programmes: Programmes, provisions: list[Provision], *, scope: str | None = None
) -> Impacts:
    """Totals over the provisions, and each one's rows if a scope names them."""
    per_pregnancy = outcomes.per_pregnancy(programmes.assume)
    totals = {frame: {name: programmes.zeros() for name in RESULTS} for frame in TIMEFRAMES}
    rows: list[pl.DataFrame] = []
    for method, own in groupby(provisions, key=lambda provision: provision.method.name):
        of, found = _of_method(programmes, list(own), per_pregnancy)
        providers = slice(None) if len(of) == programmes.table.height else of
        for timeframe, values in found.items():
            for name, total in totals[timeframe].items():
                total[providers] += values[name]
            if scope and timeframe == "lifespan" and values is found["annual"]:
                rows.append(rows[-1].with_columns(timeframe=pl.lit(timeframe)))
            elif scope:
                labels = {"method": method, "timeframe": timeframe, "scope": scope}
                rows.append(programmes.rows(values, of=of, where=None, **labels))
    return Impacts(rows, totals)


def incremental_services(programmes: Programmes, share: Array) -> list[Provision]:
    """Services to adopters and continuers, for programmes with a share (section 4.2).

    Abortion care counts in full, since its impacts already allow for other providers.
    """
    provisions = []
    for provision in programmes.provisions:
        kept = ~np.isnan(share[provision.programmes, 0])
        if kept.any():
            providers = provision.programmes[kept]
            counted = share[providers] if provision.method.is_contraceptive else 1.0
            services = provision.services[kept] * counted
            provisions.append(
                replace(
                    provision,
                    programmes=providers,
                    context=provision.context[kept],
                    services=services,
                    entered=np.broadcast_to(provision.entered, provision.services.shape)[kept],
                )
            )
    return provisions


def without_history(programmes: Programmes) -> list[Provision] | None:
    """The services of the reporting period alone (Annex 1), or None if there are no others."""
    history = [programmes.is_history[provision.programmes] for provision in programmes.provisions]
    pairs = list(zip(programmes.provisions, history, strict=True))
    if not any(provision.services[earlier].any() for provision, earlier in pairs):
        return None
    return [
        replace(provision, services=np.where(earlier, 0.0, provision.services))
        for provision, earlier in pairs
    ]
