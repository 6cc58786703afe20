"""The Guttmacher Institute's Adding It Up data set, and its codebook."""

import polars as pl

from pipelines.sources.files import Block
from pipelines.sources.reader import Context, Reader, newest_file_of, numbers

DATA_YEAR = 2019
_IN_THOUSANDS = {
    "pregnancies": "allpreg",
    "births": "allpreg_birth",
    "abortions": "allpreg_abortion",
    "unintended_pregnancies": "upreg",
    "safe_abortions": "safe_abortions",
    "cost_of_care": "all_prnc_costs_direct",
}
_RATES = {"mmr": "rate_matdeaths", "unsafe_case_fatality": "rate_matdeaths_unsafeabs"}


def _read(block: Block, context: Context) -> pl.DataFrame:
    """The columns that end in _subreg are whole sub-regions' totals, and are not read."""
    rows = block.rows(m49="iso_numeric", name="country", **_IN_THOUSANDS, **_RATES)
    rows = numbers(block, rows, *_IN_THOUSANDS, *_RATES).with_columns(
        pl.col(list(_IN_THOUSANDS)) * 1000, year=pl.lit(DATA_YEAR, pl.Int32)
    )
    return context.with_countries(block, rows, "m49", "name")


def _codebook(block: Block, context: Context) -> pl.DataFrame:
    return block.rows(variable="Variable", meaning="Variable Label").drop_nulls()


READERS = (
    Reader("adding_it_up", {("iso_numeric", "allpreg", "upreg"): _read}, newest_file_of()),
    Reader("adding_it_up_codebook", {("Indicator", "Variable", "Variable Label"): _codebook}),
)
