"""What a country's values imply together, set against what any population has shown."""

from dataclasses import dataclass

import numpy as np

from engine import outcomes
from engine.arrays import Array, Mask, ratio
from engine.assumptions import Assumptions
from engine.derived import CHILDBEARING_YEARS

HIGHEST_ABORTION_RATE = 80
"""Per 1,000 women aged 15-49: WHO's highest estimate for any country, in 2015-19."""
RECENT = 2000
"""Abortion was far more common in some countries before this, so earlier rates may be thrice as high."""
SLACK = 1.25
"""A ratio is held constant while births per woman move, so an implied rate may stray this far."""


@dataclass(frozen=True)
class Implied:
    """Over [context, year]."""

    values: Array
    limit: Array | float

    @property
    def is_outlier(self) -> Mask:
        return self.values > self.limit


def implied(assume: Assumptions) -> dict[str, Implied]:
    """Each figure that two or more values imply, with the most that it can be."""
    births_per_woman, mmr = assume("births") / assume("women"), assume("mmr") / 100_000
    abortions_per_birth, aborted = assume("abortion_ratio") / 100, assume("abortion_share")
    deaths_per_woman = (1 - assume("female_survival")).mean(axis=2)
    risks, each = outcomes.risks(assume), outcomes.per_pregnancy(assume)
    fertility = births_per_woman * CHILDBEARING_YEARS / assume("total_fertility")
    era = np.where(np.array(assume.years) < RECENT, 3, SLACK)
    return {
        "abortions_per_1000_women": Implied(
            1000 * abortions_per_birth * births_per_woman, HIGHEST_ABORTION_RATE * era
        ),
        "maternal_share_of_deaths": Implied(ratio(mmr * births_per_woman, deaths_per_woman), 1),
        "unplanned_share_of_births": Implied(
            ratio(abortions_per_birth * each["births_averted"], aborted), 1
        ),
        "losses_share_of_mmr": Implied(
            ratio(abortions_per_birth * risks.per_abortion + risks.of_losses_per_birth, mmr),
            # Under this MMR even safe abortion's fixed risk can exceed it, and hardly anyone dies.
            np.where(mmr < 10 / 100_000, np.inf, 1),
        ),
        "births_against_fertility": Implied(np.maximum(fertility, 1 / fertility), 2),
        "infant_share_of_child_deaths": Implied(
            ratio(assume("infant_mortality"), assume("under5_mortality")), 1.1
        ),
    }
