"""The DHS Program: its API as JSON or CSV, its files on HDX, and STATcompiler's workbook."""

import re

import polars as pl

from pipelines.messages.spelling import fold, listed
from pipelines.sources.files import Block
from pipelines.sources.reader import Context, Reader, numbers, whole_year
from pipelines.tables.sheet import ROW

_KEY = ["country", "year", "survey", "indicator"]
_COLUMNS = [*_KEY, "value", "respondents"]
_USE = {
    "any modern method": "MOD",
    "any traditional method": "TRA",
    "any method": "ANY",
    "female sterilization": "FST",
    "male sterilization": "MST",
    "iud": "IUD",
    "implants?": "IMP",
    "injections?|injectables?": "INJ",
    "pill": "PIL",
    "female condom": "FCN",
    "condom": "MCN",
}


def _codes(block: Block, context: Context) -> pl.DataFrame:
    rows = block.rows(
        dhs_code=("DHS_CountryCode", "dhs_code"),
        code=("ISO3_CountryCode", "iso3"),
        name=("CountryName", "country"),
    )
    return context.with_countries(block, rows, "code", "name")


def _api(block: Block, context: Context) -> pl.DataFrame:
    rows = block.rows(
        code="ISO3",
        dhs_code="DHS_CountryCode",
        name="CountryName",
        year="SurveyYear",
        survey="SurveyType",
        indicator="IndicatorId",
        value="Value",
        respondents="DenominatorUnweighted",
        category="CharacteristicCategory",
        label="CharacteristicLabel",
        is_total="IsTotal",
        preferred="IsPreferred",
    )
    # DHS's two-letter codes are not ISO's: NI is Niger, and MD Madagascar.
    known = context.tables.get("dhs_countries")
    codes = {} if known is None else dict(known.select("dhs_code", "country").iter_rows())
    national = rows.filter(
        ~pl.col("year").str.starts_with("#"),
        pl.col("preferred").fill_null("1").str.to_lowercase().is_in(["1", "true"]),
        (pl.col("is_total") == "1")
        | pl.col("category").fill_null("Total").str.starts_with("Total"),
    ).with_columns(
        pl.col("survey").fill_null("DHS"),
        listed=pl.col("dhs_code").replace_strict(codes, default=None, return_dtype=pl.String),
    )
    national = numbers(block, national, "year", "value", "respondents").with_columns(whole_year())
    return context.with_countries(block, national, "code", "listed", "name").select(_COLUMNS)


def _indicator_called(title: str) -> str:
    """STATcompiler gives titles, not codes. One that the defaults do not use keeps its title."""
    words = fold(title)
    if words.startswith("unmet need for family planning") and not re.search(
        "all women|spacing|limiting", words
    ):
        return "FP_NADM_W_UNT"
    if "median age at sterilization" in words:
        return "FP_ASTR_W_MED"
    if re.search("currently using|current use", words) and not re.search(
        "unmarried|\\bmen\\b", words
    ):
        for pattern, method in _USE.items():
            if re.search(rf"\b({pattern})\b", words):
                return f"FP_CUS{'A' if 'all women' in words else 'M'}_W_{method}"
    return title


def _statcompiler(block: Block, context: Context) -> pl.DataFrame:
    """Indicators' titles stand above a header that has Total over each national column."""
    cells = block.sheet.cells
    above = cells.filter(pl.col(ROW) < block.header_row)
    titles = {
        str(position): _indicator_called(above[str(position)].drop_nulls()[0])
        for position, heading in enumerate(block.headings)
        if heading.startswith("Total") and above[str(position)].is_not_null().any()
    }
    name, survey = (pl.col(str(block.position(heading))) for heading in ("Country", "Survey"))
    rows = (
        cells.filter(pl.col(ROW) > block.header_row, survey.str.contains(r"^\d{4}"))
        .select(
            ROW,
            *titles,
            name=name,
            year=survey.str.slice(0, 4),
            survey=survey.str.extract(r"([A-Z]+)$"),
        )
        .unpivot(list(titles), index=[ROW, "name", "year", "survey"], variable_name="indicator")
        .with_columns(pl.col("indicator").replace(titles), respondents=pl.lit(None, pl.Float64))
    )
    rows = numbers(block, rows.cast({"value": pl.String}), "year", "value").with_columns(
        whole_year()
    )
    return context.with_countries(block, rows, "name").select(_COLUMNS)


def _once_each(parts: list[pl.DataFrame], context: Context) -> pl.DataFrame:
    rows = pl.concat(parts).drop_nulls("value")
    clashes = rows.filter(pl.col("value").n_unique().over(_KEY) > 1).unique(_KEY).sort(_KEY)
    if clashes.height:
        names = (
            f"{c} {y} {i}" for c, y, i in clashes.select("country", "year", "indicator").rows()
        )
        context.notes.append(
            f"DHS gives two values for {listed(names, most=5)}. The first is used."
        )
    return rows.unique(_KEY, keep="first", maintain_order=True)


READERS = (
    Reader(
        "dhs_countries",
        {("DHS_CountryCode", "ISO3_CountryCode"): _codes, ("dhs_code", "iso3"): _codes},
    ),
    Reader(
        "dhs",
        {("SurveyYear", "IndicatorId", "Value"): _api, ("Country", "Survey"): _statcompiler},
        _once_each,
        needs=("dhs_countries",),
    ),
)
