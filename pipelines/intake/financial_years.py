"""Keeps a workspace to one kind of year, going by the months that its imported services cover."""

import re

import polars as pl

from engine.case import PROGRAMME
from pipelines.intake.reading import place_of
from pipelines.messages.problems import Findings
from pipelines.workspace.settings import Settings
from reports.years import CALENDAR, Years

KINDS = [CALENDAR, *(Years(month, end) for end in ("start", "end") for month in range(2, 13))]
IMPORT_AGAIN = "To change the kind of year, delete imported.csv and import every export again."


def months_in(periods: str | None) -> list[int]:
    """The months of "2024-07 to 2024-12; 2025-03 to 2025-06", counted from January of year 0."""
    spans = re.findall(r"(\d{4})-(\d\d) to (\d{4})-(\d\d)", periods or "")
    ends = [(12 * int(a) + int(b) - 1, 12 * int(c) + int(d)) for a, b, c, d in spans]
    return [month for start, stop in ends for month in range(start, min(stop, start + 12))]


def misfits(services: pl.DataFrame, years: Years) -> pl.DataFrame:
    """The rows whose months are not all in their year, when years are of this kind."""
    dated = services.drop_nulls("periods")
    spans = dated.select("year", "periods").unique()
    outside = [not set(months_in(text)) <= set(years.months(year)) for year, text in spans.rows()]
    return dated.join(
        spans.filter(pl.Series(outside, dtype=pl.Boolean)), on=spans.columns, maintain_order="left"
    )


def _fitting(services: pl.DataFrame) -> list[Years]:
    spans = services.select("year", "periods").unique()
    return [years for years in KINDS if misfits(spans, years).is_empty()]


def undated(services: pl.DataFrame) -> pl.DataFrame:
    """The rows that give only a year, and so could be of any kind."""
    return services.filter(~pl.col("periods").str.contains(r"\d to \d").fill_null(False))


def described(row: dict) -> str:
    return f"its {row['year']} covers {row['periods']}"


def years_of(services: pl.DataFrame, settings: Settings, findings: Findings) -> Years:
    """The settings' years; or, where they are silent, those that the imports were made in."""
    odd = misfits(services, settings.years)
    if odd.is_empty():
        return settings.years
    row = odd.row(0, named=True)
    if settings.year_starts is not None:
        findings.refuse(
            place_of(row),
            f"{described(row)}, but averted.toml has {settings.years}. Correct year_starts "
            f"or year_named_by. {IMPORT_AGAIN}",
        )
        return settings.years
    fitting = _fitting(services)
    if len(fitting) == 1 and undated(services).is_empty():
        return fitting[0]
    suspects = services.join(odd, on=PROGRAMME, how="semi").drop_nulls("periods")
    for own in [] if fitting else suspects.partition_by(PROGRAMME):
        if not _fitting(own):
            mixed = misfits(own, CALENDAR).row(0, named=True)
            findings.refuse(
                place_of(mixed),
                f"{described(mixed)}, and the programme's other rows are in another kind of year, "
                f"so some months count twice or not at all. {IMPORT_AGAIN}",
            )
            return CALENDAR
    findings.remark(
        place_of(row),
        f"{described(row)}, but reports and totals take it for a calendar year. If all the "
        "services are in such years, set year_starts in averted.toml. Else keep each kind of year "
        "in a workspace of its own.",
    )
    return CALENDAR
