"""A made-up workspace of any size, for the benchmarks."""

from pathlib import Path

import numpy as np
import polars as pl

from pipelines.reference import countries

YEARS = range(2000, 2025)
METHODS = {
    "female_sterilisation": 40,
    "male_sterilisation": 4,
    "iud_10yr": 90,
    "implant_5yr": 200,
    "implant_3yr": 150,
    "injectable_3m": 2_000,
    "injectable_2m": 300,
    "pill": 1_500,
    "male_condom": 20_000,
    "emergency_contraception": 100,
}
"""Each method's usual quantity in a year."""
COUNTRIES = 50
IN_A_FILE = 10_000


def services(programmes: int, first: int = 0) -> pl.DataFrame:
    """Each programme is its own organisation, in one of fifty African countries."""
    african = countries.countries().filter(pl.col("subregion").str.contains("Africa"))
    codes = african.drop_nulls("income_group")["country"].sort().head(COUNTRIES)
    rows = (
        pl.DataFrame({"number": np.arange(first, first + programmes)})
        .join(pl.DataFrame({"year": YEARS}), how="cross")
        .join(pl.DataFrame({"method": list(METHODS), "usual": list(METHODS.values())}), how="cross")
        .sort("number", "year", "method")
    )
    noise = np.random.default_rng(1 + first).uniform(0.7, 1.3, rows.height)
    return rows.select(
        organisation=pl.format("Made-up facility {}", "number"),
        country=codes.gather(rows["number"] % len(codes)),
        year=pl.col("year").cast(pl.Int32),
        method="method",
        quantity=(pl.col("usual") * noise).round().cast(pl.Int64),
    )


def write(folder: Path, programmes: int, draws: int = 0) -> Path:
    (folder / "inputs" / "services").mkdir(parents=True)
    (folder / "averted.toml").write_text(f"uncertainty_draws = {draws}\n")
    for first in range(0, programmes, IN_A_FILE):
        path = folder / "inputs" / "services" / f"services{first or ''}.csv"
        services(min(IN_A_FILE, programmes - first), first).write_csv(path)
    return folder


def write_sites(folder: Path, sites: int, *, as_segment: bool) -> Path:
    """Five years of one country's sites, as programmes or as a segment of one."""
    rows = services(sites).filter(pl.col("year") > YEARS[-6]).with_columns(country=pl.lit("KEN"))
    if as_segment:
        rows = rows.with_columns(site="organisation", organisation=pl.lit("Made-up ministry"))
    write(folder, 0, draws=500)
    rows.write_csv(folder / "inputs" / "services" / "services.csv")
    return folder
