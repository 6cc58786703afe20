"""What the planning report calls the scenarios' models, indicators and assumptions."""

from engine.indicators import INDICATORS
from engine.parameters import PARAMETERS
from reports.language import Language, phrase

MODELS = {
    "goal": phrase("Goal (Impact 2)"),
    "projection": phrase("Projection (Reality Check)"),
    "famplan": phrase("Fertility (FamPlan)"),
    "component_projection": phrase("Component projection (UN)"),
    "emu": phrase("Estimated modern use (Track20)"),
}
_LABELS = {
    "goal": phrase("Goal"),
    "achieved": phrase("Reached by the plan"),
    "emu": phrase("Estimated modern use (%)"),
    "emu_without_condoms": phrase("Without condoms (%)"),
    "emu_change": phrase("Change in a year (points)"),
    "emu_without_condoms_change": phrase("Change without condoms (points)"),
    "users_unadjusted": phrase("Users in the sectors that report"),
    "survey_of_all_women": phrase("Survey, all women (%)"),
    "survey_of_married_women": phrase("Survey, married women (%)"),
    "users_per_unit": phrase("Users per unit"),
    "users_per_visit": phrase("Users per visit"),
    "yearly_continuation": phrase("Users who continue each year"),
    "continuation_at_ten_years": phrase("Still using after ten years"),
    "years_traced": phrase("Years that a hormonal IUD lasts"),
    "earlier_years": phrase("Earlier years against the first"),
    "sectors_covered": phrase("Share of users whose sector reports"),
    "cost_per_cyp": phrase("Cost per CYP"),
    "clients": phrase("Clients"),
    "additional_users": phrase("Additional users"),
    "cpr_increase_points": phrase("Points of prevalence"),
    "market_share": phrase("Market share"),
    "market_size": phrase("Size of the market"),
    "prevalence": phrase("Prevalence (%)"),
    "modern_prevalence": phrase("Modern prevalence (%)"),
    "lapm_prevalence": phrase("Long-acting and permanent (%)"),
    "women": phrase("Women"),
    "adopters": phrase("Adopters"),
    "continuers": phrase("Returning clients"),
    "changers": phrase("Clients from other providers"),
    "removals": phrase("Implant removals"),
    "commodities": phrase("Commodities"),
    "cost": phrase("Cost of commodities"),
    "visits": phrase("Visits"),
    "staff_hours": phrase("Staff hours"),
    "clients_per_site_per_month": phrase("Clients per site each month"),
    "removals_per_site_per_month": phrase("Removals per site each month"),
    "infant_deaths_averted": phrase("Infant deaths averted"),
    "births_averted_low": phrase("Births averted, low estimate"),
    "births_averted_high": phrase("Births averted, high estimate"),
    "unmet_need": phrase("Unmet need (%)"),
    "pregnancies": phrase("Pregnancies"),
    "unintended_pregnancies": phrase("Unintended pregnancies"),
    "unintended_pregnancies_averted": phrase("Unintended pregnancies averted"),
    "abortions": phrase("Abortions"),
    "miscarriages": phrase("Miscarriages"),
    "stillbirths": phrase("Stillbirths"),
    "maternal_deaths": phrase("Maternal deaths"),
    "child_deaths": phrase("Child deaths"),
    "target": phrase("Goal"),
    "method_mix": phrase("Method mix"),
    "growth_rate": phrase("Yearly population growth"),
    "local_share": phrase("Share of the country's women"),
    "discontinuation": phrase("Users who stop each year"),
    "failure_rate": phrase("Failure rate"),
    "unit_cost": phrase("Cost per unit"),
    "visits_per_year": phrase("Visits per year"),
    "sites": phrase("Sites"),
    "removal_sites": phrase("Sites that remove implants"),
    "minutes_per_visit": phrase("Minutes per visit"),
    "miscarriage_share": phrase("Pregnancies ending in miscarriage"),
    "postpartum_insusceptibility": phrase("Months of protection after a birth"),
    "childless_share": phrase("Childless women aged 45-49"),
    "fertility_pattern": phrase("Relative fertility by age"),
    "potential_fertility": phrase("Acceptors' fertility without a method, per 1,000"),
    "marital_fertility": phrase("Married women's fertility, per 1,000"),
    "births_per_abortion": phrase("Births averted per abortion"),
}
_METHODS = {
    "all": phrase("Total"),
    "traditional": phrase("Traditional methods"),
    "abortion": phrase("Abortions"),
}


def label(language: Language, name: str) -> str:
    """Of an indicator or an assumption. One that the report never prints keeps its name."""
    known = INDICATORS.get(name) or PARAMETERS.get(name)
    return language.say(_LABELS.get(name) or (known.label if known else name))


def method_label(language: Language, name: str, own: str | None) -> str:
    return language.say(own or _METHODS.get(name, name))
