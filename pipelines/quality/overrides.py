"""Warnings about overrides that change nothing, hold for too few years, or look like a slip."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import polars as pl

from engine import model, reach
from engine.assumptions import Assumptions
from engine.case import AREA_RULES, OVERRIDE, PROGRAMME, SERVICES, conform
from engine.derived import DERIVATIONS
from engine.methods import Kind
from engine.parameters import AGE_GROUPS, PARAMETERS
from engine.programmes import Programmes, batches
from pipelines.case.inputs import Inputs
from pipelines.intake.kinds import INCIDENCE
from pipelines.intake.overrides import RULE_KEY
from pipelines.intake.reading import ORIGIN
from pipelines.quality.rows import found
from pipelines.scenarios.scene import FAR

STEP = 1.1
"""A value that moves by this factor where an override starts or ends has a step in it."""
_RULE = [f"rule_{name}" for name in RULE_KEY]
_OF_AN_AREA = pl.col("organisation").is_not_null() & pl.col("parameter").is_in(["women", "births"])


def about_overrides(inputs: Inputs) -> Iterator[pl.DataFrame]:
    ranged = list(inputs.settings.ranges)
    # The women of inputs/areas have no row, and are given for more years than may be needed.
    inputs = replace(inputs, overrides=inputs.overrides.drop_nulls("row"))
    if inputs.overrides.is_empty() and not ranged:
        return
    names = {*inputs.overrides["parameter"], *ranged}
    case = inputs.case
    parts = [
        _read(model.lay_out(case.only(batch)), names)
        for batch in batches(case, inputs.settings.batch_size).partition_by("batch")
    ]
    planned = [_read(goal, names, np.ones(1, dtype=bool)) for goal in _goals(inputs)]
    read = pl.concat([_NOTHING, *parts, *planned]).unique()
    used = [
        read.filter("overridden").select(
            pl.col(_RULE).name.map(lambda name: name.removeprefix("rule_"))
        ),
        *(
            rules.select(RULE_KEY)
            for s in inputs.scenarios.values()
            for rules in s.scene.overrides_read()
        ),
    ]
    idle = inputs.overrides.join(pl.concat(used), on=RULE_KEY, how="anti", nulls_equal=True)
    # A row for a wider area makes a rule for each area in it, and is in use if any is.
    in_use = inputs.overrides.join(pl.concat(used), on=RULE_KEY, how="semi", nulls_equal=True)
    same = [*ORIGIN, "parameter", "year", "method"]
    idle = idle.join(in_use, on=same, how="anti", nulls_equal=True).unique(
        same, maintain_order=True
    )
    yield from _idle(idle, read, inputs)
    yield found(
        "override_far", _far(read, inputs.overrides), "parameter", "value", "default", "text"
    )
    yield found("override_steps", _steps(read), "parameter", "years", "value", "default")
    unread = [name for name in ranged if name not in read["parameter"]]
    yield found("range_not_used", pl.DataFrame({"parameter": unread}), "parameter")


_NOTHING = pl.Schema(
    {name: AREA_RULES[name] for name in RULE_KEY}
    | {f"rule_{name}": AREA_RULES[name] for name in RULE_KEY}
    | {"overridden": pl.Boolean(), "value": pl.Float64(), "default": pl.Float64()}
).to_frame()


def _read(
    programmes: Programmes, names: set[str], compared: np.ndarray | None = None
) -> pl.DataFrame:
    """Each value that results rest on, with its rule's keys and the default that it replaces."""
    assume, case = programmes.assume, programmes.case
    rules = assume.rules.select(
        pl.col(RULE_KEY).name.prefix("rule_"), "value", overridden=pl.col("level") == OVERRIDE
    )
    cells = reach.values_read(programmes, names, compared).join(
        rules.with_row_index("rule").cast({"rule": pl.Int64}), on="rule", how="left"
    )
    years = range(
        min(assume.years[0], case.options.child_mortality_year),
        max(assume.years[-1], case.options.child_mortality_year) + 1,
    )
    defaults = Assumptions(
        case.rules.filter(pl.col("level") != OVERRIDE),
        programmes.table,
        years,
        case.options,
        DERIVATIONS,
    )
    parts = [_NOTHING]
    for (name, method), rows in cells.group_by("parameter", "method"):
        context = rows["country"].cast(pl.Enum(defaults.contexts["country"])).to_physical()
        age = rows["age_group"].cast(pl.Enum(AGE_GROUPS)).to_physical().fill_null(0)
        cell = context.to_numpy(), rows["year"].to_numpy() - years[0], age.to_numpy()
        default = pl.Series(np.atleast_3d(defaults(name, method))[cell], nan_to_null=True)
        parts.append(conform(rows.with_columns(default=default), _NOTHING.schema))
    return pl.concat(parts).with_columns(pl.col("overridden").fill_null(False))


def _goals(inputs: Inputs) -> Iterator[Programmes]:
    """Each goal's programme, with the services that it plans."""
    for scenario in inputs.scenarios.values():
        given, (first, last) = scenario.scene.given, scenario.years
        rows = scenario.plan.figures.filter(pl.col("method") != "all", indicator="services")
        if given.model == "goal" and rows.height:
            rows = rows.with_columns(
                quantity=pl.col("value").abs(),
                organisation=pl.lit(given.organisation),
                country=pl.lit(given.country),
            )
            own = inputs.case.only(rows)
            parts = (
                conform(part, SERVICES)
                for part in (own.services.filter(pl.col("year") < first), rows)
            )
            options = replace(own.options, first_year=first, last_year=last)
            yield model.lay_out(
                replace(own, services=pl.concat(parts), options=options, segments=())
            )


def _place() -> pl.Expr:
    of_sheet = pl.when(pl.col("sheet").is_not_null()).then(pl.format(', sheet "{}"', "sheet"))
    return pl.concat_str("file", of_sheet, pl.format(", row {}", "row"), ignore_nulls=True)


def _idle(idle: pl.DataFrame, read: pl.DataFrame, inputs: Inputs) -> Iterator[pl.DataFrame]:
    """Each override that no result rests on, under the code that says why."""
    # A table of costs makes three rules, and is in use if any is.
    itemised = pl.col("parameter").is_in(list(INCIDENCE.values()))
    unneeded = idle.filter(itemised).filter(
        (pl.len().over(PROGRAMME) == len(INCIDENCE)) | (pl.col("value") > 0)
    )
    yield found("costs_not_used", unneeded.group_by(PROGRAMME).agg(text=_place().first()), "text")
    by_parameter = read.partition_by("parameter", as_dict=True)
    by_owner = read.partition_by("parameter", "organisation", as_dict=True)
    by_code: dict[str, list[dict]] = {}
    for row in idle.filter(~itemised).with_columns(text=_place()).iter_rows(named=True):
        name, owner = row["parameter"], row["organisation"]
        near = by_owner.get((name, owner)) if owner else by_parameter.get((name,))
        near = _NOTHING if near is None else near
        for key in ("country", "method", "age_group"):
            near = near.filter(pl.col(key) == row[key]) if row[key] else near
        years, method = (
            near["year"].unique().sort().to_list(),
            inputs.case.methods.get(row["method"]),
        )
        if name == "effectiveness" and method and method.kind is Kind.LONG_ACTING:
            code = "override_of_failure"
        elif not years:
            code = "override_not_needed"
        else:
            code = (
                "override_outranked" if row["year"] in (None, *years) else "override_of_other_year"
            )
        by_code.setdefault(code, []).append(row | {"year": None, "years": years})
    for code, rows in by_code.items():
        frame = pl.DataFrame(rows, infer_schema_length=None)
        alike = frame.group_by(*PROGRAMME, "method", "parameter", "years", maintain_order=True)
        listing = pl.col("text").first() + pl.concat_str(
            pl.lit(", "), pl.col("row").slice(1, 12)
        ).str.join("")
        details = ["parameter", "text", *["years"] * (code == "override_of_other_year")]
        yield found(code, alike.agg(text=listing), *details)


def _far(read: pl.DataFrame, overrides: pl.DataFrame) -> pl.DataFrame:
    """Overrides that are far from the default in every country, method and year that they serve."""
    times = pl.col("value") / pl.col("default")
    is_far = (times > FAR) | ((times < 1 / FAR) & ~_OF_AN_AREA)
    far = (
        read.filter("overridden", pl.col("default") > 0)
        .sort("year", "country", "method", "age_group")
        .group_by(_RULE)
        .agg(is_far.all().alias("is_far"), pl.col("default").last())
        .filter("is_far")
    )
    rows = overrides.join(far, left_on=RULE_KEY, right_on=_RULE, nulls_equal=True).sort(
        "file", "row"
    )
    return (
        rows.with_columns(text=_place())
        .unique([*PROGRAMME, "parameter", "method"], keep="first")
        .drop("year")
    )


def _steps(read: pl.DataFrame) -> pl.DataFrame:
    """A country's value that is overridden for some years, and falls back to its default."""
    series, value, dated = (
        [*PROGRAMME, "parameter", "age_group"],
        pl.col("value"),
        pl.col("rule_year").is_not_null(),
    )
    of_countries = [name for name, parameter in PARAMETERS.items() if not parameter.kinds]
    is_population = (pl.col("parameter") == "women") & pl.col("rule_organisation").is_not_null()
    rows = read.filter(pl.col("parameter").is_in(of_countries)).with_columns(
        own=pl.col("overridden") & dated & ~is_population
    )
    rest = (
        rows.filter(~pl.col("overridden"))
        .group_by(series)
        .agg(years=pl.col("year").unique().sort())
    )
    year, years = pl.col("year"), pl.col("years")
    at_edge = years.list.contains(year + 1) | years.list.contains(year - 1)
    steps = (
        rows.filter("own")
        .join(rest, on=series, nulls_equal=True)
        .filter(
            at_edge,
            ~(value / pl.col("default")).is_between(1 / STEP, STEP),
            value != pl.col("default"),
        )
    )
    return steps.sort("year", "age_group").unique(series[:3], keep="last").drop("year")
