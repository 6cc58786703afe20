"""Rows and settings that were accepted and change no result, each with the reason."""

from collections.abc import Iterator

import polars as pl

from engine.case import KEY, PROGRAMME
from engine.draws import NOT_IN_IMPACTS
from engine.market_shares import newest_surveys
from engine.methods import METHODS, Kind
from pipelines.case.inputs import Inputs
from pipelines.intake.reading import place_of
from pipelines.messages.spelling import counted, quoted


def unused_inputs(inputs: Inputs, periods: pl.DataFrame) -> Iterator[str]:
    case, settings = inputs.case, inputs.settings
    goals = [s.scene.given for s in inputs.scenarios.values() if s.scene.given.model == "goal"]
    planned = pl.DataFrame(
        [(goal.organisation, goal.country) for goal in goals],
        dict.fromkeys(PROGRAMME, pl.String),
        orient="row",
    )
    yield from _each(
        _idle_profiles(inputs, periods).join(planned, on=PROGRAMME, how="anti"),
        "this client profile is not used: it is for no year whose services count in the results.",
    )
    sharing = pl.concat([periods.filter(mode="organisation").select(PROGRAMME), planned])
    yield from _each(
        _idle_surveys(inputs, sharing),
        "this survey is not used. Market shares rest on the two newest surveys of one population "
        "base, the programme's own before its country's; a whole area has no market share.",
    )
    yield from _each(
        case.baselines.join(periods, on=PROGRAMME, how="anti").join(
            planned, on=PROGRAMME, how="anti"
        ),
        "this baseline is after last_year, so it is not used.",
    )
    provided = {*case.services["method"].unique(), *case.baselines["method"]}
    provided |= {
        name for s in inputs.scenarios.values() for name in s.plan.figures["method"].unique()
    }
    for name in case.methods.keys() - METHODS.keys() - provided:
        yield f"inputs/methods: no service is of the method {quoted(case.methods[name].label)}."
    reported = case.funding.join(periods, on=PROGRAMME).filter(
        pl.col("year").is_between("first_year", "last_year")
    )
    if case.funding.height:
        yield from _each(
            case.funding.join(reported, on=KEY, how="anti"),
            "this funding is for a year outside the reporting period, so it earns no result here.",
        )
    for name in set(settings.segments) - set(case.segments):
        yield f"averted.toml, key segments: no service has a {name}. Check its spelling, and import again any export that has it."
    if settings.trace_by_age and not (
        "age" in case.services.columns and case.services["age"].count()
    ):
        yield "averted.toml, key trace_by_age: no service has an age group, so this changes nothing."
    if settings.adjust.missing_reports and not (
        "reporting_rate" in case.services.columns and case.services["reporting_rate"].count()
    ):
        yield "averted.toml, key adjust.missing_reports: no service has a reporting rate, so nothing is scaled. Import an export that has them, or add inputs/reporting_rates.csv."
    if settings.ranges and not settings.uncertainty_draws:
        yield "averted.toml, key ranges: these are not used, because uncertainty_draws is 0."
    no_interval = "no figure with an interval rests on this parameter, so its range is not used."
    for name in settings.ranges.keys() & NOT_IN_IMPACTS:
        yield f"averted.toml, key ranges.{name}: {no_interval}"
    bounded = inputs.overrides.filter(pl.col("parameter").is_in(NOT_IN_IMPACTS)).drop_nulls("lower")
    yield from _each(bounded, no_interval)
    if settings.year_named_by == "end" and not settings.years.are_financial:
        yield "averted.toml, key year_named_by: this is for financial years. Set year_starts too."


def _each(rows: pl.DataFrame, why: str) -> Iterator[str]:
    for own in rows.sort("file", "sheet", "row").partition_by("file", "sheet"):
        more = f" and {counted(own.height - 1, 'more row')}" * (own.height > 1)
        yield f"{place_of(own.row(0, named=True))}{more}: {why}"


def _idle_profiles(inputs: Inputs, periods: pl.DataFrame) -> pl.DataFrame:
    """A profile holds until the next one; the earliest also holds before its year."""
    case, year = inputs.case, pl.col("year")
    if case.profiles.is_empty():
        return case.profiles
    lasting = [
        name for name, m in case.methods.items() if m.kind in (Kind.LONG_ACTING, Kind.STERILISATION)
    ]
    spans = case.services.group_by(PROGRAMME).agg(
        opened=year.min(), lasting=year.filter(pl.col("method").is_in(lasting)).min()
    )
    since = pl.min_horizontal("lasting", pl.max_horizontal("first_year", "opened"))
    rows = case.profiles.join(periods.join(spans, on=PROGRAMME), on=PROGRAMME, how="left").sort(KEY)
    too_late = (year > pl.col("last_year")) & (year > year.min().over(PROGRAMME))
    too_early = (year.shift(-1).over(PROGRAMME) <= since).fill_null(False)
    return rows.filter(
        (too_late | too_early).fill_null(True), pl.col("mode").ne_missing("whole_country")
    )


def _idle_surveys(inputs: Inputs, sharing: pl.DataFrame) -> pl.DataFrame:
    own, surveys, key = inputs.as_read["surveys"], inputs.case.surveys, [*KEY, "women"]
    if own.is_empty():
        return own
    chosen = newest_surveys(surveys, married=inputs.case.options.married_only)
    national = sharing.join(chosen, on=PROGRAMME, how="anti").with_columns(
        organisation=pl.lit(None, pl.String)
    )
    of_need = surveys.drop_nulls("unmet_need").sort("year", "women").unique(PROGRAMME, keep="last")
    of_need = of_need.join(chosen, on=PROGRAMME, how="semi", nulls_equal=True)
    used = pl.concat([chosen.select(key), of_need.select(key)]).join(
        pl.concat([sharing, national]), on=PROGRAMME, how="semi", nulls_equal=True
    )
    return own.join(used, on=key, how="anti", nulls_equal=True)
