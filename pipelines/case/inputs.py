"""Reads a whole workspace into a case for the engine, or refuses it with every problem listed."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path
from typing import Any

import polars as pl

from engine.case import KEY, PROGRAMME, RULES, SPENDING, SURVEYS, Case, conform
from pipelines.case.consistency import check_together
from pipelines.case.geography import Geography, place, with_own_values
from pipelines.case.surveyed_baselines import surveyed_baselines
from pipelines.editions.edition import Edition, open_edition
from pipelines.editions.prices import Prices
from pipelines.editions.rules import default_rules, stated_ranges, with_overrides
from pipelines.intake import adjusting, ages, import_trails, money, prevalence, segments
from pipelines.intake.areas import Names, read_areas
from pipelines.intake.financial_years import years_of
from pipelines.intake.funding import read_funding
from pipelines.intake.given import Given
from pipelines.intake.methods import Methods, read_methods
from pipelines.intake.outlines import OUTLINES, read_outlines
from pipelines.intake.overrides import read_overrides
from pipelines.intake.profiles import read_profiles
from pipelines.intake.reading import Reading, Roster
from pipelines.intake.services import read_services
from pipelines.messages.problems import BadInput, Findings
from pipelines.scenarios import collection
from pipelines.tables.files import Dialect
from pipelines.workspace import Workspace
from pipelines.workspace.logo import read_logo
from pipelines.workspace.settings import STARTER, Settings, read_settings, settings_in
from pipelines.workspace.templates import unused_templates
from pipelines.workspace.toml_files import TomlFile

Opener = Callable[[Workspace, str], Edition]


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
    """The rows of `spending`, `costs` and `surveys`, which the case holds summed or merged, of `imports`, and the `unconfirmed` ones."""
    scenario_files: collection.Files = field(default_factory=dict)
    methods: Methods = field(default_factory=Methods)
    geography: Geography = field(default_factory=Geography)

    def scenario_tables(self) -> dict[str, pl.DataFrame]:
        return collection.tables(self.scenarios, self.edition, self.settings.years)


def read_inputs(workspace: Workspace | Path | str, edition: Edition | None = None) -> Inputs:
    """Read and check every input, and work out the scenarios.

    `edition` is used in place of the one in the settings.
    """
    folder = workspace if isinstance(workspace, Workspace) else Workspace.open(workspace)
    return with_scenarios(read_workspace(folder, lambda *named: edition or open_edition(*named)))


def read_workspace(workspace: Workspace, opener: Opener = open_edition) -> Inputs:
    """The inputs, with the scenarios' files read but not worked out."""
    findings = Findings()
    settings = read_settings(workspace, findings)
    with findings.collecting():
        if settings.report.logo:
            read_logo(workspace, settings.report.logo)
    findings.remarks += unused_templates(workspace)
    reading = Reading(workspace, _dialect(settings), findings, segments=settings.all_segments)
    reading.refuse_strays()
    return _put_together(reading, settings, opener)


def read_given(
    tables: Mapping[str, Any], scenarios: Mapping[str, Any], keys: Mapping[str, Any]
) -> Inputs:
    """The same for frames or paths, by the name of their kind, and for the `keys` of the settings."""
    findings = Findings()
    settings = settings_in(TomlFile.of(keys, "settings"), findings)
    reading = Given(
        Workspace(Path.cwd()),
        _dialect(settings),
        findings,
        tables,
        scenarios,
        segments=settings.all_segments,
    )
    return with_scenarios(
        _put_together(reading, settings, partial(open_edition, where="settings, key defaults"))
    )


def with_scenarios(inputs: Inputs) -> Inputs:
    findings = Findings()
    scenarios = collection.run_all(
        inputs.scenario_files, inputs.case, inputs.edition, inputs.prices, inputs.methods, findings
    )
    findings.stop_if_refused()
    return replace(inputs, scenarios=scenarios)


def _dialect(settings: Settings) -> Dialect:
    return Dialect(settings.encoding, settings.decimal_mark, settings.years)


def _put_together(reading: Reading, settings: Settings, opener: Opener) -> Inputs:
    findings, edition = reading.findings, None
    with findings.collecting():
        edition = opener(reading.workspace, settings.defaults)
    edition = edition or open_edition(reading.workspace, STARTER)
    prices = Prices(settings, edition.prices.collect())
    with findings.collecting():
        prices.require_price_year()

    methods = read_methods(reading)
    before = len(findings.problems)
    services = read_services(reading, methods)
    baselines = prevalence.read_baselines(reading, methods, services, settings.women)
    serving = services.lazy().select(PROGRAMME).unique().collect()
    programmes = pl.concat([serving, baselines.select(PROGRAMME)])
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
    before = len(findings.problems)
    files = collection.read_files(reading, served)
    planned = collection.programmes_in(files)
    if complete and programmes.is_empty() and not files and len(findings.problems) == before:
        refusal = BadInput if findings.problems else NoServices
        findings.refuse(
            reading.services_label,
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
    overrides = pl.concat([overrides, money.cost_rules(costs)], how="diagonal")
    profiles = read_profiles(reading, roster)
    surveys = prevalence.read_surveys(reading, roster)
    spending = money.read_spending(reading, roster, prices)

    countries = pl.concat([programmes, planned])["country"].drop_nulls().unique()
    defaults = default_rules(edition.defaults, countries, settings, prices, methods.like)
    case = Case(
        services=services,
        rules=pl.concat([defaults, conform(overrides.filter(pl.col("area").is_null()), RULES)]),
        options=settings.options(),
        methods=methods.defined,
        profiles=profiles,
        baselines=baselines,
        surveys=_with_edition(conform(surveys, SURVEYS), edition),
        spending=conform(spending, SPENDING).group_by(KEY).sum(),
        ranges=stated_ranges(settings),
    )
    case, geography = _divided(case, reading, roster, settings)
    overrides = with_own_values(case, overrides, geography, findings) if complete else overrides
    spending = segments.as_served(spending, case.services, reading.segments, findings, strict=False)
    case = replace(
        case,
        rules=with_overrides(defaults, overrides),
        funding=read_funding(reading, roster, prices, case.services, spending),
    )
    outlines = _outlines(reading, geography)
    if complete and programmes.height:
        with findings.collecting():
            check_together(case, overrides, findings)
    findings.stop_if_refused()
    return Inputs(
        settings,
        edition,
        prices,
        case,
        overrides,
        roster,
        methods.like,
        {},
        findings.remarks,
        {
            "spending": spending,
            "costs": costs,
            "surveys": surveys,
            "outlines": outlines,
            "imports": import_trails.read(reading, services),
            "unconfirmed": import_trails.unconfirmed(reading.workspace, services),
        },
        files,
        methods,
        geography,
    )


def _divided(
    case: Case, reading: Reading, roster: Roster, settings: Settings
) -> tuple[Case, Geography]:
    """The services by month and segment, in their areas, and adjusted if the settings ask."""
    entered, findings = case.services, reading.findings
    services = import_trails.with_detail(reading, entered)
    if (rates := adjusting.read_rates(reading, roster, entered)).height:
        typed = segments.as_served(
            rates.drop_nulls("row"), services, ("area", "site"), findings, strict=False
        )
        rates = pl.concat([typed, rates.filter(pl.col("row").is_null())])
        services = services.with_columns(
            reporting_rate=adjusting.rate_of(services, rates, settings.years)
        )
    parents = import_trails.parents(reading, entered)
    services, geography = place(
        replace(case, services=services), read_areas(reading), parents, findings
    )
    names = segments.in_use(services, reading.segments)
    services = adjusting.adjusted(services, names, settings.adjust)
    services = ages.with_ages(services) if settings.trace_by_age else services
    return replace(case, services=services, segments=names), geography


def _outlines(reading: Reading, geography: Geography) -> pl.DataFrame:
    parts = [OUTLINES.to_frame()]
    for path in reading.outlines():
        names = {c: Names(h.parents, h.parents.values()) for c, h in geography.hierarchies.items()}
        with reading.findings.collecting():
            parts.append(
                read_outlines(path, reading.workspace.label(path), names, reading.findings)
            )
    return pl.concat(parts).unique(["country", "area"], keep="first", maintain_order=True)


def _with_edition(own: pl.DataFrame, edition: Edition) -> pl.DataFrame:
    """A user's surveys of a country replace the edition's, so that the two are never mixed."""
    national = own.filter(pl.col("organisation").is_null(), pl.col("modern").is_not_null())
    published = edition.surveys.collect().join(national, on="country", how="anti")
    return pl.concat([own, conform(published, SURVEYS)])
