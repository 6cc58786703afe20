"""Services to impacts, in both timeframes (sections 2.5.1, 3.3 and 4.2)."""

from dataclasses import dataclass, replace

import numpy as np
import polars as pl

from engine import abortion_care, outcomes
from engine.arrays import Array, times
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

    cohort = programmes.cohorts[method.name]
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


def impacts(
    programmes: Programmes, provisions: list[Provision], *, scope: str | None = None
) -> Impacts:
    """Totals over the provisions, and each one's rows if a scope names them."""
    per_pregnancy = outcomes.per_pregnancy(programmes.assume)
    totals = {frame: {name: programmes.zeros() for name in RESULTS} for frame in TIMEFRAMES}
    rows: list[pl.DataFrame] = []
    for provision in provisions:
        everyone = len(provision.programmes) == programmes.table.height
        providers = slice(None) if everyone else provision.programmes
        found = of_provision(programmes, provision, per_pregnancy)
        for timeframe, values in found.items():
            for name, total in totals[timeframe].items():
                total[providers] += values[name]
            if scope and timeframe == "lifespan" and values is found["annual"]:
                rows.append(rows[-1].with_columns(timeframe=pl.lit(timeframe)))
            elif scope:
                labels = {"method": provision.method.name, "timeframe": timeframe, "scope": scope}
                rows.append(programmes.rows(values, of=provision.programmes, where=None, **labels))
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
                Provision(provision.method, providers, provision.context[kept], services)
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
