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
    "least_safe_abortions": "leastsafe_abortions",
    "cost_of_care": "all_prnc_costs_direct",
    "full_cost_of_care": "all_prnc_costs",
    "full_cost_of_unintended": "all_prnc_costs_upreg",
    "unintended_with_needs_met": "upreg_all_cp",
}
OF_SUBREGION = (
    "births",
    "abortions",
    "unintended_pregnancies",
    "safe_abortions",
    "least_safe_abortions",
)
"""A country without estimates of these has its whole sub-region's, which serve only as ratios."""
_IN_THOUSANDS |= {f"subregion_{name}": f"{_IN_THOUSANDS[name]}_subreg" for name in OF_SUBREGION}
_RATES = {"mmr": "rate_matdeaths", "unsafe_case_fatality": "rate_matdeaths_unsafeabs"}


def _read(block: Block, context: Context) -> pl.DataFrame:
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
