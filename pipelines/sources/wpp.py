"""UN World Population Prospects, with its corrections, and the UN's model life tables."""

import re
from collections.abc import Callable

import polars as pl

from pipelines.editions.values import FIRST_YEAR, LAST_YEAR
from pipelines.problems import BadInput
from pipelines.sources.files import Block
from pipelines.sources.reader import Context, Reader, numbers, whole_year
from pipelines.spelling import listed

CORRECTED_AT_MOST = 10
"""A file with no more countries than this, beside one with more, is a correction."""
OLDEST_AGE = 45


def _countries_only(
    block: Block, context: Context, keep: pl.Expr, figures: dict[str, str], **others: str
) -> pl.DataFrame:
    """Stream the file, keeping the medium variant's rows for countries."""
    keys = {"code": "ISO3_code", "m49": "LocID", "name": "Location", "year": "Time"}
    labels = {"place": "LocTypeName", "variant": "Variant"}
    is_country = pl.col("code").is_not_null() | (pl.col("place") == "Country/Area")
    kept = []
    for part in block.parts(**keys, **labels, **figures, **others):
        rows = part.filter(
            is_country, pl.col("variant").fill_null("Medium").is_in(["Medium", "Estimates"])
        )
        rows = numbers(block, rows, "year", *figures).with_columns(whole_year())
        kept.append(
            rows.filter(keep, pl.col("year").is_between(FIRST_YEAR, LAST_YEAR)).drop(
                *labels, *others
            )
        )
    return context.with_countries(block, pl.concat(kept), "code", "m49", "name")


def _indicators(block: Block, context: Context) -> pl.DataFrame:
    figures = {
        "births": "Births",
        "total_fertility": "TFR",
        "female_life_expectancy": "LExFemale",
        "infant_mortality": "IMR",
        "under5_mortality": "Q5",
    }
    rows = _countries_only(block, context, pl.lit(True), figures)
    return rows.with_columns(pl.col("births") * 1000)


def _population(block: Block, context: Context) -> pl.DataFrame:
    figures = {"age": "AgeGrpStart", "women": "PopFemale"}
    rows = _countries_only(block, context, pl.col("age") < OLDEST_AGE + 5, figures)
    # A file by single ages sums to the same groups.
    return (
        rows.group_by("country", "year", age=(pl.col("age") // 5 * 5).cast(pl.Int32))
        .agg(women=1000 * pl.when(pl.col("women").is_not_null().all()).then(pl.col("women").sum()))
        .drop_nulls("women")
    )


def _life_table(block: Block, context: Context) -> pl.DataFrame:
    keep = (pl.col("sex") == "Female") & (pl.col("age") <= OLDEST_AGE)
    rows = _countries_only(block, context, keep, {"age": "AgeGrpStart", "mx": "mx"}, sex="Sex")
    return rows.cast({"age": pl.Int32}).drop_nulls("mx")


def _with_corrections(*key: str) -> Callable[[list[pl.DataFrame], Context], pl.DataFrame]:
    """Lay corrections over the main files, which must be whole and must not disagree."""

    def combine(parts: list[pl.DataFrame], context: Context) -> pl.DataFrame:
        widest = max(part["country"].n_unique() for part in parts)
        main, corrections = list[pl.DataFrame](), list[pl.DataFrame]()
        for part in parts:
            named = re.search("update|correction|overlay", part["file"][0].rpartition("/")[2], re.I)
            few = part["country"].n_unique() <= min(CORRECTED_AT_MOST, widest - 1)
            (corrections if (named or few) and len(parts) > 1 else main).append(part)
        rows = pl.concat(main or corrections)
        _require_agreement(rows, list(key))
        for part in corrections:
            context.notes.append(
                f"{part['file'][0]} corrects {listed(sorted(set(part['country'])), most=10)}."
            )
        rows = pl.concat([rows, *corrections]).unique(key, keep="last", maintain_order=True)
        if "age" in key:
            _require_every_age(rows)
        return rows

    return combine


def _require_agreement(rows: pl.DataFrame, key: list[str]) -> None:
    distinct = rows.unique([name for name in rows.columns if name != "file"])
    clashes = distinct.filter(pl.len().over(key) > 1)
    if clashes.height:
        raise BadInput.at(
            listed(sorted(set(clashes["file"]))),
            f"there are different figures for {clashes['country'][0]} in {clashes['year'][0]}. "
            "Keep the files of one revision; a correction needs Update in its name.",
        )


def _require_every_age(rows: pl.DataFrame) -> None:
    ages = rows.group_by("country", "year").agg(pl.first("file"), pl.len())
    short = ages.filter(pl.col("len") < pl.col("len").max())
    if short.height:
        country, year, file, _ = short.sort("country", "year").row(0)
        raise BadInput.at(
            file,
            f"{country} lacks age groups in {year}, so the file is cut off. Download it again.",
        )


def _model_life_tables(block: Block, context: Context) -> pl.DataFrame:
    rows = block.rows(family="Type", sex="Sex", life_expectancy="E0", age="age", mx="mxn")
    rows = numbers(block, rows.filter(pl.col("sex") == "Female"), "life_expectancy", "age", "mx")
    return rows.filter(pl.col("age") <= OLDEST_AGE).drop("sex").cast({"age": pl.Int32})


READERS = (
    Reader(
        "wpp_indicators",
        {("LocID", "Time", "Births", "TFR"): _indicators},
        _with_corrections("country", "year"),
    ),
    Reader(
        "wpp_population",
        {("LocID", "Time", "AgeGrpStart", "PopFemale"): _population},
        _with_corrections("country", "year", "age"),
    ),
    Reader(
        "wpp_life_table",
        {("LocID", "Time", "Sex", "AgeGrpStart", "mx"): _life_table},
        _with_corrections("country", "year", "age"),
    ),
    Reader("model_life_tables", {("Type", "Sex", "E0", "age", "mxn"): _model_life_tables}),
)
