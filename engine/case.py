"""What the model is given: services, the rules that set its parameters, and options."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace

import polars as pl

from engine.methods import METHODS, Method

PROGRAMME = ["organisation", "country"]
KEY = [*PROGRAMME, "year"]
EARLIEST_SERVICE, LATEST_SERVICE, LATEST_RESULT = 1970, 2060, 2100

_TEXT, _YEAR, _NUMBER = pl.String(), pl.Int32(), pl.Float64()
_KEY = {"organisation": _TEXT, "country": _TEXT, "year": _YEAR}

SERVICES = pl.Schema(_KEY | {"method": _TEXT, "quantity": _NUMBER})
PROFILES = pl.Schema(_KEY | dict.fromkeys(("adopters", "continuers", "changers"), _NUMBER))
BASELINES = pl.Schema(_KEY | {"method": _TEXT, "women": _TEXT, "prevalence": _NUMBER})
SURVEYS = pl.Schema(
    _KEY
    | {"women": _TEXT}
    | dict.fromkeys(("modern", "lapm", "traditional", "unmet_need"), _NUMBER)
    | {"source": _TEXT}
)
SPENDING = pl.Schema(_KEY | {"spending": _NUMBER, "spending_at_price_year": _NUMBER})
RULES = pl.Schema(
    _KEY
    | dict.fromkeys(("method", "age_group", "parameter"), _TEXT)
    | dict.fromkeys(("value", "lower", "upper"), _NUMBER)
    | {"source": _TEXT, "level": _TEXT}
)
"""A rule sets a parameter wherever its keys match; a null key matches everything."""

AREA_RULES = pl.Schema(dict(RULES) | {"area": _TEXT})
"""A rule that names an area holds for the services whose `area` it is."""

FUNDING = pl.Schema({"funder": _TEXT} | _KEY | {"share": _NUMBER, "spending": _NUMBER})
"""A row may also give a value of any segment, and is then a share of those services only."""

RANGES = pl.Schema(
    dict.fromkeys(("parameter", "family"), _TEXT)
    | dict.fromkeys(("low", "high"), _NUMBER)
    | {"binding": pl.Boolean(), "source": _TEXT}
)
"""Ranges as proportions of a value. A binding one outranks a default's own bounds."""
BORROWED, EACH_COUNTRY = "Borrowed", "Each country"
"""In place of a family of methods: a range for a wider group's value, and one that countries draw apart."""

OVERRIDE = "override"
"""The level of a user's rule, which outranks every default."""


def conform(frame: pl.DataFrame, schema: pl.Schema) -> pl.DataFrame:
    """The frame with exactly the schema's columns and types; absent columns are null."""
    absent = [pl.lit(None).alias(name) for name in schema if name not in frame.columns]
    if frame.width == 0:
        return schema.to_frame()
    return frame.with_columns(absent).select(pl.col(name).cast(schema[name]) for name in schema)


@dataclass(frozen=True)
class Options:
    first_year: int | None = None
    last_year: int | None = None
    whole_country: bool = False
    """Every programme is all the use in its area. One with a baseline always is."""
    include_condoms: bool = True
    married_only: bool = False
    child_mortality_year: int = 2010
    draws: int = 0
    """For the intervals; none turns them off."""


@dataclass(frozen=True)
class Case:
    """Everything one estimate needs. Shares and prevalence are fractions throughout.

    The services have a column for each of `segments`. If they have an `age`, a row's clients are
    traced from it, in place of their method's median age.
    """

    services: pl.DataFrame
    rules: pl.DataFrame
    options: Options = Options()
    methods: Mapping[str, Method] = field(default_factory=lambda: METHODS)
    profiles: pl.DataFrame = field(default_factory=PROFILES.to_frame)
    baselines: pl.DataFrame = field(default_factory=BASELINES.to_frame)
    surveys: pl.DataFrame = field(default_factory=SURVEYS.to_frame)
    spending: pl.DataFrame = field(default_factory=SPENDING.to_frame)
    ranges: pl.DataFrame = field(default_factory=RANGES.to_frame)
    segments: tuple[str, ...] = ()
    funding: pl.DataFrame = field(default_factory=FUNDING.to_frame)

    def bare_services(self) -> pl.DataFrame:
        """The services, with only the columns that the model reads."""
        more = [name for name in (*self.segments, "age") if name in self.services.columns]
        return conform(self.services, pl.Schema(SERVICES | self.services.select(more).schema))

    def only(self, programmes: pl.DataFrame) -> "Case":
        """The same case for some of its programmes."""
        keys = programmes.select(PROGRAMME).unique()
        return replace(
            self,
            services=self.services.join(keys, on=PROGRAMME, how="semi"),
            baselines=self.baselines.join(keys, on=PROGRAMME, how="semi"),
        )
