"""Every parameter of the model: what it varies by, its unit and the values it can take."""

from collections.abc import Mapping
from dataclasses import dataclass

from engine.methods import LONGEST_DURATION, Kind

AGE_GROUPS = ("15-19", "20-24", "25-29", "30-34", "35-39", "40-44", "45-49")
FIRST_AGE, END_AGE = 15, 50
MONEY = "money"
"""Stands in a unit for the report's currency and price year."""
MISCARRIAGES_PER_ABORTION, MISCARRIAGES_PER_BIRTH = 0.07, 0.2
BUILT_IN_SOURCE = "After Hammerslough 1992, as given in Impact 2 (MSI 2018), Annexes 7 and 9"


@dataclass(frozen=True)
class Parameter:
    name: str
    label: str
    unit: str
    lowest: float
    highest: float
    kinds: tuple[Kind, ...] = ()
    """The kinds of method it belongs to; none for a parameter of the country or programme."""
    yearly: bool = False
    by_age: bool = False
    optional: bool = False
    """Has no default: the model goes another way without it."""
    built_in: float | None = None
    """The paper's value for all countries, for a parameter that editions do not hold."""


_TRACED = (Kind.LONG_ACTING, Kind.STERILISATION)
_CONTRACEPTIVE = (Kind.SHORT_TERM, *_TRACED)
CURVE = tuple(f"continuation_{year}" for year in range(1, LONGEST_DURATION + 1))
BIRTH_INTERVAL_RISKS = (
    "pbi_risk_under_18",
    "pbi_risk_18_23",
    "pbi_risk_24_29",
    "pbi_risk_30_35",
    "pbi_risk_36_plus",
)

# fmt: off
PARAMETERS: Mapping[str, Parameter] = {parameter.name: parameter for parameter in (
    Parameter("effectiveness", "Effectiveness in typical use", "share", 0, 1, _CONTRACEPTIVE),
    Parameter("units_per_year", "Units for a year of use", "units", 0.01, 10_000, (Kind.SHORT_TERM,)),
    Parameter("wastage", "Wastage", "share", 0, 1, tuple(Kind)),
    Parameter("cyp_factor", "CYP per unit", "CYP", 0, 35, _CONTRACEPTIVE),
    Parameter("median_age", "Median age of clients", "years", FIRST_AGE, END_AGE - 1, _TRACED),
    Parameter("continuation", "Users who continue each year", "share", 0, 1, (Kind.LONG_ACTING,)),
    *(Parameter(name, "Still using at the end of a given year", "share", 0, 1, (Kind.LONG_ACTING,), optional=True) for name in CURVE),

    Parameter("women", "Women aged 15-49", "persons", 1, 3e9, yearly=True),
    Parameter("births", "Live births", "births", 1, 3e8, yearly=True),
    Parameter("total_fertility", "Total fertility rate", "births per woman", 0.3, 12, yearly=True),
    Parameter("general_fertility", "General fertility rate", "per 1,000 women aged 15-44", 5, 500, yearly=True),
    Parameter("mmr", "Maternal mortality ratio", "per 100,000 live births", 0, 15_000, yearly=True),
    Parameter("female_survival", "Women's survival over one year", "share", 0.2, 1, yearly=True, by_age=True),
    Parameter("under5_mortality", "Under-five mortality", "per 1,000 live births", 0, 1000, yearly=True),
    Parameter("infant_mortality", "Infant mortality", "per 1,000 live births", 0, 1000, yearly=True),
    Parameter("unsafe_case_fatality", "Deaths from unsafe abortion", "per 100,000 unsafe abortions", 0, 20_000, yearly=True),

    Parameter("pregnancy_rate", "Yearly pregnancy rate without a method", "share", 0, 1),
    # Above 1/1.07, abortions and their miscarriages would outnumber the pregnancies.
    Parameter("abortion_share", "Unintended pregnancies ending in abortion", "share", 0, 0.934),
    Parameter("unsafe_share", "Abortions that are unsafe", "share", 0, 1),
    Parameter("abortion_ratio", "Abortion ratio", "per 100 live births", 0, 500),
    Parameter("unsafe_mortality_ratio", "Risk of an unsafe abortion, against the MMR", "ratio", 0, 50),
    Parameter("stillbirth_rate", "Stillbirth rate", "per 1,000 total births", 0, 200),
    Parameter("miscarriages_per_abortion", "Miscarriages per abortion", "ratio", 0, 1, built_in=MISCARRIAGES_PER_ABORTION),
    Parameter("miscarriages_per_birth", "Miscarriages per pregnancy that reaches 27 weeks", "ratio", 0, 1, built_in=MISCARRIAGES_PER_BIRTH),
    Parameter("pbi_coefficient", "Child deaths averted per birth averted", "ratio", 0, 1),
    Parameter("yll_per_maternal_death", "Years of life lost per maternal death", "years", 0, 100),
    Parameter("yld_per_yll", "Years of disability per year of life lost", "ratio", 0, 50),
    Parameter("yll_per_abortion_death", "Years of life lost per abortion death", "years", 0, 100),
    Parameter("abortion_yld_per_yll", "Years of disability per year lost to abortion", "ratio", 0, 50),
    Parameter("yll_per_child_death", "Years of life lost per child death", "years", 0, 100),
    Parameter("pac_need", "Unsafe abortions that need care", "share", 0, 1),
    Parameter("pac_share", "Abortion services that are post-abortion care", "share", 0, 1),
    Parameter("married_share", "Women who are married or in a union", "share", 0.01, 1),
    Parameter("cost_per_pregnancy", "Cost of care per pregnancy", MONEY, 0, 1e12),
    Parameter("cost_per_pac", "Cost of post-abortion care", MONEY, 0, 1e12),
    Parameter("max_prevalence", "Highest projected prevalence", "share", 0.01, 1),
    Parameter("max_prevalence_gain", "Largest projected yearly gain in prevalence", "share", 0, 0.2),

    Parameter("pregnancies_per_cyp", "Pregnancies averted per CYP (Guttmacher)", "ratio", 0, 1),
    Parameter("cyp_birth_share", "Pregnancies ending in birth (Guttmacher)", "share", 0, 1),
    Parameter("cyp_abortion_share", "Pregnancies ending in abortion (Guttmacher)", "share", 0, 1),
    Parameter("cyp_unsafe_abortion_share", "Pregnancies ending in unsafe abortion (Guttmacher)", "share", 0, 1),
    Parameter("cyp_miscarriage_share", "Pregnancies ending in miscarriage (Guttmacher)", "share", 0, 1),
    Parameter("cyp_maternal_deaths", "Maternal deaths (Guttmacher)", "per 100,000 pregnancies", 0, 15_000),
    Parameter("reality_check_pregnancy_rate", "Yearly pregnancy rate without a method (Reality Check)", "share", 0, 1),
    Parameter("reality_check_failure_rate", "Failure rate (Reality Check)", "share", 0, 1, _CONTRACEPTIVE, optional=True),

    Parameter("cost_of_pregnancy_items", "Itemised cost of each pregnancy", MONEY, 0, 1e12, optional=True),
    Parameter("cost_of_birth_items", "Itemised cost of each birth", MONEY, 0, 1e12, optional=True),
    Parameter("cost_of_unsafe_abortion_items", "Itemised cost of each unsafe abortion", MONEY, 0, 1e12, optional=True),
    Parameter("least_safe_share", "Unsafe abortions that are least safe", "share", 0, 1, optional=True),
    Parameter("median_birth_interval", "Median birth interval", "months", 12, 120, optional=True),
    *(Parameter(name, "Relative risk of child death after a birth interval", "ratio", 0.01, 100, optional=True) for name in BIRTH_INTERVAL_RISKS),
)}
# fmt: on
