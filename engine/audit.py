"""The audit trail: every value that the model used, with its source."""

from collections.abc import Iterator, Sequence

import numpy as np
import polars as pl

from engine.arrays import Index, Mask
from engine.assumptions import NO_RULE, Assumptions
from engine.methods import Method
from engine.parameters import AGE_GROUPS, PARAMETERS, Parameter


def values_used(
    assumptions: Assumptions, methods: Sequence[Method], last_year: int
) -> pl.DataFrame:
    """A row per value up to `last_year`. A value that the model lacks is null.

    The year is null where one value holds for all years. A row names an organisation only where
    its value is not the country's. If any area has values of its own, there is an `area` too.
    """
    span = last_year - assumptions.years[0] + 1
    parts = [
        _cells(assumptions, parameter, method, span)
        for parameter, method in _applicable(assumptions, methods)
    ]
    cells = pl.DataFrame(
        {name: np.concatenate([part[name] for part in parts]) for name in parts[0]},
        nan_to_null=True,
    )
    sources = pl.concat(
        [
            assumptions.rules["source"],
            pl.Series(
                [derivation.source for derivation in assumptions.derivations], dtype=pl.String
            ),
        ]
    )

    def look_up(values: pl.Series, column: str) -> pl.Series:
        return values.gather(cells[column].replace(NO_RULE, None))

    areas = assumptions.contexts["area"]
    return pl.DataFrame(
        {
            "organisation": look_up(assumptions.contexts["organisation"], "context"),
            "country": look_up(assumptions.contexts["country"], "context"),
            "year": cells["year"].replace(NO_RULE, None).cast(pl.Int32),
            "method": cells["method"].replace("", None),
            "age_group": look_up(pl.Series(AGE_GROUPS), "age"),
            "parameter": cells["parameter"],
            "value": cells["value"],
            "unit": cells["parameter"].replace({p.name: p.unit for p in PARAMETERS.values()}),
            "source": look_up(sources, "origin"),
            "level": look_up(assumptions.rules["level"], "basis"),
        }
        | ({"area": look_up(areas, "context")} if areas.count() else {})
    )


def _applicable(
    assumptions: Assumptions, methods: Sequence[Method]
) -> Iterator[tuple[Parameter, str | None]]:
    for parameter in PARAMETERS.values():
        if parameter.optional and not assumptions.has(parameter.name):
            continue
        if not parameter.kinds:
            yield parameter, None
        yield from ((parameter, m.name) for m in methods if m.kind in parameter.kinds)


def _cells(
    assumptions: Assumptions, parameter: Parameter, method: str | None, span: int
) -> dict[str, np.ndarray]:
    resolved = assumptions.resolve(parameter.name, method)
    values = np.atleast_3d(resolved.values)[:, :span]
    origins = np.atleast_3d(resolved.origins)[:, :span]
    bases = np.atleast_3d(_bases(assumptions, parameter.name, method))[:, :span]

    def same_as(other: tuple[Index | slice, ...]) -> Mask:
        equal = (values == values[other]) | (np.isnan(values) & np.isnan(values[other]))
        return equal & (origins == origins[other])

    is_country = assumptions.national == np.arange(len(values))
    shown = is_country[:, None, None] | ~same_as((assumptions.national,))
    if parameter.optional:
        shown &= origins != NO_RULE
    steady = (same_as((slice(None), slice(1))) & shown).all(axis=(1, 2)) & (not parameter.yearly)
    # Else a batch that ends before a dated rule would say "all years", and another batch not.
    steady &= parameter.name not in assumptions.dated
    shown[steady, 1:] = False
    context, year, age = np.nonzero(shown)
    return {
        "context": context,
        "year": np.where(steady[context], NO_RULE, year + assumptions.years[0]),
        "age": age if parameter.by_age else np.full(len(age), NO_RULE),
        "method": np.full(len(age), method or ""),
        "parameter": np.full(len(age), parameter.name),
        "value": values[shown],
        "origin": origins[shown],
        "basis": bases[shown],
    }


def _bases(assumptions: Assumptions, parameter: str, method: str | None = None) -> Index:
    """The rule behind each value, looking through derivations."""
    origins = assumptions.resolve(parameter, method).origins
    for number, derivation in enumerate(assumptions.derivations, start=assumptions.rules.height):
        if derivation.parameter == parameter:
            origins = np.where(origins == number, _bases(assumptions, derivation.basis), origins)
    return origins
