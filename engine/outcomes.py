"""What an unintended pregnancy would have led to (sections 3.3.2 to 3.3.8)."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from engine.arrays import Array
from engine.assumptions import Assumptions
from engine.parameters import MISCARRIAGES_PER_ABORTION, MISCARRIAGES_PER_BIRTH

SAFE_ABORTION_RISK = 2 / 100_000

Lookup = Callable[[str], Array]
"""Gives a parameter's values by its name."""


@dataclass(frozen=True)
class Miscarriages:
    """For each abortion, and for each pregnancy that reaches 27 weeks (Annex 7)."""

    per_abortion: Array | float = MISCARRIAGES_PER_ABORTION
    per_birth: Array | float = MISCARRIAGES_PER_BIRTH

    @classmethod
    def of(cls, assume: Lookup) -> "Miscarriages":
        """A plain function in place of `Assumptions` need not know these: it gets the annex's."""
        if not isinstance(assume, Assumptions):
            return cls()
        return cls(assume("miscarriages_per_abortion"), assume("miscarriages_per_birth"))


ANNEX_7 = Miscarriages()


def stillbirths_per_birth(stillbirth_rate: Array) -> Array:
    return stillbirth_rate / (1000 - stillbirth_rate)


def births_per_pregnancy(
    abortion_share: Array, stillbirth_rate: Array, miscarriages: Miscarriages = ANNEX_7
) -> Array:
    """Live births per unintended pregnancy (section 3.3.2)."""
    not_aborted = np.maximum(0.0, 1 - abortion_share * (1 + miscarriages.per_abortion))
    return not_aborted / (
        (1 + miscarriages.per_birth) * (1 + stillbirths_per_birth(stillbirth_rate))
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
    unsafe, miscarriages = assume("unsafe_share"), Miscarriages.of(assume)
    stillbirths = stillbirths_per_birth(assume("stillbirth_rate"))
    per_abortion = (
        (1 - unsafe) * SAFE_ABORTION_RISK
        + unsafe * overall * assume("unsafe_mortality_ratio")
        + miscarriages.per_abortion * overall
    )
    # The paper prints 1 + stillbirths for the last term, which leaves births a negative risk.
    of_losses = (miscarriages.per_birth * (1 + stillbirths) + stillbirths) * overall
    per_birth = overall - assume("abortion_ratio") / 100 * per_abortion - of_losses
    return Risks(per_abortion, of_losses, np.maximum(0.0, per_birth))


def per_pregnancy(assume: Lookup) -> dict[str, Array]:
    """Each impact of averting one unintended pregnancy."""
    abortions = assume("abortion_share")
    births = births_per_pregnancy(abortions, assume("stillbirth_rate"), Miscarriages.of(assume))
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
