"""inputs/imports/: for each import, its labels and what was decided, its detail, rates and areas."""

import re
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path

import polars as pl

from engine.case import KEY, PROGRAMME, SERVICES, conform
from pipelines.intake import segments
from pipelines.intake.reading import Reading, place_of
from pipelines.messages.spelling import as_text_cell
from pipelines.tables.sheet import tidy
from pipelines.workspace import Workspace, files_in, storage

TRAIL = pl.Schema(
    dict.fromkeys(("organisation", "country"), pl.String())
    | {"year": pl.Int32()}
    | dict.fromkeys(
        ("method", "label", "file", "sheet", "rows", "decided_by", "left_out"), pl.String()
    )
    | dict.fromkeys(("figures", "multiplier"), pl.Float64())
)
REPORTS = pl.Schema(
    {name: TRAIL[name] for name in KEY}
    | dict.fromkeys(("period", "area", "site"), pl.String())
    | dict.fromkeys(("rate", "expected"), pl.Float64())
)
"""The share of the expected reports that came in, and how many were expected, if that is known."""
PARENTS = pl.Schema(dict.fromkeys(("country", "area", "parent"), pl.String()))
DETAIL, RATES, AREAS, OUTLINES = "-detail.csv", "-rates.csv", "-areas.csv", "-outlines.geojson"
RECIPE = "-recipe.toml"


def is_id(text: str) -> bool:
    return text.removeprefix("id-").isalnum()


def path_of(workspace: Workspace, import_id: str, part: str = "") -> Path:
    return workspace.inputs / "imports" / f"{import_id}{part or '.csv'}"


def _each_text(rows: pl.DataFrame, change: Callable[[str], str]) -> pl.DataFrame:
    return rows.with_columns(
        texts.replace({text: change(text) for text in texts.drop_nulls().unique()})
        for texts in rows.select(pl.col(pl.String))
    )


def write(workspace: Workspace, import_id: str, rows: pl.DataFrame, part: str = "") -> None:
    """`part` is DETAIL, RATES or AREAS; blank for the labels."""
    if part and rows.is_empty():
        return storage.remove(path_of(workspace, import_id, part))
    safe = _each_text(rows.drop("import_id") if part else rows.select(TRAIL.names()), as_text_cell)
    return storage.write_text(path_of(workspace, import_id, part), "\ufeff" + safe.write_csv())


def _stored(
    reading: Reading, services: pl.DataFrame, part: str, schema: pl.Schema, loss: str
) -> Iterator[tuple[pl.DataFrame, pl.DataFrame]]:
    """Each import's record, with those of its services that the workspace still has."""
    for (import_id,), own in services.drop_nulls("import_id").group_by(
        "import_id", maintain_order=True
    ):
        path = path_of(reading.workspace, str(import_id), part)
        if not (is_id(str(import_id)) and path.is_file()):
            continue
        try:
            rows = pl.read_csv(path.read_bytes(), infer_schema=False).cast(dict(schema))  # type: ignore[arg-type]
        except pl.exceptions.PolarsError:
            reading.findings.remark(
                reading.workspace.label(path),
                f"this record of an import was changed or damaged, so {loss}. Import that export again.",
            )
        else:
            yield _each_text(rows, tidy), own


def with_detail(reading: Reading, services: pl.DataFrame) -> pl.DataFrame:
    """Each imported year as its months and segments, if they still add up to it."""
    key, parts, replaced = [*KEY, "method"], [], []
    for rows, own in _stored(
        reading, services, DETAIL, SERVICES, "its months and segments are not used"
    ):
        kept = [name for name in ("period", *reading.segments) if name in rows.columns]
        sums = rows.group_by(key).agg(parts=pl.sum("quantity"))
        paired = own.join(sums, on=key).with_columns(
            agrees=((pl.col("parts") - pl.col("quantity")).abs() < 1e-4) & (pl.len().over(key) == 1)
        )
        for row in paired.filter(~pl.col("agrees")).head(1).to_dicts():
            reading.findings.remark(
                place_of(row),
                "this figure was changed after its import, so it counts for its year as a whole, "
                "without the export's months and segments. To keep them, correct the export and import it again.",
            )
        whole = paired.filter("agrees").drop("parts", "agrees", "quantity", *kept, strict=False)
        parts.append(
            rows.select(*key, "quantity", *kept).join(whole, on=key, maintain_order="left")
        )
        replaced.append(whole.select(*key, "import_id"))
    if not parts:
        return services
    rest = services.join(pl.concat(replaced), on=[*key, "import_id"], how="anti")
    return segments.in_one_case(pl.concat([rest, *parts], how="diagonal"), reading.segments)


def rates(reading: Reading, services: pl.DataFrame) -> list[pl.DataFrame]:
    stored = _stored(reading, services, RATES, REPORTS, "its reporting rates are not used")
    return [rows.join(own, on=KEY, how="semi") for rows, own in stored]


def read(reading: Reading, services: pl.DataFrame) -> pl.DataFrame:
    """Those of the imported services that the workspace still has. They change no result."""
    parts = [TRAIL.to_frame()]
    for rows, own in _stored(
        reading, services, "", TRAIL, "`averted explain` cannot show its labels"
    ):
        parts += [rows.join(own, on=[*KEY, "method"], how="semi"), rows.drop_nulls("left_out")]
    return pl.concat(conform(part, TRAIL) for part in parts)


def parents(reading: Reading, services: pl.DataFrame) -> pl.DataFrame:
    stored = _stored(reading, services, AREAS, PARENTS, "its hierarchy of areas is not used")
    return pl.concat([PARENTS.to_frame(), *(conform(rows, PARENTS) for rows, _ in stored)])


def unconfirmed(workspace: Workspace, services: pl.DataFrame) -> pl.DataFrame:
    """The programmes and `import_id` of the imports whose recipes nobody has seen."""
    ids = []
    for import_id in filter(is_id, services["import_id"].drop_nulls().unique()):
        path = path_of(workspace, import_id, RECIPE)
        if path.is_file() and re.search(rb"(?m)^confirmed *= *false", path.read_bytes()):
            ids.append(import_id)
    return services.filter(pl.col("import_id").is_in(ids)).select(*PROGRAMME, "import_id").unique()


def of_import(
    reading: Reading, import_id: str, part: str, schema: pl.Schema
) -> pl.DataFrame | None:
    """One record of an import, if it has that and it can be read."""
    own = pl.DataFrame({"import_id": [import_id]})
    return next((rows for rows, _ in _stored(reading, own, part, schema, "it is not used")), None)


def forget_others(workspace: Workspace, kept: Iterable[str]) -> None:
    """Remove the records of imports whose every row has been replaced."""
    names = set(kept)
    for path in (workspace.inputs / "imports").glob("id-*"):
        if (found := re.match(r"id-[0-9a-f]{12}\b", path.name)) and found[0] not in names:
            storage.remove(path)
    for path in files_in(workspace.work / "exports"):
        if path.parent.name not in names:
            storage.remove(path)
