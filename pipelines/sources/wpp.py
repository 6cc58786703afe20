"""UN World Population Prospects, with its corrections, and the UN's model life tables."""

import polars as pl

from pipelines.reference.catalogue import FIRST_YEAR, LAST_YEAR
from pipelines.sources.corrections import SUMMED, with_corrections
from pipelines.sources.files import Block
from pipelines.sources.reader import Context, Reader, numbers, whole_year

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
        .with_columns(pl.lit((rows["age"] % 5 > 0).any()).alias(SUMMED))
    )


def _life_table(block: Block, context: Context) -> pl.DataFrame:
    keep = (pl.col("sex") == "Female") & (pl.col("age") <= OLDEST_AGE)
    rows = _countries_only(block, context, keep, {"age": "AgeGrpStart", "mx": "mx"}, sex="Sex")
    # The complete tables have the same headings, but a rate for each single age.
    is_abridged = ((pl.col("age") % 5 == 0) | (pl.col("age") == 1)).all()
    return rows.filter(is_abridged).cast({"age": pl.Int32}).drop_nulls("mx")


def _model_life_tables(block: Block, context: Context) -> pl.DataFrame:
    rows = block.rows(family="Type", sex="Sex", life_expectancy="E0", age="age", mx="mxn")
    rows = numbers(block, rows.filter(pl.col("sex") == "Female"), "life_expectancy", "age", "mx")
    return rows.filter(pl.col("age") <= OLDEST_AGE).drop("sex").cast({"age": pl.Int32})


READERS = (
    Reader(
        "wpp_indicators",
        {("LocID", "Time", "Births", "TFR"): _indicators},
        with_corrections("country", "year"),
    ),
    Reader(
        "wpp_population",
        {("LocID", "Time", "AgeGrpStart", "PopFemale"): _population},
        with_corrections("country", "year", "age"),
        unless_named="Population_?(1_?January|Exposure)|Sex_Percentage",
    ),
    Reader(
        "wpp_life_table",
        {("LocID", "Time", "Sex", "AgeGrpStart", "mx"): _life_table},
        with_corrections("country", "year", "age"),
    ),
    Reader("model_life_tables", {("Type", "Sex", "E0", "age", "mxn"): _model_life_tables}),
)
