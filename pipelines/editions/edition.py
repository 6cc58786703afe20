"""An edition of defaults: what it holds, and how it is stored and found."""

import hashlib
import json
from dataclasses import dataclass, field, replace
from functools import lru_cache
from pathlib import Path
from typing import Any

import polars as pl

from engine.case import SURVEYS
from pipelines import __version__
from pipelines.editions import borrowed, cited, starter
from pipelines.editions.gaps import country_groups, fill_gaps, with_regions
from pipelines.editions.values import VALUE_KEY, prefer
from pipelines.messages.problems import BadInput
from pipelines.messages.spelling import listed, quoted, suggestion
from pipelines.reference.packaged import RAW_DATA
from pipelines.workspace import Workspace, files_in, formats, storage
from pipelines.workspace.fingerprint import digest, stamps
from pipelines.workspace.settings import STARTER

MANIFEST = "edition.json"
RULES_VERSION = 2
"""Of the rules by which defaults are derived. An edition that does not state one has the first."""
_TABLES = ("defaults", "surveys", "prices")


@dataclass(frozen=True)
class Edition:
    name: str
    defaults: pl.LazyFrame
    surveys: pl.LazyFrame
    prices: pl.LazyFrame
    sources: dict[str, pl.LazyFrame]
    """The publishers' figures as they were read, by the name of their table."""
    about: dict[str, Any] = field(default_factory=dict)
    """The manifest, for a stored edition."""
    folder: Path | None = None

    @property
    def is_outdated(self) -> bool:
        """Whether it was stored by a release whose rules have since been corrected."""
        return self.folder is not None and self.about.get("rules_version", 1) < RULES_VERSION

    def file(self, table: str) -> Path:
        if self.folder is None:
            raise ValueError(f"The edition {self.name} has not been stored.")
        return self.folder / f"{table}.parquet"


def derive_starter() -> Edition:
    sources = starter.read_sources()
    own = starter.country_values(sources)
    filled = prefer(fill_gaps(own, own, country_groups()), cited.cited_values())
    defaults = with_regions(borrowed.fitted(filled))
    return Edition(
        STARTER,
        defaults.lazy(),
        SURVEYS.to_frame().lazy(),
        cited.price_index().lazy(),
        {name: table.lazy() for name, table in sources.items()},
    )


def starter_checksum() -> str:
    """Changes when the starter's inputs or the code that derives it do."""
    files = [*RAW_DATA.glob("starter/*.csv"), *RAW_DATA.glob("parameters/*.csv")]
    digest = hashlib.sha256()
    for file in sorted([*files, *Path(__file__).parent.glob("*.py")], key=lambda file: file.name):
        digest.update(file.read_bytes().replace(b"\r\n", b"\n"))
    return digest.hexdigest()


def save(edition: Edition, folder: Path) -> None:
    """Write the edition beside its place, then move it there in one step."""
    tables = {
        "defaults": edition.defaults.sort("country", *VALUE_KEY[:1], *VALUE_KEY[2:]),
        "surveys": edition.surveys,
        "prices": edition.prices,
    } | {f"sources/{name}": table for name, table in edition.sources.items()}
    with storage.replacing(folder) as draft:
        (draft / "sources").mkdir(parents=True)
        checksums = {}
        for name, table in tables.items():
            table.collect().write_parquet(draft / f"{name}.parquet", row_group_size=50_000)
            checksums[f"{name}.parquet"] = storage.checksum(draft / f"{name}.parquet")
        manifest = {
            "format_version": formats.EDITION,
            "rules_version": RULES_VERSION,
            "name": edition.name,
            "product_version": __version__,
            "checksum": hashlib.sha256(json.dumps(checksums).encode()).hexdigest(),
            "files": checksums,
        } | edition.about
        (draft / MANIFEST).write_text(json.dumps(manifest, indent=2), encoding="utf-8")


def load(folder: Path) -> Edition:
    """Open a stored edition, having checked that no file of it has changed."""
    return _load(folder, digest(stamps(files_in(folder))))


@lru_cache(maxsize=4)
def _load(folder: Path, state: str) -> Edition:
    repair = "Restore the edition from a copy, or make a new one with `averted refresh`."
    try:
        about = json.loads((folder / MANIFEST).read_bytes())
        formats.require_readable(folder, about["format_version"], formats.EDITION)
        name, files = about["name"], about["files"]
        for file in {*files, *(f"{table}.parquet" for table in _TABLES)}:
            if not (folder / file).is_file() or storage.checksum(folder / file) != files[file]:
                raise BadInput.at(folder / file, f"this file is missing or damaged. {repair}")
    except (OSError, ValueError, KeyError, TypeError):
        raise BadInput.at(folder / MANIFEST, f"this file is missing or damaged. {repair}") from None

    def scan(file: str) -> pl.LazyFrame:
        return pl.scan_parquet(folder / file, glob=False)

    defaults, surveys, prices = (scan(f"{table}.parquet") for table in _TABLES)
    sources = {Path(file).stem: scan(file) for file in files if file.startswith("sources/")}
    return Edition(name, defaults, surveys, prices, sources, about, folder)


def locate(workspace: Workspace, name: str, where: str) -> Path:
    """The folder of an edition given by its name in the workspace, or by its path."""
    for folder in (workspace.editions / name, workspace.root / Path(name).expanduser()):
        if (folder / MANIFEST).exists() or (folder / "defaults.parquet").exists():
            return folder
    known = [STARTER, *sorted(p.parent.name for p in workspace.editions.glob(f"[!.]*/{MANIFEST}"))]
    advice = suggestion(name, known, f"The editions here are {listed(known)}.")
    raise BadInput.at(
        where, f"there is no edition {quoted(name)}. {advice} `averted refresh` makes one."
    )


def open_edition(workspace: Workspace, name: str, where: str = "averted.toml") -> Edition:
    """Any edition, without writing anything: a starter that is not stored is derived in memory."""
    if name != STARTER:
        return load(locate(workspace, name, where))
    return _stored_starter(workspace) or _derived_starter(starter_checksum())


def keep_edition(workspace: Workspace, name: str) -> Edition:
    """Any edition, on disk: the starter is derived if the workspace has no sound copy of it."""
    if name != STARTER:
        return open_edition(workspace, name)
    if stored := _stored_starter(workspace):
        return stored
    folder = workspace.work / STARTER
    storage.remove(folder)
    save(_derived_starter(starter_checksum()), folder)
    return load(folder)


@lru_cache(maxsize=1)
def _derived_starter(checksum: str) -> Edition:
    return replace(derive_starter(), about={"checksum": checksum})


def _stored_starter(workspace: Workspace) -> Edition | None:
    try:
        stored = load(workspace.work / STARTER)
    except BadInput:
        return None
    return stored if stored.about.get("checksum") == starter_checksum() else None
