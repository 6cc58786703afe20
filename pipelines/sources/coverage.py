"""How much of each series in the catalogue a source's table holds."""

import polars as pl

from pipelines.messages.spelling import counted
from pipelines.reference.catalogue import Series, Source


def shortfall(series: Series, table: pl.DataFrame | None) -> str | None:
    """In what way the table has less than the publisher's whole file, if it does."""
    rows = table.filter(**series.where) if table is not None and series.where else table
    if rows is None or rows.is_empty():
        return "not given"
    if series.countries is None:
        return None
    spans = rows.group_by("country").agg(first=pl.min("year"), last=pl.max("year"))
    if series.years:
        first, last = series.years
        spans = spans.filter(pl.col("first") <= first, pl.col("last") >= last)
        if spans.is_empty():
            return f"not given from {first} to {last}"
    if spans.height < series.countries:
        return f"given for only {counted(spans.height, 'country', 'countries')}"
    return None


def is_needed(address: str, source: Source, saved: pl.DataFrame | None) -> bool:
    """An address is left out only when it is known what it gives, and all of that is saved."""
    given = [series for series in source.series if series.file and series.file in address]
    return not given or any(shortfall(series, saved) for series in given)


def lacking(source: Source, table: pl.DataFrame | None) -> list[dict[str, str]]:
    """Each series that is absent or partial: what it gives, how it falls short, and its file."""
    found = []
    for series in source.series or ([Series(source.gives)] if source.gives else []):
        if why := shortfall(series, table):
            direct = (address for address in source.addresses if series.file in address)
            file = next(direct) if series.file else f"{source.save} from {source.page}"
            found.append({"gives": series.gives, "why": why, "save": file})
    return found
