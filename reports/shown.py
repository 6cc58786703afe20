"""The assumptions that reports list."""

CONTRACEPTION = (
    "women",
    "pregnancy_rate",
    "abortion_share",
    "unsafe_share",
    "least_safe_share",
    "abortion_ratio",
    "stillbirth_rate",
    "miscarriages_per_abortion",
    "miscarriages_per_birth",
    "mmr",
    "unsafe_mortality_ratio",
    "female_survival",
    "pbi_coefficient",
    "yll_per_maternal_death",
    "yld_per_yll",
    "yll_per_child_death",
    "cost_per_pregnancy",
    "married_share",
)
CARE = (
    "unsafe_share",
    "abortion_ratio",
    "births",
    "unsafe_case_fatality",
    "yll_per_abortion_death",
    "abortion_yld_per_yll",
    "pac_share",
    "pac_need",
    "cost_per_pac",
)
ACROSS_COUNTRIES = (
    "mmr",
    "abortion_share",
    "unsafe_share",
    "pbi_coefficient",
    "cost_per_pregnancy",
)
OF_METHODS = (
    "effectiveness",
    "units_per_year",
    "continuation",
    "median_age",
    "wastage",
    "cyp_factor",
)
SHOWN_PARAMETERS = sorted({*CONTRACEPTION, *CARE, *OF_METHODS})
HIGHEST_CREDIBLE = 80
"""Users per 100 of all women. Surveys of whole countries find little over 70, even among the married."""
