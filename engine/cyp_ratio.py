"""Impacts from a ratio per CYP (Darroch and Singh, Guttmacher Institute, September 2011)."""

import polars as pl

from engine.arrays import ratio, times
from engine.cohorts import annual
from engine.programmes import Programmes

_PER_PREGNANCY = {
    "births_averted": ("cyp_birth_share", 1),
    "abortions_averted": ("cyp_abortion_share", 1),
    "unsafe_abortions_averted": ("cyp_unsafe_abortion_share", 1),
    "miscarriages_averted": ("cyp_miscarriage_share", 1),
    "maternal_deaths_averted": ("cyp_maternal_deaths", 100_000),
}


def table(programmes: Programmes) -> list[pl.DataFrame]:
    """Both of the memo's ways to count methods that last for years.

    "lifespan" credits all CYP to the year of service. "annual" spreads them over the years of
    use, in proportion to the cohort's users.
    """
    assume, years = programmes.assume, len(programmes.years)
    cyp = {"annual": programmes.zeros(), "lifespan": programmes.zeros()}
    for provision in programmes.contraceptives:
        name, users = provision.method.name, programmes.cohort(provision).users
        per_service = ((1 - assume("wastage", name)) * assume("cyp_factor", name))[:, :years]
        spread = per_service[..., None] * ratio(users, users.sum(axis=2)[..., None], of_nothing=0)
        providers, services = provision.programmes, provision.services
        cyp["lifespan"][providers] += times(services, per_service[provision.context])
        cyp["annual"][providers] += annual(services, spread, provision.context)

    rows = []
    for timeframe, protection in cyp.items():
        pregnancies = times(protection, programmes.yearly(assume("pregnancies_per_cyp")))
        values = {"cyp": protection, "pregnancies_averted": pregnancies} | {
            name: times(pregnancies, programmes.yearly(assume(parameter) / per))
            for name, (parameter, per) in _PER_PREGNANCY.items()
        }
        rows.append(programmes.rows(values, timeframe=timeframe))
    return rows
