"""inputs/imports/: for each import, its labels and rows, and what was decided about them."""

from pathlib import Path

import polars as pl

from engine.case import KEY
from pipelines.intake.reading import Reading
from pipelines.messages.spelling import as_text_cell
from pipelines.tables.sheet import tidy
from pipelines.workspace import Workspace, storage

TRAIL = pl.Schema(
    dict.fromkeys(("organisation", "country"), pl.String())
    | {"year": pl.Int32()}
    | dict.fromkeys(
        ("method", "label", "file", "sheet", "rows", "decided_by", "left_out"), pl.String()
    )
    | dict.fromkeys(("figures", "multiplier"), pl.Float64())
)
_TEXTS = ("organisation", "label", "file", "sheet", "left_out")


def _path(workspace: Workspace, import_id: str) -> Path:
    return workspace.inputs / "imports" / f"{import_id}.csv"


def write(workspace: Workspace, import_id: str, rows: pl.DataFrame) -> None:
    safe = rows.select(TRAIL.names()).with_columns(
        pl.col(_TEXTS).map_elements(as_text_cell, pl.String)
    )
    storage.write_text(_path(workspace, import_id), "\ufeff" + safe.write_csv())


def read(reading: Reading, services: pl.DataFrame) -> pl.DataFrame:
    """Those of the imported services that the workspace still has. They change no result."""
    parts = [TRAIL.to_frame()]
    for (import_id,), own in services.drop_nulls("import_id").group_by("import_id"):
        path = _path(reading.workspace, str(import_id))
        if not (str(import_id).removeprefix("id-").isalnum() and path.is_file()):
            continue
        try:
            rows = pl.read_csv(path.read_bytes(), schema=TRAIL)
        except pl.exceptions.PolarsError:
            reading.findings.remark(
                reading.workspace.label(path),
                "this record of an import was changed or damaged, so `averted explain` cannot show its labels. Import that export again.",
            )
            continue
        rows = rows.with_columns(pl.col(_TEXTS).map_elements(tidy, pl.String))
        parts += [rows.join(own, on=[*KEY, "method"], how="semi"), rows.drop_nulls("left_out")]
    return pl.concat(parts)
