"""Turns rules (defaults and overrides) into arrays, and remembers which rule set each value.

Programmes in one country share a *context*, unless an override names their organisation or area.
Arrays run over [context, calendar year], and then over age group where there is one.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cache

import numpy as np
import polars as pl

from engine.arrays import Array, Index, Mask
from engine.case import AREA_RULES, OVERRIDE, PROGRAMME, Options, conform
from engine.parameters import AGE_GROUPS, BUILT_IN_SOURCE, PARAMETERS

NO_RULE = -1
_ANY = -1
# A rule's rank is the sum of these, so that each key outranks all the ones after it.
_OVERRIDE, _AREA, _ORGANISATION, _COUNTRY, _METHOD, _YEAR, _AGE = 64, 32, 16, 8, 4, 2, 1
_CONTEXT = pl.Schema(dict.fromkeys((*PROGRAMME, "area"), pl.String()))


@dataclass(frozen=True)
class Resolved:
    values: Array
    origins: Index
    """For each value, a row of `Assumptions.rules`, then a derivation, or NO_RULE."""


@dataclass(frozen=True)
class Derivation:
    """A default that follows from other parameters, and so follows their overrides too."""

    parameter: str
    formula: Callable[["Assumptions"], Array]
    """Gives NaN where it does not apply."""
    basis: str
    """The parameter whose level it inherits."""
    source: str


class Assumptions:
    """The value of any parameter, for each context and year."""

    def __init__(
        self,
        rules: pl.DataFrame,
        programmes: pl.DataFrame,
        years: range,
        options: Options,
        derivations: Sequence[Derivation] = (),
        areas: pl.DataFrame | None = None,
    ) -> None:
        """`areas` are the programmes' areas that have rules of their own."""
        self.years, self.options, self.derivations = years, options, derivations
        self.dated = set(rules.drop_nulls("year")["parameter"].unique())
        """The parameters that some rule sets for one year."""
        self.rules = pl.concat([rules, _built_in()], how="diagonal_relaxed").filter(
            pl.col("country").is_null()
            | pl.col("country").is_in(programmes["country"].unique().implode()),
            pl.col("year").is_null()
            | pl.col("year").is_between(years[0], years[-1])
            | (pl.col("year") == options.child_mortality_year),
            pl.col("age_group").is_null() | pl.col("age_group").is_in(AGE_GROUPS),
        )
        self.contexts, contexts = _contexts(self.rules, programmes, areas)
        self.context_of, self.context_of_areas = np.split(contexts, [programmes.height])
        self.national: Index = self.contexts["national"].to_numpy()
        """For each context, the context of its country."""
        self._placed = _place(self.rules, self.contexts)
        self._values = np.append(self.rules["value"].to_numpy(), np.nan)
        self.is_override = np.append(
            (self.rules["level"] == OVERRIDE).to_numpy(), [False] * (len(derivations) + 1)
        )
        narrowness = pl.max_horizontal(
            1,
            *(
                n * pl.col(key).is_not_null()
                for n, key in enumerate(("country", "organisation", "area"), 2)
            ),
        )
        self._narrowness = self.is_override * np.append(
            self.rules.select(narrowness).to_series().to_numpy(), [0] * (len(derivations) + 1)
        )
        """0 for a default; for an override, 1 if it is for all, 2 a country, 3 an organisation, 4 an area."""
        self._resolved: dict[tuple[str, str | None], Resolved] = {}
        self._painted: dict[tuple[str, str | None, range], Index] = {}

    def __call__(self, parameter: str, method: str | None = None) -> Array:
        return self.resolve(parameter, method).values

    def has(self, parameter: str) -> bool:
        """Whether any rule sets the parameter."""
        return parameter in self._placed

    def overridden(self, parameter: str) -> Mask:
        return self.is_override[self.resolve(parameter).origins]

    def rules_asked_for(self) -> pl.DataFrame:
        """The rules behind the values that have been asked for so far."""
        origins = [resolved.origins.ravel() for resolved in self._resolved.values()]
        return self.rules.filter(
            np.isin(np.arange(self.rules.height), np.concatenate([[], *origins]))
        )

    def by_rule(self, parameter: str, years: range | None = None) -> Array:
        """The values that rules give, before any derivation."""
        return self._values[self.origins(parameter, None, years or self.years)]

    def origins(self, parameter: str, method: str | None, years: range) -> Index:
        """The rule that wins in each cell, before any derivation."""
        if (parameter, method, years) not in self._painted:
            self._painted[parameter, method, years] = self._paint(parameter, method, years)
        return self._painted[parameter, method, years]

    def resolve(self, parameter: str, method: str | None = None) -> Resolved:
        if (parameter, method) not in self._resolved:
            origins = self.origins(parameter, method, self.years)
            values, narrowness = self._values[origins], self._narrowness[origins]
            for number, derivation in enumerate(self.derivations, start=self.rules.height):
                if derivation.parameter == parameter:
                    derived = derivation.formula(self)
                    of_basis = self._narrowness[self.origins(derivation.basis, None, self.years)]
                    applies = ((narrowness == 0) | (of_basis > narrowness)) & ~np.isnan(derived)
                    values = np.where(applies, derived, values)
                    origins = np.where(applies, number, origins)
            self._resolved[parameter, method] = Resolved(values, origins)
        return self._resolved[parameter, method]

    def _paint(self, parameter: str, method: str | None, years: range) -> Index:
        """Lay the rules down from the least specific to the most, so that the last one wins."""
        by_age = PARAMETERS[parameter].by_age
        shape = (self.contexts.height, len(years), len(AGE_GROUPS) if by_age else 1)
        origins = np.full(shape, NO_RULE)
        by_method = self._placed.get(parameter, {})
        rules = np.concatenate([by_method.get(key, _NO_RULES) for key in {None, method}])
        rules = rules[(rules[:, 2] == _ANY) | np.isin(rules[:, 2], years)]
        ranks = np.unique(rules[:, 0])
        for own in (False, True):
            for rank in ranks[(ranks & (_ORGANISATION | _AREA) > 0) == own]:
                _, context, year, age, row = rules[rules[:, 0] == rank].T
                every_year, every_age = np.arange(shape[1])[:, None], np.arange(shape[2])
                origins[
                    context[:, None, None],
                    (year - years[0])[:, None, None] if rank & _YEAR else every_year,
                    age[:, None, None] if rank & _AGE else every_age,
                ] = row[:, None, None]
            if not own:
                origins = origins[self.national]
        return origins if by_age else origins[:, :, 0]


_NO_RULES = np.empty((0, 5), dtype=np.int64)


@cache
def _built_in() -> pl.DataFrame:
    rows = [
        {"parameter": name, "value": p.built_in, "source": BUILT_IN_SOURCE, "level": "world"}
        for name, p in PARAMETERS.items()
        if p.built_in is not None
    ]
    return conform(pl.DataFrame(rows), AREA_RULES)


def _contexts(
    rules: pl.DataFrame, programmes: pl.DataFrame, areas: pl.DataFrame | None
) -> tuple[pl.DataFrame, Index]:
    """A context for each country, then one for each programme or area that an override names."""
    named = rules["organisation"].drop_nulls().unique()
    wanted = [programmes.select(PROGRAMME), *([] if areas is None else [areas])]
    keys = pl.concat([conform(rows, _CONTEXT) for rows in wanted]).with_columns(
        pl.when(pl.col("organisation").is_in(named.implode())).then("organisation")
    )
    countries = conform(keys.select("country").unique().sort("country"), _CONTEXT)
    contexts = (
        pl.concat([countries, keys])
        .unique(maintain_order=True)
        .with_columns(context=pl.int_range(pl.len()))
        .with_columns(national=pl.col("context").min().over("country"))
    )
    found = keys.join(
        contexts, on=_CONTEXT.names(), nulls_equal=True, how="left", maintain_order="left"
    )
    return contexts, found["context"].to_numpy()


def _place(rules: pl.DataFrame, contexts: pl.DataFrame) -> dict[str, dict[str | None, Index]]:
    """By parameter and method, rows of (rank, context, year, age group, rule)."""
    weights = {
        "area": _AREA,
        "organisation": _ORGANISATION,
        "country": _COUNTRY,
        "method": _METHOD,
        "year": _YEAR,
        "age_group": _AGE,
    }
    ranked = rules.select(
        *_CONTEXT,
        "parameter",
        "method",
        rank=(pl.col("level") == OVERRIDE) * _OVERRIDE
        + pl.sum_horizontal(pl.col(key).is_not_null() * weight for key, weight in weights.items()),
        year=pl.col("year").fill_null(_ANY),
        age=pl.col("age_group").cast(pl.Enum(AGE_GROUPS)).to_physical().fill_null(0),
        row=pl.int_range(pl.len()),
    )
    of_areas = ranked.drop_nulls("area").join(contexts, on=["country", "area"], suffix="_served")
    ranked = ranked.filter(pl.col("area").is_null()).drop("area")
    anywhere = ranked.filter(pl.col("country").is_null()).drop("country")
    placed = pl.concat(
        [
            ranked.drop_nulls("country").join(contexts, on=PROGRAMME, nulls_equal=True),
            anywhere.join(contexts, on="organisation", nulls_equal=True),
            of_areas.filter(
                pl.col("organisation").is_null()
                | (pl.col("organisation") == pl.col("organisation_served"))
            ),
        ],
        how="diagonal",
    )
    by_parameter: dict[str, dict[str | None, Index]] = {}
    numbers = pl.col("rank", "context", "year", "age", "row").cast(pl.Int64)
    groups = placed.select("parameter", "method", numbers).partition_by(
        "parameter", "method", as_dict=True, include_key=False
    )
    for (parameter, method), group in groups.items():
        by_parameter.setdefault(parameter, {})[method] = group.to_numpy()
    return by_parameter
