"""The wording of data warnings. The warehouse keeps their figures, so any language can show them."""

from collections.abc import Mapping
from typing import Any

from engine.parameters import PARAMETERS
from reports.language import Language, phrase, runs, years

MARKETS = {
    "modern": phrase("Users of modern methods"),
    "lapm": phrase("Users of long-acting and permanent methods"),
    "potential": phrase("Women using or needing a method"),
    "all_women": phrase("All women"),
    "married_women": phrase("Married women"),
    "abortion": phrase("Safe abortions, of all abortions"),
    "pac": phrase("Post-abortion care, of all abortions"),
}

SURVEY_GAPS = ("no_survey", "partial_survey")
"""These say nothing against the figures shown, so a report notes them under market shares."""

# fmt: off
WORDING = {
    "missing_assumption": phrase("There is no value for {parameter}, so the results that need it are left empty. Set it in inputs/overrides.csv."),
    "no_survey": phrase("No survey of contraceptive use is at hand, so some market shares are left empty. Add one to inputs/surveys.csv, or make a full edition with `averted refresh`."),
    "partial_survey": phrase("The surveys lack a figure that some market shares need, so those are left empty. Give complete ones in inputs/surveys.csv."),
    "share_above_100": phrase("{market}: the share is {share} in {year}. Either the services are too high or the market is underestimated."),
    "more_users_than_women": phrase("In {year} the services imply {users} users, but there are only {women} women aged 15-49. Check the quantities and their units."),
    "outlier": phrase("{method}: {quantity} in {year} is far from the usual {usual} a year. It is counted as entered."),
    "period_outlier": phrase("{method}: the total for {year} includes a figure far above the usual ({text}). It is counted as entered."),
    "part_year": phrase("The services of {year} cover only {months} of its 12 months. They are not scaled up."),
    "gap": phrase("No services were entered for {years}. Only continuing users count there."),
    "method_gap": phrase("{method}: nothing was entered for {years}, although there are figures before and after."),
    "repeated_rows": phrase("{method}: {quantity} is entered {times} times for {year} ({text}). All are counted."),
    "repeated_in_export": phrase("{method}: the export for {year} had rows that repeat others exactly ({repeats}). All are counted."),
    "after_period": phrase("Services after {year} are outside the reporting period, and are not counted."),
    "partial_population": phrase("The programme has its own number of women in some years only. The whole country's is used for {years}."),
    "crisis_year": phrase("Child deaths rest on mortality in {year}, a year of crisis here, so they are likely too high. Choose another child_mortality_year."),
    "price_interpolated": phrase("The price index has no figure for {year}, so it is interpolated, and costs may be off by a few per cent."),
    "spending_outside_index": phrase("The price index does not reach {year}, so that year's spending is taken at the prices of the nearest year in it."),
    "spending_without_services": phrase("There is spending for {year}, but no services in the reporting period to set it against."),
    "profile_not_used": phrase("The client profile is not used, because this programme stands for all the use in its area."),
    "names_alike": phrase("These names are spelt almost alike, and are kept apart as different organisations: {text}."),

    "goal_no_adopters": phrase("This goal cannot be reached. In {year} it needs women who were not using a method before, and the client profile has no adopters. No services are given."),
    "goal_wrong_mix": phrase("This goal cannot be reached. In {year} no method in the mix counts towards it. No services are given."),
    "goal_exceeded": phrase("In {years}, continuing users alone exceed the goal, so it needs no new services then. Women will still want them."),
    "target_read_as": phrase("The target is read as {share}."),
    "no_history": phrase("The programme has no services up to {year}, so the plan starts from no users."),
    "no_baseline_year": phrase("The programme has no services in {year}, the baseline year, so only its continuing users count there."),
    "services_replaced": phrase("The plan takes the place of the services entered for {years}."),
    "fast_gain": phrase("The plan adds {points} points of modern prevalence a year. A strong national programme adds about 1.5."),
    "high_prevalence": phrase("Prevalence passes 70% in {year} and reaches {share}. Few countries have gone so high."),
    "impossible_prevalence": phrase("Prevalence passes 100% in {year}, which is impossible. Choose an earlier last year, or set a goal."),
    "prevalence_under_one": phrase("Prevalence is read as per cent, and comes to 1% or less. If the figures are fractions, multiply them by 100."),
    "other_methods_left_out": phrase("The survey of {year} has {points} points of other modern methods, which are left out."),
    "base_taken_as_all": phrase("Prevalence is taken to be of all women. If it is of married women, set base in the scenario's file."),
    "base_taken_as_married": phrase("Prevalence is taken to be of married women. If it is of all women, set base in the scenario's file."),
    "survey_held": phrase("Use in the base year is taken from the survey of {year}. Give newer figures if you have them."),
    "no_goal_for": phrase("These methods have no goal, so they follow their past trend: {text}."),
    "figures_missing": phrase("Some figures have no default, so the results that need them are left empty. Give these in the scenario's file: {text}."),
    "unusual_fecundity": phrase("Total fecundity comes to {points} births, outside the usual 13 to 18. The model fits this population loosely, so trust its changes more than its levels."),
    "too_many_unintended": phrase("In {year} the model gives more unintended pregnancies than pregnancies, so intended ones are left empty. Check unmet need and the abortion share."),
    "no_low_estimate": phrase("There is no range, because marital_fertility is not given."),
    "long_extrapolation": phrase("Continuation of {text} is carried {months} months past its last observed rate. More than 12 is unsafe."),
}
# fmt: on


def message(
    language: Language, code: str, year: int | None, method: str | None, details: Mapping[str, Any]
) -> str:
    """`method` is the method's label."""
    values = {name: _shown(language, name, value) for name, value in details.items()}
    if code not in WORDING:
        return str(values["text"])
    return language.say(WORDING[code], year=year, method=method and language.say(method), **values)


def _shown(language: Language, name: str, value: Any) -> str:
    match name:
        case "parameter":
            return f"{value} ({language.say(PARAMETERS[value].label)})"
        case "market":
            return language.say(MARKETS[value])
        case "share":
            return language.percent(value)
        case "points":
            return language.exact(value, 2)
        case "years":
            return language.join(years(*run) for run in runs(value))
        case "text":
            return str(value)
    return language.exact(value, 0)
