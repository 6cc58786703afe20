"""The kinds of value that scenario files share."""

from collections.abc import Mapping
from typing import Annotated, Any, TypeVar

from pydantic import AfterValidator, BeforeValidator, Field

from pipelines.intake.profiles import ROUNDING
from pipelines.reference import countries
from pipelines.workspace.settings import Name
from pipelines.workspace.toml_files import Strict

EVERY_YEAR = 0
LONGEST_PLAN = 60
_Value = TypeVar("_Value")


def number(lowest: float, highest: float) -> Any:
    return Field(ge=lowest, le=highest, strict=True)


def _years(table: dict[int, _Value]) -> dict[int, _Value]:
    if not table:
        raise ValueError("it is empty. Fill it in, or leave it out.")
    for year in table:
        if not (1900 <= year <= 2100 or list(table) == [EVERY_YEAR]):
            raise ValueError(f"{year} is not a year from 1900 to 2100.")
    return dict(sorted(table.items()))


def _by_year(value: object) -> object:
    dated = isinstance(value, dict) and all(str(key).isdigit() for key in value)
    return value if dated else {EVERY_YEAR: value}


def summing_to_one(shares: Mapping[str, float]) -> dict[str, float]:
    total = sum(shares.values())
    if not any(abs(total / whole - 1) <= ROUNDING for whole in (1, 100)):
        raise ValueError(f"the shares sum to {total:g}. They must sum to 1, or to 100.")
    return {name: share / total for name, share in shares.items()}


Year = Annotated[int, Field(ge=1960, le=2100)]
Country = Annotated[Name, AfterValidator(countries.require)]
Share = Annotated[float, number(0, 1)]
Percent = Annotated[float, number(0, 100)]
Amount = Annotated[float, number(0, 1e12)]
Count = Annotated[float, Field(gt=0, le=1e10, strict=True)]
Mix = Annotated[dict[str, Percent], AfterValidator(summing_to_one)]
Dated = Annotated[dict[int, _Value], AfterValidator(_years)]
ByYear = Annotated[dict[int, _Value], BeforeValidator(_by_year), AfterValidator(_years)]
"""One value, or a table of them by year."""


class ScenarioFile(Strict):
    format_version: int = 1
    model: str
    title: Annotated[str, Field(max_length=120)] | None = None
    organisation: Annotated[Name, Field(min_length=1, max_length=200)] | None = None
    country: Country | None = None
