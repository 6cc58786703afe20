"""Reads inputs/overrides.csv."""

import re

import polars as pl

from engine.case import AREA_RULES, EARLIEST_SERVICE, LATEST_RESULT, OVERRIDE
from engine.parameters import AGE_GROUPS, CURVE, PARAMETERS
from pipelines.intake.methods import Methods, require_applicable, require_in_range
from pipelines.intake.reading import Reading, Roster, gathered
from pipelines.messages.spelling import fold, listed, quoted, suggestion
from pipelines.tables.sheet import ROW, tidy
from pipelines.tables.table import Table

RULE_KEY = ["organisation", "country", "parameter", "method", "year", "age_group", "area"]
_FROM_COSTS_FILE = tuple(name for name in PARAMETERS if name.startswith("cost_of_"))
SETTABLE = [name for name in PARAMETERS if name not in _FROM_COSTS_FILE]


def read_overrides(reading: Reading, roster: Roster, methods: Methods) -> pl.DataFrame:
    parts = [_rows(table, roster, methods) for table in reading.optional("overrides")]
    overrides = gathered([methods.rules, *parts], AREA_RULES)
    reading.refuse_repeats(overrides, RULE_KEY, "an override with the same keys")
    return overrides


def _rows(table: Table, roster: Roster, methods: Methods) -> pl.DataFrame:
    rows = roster.keys(table, blank=True).with_columns(
        table.read("parameter", parameter_named),
        table.names("area", blank=True),
        table.read("method", methods.require, blank=True),
        table.years(EARLIEST_SERVICE - 10, LATEST_RESULT, blank=True),
        table.read("age_group", _age_group, blank=True),
        table.numbers("value"),
        table.numbers("lower", blank=True),
        table.numbers("upper", blank=True),
        table.read("source", tidy, blank=True),
    )
    for row in table.sound(rows).iter_rows(named=True):
        try:
            _check(row, methods)
        except ValueError as fault:
            table.refuse([row[ROW]], str(fault))
    return table.sound(rows).with_columns(
        pl.col("source").fill_null(pl.lit(f"{table.place}, row ") + pl.col(ROW).cast(pl.String)),
        level=pl.lit(OVERRIDE),
    )


def parameter_named(text: str) -> str:
    name = fold(text).replace(" ", "_")
    if name not in SETTABLE:
        advice = suggestion(text, SETTABLE, "docs/inputs.md lists the parameters.")
        raise ValueError(f"{quoted(text)} is not a known parameter. {advice}")
    return name


def _age_group(text: str) -> str:
    group = "-".join(re.findall(r"\d+", text))
    if group not in AGE_GROUPS:
        raise ValueError(f"age_group {quoted(text)} is not one of {listed(AGE_GROUPS, 'or')}.")
    return group


def _check(row: dict, methods: Methods) -> None:
    name, value, lower, upper = row["parameter"], row["value"], row["lower"], row["upper"]
    for number in (value, lower, upper):
        if number is not None:
            require_in_range(name, number)
    if (lower is None) != (upper is None) or (lower is not None and not lower <= value <= upper):
        raise ValueError("give both lower and upper, with the value between them, or neither.")
    if row["method"]:
        method = methods.defined[row["method"]]
        require_applicable(name, method)
        if name in CURVE[method.duration :]:
            raise ValueError(f"{method.name} lasts {method.duration} years, so it has no {name}.")
    if row["age_group"] and not PARAMETERS[name].by_age:
        raise ValueError(f"{name} does not vary by age. Leave age_group blank.")
