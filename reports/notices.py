"""The wording of data warnings. The warehouse keeps their figures, so any language can show them."""

from collections.abc import Mapping
from typing import Any

from engine.parameters import PARAMETERS
from reports.language import Language, phrase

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

COVERAGE = (
    "baseline_not_sustained",
    "not_entered_yet",
    "gap",
    "part_year",
    "reports_missing",
    "adjusted",
    "no_earlier_services",
    "late_start",
    "short_history",
    "method_ended",
)
"""A report repeats these beside its annual figures."""
CONTRIBUTION = ("unknown_baseline", "contribution_stops", "taken_as_new", "method_without_baseline")
"""And these beside its national contribution."""
BASES = {"all": phrase("all women"), "married": phrase("married women")}
IMPLIED = {
    "abortions_per_1000_women": phrase("Abortions per 1,000 women"),
    "maternal_share_of_deaths": phrase("Maternal deaths per death of a woman aged 15-49"),
    "unplanned_share_of_births": phrase("Unplanned births per birth"),
    "losses_share_of_mmr": phrase(
        "Deaths from abortion, miscarriage and stillbirth per maternal death"
    ),
    "births_against_fertility": phrase("Factor between births and the total fertility rate"),
    "infant_share_of_child_deaths": phrase("Infant deaths per death before five"),
}
_OF_THE_CALENDAR = ("crisis_year", "price_interpolated")

# fmt: off
WORDING = {
    "missing_assumption": phrase("There is no value for {parameter}, so the results that need it are left empty. Set it in inputs/overrides.csv."),
    "no_survey": phrase("No survey of contraceptive use is at hand, so some market shares are left empty. Add one to inputs/surveys.csv, or make a full edition with `averted refresh`."),
    "partial_survey": phrase("The surveys lack a figure that some market shares need, so those are left empty. Give complete ones in inputs/surveys.csv."),
    "share_above_100": phrase("{market}: the share is {share} in {year}. Either the services are too high or the market is underestimated."),
    "more_users_than_women": phrase("In {year} the services imply {users} users, but there are only {women} women aged 15-49. Check the quantities and their units."),
    "outlier": phrase("{method}: {quantity} in {year} is far from the usual {usual} a year. It is counted as entered."),
    "period_outlier": phrase("{method}: the total for {year} includes a figure far above the usual ({text}). It is counted as entered."),
    "part_year": phrase("The services of {year} cover only {months} of its 12 months. They are not scaled up, so that year cannot be set against whole ones."),
    "gap": phrase("No services were entered for {years}. Only continuing users count there."),
    "method_gap": phrase("{method}: nothing was entered for {years}, although there are figures before and after, or a baseline."),
    "not_entered_yet": phrase("No services are entered yet for {years}. Only continuing users count there, so the figures are too low."),
    "late_start": phrase("No services are entered for {years}, so nothing is counted there."),
    "no_earlier_services": phrase("Women who received a long-acting method before {year} are not in the data, so users and annual impacts are understated in the early years."),
    "short_history": phrase("Long-acting services are entered from {year} only. Any women served before then are missing from the annual figures."),
    "unknown_baseline": phrase("National contribution is left empty. It is measured from the users of {year}, and nothing is entered for {years}."),
    "contribution_stops": phrase("National contribution is left empty from {year} on, because nothing is entered for {years}."),
    "taken_as_new": phrase("Nothing is entered for {year}, the baseline year, and no client profile shows earlier clients. So national contribution counts from zero, as for a new programme."),
    "method_ended": phrase("{method}: nothing is entered for {years}, although other methods are. It counts as none."),
    "method_without_baseline": phrase("{method}: nothing is entered for {years}, the baseline year, so it counts as none there and any gain since is overstated."),
    "before_period": phrase("Some services of {years} no longer protect anyone in the reporting period, and are not counted."),
    "uneven_rows": phrase("{method}: {times} rows are added up for {year}, and at most {usual} for any other year. Check that each row has the right year."),
    "missing_from_totals": phrase("Totals across organisations lack this programme in {years}, for which it has no services."),
    "named_as_total": phrase("This organisation is named like a total, and others work in the same country. If it includes them, totals across organisations count them twice."),
    "sum_of_others": phrase("Its services are the sum of those of {text}. If it is their total, totals across organisations count them twice."),
    "same_as_another": phrase("Its services are the same as those of {text}. If one is a copy, totals across organisations count it twice."),
    "region_and_country": phrase("The organisation also has programmes in countries of this region ({text}). If the region includes them, its totals count them twice."),
    "shared_population": phrase("This is one of {times} whole areas in the country, yet it has all the country's women. If it is a district, its prevalence is far too low; if it is the whole country, totals count the others twice."),
    "one_rate": phrase("One exchange rate for {text} serves {years}. If the rate moved in that time, the costs are wrong."),
    "rate_missing": phrase("There is no exchange rate for {text} in {years}, so it is estimated from the nearest years that have one."),
    "rate_inverted": phrase("The exchange rate for {text} looks inverted. If it is, the costs are wrong."),
    "rate_of_dollar": phrase("Exchange rates are units per US dollar, so the dollar's own should be 1. Remove USD from [exchange_rates]."),
    "unlikely_cost": phrase("The spending of {year} comes to US${value} per CYP, which is not credible. Check the amount, its currency and the exchange rate."),
    "repeated_spending": phrase("The same spending is entered {times} times for {year}. All of it is counted."),
    "costs_only_pac": phrase("The itemised costs have no item for pregnancies or births, so contraception saves only the cost of unsafe abortions."),
    "costs_not_used": phrase("Some or all of the itemised costs ({text}) change no result: no service needs them, or other costs or an override take their place."),
    "override_far": phrase("The value of {parameter} is {value} ({text}), far from the default of {default}. It is used as given: check its unit."),
    "override_steps": phrase("The override of {parameter} is for some years only. The results also rest on {years}, where the default applies: about {default} in place of {value}."),
    "override_of_failure": phrase("{method}: the override of {parameter} ({text}) changes no impact. Impact 2 counts a long-acting method's failures among the users who stop."),
    "override_not_needed": phrase("The override of {parameter} ({text}) changes no result: no service or scenario that it applies to needs it."),
    "override_outranked": phrase("The override of {parameter} ({text}) changes no result: a more specific input takes its place wherever it applies."),
    "override_of_other_year": phrase("The override of {parameter} ({text}) changes no result: only the value for {years} is used."),
    "range_not_used": phrase("The range of {parameter} in the settings changes no interval: no service needs this parameter."),
    "baseline_from_survey": phrase("The baseline of {year} is the national survey of {survey}, of {women}, less {points} points of other modern methods. Use in this area and year may differ."),
    "implausible": phrase("{implied}: the assumptions together imply {value} in {year}, which cannot be true. Check {text} in the assumptions, and override what is wrong."),
    "old_edition": phrase("The edition {text} was made by an earlier release, and has known faults. Its projected maternal mortality falls in a straight line and can near zero. Its cost per pregnancy is often over 25% off. Some borrowed abortion figures are impossible, as in Yemen, Iraq and Syria. Yemen's survey of married women also stands for all women. Sub-regional unsafe shares are labelled as countries' own, so their intervals are too narrow."),
    "starter_changed": phrase("This release corrects the starter edition of defaults, and that alone has moved this workspace's figures since its last run: {text}."),
    "row_of_total": phrase("A row for {year} is the sum of other rows ({text}). All are counted, so delete it if it is their total."),
    "base_overruled": phrase("The baseline is of all women, so this area's prevalence is too, although the settings ask for married women."),
    "baseline_not_sustained": phrase("The services of {year} are only {share} of those that the baseline implies, so most results come from the baseline. If this area is not the whole country, the results are far too high."),
    "repeated_rows": phrase("{method}: {quantity} is entered {times} times for {year} ({text}). All are counted."),
    "repeated_in_export": phrase("{method}: the export for {year} had rows that repeat others exactly ({repeats}). All are counted."),
    "unconfirmed_import": phrase("Some services were read from an export automatically, and nobody has yet checked how."),
    "after_period": phrase("Services after {year} are outside the reporting period, and are not counted."),
    "partial_population": phrase("The programme has its own number of women in some years only. The whole country's is used for {years}."),
    "crisis_year": phrase("Child deaths rest on mortality in {year}, a year of crisis here, so they are likely too high. Choose another child_mortality_year."),
    "price_interpolated": phrase("The price index has no figure for {year}, so it is interpolated, and costs may be off by a few per cent."),
    "spending_outside_index": phrase("The price index does not reach {year}, so that year's spending is taken at the prices of the nearest year in it."),
    "spending_without_services": phrase("There is spending for {year}, but no services in the reporting period to set it against. It is left out."),
    "profile_not_used": phrase("The client profile is not used, because this programme stands for all the use in its area."),
    "segment_sum": phrase("The services of {label} are the sum of those of {text}. If it is their total, they are counted twice."),
    "reports_missing": phrase("On average, {share} of the expected reports came in for {year}. The figures are not scaled up."),
    "adjusted": phrase("Some figures of {years} were adjusted for missing reports or wild values, as the settings ask. Figures changed: {times}."),
    "area_unmatched": phrase("These names match no area in inputs/areas.csv, so they have no population and no parent: {text}."),
    "area_rate": phrase("{label} has {points} users per 100 women in {year}, which cannot be true. Check its population and its services."),
    "area_months": phrase("These areas have fewer months of services in {year} than the country. They are not ranked, and the totals that hold them are too low: {text}."),
    "area_and_parts": phrase("These areas have services of their own, beside those of the areas in them: {text}. If those are totals, they are counted twice."),
    "area_blank": phrase("Some services of {years} have no area. They count for the country, and in no area's rate."),
    "area_holds": phrase("Some or all of its services are not added to the results by area, because another programme there is a whole area and already holds every provider's users."),
    "some_areas": phrase("The areas hold {share} of the country's women. The country's rate is that of those areas alone."),
    "large_adjustment": phrase("Some figures of {years} are multiplied by up to {points} for missing reports, so they rest on very few. Check the reporting rates."),
    "values_alike": phrase("These values of {label} are spelt almost alike, and are kept apart: {text}. If they are one, spell them alike."),
    "names_alike": phrase("These names are spelt almost alike, and are kept apart as different organisations: {text}."),

    "goal_no_adopters": phrase("This goal cannot be reached. In {year} it needs women who were not using a method before, and the client profile has no adopters. No services are given."),
    "goal_wrong_mix": phrase("This goal cannot be reached. In {year} no method in the mix counts towards it. No services are given."),
    "goal_exceeded": phrase("In {years}, continuing users alone exceed the goal, so it needs no new services then. Women will still want them."),
    "key_not_used": phrase("The key {text} plays no part in this scenario, and changes nothing."),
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
    "average_costs": phrase("This rests on average costs, which are not the cost of growing. New clients may be harder to reach, or may share costs that are already paid."),
    "average_savings": phrase("This rests on average costs, which are not what a cut saves. If rent and salaries stay, the same cut loses more services."),
    "cut_exceeds": phrase("Each year's cut is more than all the spending of {year}, so it would lose more services than the programme has."),
    "read_as_units": phrase("The programme's services are read here as visits or users, but its other results take them for units. Put visits and users under [quantities] in the scenario's file."),
    "no_earlier_years": phrase("No services before the first year are counted for {text}, so the early rise is overstated. Set earlier_years: 0 for a new method, 0.5 for a growing one, 1 for a steady one."),
    "large_factor": phrase("The users of {text} are multiplied by {points} for sectors that do not report, so they rest mostly on the survey's shares."),
    "few_reports": phrase("Under 60% of the reports came in for {years}, so there is no estimate there."),
    "part_years_left_out": phrase("Some months are missing in {years}, so there is no estimate there."),
    "years_unknown": phrase("Nothing is entered for {years}. There is no estimate there, and later years lack its long-acting users."),
    "method_unknown": phrase("{text} has no figure for {years}, so there is no estimate there. Write 0 if there were none."),
    "areas_vary": phrase("Some areas lack months of {years} that others have, so the change there partly shows who reported."),
    "women_of_areas": phrase("The services are divided by area, and are set against all the country's women. If they cover only some areas, give women in the scenario's file."),
    "long_extrapolation": phrase("Continuation of {text} is carried {months} months past its last observed rate. More than 12 is unsafe."),
}
_ENTER = phrase("Enter them, or a row of 0 if there were none.")
_RATES = phrase("Give a rate for each year under [exchange_rates] in averted.toml.")
_OTHERS_EARLIER = phrase("That setting would cut other programmes' years from {earlier}. To keep them, set that year instead, and enter this programme's services back to the year before it.")
_KEEP_ONE = phrase("Keep either the total or its parts.")
REMEDIES = dict.fromkeys(("gap", "not_entered_yet", "late_start", "contribution_stops", "method_gap", "method_ended", "method_without_baseline"), _ENTER) | {
    "no_earlier_services": phrase("Enter the earlier years, or a row of 0 for the year before if there were none, and set first_year = {setting} in averted.toml."),
    "short_history": phrase("Enter the earlier years, or a row of 0 for the year before if there were none."),
    "unknown_baseline": phrase("Enter the services of every method there, or a row of 0 if there were none, and set first_year = {setting} in averted.toml. Or set first_year to a year that follows one with services."),
    "taken_as_new": phrase("If it is not new, enter that year's services and set first_year = {setting} in averted.toml."),
    "unconfirmed_import": phrase("Open the import under Imports in the app, or import the file again with --review and then --confirm ({text})."),
    "named_as_total": _KEEP_ONE,
    "segment_sum": _KEEP_ONE,
    "area_and_parts": _KEEP_ONE,
    "reports_missing": phrase("To scale them up, set missing_reports under [adjust] in averted.toml."),
    "area_unmatched": phrase("Add them there, or correct their spelling."),
    "sum_of_others": _KEEP_ONE,
    "region_and_country": _KEEP_ONE,
    "baseline_not_sustained": phrase("Give the area its own women in inputs/overrides.csv, or enter the missing services."),
    "shared_population": phrase("Give each district its women in inputs/areas.csv. If it is one provider among several, set its mode to organisation."),
    "old_edition": phrase("Make a new edition with `averted refresh`, and name it as defaults in averted.toml. Keep this one to repeat old reports."),
    "one_rate": _RATES,
    "rate_missing": _RATES,
    "rate_inverted": phrase("Give its units per US dollar."),
    "override_steps": phrase("Give each of those years, or leave the year blank for all."),
    "override_of_failure": phrase("Override continuation instead."),
}
"""What to do about a warning, where the wording alone does not say."""
# fmt: on


def message(
    language: Language,
    code: str,
    year: int | None,
    method: str | None,
    details: Mapping[str, Any],
    *,
    with_remedy: bool = True,
) -> str:
    """`method` is the method's label."""
    values = {
        name: _shown(language, name, v)
        for name, v in details.items()
        if v is not None or name != "earlier"
    }
    if code not in WORDING:
        return str(values["text"])
    named = year if year is None or code in _OF_THE_CALENDAR else language.years.name(year)
    texts = [WORDING[code], *([REMEDIES[code]] if with_remedy and code in REMEDIES else [])]
    texts += [_OTHERS_EARLIER] * (with_remedy and "earlier" in values)
    label = method and language.say(method)
    return " ".join(language.say(text, year=named, method=label, **values) for text in texts)


def _shown(language: Language, name: str, value: Any) -> str:
    match name:
        case "parameter":
            return f"{value} ({language.say(PARAMETERS[value].label)})"
        case "implied":
            return language.say(IMPLIED[value])
        case "market":
            return language.say(MARKETS[value])
        case "women" if isinstance(value, str):
            return language.say(BASES[value])
        case "share":
            return language.percent(value)
        case "points":
            return language.exact(value, 2)
        case "value" | "default":
            return language.figure(value)
        case "years":
            return language.some_years(value)
        case "text" | "label" | "setting" | "earlier" | "survey":
            return str(value)
    return language.exact(value, 0)
