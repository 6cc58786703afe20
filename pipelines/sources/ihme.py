"""The Global Burden of Disease, in IHME's own columns and in Gapminder's reshaping."""

import polars as pl

from pipelines.messages.problems import BadInput
from pipelines.sources.files import Block
from pipelines.sources.reader import Context, Reader, numbers, whole_year

_CAUSES = {
    "366": "maternal",
    "maternal disorders": "maternal",
    "371": "abortion",
    "995": "abortion",
    "maternal abortion and miscarriage": "abortion",
}
_MEASURES = ("deaths", "ylls", "ylds")
_COLUMNS = ["country", "year", "cause", "measure", "metric", "age", "value"]


def _locations(block: Block, context: Context) -> pl.DataFrame:
    """Some provinces share a country's name. Countries were numbered first."""
    rows = numbers(block, block.rows(location="location", name="name"), "location").sort("location")
    found = context.with_countries(block, rows, "name").unique("country", keep="first")
    return found.cast({"location": pl.Int32})


def _finish(block: Block, rows: pl.DataFrame) -> pl.DataFrame:
    cause = pl.col("cause").str.to_lowercase().replace_strict(_CAUSES, default=None)
    rows = rows.with_columns(cause).drop_nulls("cause")
    return numbers(block, rows, "year", "value").with_columns(whole_year()).select(_COLUMNS)


def _gapminder(block: Block, context: Context) -> pl.DataFrame:
    if "burden_locations" not in context.tables:
        raise BadInput.at(
            block.file.label,
            "its locations are numbers. Put ddf--entities--location.csv beside it.",
        )
    measure = next(name for name in _MEASURES if block.has(f"{name}_number"))
    rows = block.rows(
        location="location",
        sex="sex",
        age="age",
        cause="cause",
        year="year",
        value=f"{measure}_number",
    )
    places = context.tables["burden_locations"].select(
        pl.col("location").cast(pl.String), "country"
    )
    rows = rows.filter(pl.col("sex") == "2").join(places, on="location")
    labels = {"measure": pl.lit(measure), "metric": pl.lit("number")}
    return _finish(block, rows.with_columns(pl.col("age").replace("22", "all ages"), **labels))


def _results_tool(block: Block, context: Context) -> pl.DataFrame:
    names = {
        name: (f"{name}_name", name)
        for name in ("measure", "location", "sex", "age", "cause", "metric")
    }
    rows = block.rows(**names, number="location_id", year="year", value="val").filter(
        pl.col("sex") != "Male"
    )
    number = pl.col("number").cast(pl.Int64, strict=False).fill_null(0)
    rows = rows.filter(number == number.min().over("location")).with_columns(
        pl.col("age", "metric").str.to_lowercase(),
        pl.col("measure").str.to_lowercase().str.extract(r"^(\w+)"),
    )
    return _finish(block, context.with_countries(block, rows, "location"))


def _once_each(parts: list[pl.DataFrame], _: Context) -> pl.DataFrame:
    return pl.concat(parts).unique(_COLUMNS[:-1], keep="first", maintain_order=True)


READERS = (
    Reader("burden_locations", {("location", "name", "short_name"): _locations}),
    Reader(
        "burden_of_disease",
        {
            **{("location", "cause", "year", f"{name}_number"): _gapminder for name in _MEASURES},
            ("measure_name", "cause_name", "year", "val"): _results_tool,
            ("measure", "cause", "year", "val"): _results_tool,
        },
        _once_each,
        needs=("burden_locations",),
    ),
)
