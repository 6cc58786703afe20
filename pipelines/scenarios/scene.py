"""One scenario's surroundings: where its defaults come from, and the record of those it used."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from fractions import Fraction
from functools import cache
from typing import Any

import numpy as np
import polars as pl

from engine.arrays import Array
from engine.assumptions import Assumptions
from engine.case import OVERRIDE, Case
from engine.derived import DERIVATIONS
from engine.parameters import PARAMETERS
from engine.planning.plan import Notice
from pipelines.editions import cited
from pipelines.editions.edition import Edition
from pipelines.editions.prices import Prices
from pipelines.intake.methods import Methods
from pipelines.messages.problems import BadInput
from pipelines.messages.spelling import fold
from pipelines.scenarios.fields import EVERY_YEAR, LONGEST_PLAN, ScenarioFile
from pipelines.workspace.toml_files import TomlFile

FAR = 4
"""A value this many times its default, or as far below it, may be in the wrong unit."""
USED = pl.Schema(
    {
        "parameter": pl.String(),
        "method": pl.String(),
        "year": pl.Int32(),
        "value": pl.Float64(),
        "unit": pl.String(),
        "source": pl.String(),
    }
)


@cache
def _model_defaults() -> dict[tuple[str, str, str], dict[str, Any]]:
    return {
        (row["model"], row["parameter"], method): row
        for row in cited.table("planning").iter_rows(named=True)
        for method in (row["method"] or "").split(" ")
    }


@dataclass
class Scene:
    file: TomlFile
    given: ScenarioFile
    case: Case
    edition: Edition
    prices: Prices
    methods: Methods
    used: list[tuple] = field(default_factory=list)
    notices: list[Notice] = field(default_factory=list)
    _assumptions: dict[range, Assumptions] = field(default_factory=dict, init=False)

    def fault(self, key: str, what: str) -> BadInput:
        keys = (part for part in key.split(".") if part != str(EVERY_YEAR))
        return BadInput.at(self.file.where(*keys), what)

    def span(self, first: int, last: int, *, least: int = 1) -> range:
        if not least <= last - first + 1 <= LONGEST_PLAN:
            raise self.fault(
                "last_year", f"it must be from {first + least - 1} to {first + LONGEST_PLAN - 1}."
            )
        return range(first, last + 1)

    def note(
        self,
        parameter: str,
        value: float,
        unit: str,
        source: str | None = None,
        *,
        method: str | None = None,
        year: int | None = None,
    ) -> None:
        self.used.append((parameter, method, year or None, value, unit, source or self.file.label))

    def method(self, key: str, text: str, own: Mapping[str, object] = {}) -> str:
        """`own` holds the methods that the file itself defines."""
        if fold(text) == "traditional":
            return "traditional"
        if text in own and not self.methods.find(text):
            return text
        try:
            return self.methods.require(text)
        except ValueError as fault:
            raise self.fault(f"{key}.{text}", str(fault)) from None

    def by_method(
        self, key: str, table: Mapping[str, Any], own: Mapping[str, object] = {}
    ) -> dict[str, Any]:
        named: dict[str, Any] = {}
        for text, value in table.items():
            name = self.method(key, text, own)
            if name in named or name == "all":
                raise self.fault(f"{key}.{text}", f"{name} is already in use here. Keep one.")
            named[name] = value
        return named

    def model_default(self, parameter: str, method: str = "") -> float | None:
        like = self.methods.like.get(method, method)
        if (row := _model_defaults().get((self.given.model, parameter, like))) is None:
            return None
        value = float(Fraction(row["value"]))
        self.note(parameter, value, row["unit"], row["source"], method=method or None)
        return value

    def assumptions(self, years: range) -> Assumptions:
        if years not in self._assumptions:
            keys = {
                "organisation": [self.given.organisation or ""],
                "country": [self.given.country],
            }
            programme = pl.DataFrame(keys, dict.fromkeys(keys, pl.String))
            self._assumptions[years] = Assumptions(
                self.case.rules, programme, years, self.case.options, DERIVATIONS
            )
        return self._assumptions[years]

    def overrides_read(self) -> Iterator[pl.DataFrame]:
        for assume in self._assumptions.values():
            yield assume.rules_asked_for().filter(level=OVERRIDE)

    def ignores(self, key: str) -> None:
        """Say that a key of the file plays no part in this scenario."""
        self.notices.append(Notice("key_not_used", None, {"text": key}))

    def _doubt_unit(self, key: str, given: Mapping[int, float], years: range) -> None:
        rules = self.case.rules.filter(
            pl.col("level") != OVERRIDE, parameter=key, country=self.given.country
        )
        usual = rules.filter(pl.col("year").fill_null(years[0]) == years[0])["value"]
        value = next(iter(given.values()))
        if len(usual) and usual[0] and not 1 / FAR <= value / usual[0] <= FAR:
            details = {
                "parameter": key,
                "value": value,
                "default": usual[0],
                "text": self.file.label,
            }
            self.notices.append(Notice("override_far", None, details))

    def of_country(self, parameter: str, years: range) -> Array:
        """The edition's values, with the workspace's overrides. NaN where there is none."""
        assume = self.assumptions(years)
        resolved, context = assume.resolve(parameter), assume.context_of[0]
        values, origins = resolved.values[context], resolved.origins[context]
        sources = [*assume.rules["source"], *(d.source for d in assume.derivations), "None"]
        steady = len(set(origins)) == len(set(values)) == 1
        for year, value, origin in zip(
            [EVERY_YEAR] if steady else years, values, origins, strict=False
        ):
            self.note(parameter, value, PARAMETERS[parameter].unit, sources[origin], year=year)
        if np.isnan(values).any():
            self.notices.append(Notice("missing_assumption", None, {"parameter": parameter}))
        return values

    def series(self, key: str, years: range, unit: str | None = None) -> Array:
        """The file's values, joined by straight lines; else the model's; else the country's."""
        if (given := getattr(self.given, key)) is not None:
            for year, value in given.items():
                self.note(key, value, unit or PARAMETERS[key].unit, year=year)
            if key.endswith(("mmr", "_mortality", "stillbirth_rate")):
                self._doubt_unit(key, given, years)
            return np.interp(years, list(given), list(given.values()))
        if (default := self.model_default(key)) is not None:
            return np.full(len(years), default)
        return self.of_country(key, years)

    def by_age(self, parameter: str, year: int) -> dict[int, tuple[float, str]]:
        """The edition's value and source for each age group, by the group's first age."""
        rows = self.case.rules.filter(
            pl.col("level") != OVERRIDE,
            country=self.given.country,
            parameter=parameter,
            year=year,
        )
        found = rows.select("age_group", "value", "source").iter_rows()
        return {int(group.partition("-")[0]): (value, source) for group, value, source in found}
