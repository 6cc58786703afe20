"""Which kind of year an import sums to: the workspace's, which its first import may set."""

from calendar import month_name

import polars as pl

from pipelines.importing.mapping import MappingFile
from pipelines.intake.financial_years import IMPORT_AGAIN, misfits, undated, years_of
from pipelines.intake.reading import place_of
from pipelines.messages.message import Message
from pipelines.messages.problems import BadInput, Findings
from pipelines.workspace.settings import Settings
from reports.years import CALENDAR, Years


def years_of_import(mapping: MappingFile, settings: Settings, entered: pl.DataFrame) -> Years:
    """Refuses years of another kind than those of the settings or of the services entered."""
    usual, stated = years_of(entered, settings, Findings()), mapping.model_fields_set
    named_by = usual.named_by if usual.are_financial else settings.year_named_by
    years = Years(
        mapping.year_starts if "year_starts" in stated else usual.starts,
        mapping.year_named_by if "year_named_by" in stated else named_by,
    )
    if settings.year_starts is not None and years != settings.years:
        raise BadInput.at(
            "averted.toml, key year_starts",
            Message(
                "this workspace has {usual}, and the import asks for {years}. The two cannot be mixed.",
                usual=_in_words(settings.years),
                years=_in_words(years),
                remedy="Leave --year-starts out, with year_starts and year_named_by in the mapping, "
                "or import into another workspace.",
            ),
        )
    for row in misfits(entered, years).head(1).to_dicts():
        raise BadInput.at(
            place_of(row),
            Message(
                "its {year} covers {periods}, and this import would be in {years}. The two cannot be mixed.",
                year=str(row["year"]),
                periods=row["periods"],
                years=_in_words(years),
                remedy=f"Give the --year-starts of the earlier imports. {IMPORT_AGAIN}",
            ),
        )
    is_first = settings.year_starts is None and misfits(entered, CALENDAR).is_empty()
    if is_first and years.are_financial and (typed := undated(entered)).height:
        raise BadInput.at(
            place_of(typed.row(0, named=True)),
            Message(
                "these services are in calendar years, and the import is in {years}. The two cannot be mixed.",
                years=_in_words(years),
                remedy=f"If these are such years too, set year_starts = {years.starts} in "
                "averted.toml. Else import months without --year-starts, or into another workspace.",
            ),
        )
    return years


def _in_words(years: Years) -> Message:
    if not years.are_financial:
        return Message("calendar years")
    month = month_name[years.starts]
    if years.named_by == "end":
        return Message("financial years from {month}, numbered by their end", month=month)
    return Message("financial years from {month}", month=month)


def to_record(years: Years, settings: Settings) -> dict[str, int | str]:
    """The settings that the workspace lacks, to keep to these years from now on."""
    if years == settings.years:
        return {}
    named = {} if years.named_by == settings.year_named_by else {"year_named_by": years.named_by}
    return {"year_starts": years.starts, **named}
