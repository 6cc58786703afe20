"""The Parquet files that one step of a run leaves for the next."""

import json
from collections.abc import Mapping
from dataclasses import asdict, dataclass
from pathlib import Path

import polars as pl

from engine.case import PROGRAMME, Case, Options
from engine.methods import Kind, Method
from pipelines.messages.problems import Failure
from pipelines.workspace import storage

_PER_PROGRAMME = ("services", "profiles", "baselines", "spending", "funding")


@dataclass(frozen=True)
class Stage:
    """Each step owns a folder, which it empties before it writes."""

    folder: Path

    @property
    def draft_warehouse(self) -> Path:
        return self.folder / "draft.duckdb"

    def begin(self, step: str) -> None:
        storage.remove(self.folder / step)
        (self.folder / step).mkdir(parents=True)

    def write(self, step: str, table: str, rows: pl.DataFrame, part: int = 0) -> None:
        target = self.folder / step / f"{table}.{part:05}.parquet"
        # A worker that is thought dead may still finish, beside the one that took its place.
        with storage.replacing(target, durable=False, shared=True) as draft:
            rows.write_parquet(draft, compression="lz4", statistics=False)

    def write_all(self, step: str, tables: Mapping[str, pl.DataFrame]) -> None:
        """A step's folder appears only once it is whole."""
        storage.remove(self.folder / step)
        self.begin(f".{step}")
        for name, rows in tables.items():
            self.write(f".{step}", name, rows)
        storage.move(self.folder / f".{step}", self.folder / step)

    def tables(self, *steps: str) -> dict[str, list[Path]]:
        files: dict[str, list[Path]] = {}
        for step in steps:
            if not (self.folder / step).is_dir():
                raise Failure(f"The {step} step has not run. Materialise it first.")
            for file in sorted((self.folder / step).glob("[!.]*.parquet")):
                files.setdefault(file.name.partition(".")[0], []).append(file)
        return files

    def scan(self, step: str, table: str) -> pl.LazyFrame:
        return pl.scan_parquet(self.tables(step)[table], glob=False, hive_partitioning=False)

    def write_case(self, case: Case, batches: pl.DataFrame) -> None:
        """Store a case in parts. `batches` gives each programme's `batch`, numbered from 0."""
        self.begin("case")
        for name in ("rules", "surveys", "ranges"):
            self.write("case", name, getattr(case, name))
        for name in _PER_PROGRAMME:
            rows = getattr(case, name)
            placed = rows.lazy().join(
                batches.lazy(), on=PROGRAMME, how="left", maintain_order="left"
            )
            batch_of = placed.select("batch").collect().to_series()
            for batch in batches["batch"].unique():
                self.write("case", name, rows.filter(batch_of == batch), batch)
        about = {
            "batches": batches["batch"].n_unique(),
            "segments": case.segments,
            "options": asdict(case.options),
            "methods": [asdict(method) for method in case.methods.values()],
        }
        storage.write_text(self.folder / "case" / "case.json", json.dumps(about))

    def _about(self) -> dict:
        self.tables("case")
        return json.loads((self.folder / "case" / "case.json").read_bytes())

    def batches(self) -> range:
        return range(self._about()["batches"])

    def read_case(self, batch: int) -> Case:
        def read(name: str, part: int) -> pl.DataFrame:
            return pl.read_parquet(
                self.folder / "case" / f"{name}.{part:05}.parquet",
                glob=False,
                hive_partitioning=False,
            )

        about = self._about()
        return Case(
            rules=read("rules", 0),
            surveys=read("surveys", 0),
            ranges=read("ranges", 0),
            segments=tuple(about["segments"]),
            options=Options(**about["options"]),
            methods={m["name"]: Method(**m | {"kind": Kind(m["kind"])}) for m in about["methods"]},
            **{name: read(name, batch) for name in _PER_PROGRAMME},
        )
