"""The settings in averted.toml. docs/inputs.md describes each."""

import codecs
from collections.abc import Mapping
from functools import partial
from typing import Annotated, Literal

from pydantic import (
    AfterValidator,
    BeforeValidator,
    Discriminator,
    Field,
    StrictBool,
    StrictInt,
    Tag,
)

from engine.case import EARLIEST_SERVICE, LATEST_RESULT, Options
from engine.indicators import INDICATORS
from engine.parameters import PARAMETERS
from pipelines.messages.problems import BadInput, Findings
from pipelines.messages.spelling import fold, quoted, suggestion
from pipelines.reference import countries
from pipelines.reference.catalogue import catalogue
from pipelines.workspace import formats, storage
from pipelines.workspace.folders import Workspace
from pipelines.workspace.servers import Address, Dhis2Server, Email
from pipelines.workspace.servers import OneOrMore as OneOrMore
from pipelines.workspace.timetable import Cron, TimeZone
from pipelines.workspace.toml_files import Strict, TomlFile
from reports.years import Years

STARTER = "starter"
BATCH = 2_500
"""Programmes computed at once, which bounds memory."""
BUILT_IN_SEGMENTS = ("area", "site", "channel", "grant", "age_group")
# fmt: off
_NOT_SEGMENTS = (
    "organisation", "country", "year", "method", "quantity", "period", "month", "quarter", "months", "periods",
    "outlier", "repeats", "imported_from", "import_id", "notes", "file", "sheet", "row", "from_baseline", "reported",
    "adjustment", "age", "funder", "share", "amount", "currency", "item", "source", "spending", "spending_at_price_year",
    "mode", "first_year", "last_year", "baseline_year", "programme", "context", "timeframe", "segment", "value", "scope",
    "indicator", "lower", "median", "upper", "batch", "group", "clients", "rate", "expected", "first", "last", *INDICATORS,
)
# fmt: on
_CURRENCY_SIGNS = {"US$": "USD", "$": "USD", "€": "EUR", "£": "GBP"}


def currency_code(text: str) -> str:
    code = _CURRENCY_SIGNS.get(text.upper(), text.upper())
    if not (len(code) == 3 and code.isascii() and code.isalpha()):
        raise ValueError(f"{quoted(text)} is not a currency code. Use three letters, such as KES.")
    return code


def encoding_name(text: str) -> str:
    try:
        b"a".decode(text, errors="ignore")
        return codecs.lookup(text).name
    except (LookupError, ValueError):
        raise ValueError(f"{quoted(text)} is not an encoding. Try utf-8 or cp1252.") from None


def source_name(text: str) -> str:
    if text not in catalogue():
        advice = suggestion(text, list(catalogue()), "docs/defaults.md lists them.")
        raise ValueError(f"{quoted(text)} is not a source. {advice}")
    return text


def segment_name(text: str) -> str:
    """A column's heading as the warehouse names it: "Partner type" is partner_type."""
    return fold(text).replace(" ", "_")


def _segment(text: str) -> str:
    if not 0 < len(name := segment_name(text)) <= 60 or name in _NOT_SEGMENTS:
        raise ValueError(
            f"{quoted(text)} cannot name a segment, since averted has another use for it. "
            "Give the column another heading, such as service_type."
        )
    return name


def _draws(count: int) -> int:
    if count and not 10 <= count <= 10_000:
        raise ValueError("give 10 to 10,000 draws, or 0 for no intervals.")
    return count


def _ranged(name: str) -> str:
    if name not in PARAMETERS:
        advice = suggestion(name, list(PARAMETERS), "docs/inputs.md lists them.")
        raise ValueError(f"{quoted(name)} is not a known parameter. {advice}")
    return name


def _around_one(ends: tuple[float, float]) -> tuple[float, float]:
    if not 0 <= ends[0] <= 1 <= ends[1] <= 100:
        raise ValueError("give the two ends as proportions of the value, as in [0.8, 1.25].")
    return ends


Proportions = Annotated[tuple[float, float], AfterValidator(_around_one)]
Year = Annotated[int, Field(ge=EARLIEST_SERVICE, le=LATEST_RESULT)]
Currency = Annotated[str, AfterValidator(currency_code)]
Encoding = Annotated[str, AfterValidator(encoding_name)]
Positive = Annotated[float, Field(gt=0, le=1e12, strict=True)]
Rates = Annotated[
    Annotated[Positive, Tag("one rate")]
    | Annotated[dict[Year, Positive], Field(min_length=1), Tag("by year")],
    Discriminator(lambda value: "by year" if isinstance(value, dict) else "one rate"),
]
"""A currency's units per US dollar: one number, or a table of them by year."""
Month = Annotated[StrictInt, Field(ge=1, le=12)]
Name = Annotated[str, BeforeValidator(lambda v: str(v) if type(v) is int else v)]
"""Text that may have been written as a bare number, as in defaults = 2026."""
Lowered = BeforeValidator(lambda value: value.lower() if isinstance(value, str) else value)
Language = Annotated[Literal["en", "fr", "es"], Lowered]
SourceName = Annotated[str, AfterValidator(source_name)]
Addresses = Annotated[
    list[Annotated[str, Field(pattern="^https?://")]],
    BeforeValidator(lambda value: [value] if isinstance(value, str) else value),
]


Kinds = tuple[Literal["programme", "organisation", "brief", "country"], ...]


class ReportSettings(Strict):
    paper: Annotated[Literal["a4", "letter"], Lowered] = "a4"
    colour: Annotated[str, Field(pattern=r"^#[0-9a-fA-F]{6}$")] = "#0f5c6e"
    logo: str | None = None
    renderer: Annotated[Literal["auto", "weasyprint", "plutoprint"], Lowered] = "auto"
    abortion_care: StrictBool = True
    kinds: Kinds = ("programme", "organisation")


class ReportSchedule(Strict):
    when: Cron
    timezone: TimeZone | None = None
    organisation: str | None = None
    country: Annotated[Name, AfterValidator(countries.require)] | None = None
    language: Language | None = None
    kinds: Kinds | None = None
    period: Literal["last_month", "last_quarter", "last_year"] | None = None
    where: dict[str, Annotated[list[Name], OneOrMore]] = Field(default_factory=dict)
    by: Annotated[list[str], OneOrMore] = Field(default_factory=list)
    funder: str | None = None
    changes: StrictBool = False
    """Whether to say what changed since this schedule's last report."""
    pull: Annotated[list[str], OneOrMore] = Field(default_factory=list)
    to: Annotated[list[Address], OneOrMore] = Field(default_factory=list)
    missing_places: Annotated[float, Field(ge=0, le=1, strict=True)] = 0.0
    """The share of sites or areas that may lack a month before the report is held back."""


class Schedules(Strict):
    timezone: TimeZone = "UTC"
    refresh: Cron | None = None
    refresh_from: str | None = None
    """A folder of files saved by hand, in place of downloads."""
    on_change: StrictBool = False
    reports: tuple[ReportSchedule, ...] = ()

    @property
    def readers(self) -> list[str]:
        return [address for schedule in self.reports for address in schedule.to]


class Adjust(Strict):
    missing_reports: StrictBool = False
    silent_share: Annotated[float, Field(ge=0, le=1, strict=True)] = 0.25
    """A silent facility's volume against a reporting one's: Countdown 2030's k."""
    outliers: StrictBool = False


class AppSettings(Strict):
    """What the app fills in for you."""

    organisation: Annotated[str, Field(min_length=1, max_length=200)] | None = None
    country: Annotated[Name, AfterValidator(countries.require)] | None = None


class Settings(Strict):
    format_version: StrictInt = formats.WORKSPACE
    first_year: Year | None = None
    last_year: Year | None = None
    year_starts: Month | None = None
    year_named_by: Annotated[Literal["start", "end"], Lowered] = "start"
    defaults: Name = STARTER
    currency: Currency = "USD"
    price_year: Year | None = None
    exchange_rate: Rates | None = None
    exchange_rates: dict[Currency, Rates] = Field(default_factory=dict)
    inflation_rate: Annotated[float, Field(ge=-0.2, le=0.5, strict=True)] | None = None
    language: Language = "en"
    mode: Annotated[Literal["organisation", "whole_country"], Lowered] = "organisation"
    baseline_from_survey: StrictBool = False
    women: Annotated[Literal["all", "married"], Lowered] = "all"
    include_condoms: StrictBool = True
    mmr_projection: Annotated[Literal["proportional", "straight_line"], Lowered] = "proportional"
    cyp_factors: Literal[2022, 2011] = 2022
    cyp_allows_for_failure: StrictBool = True
    child_mortality_year: Year = 2010
    uncertainty_draws: Annotated[StrictInt, AfterValidator(_draws)] = 500
    ranges: dict[Annotated[str, AfterValidator(_ranged)], Proportions] = Field(default_factory=dict)
    batch_size: Annotated[StrictInt, Field(ge=1, le=100_000)] = BATCH
    decimal_mark: Literal[".", ","] | None = None
    encoding: Encoding | None = None
    segments: Annotated[tuple[Annotated[str, AfterValidator(_segment)], ...], OneOrMore] = ()
    trace_by_age: StrictBool = False
    adjust: Adjust = Adjust()
    report: ReportSettings = ReportSettings()
    schedules: Schedules = Schedules()
    dhis2: dict[Annotated[str, Field(pattern=r"^[A-Za-z0-9][A-Za-z0-9_-]{0,59}$")], Dhis2Server] = (
        Field(default_factory=dict)
    )
    email: Email | None = None
    app: AppSettings = AppSettings()
    sources: dict[SourceName, Addresses] = Field(default_factory=dict)

    @property
    def years(self) -> Years:
        return Years(self.year_starts or 1, self.year_named_by)

    @property
    def all_segments(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys((*BUILT_IN_SEGMENTS, *self.segments)))

    def options(self) -> Options:
        return Options(
            first_year=self.first_year,
            last_year=self.last_year,
            whole_country=self.mode == "whole_country",
            include_condoms=self.include_condoms,
            married_only=self.women == "married",
            child_mortality_year=self.child_mortality_year,
            draws=self.uncertainty_draws,
        )


def read_settings(workspace: Workspace, findings: Findings) -> Settings:
    """The settings. A faulty key is noted and left at its default, so that checking can go on."""
    if not workspace.settings.is_file():
        return Settings()
    try:
        file = TomlFile(workspace.settings, workspace.settings.name)
    except BadInput as refusal:
        findings.problems += refusal.problems
        return Settings()
    return settings_in(file, findings)


def settings_in(file: TomlFile, findings: Findings) -> Settings:
    formats.require_readable(file.label, file.content.get("format_version"), formats.WORKSPACE)
    try:
        settings = file.parse(Settings)
    except BadInput as refusal:
        findings.problems += refusal.problems
        settings = Settings.model_validate(dict(filter(_is_valid, file.content.items())))

    if (settings.first_year or 0) > (settings.last_year or LATEST_RESULT):
        findings.refuse(file.where("last_year"), "it is before first_year. Swap the two.")
    for number, schedule in enumerate(settings.schedules.reports):
        where = partial(file.where, "schedules", "reports", number)
        for name in set(schedule.pull) - set(file.content.get("dhis2") or ()):
            findings.refuse(
                where("pull"), f"there is no [dhis2.{name}]. Add it, or correct the name."
            )
        if schedule.to and "email" not in file.content:
            findings.refuse(where("to"), "add an [email] table, with the host and the sender.")
    if settings.currency == "USD" and settings.exchange_rate not in (None, 1):
        findings.refuse(
            file.where("exchange_rate"), "the currency is USD. Set currency, or remove this rate."
        )
    rate = settings.exchange_rate or settings.exchange_rates.get(settings.currency)
    if settings.currency != "USD" and rate is None and not _has_faulty_rate(file, settings):
        findings.refuse(
            file.where("currency"),
            f"the default costs are in US dollars. Add exchange_rate, the {settings.currency} "
            "that one dollar buys in the price year.",
        )
    return settings


def _has_faulty_rate(file: TomlFile, settings: Settings) -> bool:
    return any(
        file.content.get(key) and not getattr(settings, key)
        for key in ("exchange_rate", "exchange_rates")
    )


def record(workspace: Workspace, values: Mapping[str, int | str]) -> None:
    """Set some keys at the top of averted.toml, and keep all that the user wrote."""
    import tomlkit

    path = workspace.settings
    document = tomlkit.parse(TomlFile(path, path.name).text if path.is_file() else "")
    document.update(values)
    storage.write_text(path, tomlkit.dumps(document))


def load_settings(workspace: Workspace) -> Settings:
    findings = Findings()
    settings = read_settings(workspace, findings)
    findings.stop_if_refused()
    return settings


def _is_valid(item: tuple[str, object]) -> bool:
    try:
        Settings.model_validate(dict([item]))
    except ValueError:
        return False
    return True
