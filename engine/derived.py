"""Defaults that follow from other parameters. An override of the result still wins, unless the
parameter that it follows from is overridden for a narrower set of programmes.
"""

import numpy as np

from engine import birth_spacing
from engine.arrays import Array, ratio
from engine.assumptions import Assumptions, Derivation
from engine.outcomes import Miscarriages, births_per_pregnancy
from engine.parameters import BIRTH_INTERVAL_RISKS

CHILD_DEATHS_PER_RISK_OF_DYING = 0.45
CHILDBEARING_YEARS = 31.1


def _in_child_mortality_year(assume: Assumptions, parameter: str) -> Array:
    year = assume.options.child_mortality_year
    return assume.by_rule(parameter, range(year, year + 1))


def _births_per_pregnancy(assume: Assumptions) -> Array:
    return births_per_pregnancy(
        assume("abortion_share"), assume("stillbirth_rate"), Miscarriages.of(assume)
    )


def _fitted_pbi_coefficient(assume: Assumptions) -> Array:
    risk_of_dying = _in_child_mortality_year(assume, "under5_mortality") / 1000
    return CHILD_DEATHS_PER_RISK_OF_DYING * risk_of_dying


def _annex_10_pbi_coefficient(assume: Assumptions) -> Array:
    if not assume.has("median_birth_interval"):
        return np.array(np.nan)
    per_cyp = birth_spacing.child_deaths_per_cyp(
        median_interval=assume("median_birth_interval"),
        relative_risks=np.stack(np.broadcast_arrays(*map(assume, BIRTH_INTERVAL_RISKS)), axis=-1),
        risk_of_dying=_in_child_mortality_year(assume, "under5_mortality") / 1000,
        births_per_woman=_in_child_mortality_year(assume, "general_fertility") / 1000,
    )
    return ratio(per_cyp, assume("pregnancy_rate") * _births_per_pregnancy(assume))


def _unsafe_case_fatality(assume: Assumptions) -> Array:
    return assume("mmr") * assume("unsafe_mortality_ratio")


def _births_from_fertility(assume: Assumptions) -> Array:
    estimate = assume("women") * assume("total_fertility") / CHILDBEARING_YEARS
    return np.where(np.isnan(assume.by_rule("births")), estimate, np.nan)


def _births_in_district(assume: Assumptions) -> Array:
    share_of_country = assume("women") / assume("women")[assume.national]
    return np.where(share_of_country != 1, assume.by_rule("births") * share_of_country, np.nan)


def _itemised_cost(assume: Assumptions) -> Array:
    unsafe_abortions = assume("abortion_share") * assume("unsafe_share")
    return (
        assume("cost_of_pregnancy_items")
        + assume("cost_of_birth_items") * _births_per_pregnancy(assume)
        + assume("cost_of_unsafe_abortion_items") * unsafe_abortions
    )


def _itemised_cost_of_pac(assume: Assumptions) -> Array:
    """The items' incidence takes the place of pac_need, which the cost is later multiplied by."""
    per_unsafe_abortion = assume("cost_of_unsafe_abortion_items")
    return np.where(per_unsafe_abortion > 0, ratio(per_unsafe_abortion, assume("pac_need")), np.nan)


DERIVATIONS = (
    Derivation(
        "pbi_coefficient",
        _fitted_pbi_coefficient,
        "under5_mortality",
        "Stand-in: 0.45 x the risk of dying before five, fitted to two published Impact 2 runs "
        "(Eva et al. 2021)",
    ),
    Derivation(
        "pbi_coefficient",
        _annex_10_pbi_coefficient,
        "median_birth_interval",
        "Impact 2, Annex 10, from your relative risks and median birth interval",
    ),
    Derivation(
        "unsafe_case_fatality",
        _unsafe_case_fatality,
        "unsafe_mortality_ratio",
        "Stand-in: mmr x unsafe_mortality_ratio (Impact 2, section 3.3.4b)",
    ),
    Derivation(
        "births",
        _births_from_fertility,
        "total_fertility",
        "Stand-in: women x total_fertility / 31.1 (Impact 2, section 7.2)",
    ),
    Derivation(
        "births",
        _births_in_district,
        "women",
        "Stand-in: the country's births, in proportion to your number of women",
    ),
    Derivation(
        "cost_per_pregnancy",
        _itemised_cost,
        "cost_of_pregnancy_items",
        "Your itemised costs, each times its incidence (Impact 2, section 3.3.8)",
    ),
    Derivation(
        "cost_per_pac",
        _itemised_cost_of_pac,
        "cost_of_unsafe_abortion_items",
        "Your itemised cost of each unsafe abortion, over pac_need",
    ),
)
"""Where two apply to one parameter, the later one wins."""
