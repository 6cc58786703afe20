"""inputs/services/imported.csv, where each import joins the earlier ones without counting twice."""

import dataclasses
from dataclasses import dataclass
from pathlib import Path

import polars as pl

from engine.case import KEY
from pipelines.importing.leaving import each
from pipelines.intake import services
from pipelines.intake.financial_years import months_in
from pipelines.intake.kinds import SERVICES_LAYOUT
from pipelines.intake.methods import Methods
from pipelines.intake.reading import Reading, place_of
from pipelines.intake.services import SERVICE_KEY
from pipelines.messages.problems import BadInput, Findings
from pipelines.messages.spelling import as_text_cell, counted, listed, quoted
from pipelines.tables.periods import month_name
from pipelines.tables.sheet import tidy
from pipelines.workspace import storage
from reports.language import runs

_KEPT = [*SERVICE_KEY, "quantity", "covers", "outlier", "repeats", "imported_from", "import_id"]


@dataclass(frozen=True)
class Merged:
    rows: pl.DataFrame
    changed: bool
    replaced: int


def ledger_path(reading: Reading) -> Path:
    return reading.workspace.services / "imported.csv"


def entered(reading: Reading, methods: Methods) -> pl.DataFrame:
    """The workspace's services. Their faults are for `averted check`, and do not stop an import."""
    return services.read_services(dataclasses.replace(reading, findings=Findings()), methods)


def merge(
    reading: Reading, methods: Methods, new: pl.DataFrame, before: pl.DataFrame, *, replace: bool
) -> Merged:
    """`before` is what `entered` gives."""
    new = new.select(_KEPT)
    _refuse_entered_elsewhere(reading, before, new)
    old = _read(reading, methods)
    if old is None:
        return Merged(new, changed=True, replaced=0)
    old = old.cast(new.schema).with_row_index("number")
    # The same file again, perhaps with another mapping, takes the place of what it gave before.
    again = old.join(new, on="import_id", how="semi")
    pairs = old.join(again, on="number", how="anti").join(new, on=SERVICE_KEY, suffix="_new")
    clashes = pairs.filter(pl.col("covers").list.set_intersection("covers_new").list.len() > 0)
    _refuse_clashes(clashes, replace=replace)
    gone = pl.concat([again["number"], clashes["number"]]).unique()
    rows = pl.concat([old.filter(~pl.col("number").is_in(gone.implode())).drop("number"), new])
    figures = [*SERVICE_KEY, "quantity", "covers"]
    same = rows.select(figures).sort(figures).equals(old.select(figures).sort(figures))
    return Merged(rows.sort(*SERVICE_KEY, "imported_from"), not same, len(gone))


def _refuse_clashes(clashes: pl.DataFrame, *, replace: bool) -> None:
    lost = clashes.filter(pl.col("covers").list.set_difference("covers_new").list.len() > 0)
    revised = clashes.filter(
        (pl.col("quantity") != pl.col("quantity_new")) | (pl.col("covers") != pl.col("covers_new"))
    )
    faulty = lost if lost.height or replace else revised
    if faulty.is_empty():
        return
    row = faulty.row(0, named=True)
    advice = (
        "The new export covers only some of those months. Export all of them, or only later ones."
        if lost.height
        else "If it corrects or extends that export, add --replace. If it holds other sites, "
        "import both files in one command."
    )
    raise BadInput.at(
        row["imported_from_new"],
        f"{row['method']} of {quoted(row['organisation'])} for {_spans(row['covers'])} was already "
        f"imported from {row['imported_from']} ({counted(faulty.height, 'row')} like this). {advice}",
    )


def _refuse_entered_elsewhere(reading: Reading, others: pl.DataFrame, new: pl.DataFrame) -> None:
    elsewhere = others.filter(pl.col("file") != reading.workspace.label(ledger_path(reading)))
    if (both := elsewhere.join(new, on=SERVICE_KEY, how="semi")).height:
        row = both.row(0, named=True)
        raise BadInput.at(
            place_of(row),
            f"{row['method']} of {quoted(row['organisation'])} in {row['year']} is already here, so "
            f"the import would count it twice. Remove it from {listed(sorted(set(both['file'])))} first.",
        )


def _read(reading: Reading, methods: Methods) -> pl.DataFrame | None:
    if not ledger_path(reading).exists():
        return None
    parts = []
    for table in reading.tables(ledger_path(reading), SERVICES_LAYOUT):
        source = each(table.cells["imported_from"], tidy)
        parts.append(services.rows_of(table, methods).join(table.frame(source), on="row"))
    reading.findings.stop_if_refused()
    if not parts:
        return None
    rows = pl.concat(parts)
    # A row that someone added by hand stands for its whole year.
    covers = [
        months_in(text) or list(reading.dialect.years.months(year))
        for text, year in rows.select("periods", "year").iter_rows()
    ]
    return rows.with_columns(covers=pl.Series(covers, dtype=pl.List(pl.Int64))).select(_KEPT)


def _spans(months: list[int]) -> str:
    return "; ".join(f"{month_name(a)} to {month_name(b)}" for a, b in runs(months))


def with_months(rows: pl.DataFrame) -> pl.DataFrame:
    """Add how many months of each programme's year all its imports cover."""
    months = (
        rows.explode("covers").group_by(KEY).agg(months=pl.col("covers").n_unique().clip(0, 12))
    )
    return rows.join(months, on=KEY, maintain_order="left")


def write(reading: Reading, rows: pl.DataFrame) -> None:
    quantity = pl.col("quantity").cast(pl.String).str.strip_suffix(".0")
    table = with_months(rows).select(
        each(rows["organisation"], as_text_cell),
        "country",
        "year",
        "method",
        # A fourth decimal keeps 1.234 from reading as 1,234.
        quantity.str.replace(r"(\.\d{3})$", "${1}0"),
        "months",
        pl.Series("periods", [_spans(months) for months in rows["covers"].to_list()]),
        each(rows["outlier"], as_text_cell),
        pl.col("repeats").replace(0, None),
        each(rows["imported_from"], as_text_cell),
        "import_id",
    )
    storage.write_text(ledger_path(reading), "\ufeff" + table.write_csv())
