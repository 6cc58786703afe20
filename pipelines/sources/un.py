"""The UN's locations, World Contraceptive Use, married women and data portal."""

import polars as pl

from pipelines.messages.problems import BadInput
from pipelines.messages.spelling import fold
from pipelines.sources.files import Block
from pipelines.sources.reader import (
    Context,
    Reader,
    newest_file_of,
    numbers,
    one_per_year,
    whole_year,
    years_across,
)
from pipelines.tables.sheet import ROW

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
_BY_METHODS = "by methods"
MOST_THOUSANDS_MARRIED = 1_000_000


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
    below = body.row(0)[1:] if body.height else block.headings
    for position, (upper, lower) in enumerate(zip(block.headings, below, strict=True)):
        heading = fold(lower or upper).replace("sterilisation", "sterilization")
        if heading == "total" and fold(upper).startswith("unmet need"):
            heading = "unmet need total"
        positions.setdefault(names.get(heading), str(position))
    if "modern" not in positions or not _is_by_method(block):
        return pl.DataFrame()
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


def _is_by_method(block: Block) -> bool:
    """The sheet by marital status and age repeats each survey, under the same first headings."""
    if _BY_METHODS in map(fold, block.sheet_names):
        return fold(block.sheet.place.sheet or "") == _BY_METHODS
    return not any("marital status" in fold(heading) for heading in block.headings)


def _married_by_age(block: Block, context: Context) -> pl.DataFrame:
    """The married in thousands, and as a percentage of all women, from which the rest follow.

    Projections are kept: they begin after a country's last census or survey, which can be old.
    """
    rows = block.rows(
        m49="ISO code",
        name="Country or area",
        year="Year",
        ages="AgeGroup",
        percent="Percentage",
        thousands="Number",
    ).filter(pl.col("ages").str.contains(r"^\D*15\D+49\D*$"))
    rows = numbers(block, rows, "year", "percent", "thousands").drop_nulls(
        ["year", "percent", "thousands"]
    )
    rows = context.with_countries(block, rows, "m49", "name")
    percent, thousands = pl.col("percent"), pl.col("thousands")
    odd = rows.filter(
        ~percent.is_between(1, 100, "right") | ~thousands.is_between(0, MOST_THOUSANDS_MARRIED)
    )
    if odd.height:
        raise BadInput.at(
            block.sheet.place.at(odd[ROW][0]),
            "Percentage must be in per cent, and Number in thousands. Download the file again, "
            "unedited.",
        )
    married = 1000 * thousands
    counts = {"married": married, "unmarried": married * (100 - percent) / percent}
    return one_per_year(block, rows.select(ROW, "country", whole_year(), **counts))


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
        "married_women",
        {
            ("In union", "ISO code", "Country"): _married_women,
            ("Country or area", "Year", "AgeGroup", "Percentage", "Number"): _married_by_age,
        },
        newest_file_of(),
    ),
    Reader("un_portal", {("IndicatorName", "Iso3", "Time", "Variant", "Value"): _portal}),
)
