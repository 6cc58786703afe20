"""The steps of a refresh, as plain functions: gather files, read them, derive, check, publish."""

import json
import re
from contextlib import closing
from dataclasses import asdict, dataclass, replace
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

import polars as pl

from pipelines.editions import checks, comparison, edition
from pipelines.editions.edition import Edition
from pipelines.editions.full import FROM_STARTER, derive_full
from pipelines.editions.outliers import outliers
from pipelines.messages.problems import BadInput, Failure
from pipelines.messages.spelling import quoted
from pipelines.reference.catalogue import catalogue, file_name
from pipelines.reference.countries import countries
from pipelines.sources import coverage
from pipelines.sources.collection import READERS, Collection, read_source
from pipelines.sources.corrections import is_correction
from pipelines.sources.download import Downloader, Patience
from pipelines.sources.reader import Context
from pipelines.workspace import Workspace, storage
from pipelines.workspace.settings import STARTER, load_settings

CHECKS = (
    "values_are_in_range",
    "keys_are_unique_and_sourced",
    "countries_are_covered",
    "units_are_right",
    "no_large_jumps",
)


@dataclass(frozen=True)
class Refresh:
    workspace: Workspace
    name: str
    folder: Path | None = None
    """Files saved by hand."""
    download: bool = True
    accept_jumps: bool = False
    patience: Patience = Patience()  # noqa: RUF009

    @property
    def work(self) -> Path:
        return self.workspace.work / "refresh"

    @property
    def target(self) -> Path:
        return self.workspace.editions / self.name

    def require_possible(self) -> None:
        if self.name.lower() == STARTER or not re.fullmatch(r"\w([\w.-]{0,60}\w)?", self.name):
            raise BadInput.at(
                "--edition",
                f"{quoted(self.name)} cannot be its name. Use letters, digits and hyphens, such as 2026.",
            )
        if self.target.exists():
            raise BadInput.at(
                "--edition",
                f"the edition {self.name} exists, and an edition never changes. Choose another name.",
            )
        if self.folder and not self.folder.is_dir():
            raise BadInput.at(self.folder, "there is no such folder.")

    def gather(self) -> Collection:
        self.require_possible()
        addresses = load_settings(self.workspace).sources
        storage.remove(self.work)
        (self.work / "tables").mkdir(parents=True)
        found = Collection()
        if self.folder:
            found.add_folder(self.folder, self.work / "unpacked")
        if self.download:
            with closing(
                Downloader(self.workspace.work / "downloads", self.patience)
            ) as downloader:
                found.add_downloads(downloader, addresses, self.work / "unpacked")
        if not found.files and not self.download:
            raise BadInput.at(
                self.folder, "no file here is one of the sources that docs/defaults.md lists."
            )
        if not found.files:
            raise _nothing_came(found.down)
        storage.write_text(self.work / "files.json", json.dumps(asdict(found)))
        return found

    def _collection(self) -> Collection:
        return Collection(**json.loads((self.work / "files.json").read_bytes()))

    def _tables(self, names: Any) -> dict[str, pl.DataFrame]:
        paths = {name: self.work / "tables" / f"{name}.parquet" for name in names}
        return {
            name: pl.read_parquet(path, glob=False) for name, path in paths.items() if path.exists()
        }

    def read(self, source: str) -> int:
        """Read one source into its table. Returns the number of rows."""
        context = Context(self._tables(READERS[source].needs))
        table = read_source(source, self._collection().of(source), context)
        remarks = {
            "notes": context.notes,
            "unmatched": sorted(set(context.unmatched)),
            "unread": context.unread,
        }
        storage.write_text(self.work / "tables" / f"{source}.json", json.dumps(remarks))
        if table is None:
            return 0
        table.write_parquet(self.work / "tables" / f"{source}.parquet")
        return table.height

    def derive(self) -> None:
        found, tables = self._collection(), self._tables(READERS)
        remarks = {
            name: json.loads((self.work / "tables" / f"{name}.json").read_bytes())
            for name in READERS
        }
        down = {name: found.down.get(name, []) + remarks[name]["unread"] for name in catalogue()}
        if not tables and any(down.values()):
            raise _nothing_came(down)
        lacking = {
            name: short
            for name, source in catalogue().items()
            if (short := coverage.lacking(source, tables.get(name)))
        }
        derived = derive_full(self.name, tables, edition.keep_edition(self.workspace, STARTER))
        files = [
            {
                name: value
                for name, value in (asdict(catalogue()[str(file["source"])]) | file).items()
                if name in _FILE_COLUMNS
            }
            for file in found.files
        ]
        unmatched = [pair for remark in remarks.values() for pair in remark["unmatched"]]
        sources = derived.sources | {
            "files": pl.LazyFrame(files, dict.fromkeys(_FILE_COLUMNS, pl.String)).rename(
                {"label": "file"}
            ),
            "unmatched": pl.LazyFrame(
                unmatched, {"file": pl.String, "name": pl.String}, orient="row"
            ),
        }
        about = {
            "made_at": datetime.now(UTC).isoformat(timespec="seconds"),
            "source_files": files,
            "missing": {name: why for name, why in down.items() if why or name in lacking},
            "lacking": lacking,
            "passed_over": found.passed_over,
            "notes": [note for remark in remarks.values() for note in remark["notes"]]
            + _corrections_not_given(found),
            "from_starter": _wholly_from_starter(derived),
            "countries_from_starter": _countries_from_starter(derived),
            "outliers": outliers(derived),
        }
        edition.save(replace(derived, sources=sources, about=about), self.work / "draft")

    def faults(self) -> dict[str, list[str]]:
        """What each check finds wrong with the derived edition."""
        new = edition.load(self.work / "draft").defaults
        starter = edition.keep_edition(self.workspace, STARTER)
        found = (
            checks.out_of_range(new),
            checks.faulty_keys(new),
            checks.poor_coverage(new),
            comparison.wrong_units(starter.defaults, new),
            [] if self.accept_jumps else comparison.jumps(self.previous().defaults, new),
        )
        return dict(zip(CHECKS, found, strict=True))

    def outliers(self) -> list[str]:
        """Values that contradict each other. Publishers disagree, so these do not stop an edition."""
        return list(edition.load(self.work / "draft").about["outliers"])

    def previous(self) -> Edition:
        """The workspace's edition, or the starter if the settings already name the new one."""
        current = load_settings(self.workspace).defaults
        return edition.keep_edition(self.workspace, STARTER if current == self.name else current)

    def publish(self) -> Edition:
        self.require_possible()
        # Dagster's blocking checks only block a run that includes them.
        if faults := [fault for found in self.faults().values() for fault in found]:
            raise Failure("\n".join(["The edition failed its checks.", *faults]))
        self.target.parent.mkdir(exist_ok=True)
        storage.move(self.work / "draft", self.target)
        storage.remove(self.work)
        return edition.load(self.target)


_FILE_COLUMNS = ("source", "label", "checksum", "address", "publisher", "citation", "licence")
_IS_LISTED = pl.col("parameter") != "mmr_straight_line"
"""It comes and goes with `mmr`."""


def _nothing_came(down: dict[str, list[str]]) -> Failure:
    reasons = [f"  {name}: {why.rstrip('.')}." for name, faults in down.items() for why in faults]
    advice = "No edition was made. Try later, or save the files by hand and use --from."
    return Failure("\n".join(["No source could be downloaded.", *reasons, advice]))


def _corrections_not_given(found: Collection) -> list[str]:
    wanted = {
        address
        for name, source in catalogue().items()
        if (files := found.of(name)) and not any(is_correction(file.label) for file in files)
        for address in source.addresses
        if is_correction(file_name(address))
    }
    return [f"This edition is without the publisher's correction, {a}" for a in sorted(wanted)]


def _countries_from_starter(derived: Edition) -> dict[str, list[str]]:
    rows = derived.defaults.filter(
        _IS_LISTED,
        pl.col("source").str.starts_with(FROM_STARTER),
        pl.col("country").is_in(countries()["country"].implode()),
    )
    kept = rows.group_by("parameter").agg(pl.col("country").unique().sort())
    return dict(kept.sort("parameter").collect().iter_rows())


def _wholly_from_starter(derived: Edition) -> list[str]:
    rows = derived.defaults.filter(_IS_LISTED).drop_nulls("country").group_by("parameter")
    wholly = rows.agg(pl.col("source").str.starts_with(FROM_STARTER).all()).filter("source")
    return sorted(wholly.collect()["parameter"])
