"""The indicators, defined once for the engine, the warehouse's comments and the reports."""

from collections.abc import Mapping
from dataclasses import dataclass


@dataclass(frozen=True)
class Indicator:
    name: str
    label: str
    meaning: str


# fmt: off
INDICATORS: Mapping[str, Indicator] = {indicator.name: indicator for indicator in (
    Indicator("services", "Services", "Procedures, devices, cycles, doses or pieces provided in the year, as entered, before wastage."),
    Indicator("users", "Users", "Women using a method from the programme in the year; user-years in the lifespan timeframe."),
    Indicator("cyp", "Couple-years of protection", "Couple-years of protection from the year's services, after wastage."),
    Indicator("pregnancies_averted", "Unintended pregnancies averted", "Unintended pregnancies averted."),
    Indicator("births_averted", "Live births averted", "Live births averted."),
    Indicator("abortions_averted", "Abortions averted", "Abortions averted, safe and unsafe."),
    Indicator("unsafe_abortions_averted", "Unsafe abortions averted", "Unsafe abortions averted, by contraception and by safe abortion. Unsafe is WHO's less safe and least safe together."),
    Indicator("maternal_deaths_averted", "Maternal deaths averted", "Maternal deaths averted."),
    Indicator("child_deaths_averted", "Child deaths averted", "Deaths before age five averted by better birth spacing. The model's weakest estimate."),
    Indicator("maternal_dalys_averted", "Maternal DALYs averted", "Maternal disability-adjusted life years averted, undiscounted."),
    Indicator("child_dalys_averted", "Child DALYs averted", "Years of children's life saved, undiscounted."),
    Indicator("dalys_averted", "DALYs averted", "Maternal and child disability-adjusted life years averted."),
    Indicator("costs_saved", "Health care costs saved", "Direct health care costs saved at full coverage, in the currency and price year in run_info."),
)}
# fmt: on

RESULTS = tuple(INDICATORS)[1:]
"""The indicators that can be summed across methods."""

IMPACTS = RESULTS[2:]
"""Pregnancies averted and all that follows from them."""
