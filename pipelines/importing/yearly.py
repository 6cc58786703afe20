"""From counted figures to yearly services, with the periods that stand out."""

import polars as pl

from engine.case import KEY
from pipelines.importing.applying.periods import LAST
from pipelines.intake.adjusting import standing_out
from pipelines.messages.message import Message, Names
from pipelines.messages.problems import BadInput
from pipelines.messages.spelling import quoted
from pipelines.tables.periods import month_name

_SERIES = ["organisation", "country", "site", "label"]


def outliers(figures: pl.DataFrame) -> pl.DataFrame:
    """Periods far above their site's usual, the furthest first, each with a `note`."""
    number, usual = pl.col("number"), pl.col("usual")
    periods = figures.group_by(*_SERIES, "year", "method", "first", "months").agg(
        number.sum(), pl.col("file", "sheet", "row", "import_id").first()
    )
    found = standing_out(periods, _SERIES, "number").sort(number - usual, "site", descending=True)
    notes = [
        f"{site + ', ' if site else ''}{month_name(first)}: {value:,.0f}; median {median:,.0f}"
        for site, first, value, median in found.select(
            "site", "first", "number", "usual"
        ).iter_rows()
    ]
    return found.with_columns(note=pl.Series(notes, dtype=pl.String))


def yearly_services(figures: pl.DataFrame, unusual: pl.DataFrame) -> pl.DataFrame:
    """A row per file, programme, year and method, with the months that the file covers."""
    source = [*KEY, "file", "import_id"]
    covered = (
        figures.unique([*source, "first", "months"])
        .with_columns(month=pl.int_ranges("first", LAST + 1))
        .explode("month")
        .group_by(source)
        .agg(covers=pl.col("month").unique().sort())
    )
    notes = unusual.group_by(*source, "method", maintain_order=True).agg(
        outlier=pl.col("note").head(3).str.join(" | ")
    )
    rows = figures.group_by(*source, "method").agg(
        quantity=(pl.col("number") * pl.col("multiplier")).sum().round(6),
        repeats=(pl.col("repeat") & (pl.col("number") > 0)).sum(),
    )
    if (below := rows.filter(pl.col("quantity") < 0)).height:
        names = (
            Message(
                "{method} of {organisation} in {year}",
                method=r["method"],
                organisation=quoted(r["organisation"]),
                year=str(r["year"]),
            )
            for r in below.iter_rows(named=True)
        )
        raise BadInput.at(
            below["file"][0],
            Message(
                "the negative figures leave less than nothing for {names}.",
                names=Names(names, most=3),
                remedy='Set negatives = "ignore" if they are slips, or "reverse" if they are what went out.',
            ),
        )
    joined = rows.join(covered, on=source).join(notes, on=[*source, "method"], how="left")
    return joined.rename({"file": "imported_from"}).sort(*KEY, "method")
