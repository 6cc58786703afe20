"""Fertility from its proximate determinants (FamPlan: Stover and Winfrey, BMC Public Health 2017).

Prevalence and unmet need are fractions of married women.
"""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from engine.arrays import Array, ratio
from engine.parameters import END_AGE, FIRST_AGE
from engine.planning.plan import Notice, Plan, figures, table

GIRLS_PER_BIRTH = 100 / 205
FECUNDITY_SEEN = (13, 18)
COMPARED = (
    "pregnancies",
    "unintended_pregnancies",
    "births",
    "abortions",
    "miscarriages",
    "stillbirths",
    "maternal_deaths",
    "child_deaths",
)


@dataclass(frozen=True)
class Determinants:
    """Arrays run over the years, of which the first is the base year, unless they say otherwise."""

    years: range
    total_fertility: float
    """In the base year."""
    girls_and_women: Array
    """In the base year, by five-year group from 0-4 to 45-49."""
    survival: Array
    """Over one year, by [year, five-year group]."""
    fertility_pattern: Array
    """Relative fertility by five-year group from 15-19."""
    prevalence: Mapping[str, Array]
    failure_rates: Mapping[str, float]
    unmet_need: Array
    married_share: Array
    postpartum_insusceptibility: Array
    childless_share: Array
    abortion_share: Array
    pregnancy_rate: Array
    miscarriage_share: Array
    stillbirths_per_1000_births: Array
    mmr: Array
    infant_mortality: Array
    under5_mortality: Array
    births: float | None = None
    """In the base year, if known. It corrects for the pattern being only roughly right."""


def insusceptibility_index(months: Array) -> Array:
    return 20 / (18.5 + months)


def sterility_index(childless_share: Array) -> Array:
    return (7.63 - 0.11 * 100 * childless_share) / 7.3


def contraception_index(prevalence: Array, effectiveness: Array) -> Array:
    return np.maximum(0.0, 1 - 1.08 * prevalence * effectiveness)


def abortion_index(total_fertility: float, prevalence: float, total_abortions: float) -> float:
    averted = 0.4 * (1 + prevalence) * total_abortions
    return total_fertility / (total_fertility + averted) if averted else 1.0


def unmet_need_curve(prevalence: Array, unmet_need: Array) -> np.polynomial.Polynomial:
    """The paper's Figure 2, which it only draws: a parabola fitted to surveys."""
    return np.polynomial.Polynomial.fit(prevalence, unmet_need, 2)


def _births(given: Determinants, fertility: Array) -> tuple[Array, Array]:
    """Women aged 15-49 and their births, from a projection by single years with no migration."""
    population = np.repeat(given.girls_and_women / 5, 5)
    pattern = np.repeat(given.fertility_pattern / given.fertility_pattern.sum() / 5, 5)
    if given.births is not None:
        pattern *= given.births / (fertility[0] * population[FIRST_AGE:] @ pattern)
    women, births = np.zeros_like(fertility), np.zeros_like(fertility)
    for year in range(len(fertility)):
        if year:
            survivors = population[:-1] * np.repeat(given.survival[year - 1], 5)[:-1]
            population = np.append(0.0, survivors)
        women[year] = population[FIRST_AGE:].sum()
        births[year] = fertility[year] * population[FIRST_AGE:] @ pattern
        if year:
            population[0] = (
                births[year] * GIRLS_PER_BIRTH * (1 - given.infant_mortality[year] / 1000)
            )
    return women, births


def project(given: Determinants) -> Plan:
    use = np.sum(list(given.prevalence.values()), axis=0)
    failing = np.sum([p * given.failure_rates[m] for m, p in given.prevalence.items()], axis=0)
    effectiveness = 1 - ratio(failing, use, of_nothing=0)
    from_failure = given.married_share * failing
    from_unmet_need = given.married_share * given.unmet_need * given.pregnancy_rate
    abortion_rate = (from_failure + from_unmet_need) * given.abortion_share
    indices = {
        "marriage_index": given.married_share,
        "insusceptibility_index": insusceptibility_index(given.postpartum_insusceptibility),
        "sterility_index": sterility_index(given.childless_share),
        "contraception_index": contraception_index(use, effectiveness),
    }
    others = np.prod(list(indices.values()), axis=0)

    fertility, of_abortion = np.zeros_like(use), np.zeros_like(use)
    for year in range(len(use)):
        # The index needs the fertility that it helps to give, so it takes last year's.
        before = fertility[year - 1] if year else given.total_fertility
        total_abortions = (END_AGE - FIRST_AGE) * abortion_rate[year]
        of_abortion[year] = abortion_index(before, use[year], total_abortions)
        change = others[year] * of_abortion[year] / (others[0] * of_abortion[0])
        fertility[year] = given.total_fertility * change
    fecundity = given.total_fertility / (others[0] * of_abortion[0])

    women, births = _births(given, fertility)
    abortions = women * abortion_rate
    stillbirths = births * given.stillbirths_per_1000_births / 1000
    lost = given.miscarriage_share
    miscarriages = (births + abortions + stillbirths) * lost / (1 - lost)
    pregnancies = births + abortions + stillbirths + miscarriages
    unintended = women * (from_failure + from_unmet_need)
    totals = indices | {
        "abortion_index": of_abortion,
        "total_fecundity": np.array(fecundity),
        "total_fertility": fertility,
        "women": women,
        "prevalence": 100 * use,
        "users": women * given.married_share * use,
        "unmet_need": 100 * given.unmet_need,
        "effectiveness": effectiveness,
        "pregnancies": pregnancies,
        "intended_pregnancies": np.where(
            pregnancies >= unintended, pregnancies - unintended, np.nan
        ),
        "unintended_pregnancies": unintended,
        "pregnancies_from_failure": women * from_failure,
        "pregnancies_from_unmet_need": women * from_unmet_need,
        "births": births,
        "abortions": abortions,
        "miscarriages": miscarriages,
        "stillbirths": stillbirths,
        "maternal_deaths": births * given.mmr / 100_000,
        "child_deaths": births * given.under5_mortality / 1000,
    }
    rows = list(figures(given.years, totals))
    for method, share in given.prevalence.items():
        own = {"prevalence": 100 * share, "users": women * given.married_share * share}
        rows += figures(given.years, own, method)

    notices = []
    if not FECUNDITY_SEEN[0] <= fecundity <= FECUNDITY_SEEN[1]:
        notices.append(Notice("unusual_fecundity", given.years[0], {"points": fecundity}))
    if (unintended > pregnancies).any():
        notices.append(
            Notice("too_many_unintended", given.years[(unintended > pregnancies).argmax()])
        )
    modern = use - given.prevalence.get("traditional", 0)
    gain = 100 * float(modern[-1] - modern[0]) / (len(use) - 1) if len(use) > 1 else None
    return Plan(table(rows), notices, gain)


def averted(plan: Plan, against: Plan, years: range) -> list[tuple]:
    """Rows of what one scenario averts, against another. Any may be negative."""
    gaps = {f"{name}_averted": against.series(name) - plan.series(name) for name in COMPARED}
    return list(figures(years, gaps))
