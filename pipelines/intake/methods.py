"""The methods of a workspace: the built-in ones, and those in inputs/methods.csv."""

import re
from dataclasses import dataclass, field, replace

import polars as pl

from engine.case import OVERRIDE, RULES
from engine.methods import LONGEST_DURATION, METHODS, Kind, Method
from engine.parameters import PARAMETERS
from pipelines.intake.kinds import METHOD_FIGURES as FIGURES
from pipelines.intake.labels import may_be_slip, meaning
from pipelines.intake.reading import Reading, gathered
from pipelines.messages.spelling import fold, listed, nearest, quoted
from pipelines.tables.sheet import ROW, tidy
from pipelines.tables.table import Table

_NEEDED = {
    Kind.SHORT_TERM: ("effectiveness", "units_per_year", "cyp_factor"),
    Kind.LONG_ACTING: ("duration", "continuation", "median_age", "cyp_factor"),
    Kind.STERILISATION: ("effectiveness", "median_age", "cyp_factor"),
}
_RESERVED = ("all", "traditional")


@dataclass
class Methods:
    defined: dict[str, Method] = field(default_factory=lambda: dict(METHODS))
    aliases: dict[str, str] = field(default_factory=dict)
    """The user's own labels, folded, and the method that each means."""
    like: dict[str, str] = field(default_factory=dict)
    """For a user's method, the one whose defaults it takes."""
    rules: pl.DataFrame = field(default_factory=lambda: gathered([], RULES))

    def find(self, text: str) -> str | None:
        key = fold(text).replace("steriliz", "sterilis")
        for method in self.defined.values():
            if key in (fold(method.name), fold(method.label)):
                return method.name
        return self.aliases.get(fold(text))

    def require(self, text: str) -> str:
        if name := self.find(text):
            return name
        understood = meaning(text)
        if understood.method and not (understood.unexplained or may_be_slip(text)):
            return understood.method
        own = "To define a method or a label of your own, add it to inputs/methods.csv."
        if len(understood.candidates) > 1:
            raise ValueError(
                f"{quoted(text)} could be {listed(understood.candidates, 'or')}. Write one of "
                f"those, or the product's name. {own}"
            )
        names = [*understood.candidates, *nearest(text, list(self.defined))]
        advice = (
            f"Did you mean {listed(dict.fromkeys(names), 'or')}?"
            if names
            else "docs/inputs.md lists them."
        )
        why = f": {understood.question}" if understood.family and understood.question else ""
        raise ValueError(f"{quoted(text)} is not a known method{why}. {advice} {own}")


def read_methods(reading: Reading) -> Methods:
    methods, rules = Methods(), []
    for table in reading.optional("methods"):
        rows = table.frame(
            table.names("method"),
            table.names("label", blank=True),
            table.read("like", Methods().require, blank=True),
            table.read("kind", _kind, blank=True),
            table.read("source", tidy, blank=True),
            table.cells["same_as"],
            *(table.numbers(name, blank=True) for name in ("duration", *FIGURES)),
        )
        sound = table.sound(rows).sort(pl.col("same_as").is_not_null(), maintain_order=True)
        for row in sound.iter_rows(named=True):
            try:
                if row["same_as"]:
                    _add_alias(methods, row)
                else:
                    rules.append(_define(methods, row, table))
            except ValueError as fault:
                table.refuse([row[ROW]], str(fault))
    methods.rules = gathered(rules, RULES)
    return methods


def _kind(text: str) -> str:
    kind = fold(text).replace("steriliz", "sterilis").replace(" ", "_")
    if kind not in _NEEDED:
        raise ValueError(f"kind {quoted(text)} is not one of {listed(_NEEDED, 'or')}.")
    return kind


def _require_new(methods: Methods, text: str) -> None:
    if methods.find(text) or fold(text) in _RESERVED:
        raise ValueError(
            f"{quoted(text)} is already in use. Choose another name; to change a method's "
            "figures, use inputs/overrides.csv."
        )


def _add_alias(methods: Methods, row: dict) -> None:
    _require_new(methods, row["method"])
    if any(row[name] is not None for name in ("like", "kind", "duration", *FIGURES)):
        raise ValueError("same_as only gives a method another label. To change figures, use like.")
    methods.aliases[fold(row["method"])] = methods.require(row["same_as"])


def _define(methods: Methods, row: dict, table: Table) -> pl.DataFrame:
    _require_new(methods, row["method"])
    name = re.sub(r"\W", "_", fold(row["method"]))
    if not name:
        raise ValueError(f"{quoted(row['method'])} needs a letter or a digit to be a name.")
    label = row["label"] or row["method"]
    if row["like"]:
        method = replace(METHODS[row["like"]], name=name, label=label)
        methods.like[name] = row["like"]
    elif row["kind"]:
        method = Method(name, label, Kind(row["kind"]), "Other methods", "units")
    else:
        raise ValueError("give same_as, like or kind, to say what this method is.")
    methods.defined[name] = method
    if row["kind"] not in (None, method.kind):
        raise ValueError(f"{row['like']} is {method.kind}, not {row['kind']}. Leave kind blank.")
    lacking = [] if row["like"] else [n for n in _NEEDED[method.kind] if row[n] is None]
    if lacking:
        raise ValueError(f"a {method.kind} method needs {listed(lacking)}. Fill them in.")
    if row["duration"] is not None:
        if method.kind is not Kind.LONG_ACTING or row["duration"] not in range(
            1, LONGEST_DURATION + 1
        ):
            raise ValueError(
                f"duration is for long_acting methods: 1 to {LONGEST_DURATION} whole years."
            )
        if row["duration"] != method.duration and row["cyp_factor"] is None:
            raise ValueError("another duration needs its own cyp_factor. Fill it in.")
        methods.defined[name] = replace(method, duration=int(row["duration"]))
    given = {figure: row[figure] for figure in FIGURES if row[figure] is not None}
    for figure, value in given.items():
        require_applicable(figure, method)
        require_in_range(figure, value)
    return pl.DataFrame({"parameter": list(given), "value": list(given.values())}).with_columns(
        method=pl.lit(name),
        source=pl.lit(row["source"] or table.place.at(row[ROW])),
        level=pl.lit(OVERRIDE),
        file=pl.lit(row["file"]),
        sheet=pl.lit(row["sheet"], pl.String),
        row=pl.lit(row[ROW]),
    )


def require_applicable(name: str, method: Method) -> None:
    kinds = PARAMETERS[name].kinds
    if not kinds:
        raise ValueError(f"{name} does not vary by method. Leave method blank.")
    if method.kind not in kinds:
        raise ValueError(
            f"{name} does not apply to {method.name}: it is for {listed(kinds)} methods."
        )


def require_in_range(name: str, value: float) -> None:
    parameter = PARAMETERS[name]
    if not parameter.lowest <= value <= parameter.highest:
        is_percentage = parameter.unit == "share" and 1 < value <= 100
        advice = (
            f"Shares are fractions: write {value / 100:g}." if is_percentage else "Check its unit."
        )
        raise ValueError(
            f"{name} {value:g} is out of range: it runs from {parameter.lowest:g} to "
            f"{parameter.highest:,.10g} ({parameter.unit}). {advice}"
        )
