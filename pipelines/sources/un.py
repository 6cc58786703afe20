"""The UN's locations, World Contraceptive Use, married women and data portal."""

import polars as pl

from pipelines.intake.sheet import ROW
from pipelines.sources.files import Block
from pipelines.sources.reader import (
    Context,
    Reader,
    newest_file_of,
    numbers,
    whole_year,
    years_across,
)
from pipelines.spelling import fold

_USE = {
    "any method": "any_method",
    "any modern method": "modern",
    "female sterilization": "female_sterilisation",
    "male sterilization": "male_sterilisation",
    "iud": "iud",
    "implant": "implant",
    "injectable": "injectable",
    "pill": "pill",
    "male condom": "male_condom",
    "female condom": "female_condom",
    "any traditional method": "traditional",
    "unmet need total": "unmet_need",
}
_ABOUT = {
    "country or area": "name",
    "iso code": "m49",
    "survey start year": "start",
    "survey end year": "end",
    "population": "population",
    "source": "survey",
    "note on country": "coverage_note",
}


def _m49(block: Block, context: Context) -> pl.DataFrame:
    rows = block.rows(
        code="ISO-alpha3 Code",
        m49="M49 Code",
        name="Country or Area",
        inner="Intermediate Region Name",
        outer="Sub-region Name",
    )
    rows = rows.with_columns(subregion=pl.coalesce("inner", "outer")).drop("inner", "outer")
    return context.with_countries(block, rows, "code", "m49", "name")


def _wpp_locations(block: Block, context: Context) -> pl.DataFrame:
    rows = block.rows(code="ISO3_Code", m49="LocID", name="Location", subregion="SubRegName")
    return context.with_countries(block, rows.drop_nulls("code"), "code", "m49", "name")


def _contraceptive_use(block: Block, context: Context) -> pl.DataFrame:
    """The header has two rows; a column goes by its lower heading where it has one."""
    body = block.sheet.cells.filter(pl.col(ROW) > block.header_row)
    names, positions = _USE | _ABOUT, dict[str | None, str]()
    for position, (upper, lower) in enumerate(zip(block.headings, body.row(0)[1:], strict=True)):
        heading = fold(lower or upper).replace("sterilisation", "sterilization")
        if heading == "total" and fold(upper).startswith("unmet need"):
            heading = "unmet need total"
        positions.setdefault(names.get(heading), str(position))
    rows = body.select(
        ROW,
        *(
            (pl.col(positions[n]) if n in positions else pl.lit(None, pl.String)).alias(n)
            for n in names.values()
        ),
    ).filter(pl.col("start").str.contains(r"^\d{4}"))
    rows = numbers(block, rows, "start", "end", *_USE.values())
    middle = ((pl.col("start") + pl.coalesce("end", "start")) // 2).cast(pl.Int32)
    return context.with_countries(
        block, rows.with_columns(year=middle).drop("start", "end"), "m49", "name"
    )


def _married_women(block: Block, context: Context) -> pl.DataFrame:
    rows = years_across(block, r"MW_1549_(\d{4})", union="In union", m49="ISO code", name="Country")
    by_status = [
        pl.col("value").filter(pl.col("union") == flag).first().alias(name)
        for name, flag in (("married", "1"), ("unmarried", "0"))
    ]
    return (
        context.with_countries(block, rows, "m49", "name")
        .group_by("country", "year")
        .agg(by_status)
    )


def _portal(block: Block, context: Context) -> pl.DataFrame:
    rows = block.rows(
        code="Iso3",
        name="Location",
        year="Time",
        indicator="IndicatorName",
        category="Category",
        variant="Variant",
        value="Value",
    )
    rows = numbers(
        block, rows.filter(pl.col("variant") == "Median").drop("variant"), "year", "value"
    )
    return context.with_countries(block, rows.with_columns(whole_year()), "code", "name")


READERS = (
    Reader(
        "locations",
        {
            ("M49 Code", "ISO-alpha3 Code", "Sub-region Name"): _m49,
            ("LocID", "ISO3_Code", "SubRegName"): _wpp_locations,
        },
    ),
    Reader(
        "contraceptive_use",
        {("Country or area", "ISO code", "Survey start year"): _contraceptive_use},
        newest_file_of(),
    ),
    Reader(
        "married_women", {("In union", "ISO code", "Country"): _married_women}, newest_file_of()
    ),
    Reader("un_portal", {("IndicatorName", "Iso3", "Time", "Variant", "Value"): _portal}),
)
