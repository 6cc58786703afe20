"""Safe abortion and post-abortion care: impacts, shares and contribution (sections 7 and 8)."""

import numpy as np
import polars as pl

from engine import contribution
from engine.arrays import Array, previous_year, ratio, times
from engine.indicators import RESULTS
from engine.methods import Kind, Method
from engine.outcomes import Lookup
from engine.programmes import Programmes

CARE_IMPACTS = (
    "unsafe_abortions_averted",
    "maternal_deaths_averted",
    "maternal_dalys_averted",
    "dalys_averted",
    "costs_saved",
)


def per_procedure(kind: Kind, assume: Lookup) -> dict[str, Array]:
    """The impacts of one safe abortion (section 7.3) or of one case of PAC (section 8.3)."""
    fatality = assume("unsafe_case_fatality") / 100_000
    nothing = np.zeros_like(fatality)
    if kind is Kind.PAC:
        unsafe_abortions, deaths = nothing, fatality
    else:
        unsafe_abortions = assume("unsafe_share")
        deaths = unsafe_abortions * fatality
    dalys = deaths * assume("yll_per_abortion_death") * (1 + assume("abortion_yld_per_yll"))
    return dict.fromkeys(RESULTS, nothing) | {
        "unsafe_abortions_averted": unsafe_abortions,
        "maternal_deaths_averted": deaths,
        "maternal_dalys_averted": dalys,
        "dalys_averted": dalys,
        "costs_saved": times(unsafe_abortions, assume("cost_per_pac") * assume("pac_need")),
    }


def per_service(method: Method, assume: Lookup) -> dict[str, Array]:
    """The impacts of one service, when a share of the abortion services is really PAC."""
    pac = per_procedure(Kind.PAC, assume)
    if method.kind is Kind.PAC:
        return pac
    safe, share = per_procedure(Kind.ABORTION, assume), assume("pac_share")
    return {name: times(1 - share, safe[name]) + times(share, pac[name]) for name in RESULTS}


def procedures(programmes: Programmes) -> dict[str, Array]:
    """Procedures of each type after wastage, with all PAC under "pac". NaN if never provided."""
    assume = programmes.assume
    counts: dict[str, Array] = {}

    def add(name: str, providers: np.ndarray, amount: Array) -> None:
        total = counts.setdefault(name, programmes.zeros() * np.nan)
        total[providers] = np.nan_to_num(total[providers]) + amount

    for provision in programmes.provisions:
        method, providers = provision.method, provision.programmes
        if method.is_contraceptive:
            continue
        wastage, pac_share = (
            values[provision.context, : len(programmes.years)]
            for values in (assume("wastage", method.name), assume("pac_share"))
        )
        delivered = provision.services * (1 - wastage)
        if method.kind is Kind.ABORTION:
            add(method.name, providers, delivered * (1 - pac_share))
            with_pac = pac_share.any(axis=1)
            providers, delivered = providers[with_pac], (delivered * pac_share)[with_pac]
        add("pac", providers, delivered)
    return counts


def national_abortions(programmes: Programmes) -> Array:
    assume = programmes.assume
    return programmes.yearly(assume("births") * assume("abortion_ratio") / 100)


def contributions(programmes: Programmes) -> dict[str, dict[str, Array]]:
    """By type of procedure: its share of all abortions, and the impacts of the gain in it.

    Sections 7.4.1 and 8.4.1 print the gain in share as the part that counts, yet count everything
    from a zero baseline. Only the gain over the share does that. A gain is unknown if the
    services of either of its two years are.
    """
    if not (counts := procedures(programmes)):
        return {}
    abortions = national_abortions(programmes)
    known = contribution.known_years(programmes, contribution.profiles(programmes))
    by_type = {}
    for name, entered in counts.items():
        count = np.where(known, entered, np.nan)
        share = ratio(count, abortions)
        to_keep_share = times(previous_year(np.where(count == 0, 0.0, share)), abortions)
        each = per_procedure(programmes.case.methods[name].kind, programmes.assume)
        by_type[name] = {"procedures": entered, "national_abortions": abortions, "share": share} | {
            impact: times(count - to_keep_share, programmes.yearly(each[impact]))
            for impact in CARE_IMPACTS
        }
    return by_type


def table(programmes: Programmes, by_type: dict[str, dict[str, Array]]) -> list[pl.DataFrame]:
    return [
        programmes.rows(
            values, where=programmes.in_period & ~np.isnan(values["procedures"]), method=name
        )
        for name, values in by_type.items()
    ]
