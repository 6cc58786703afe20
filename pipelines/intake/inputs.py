"""Reads a whole workspace into a case for the engine, or refuses it with every problem listed."""

from dataclasses import dataclass, field

import numpy as np
import polars as pl

from engine import cohorts
from engine.assumptions import Assumptions
from engine.case import KEY, PROGRAMME, RULES, SPENDING, SURVEYS, Case, conform
from engine.methods import Kind
from engine.parameters import BIRTH_INTERVAL_RISKS, CURVE
from engine.programmes import reporting_periods
from engine.whole_country import history_from_baselines
from pipelines.editions.edition import Edition, open_edition
from pipelines.intake import money, prevalence
from pipelines.intake.files import Dialect
from pipelines.intake.financial_years import years_of
from pipelines.intake.logo import read_logo
from pipelines.intake.methods import read_methods
from pipelines.intake.overrides import read_overrides
from pipelines.intake.profiles import read_profiles
from pipelines.intake.reading import Reading, Roster, place_of
from pipelines.intake.services import read_services
from pipelines.intake.surveyed_baselines import surveyed_baselines
from pipelines.intake.templates import unused_templates
from pipelines.prices import Prices
from pipelines.problems import BadInput, Findings
from pipelines.rules import default_rules, stated_ranges
from pipelines.scenarios import collection
from pipelines.settings import STARTER, Settings, read_settings
from pipelines.spelling import listed, quoted
from pipelines.workspace import Workspace, files_in


class NoServices(BadInput):
    """Nothing is wrong with the workspace, but it is empty."""


@dataclass(frozen=True)
class Inputs:
    settings: Settings
    edition: Edition
    prices: Prices
    case: Case
    """Its frames also say which file, sheet and row each entry came from."""
    overrides: pl.DataFrame
    roster: Roster
    like: dict[str, str]
    """For each of the user's own methods, the one whose defaults it takes."""
    scenarios: dict[str, collection.Scenario]
    remarks: list[str]
    as_read: dict[str, pl.DataFrame] = field(default_factory=dict)
    """The rows of `spending`, `costs` and `surveys`, which the case holds summed or merged."""


def read_inputs(workspace: Workspace, edition: Edition | None = None) -> Inputs:
    """Read and check every input. `edition` is used in place of the one in the settings."""
    findings = Findings()
    settings = read_settings(workspace, findings)
    with findings.collecting():
        edition = edition or open_edition(workspace, settings.defaults)
    edition = edition or open_edition(workspace, STARTER)
    prices = Prices(settings, edition.prices.collect())
    with findings.collecting():
        prices.require_price_year()
    with findings.collecting():
        if settings.report.logo:
            read_logo(workspace, settings.report.logo)

    findings.remarks += unused_templates(workspace)

    dialect = Dialect(settings.encoding, settings.decimal_mark, settings.years)
    reading = Reading(workspace, dialect, findings)
    reading.refuse_strays()
    methods = read_methods(reading)
    before = len(findings.problems)
    services = read_services(reading, methods)
    baselines = prevalence.read_baselines(reading, methods, services, settings.women)
    programmes = pl.concat([services.select(PROGRAMME).unique(), baselines.select(PROGRAMME)])
    complete = len(findings.problems) == before
    if (years := years_of(services, settings, findings)) != settings.years:
        settings = settings.model_copy(
            update={"year_starts": years.starts, "year_named_by": years.named_by}
        )
    if settings.baseline_from_survey and complete:
        without = services.join(baselines, on=PROGRAMME, how="anti")
        filled = surveyed_baselines(without, edition, methods, settings, findings)
        baselines = pl.concat([baselines, filled], how="diagonal")
    served = Roster(programmes, complete=complete)
    files = collection.read_files(workspace, findings, served)
    planned = collection.programmes_in(files)
    if complete and programmes.is_empty() and not files_in(workspace.inputs / "scenarios"):
        refusal = BadInput if findings.problems else NoServices
        findings.refuse(
            "inputs/services",
            "there are no services yet. Add a file with the columns organisation, country, year, "
            "method and quantity, or use `averted import`.",
        )
        raise refusal(findings.problems)
    roster = Roster(pl.concat([programmes, planned.drop_nulls()]), complete=complete)
    for number, schedule in enumerate(settings.schedules.reports, start=1):
        try:
            if schedule.organisation:
                served.require(schedule.organisation)
        except ValueError as fault:
            findings.refuse(
                f"averted.toml, key schedules.reports.{number}.organisation", str(fault)
            )
    overrides = read_overrides(reading, roster, methods)
    costs = money.read_cost_items(reading, roster, prices)
    overrides = pl.concat([overrides, money.cost_rules(costs)])
    profiles = read_profiles(reading, roster)
    surveys = prevalence.read_surveys(reading, roster)
    spending = money.read_spending(reading, roster, prices)

    countries = pl.concat([programmes, planned])["country"].drop_nulls().unique()
    defaults = default_rules(edition.defaults, countries, settings, prices, methods.like)
    case = Case(
        services=services,
        rules=pl.concat([defaults, conform(overrides, RULES)]),
        options=settings.options(),
        methods=methods.defined,
        profiles=profiles,
        baselines=baselines,
        surveys=_with_edition(conform(surveys, SURVEYS), edition),
        spending=conform(spending, SPENDING).group_by(KEY).sum(),
        ranges=stated_ranges(settings),
    )
    scenarios = {}
    if complete:
        with findings.collecting():
            if programmes.height:
                _check_together(case, overrides, findings)
            scenarios = collection.run_all(files, case, edition, prices, methods, findings)
    findings.stop_if_refused()
    return Inputs(
        settings,
        edition,
        prices,
        case,
        overrides,
        roster,
        methods.like,
        scenarios,
        findings.remarks,
        {"spending": spending, "costs": costs, "surveys": surveys},
    )


def _with_edition(own: pl.DataFrame, edition: Edition) -> pl.DataFrame:
    """A user's surveys of a country replace the edition's, so that the two are never mixed."""
    national = own.filter(pl.col("organisation").is_null(), pl.col("modern").is_not_null())
    published = edition.surveys.collect().join(national, on="country", how="anti")
    return pl.concat([own, conform(published, SURVEYS)])


def _check_together(case: Case, overrides: pl.DataFrame, findings: Findings) -> None:
    """Faults that only show once the files are put together."""
    periods = reporting_periods(case)
    if periods.is_empty():
        raise BadInput.at(
            "averted.toml, key last_year", "every service is after it. Set a later year."
        )
    unknown = history_from_baselines(case).filter(~pl.col("quantity").is_finite())
    lacking = case.baselines.join(unknown, on=[*PROGRAMME, "method"], how="semi")
    for row in lacking.iter_rows(named=True):
        findings.refuse(
            place_of(row),
            f"this baseline cannot be turned into services: {row['country']} has no number of "
            "women, or all supplies are wasted. Set women or wastage in inputs/overrides.csv.",
        )

    curves = overrides.filter(pl.col("parameter").is_in(CURVE))
    spacing = ("median_birth_interval", *BIRTH_INTERVAL_RISKS)
    intervals = overrides.filter(pl.col("parameter").is_in(spacing))
    losses = overrides.filter(parameter="miscarriages_per_abortion")
    if curves.is_empty() and intervals.is_empty() and losses.is_empty():
        return
    years = overrides["year"].drop_nulls().to_list() or [2020]
    assume = Assumptions(case.rules, periods, range(min(years) - 1, max(years) + 1), case.options)
    for method in case.methods.values():
        own = curves.filter(pl.col("method").fill_null(method.name) == method.name)
        traced = method.kind is Kind.LONG_ACTING and own.height
        if traced and (np.diff(cohorts.curve(method, assume), axis=-1) > 1e-12).any():
            findings.refuse(
                place_of(own.row(-1, named=True)),
                f"the continuation curve of {quoted(method.name)} rises from one year to the next. "
                "Each continuation_N is the share of all who started: give every year, falling.",
            )
    if (
        losses.height
        and (assume("abortion_share") * (1 + assume("miscarriages_per_abortion")) > 1).any()
    ):
        findings.refuse(
            place_of(losses.row(-1, named=True)),
            "with so many miscarriages, abortions and their miscarriages outnumber the pregnancies. "
            "Lower miscarriages_per_abortion or abortion_share.",
        )
    given = np.array([~np.isnan(assume(name)) for name in spacing])
    if (given.any(axis=0) & ~given.all(axis=0)).any():
        findings.refuse(
            place_of(intervals.row(0, named=True)),
            f"the birth-spacing model needs all of {listed(spacing)} for the same programmes.",
        )
