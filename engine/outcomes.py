"""What an unintended pregnancy would have led to (sections 3.3.2 to 3.3.8)."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from engine.arrays import Array

MISCARRIAGES_PER_ABORTION = 0.07
MISCARRIAGES_PER_BIRTH = 0.2
"""Per pregnancy that reaches 27 weeks (Annex 7)."""
SAFE_ABORTION_RISK = 2 / 100_000

Lookup = Callable[[str], Array]
"""Gives a parameter's values by its name."""


def stillbirths_per_birth(stillbirth_rate: Array) -> Array:
    return stillbirth_rate / (1000 - stillbirth_rate)


def births_per_pregnancy(abortion_share: Array, stillbirth_rate: Array) -> Array:
    """Live births per unintended pregnancy (section 3.3.2)."""
    not_aborted = 1 - abortion_share * (1 + MISCARRIAGES_PER_ABORTION)
    return not_aborted / (
        (1 + MISCARRIAGES_PER_BIRTH) * (1 + stillbirths_per_birth(stillbirth_rate))
    )


@dataclass(frozen=True)
class Risks:
    """The maternal mortality ratio, split among the outcomes of pregnancy (section 3.3.4b)."""

    per_abortion: Array
    """Including the miscarriages that go with each abortion."""
    of_losses_per_birth: Array
    """From the miscarriages and stillbirths that go with each live birth."""
    per_birth: Array


def risks(assume: Lookup) -> Risks:
    overall = assume("mmr") / 100_000
    unsafe = assume("unsafe_share")
    stillbirths = stillbirths_per_birth(assume("stillbirth_rate"))
    per_abortion = (
        (1 - unsafe) * SAFE_ABORTION_RISK
        + unsafe * overall * assume("unsafe_mortality_ratio")
        + MISCARRIAGES_PER_ABORTION * overall
    )
    # The paper prints 1 + stillbirths for the last term, which leaves births a negative risk.
    of_losses = (MISCARRIAGES_PER_BIRTH * (1 + stillbirths) + stillbirths) * overall
    per_birth = overall - assume("abortion_ratio") / 100 * per_abortion - of_losses
    return Risks(per_abortion, of_losses, np.maximum(0.0, per_birth))


def per_pregnancy(assume: Lookup) -> dict[str, Array]:
    """Each impact of averting one unintended pregnancy."""
    abortions = assume("abortion_share")
    births = births_per_pregnancy(abortions, assume("stillbirth_rate"))
    risk = risks(assume)
    deaths = births * (risk.per_birth + risk.of_losses_per_birth) + abortions * risk.per_abortion
    child_deaths = births * assume("pbi_coefficient")
    maternal_dalys = deaths * assume("yll_per_maternal_death") * (1 + assume("yld_per_yll"))
    child_dalys = child_deaths * assume("yll_per_child_death")
    return {
        "pregnancies_averted": np.ones_like(births),
        "births_averted": births,
        "abortions_averted": abortions,
        "unsafe_abortions_averted": abortions * assume("unsafe_share"),
        "maternal_deaths_averted": deaths,
        "child_deaths_averted": child_deaths,
        "maternal_dalys_averted": maternal_dalys,
        "child_dalys_averted": child_dalys,
        "dalys_averted": maternal_dalys + child_dalys,
        "costs_saved": assume("cost_per_pregnancy"),
    }
