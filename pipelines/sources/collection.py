"""Gathers the files of a refresh, tells what each is by its content, and reads them."""

import itertools
import shutil
import zipfile
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path

import polars as pl

from pipelines.messages import progress
from pipelines.messages.problems import BadInput, Findings
from pipelines.messages.progress import Progress
from pipelines.messages.spelling import listed
from pipelines.reference.catalogue import Source, catalogue, file_name
from pipelines.sources import (
    coverage,
    dhs,
    fred,
    guttmacher,
    igme,
    ihme,
    track20,
    un,
    who,
    world_bank,
    wpp,
)
from pipelines.sources.download import Downloader, Unavailable
from pipelines.sources.files import LARGEST_UNPACKED, Block, SourceFile, require_intact
from pipelines.sources.reader import Context
from pipelines.tables.sheet import ROW
from pipelines.workspace import files_in, storage

READERS = {
    reader.source: reader
    for publisher in (wpp, un, dhs, who, igme, guttmacher, ihme, track20, world_bank, fred)
    for reader in publisher.READERS
}
_DOCUMENTS = (".md", ".pdf", ".docx", ".png", ".jpg")


@dataclass
class Collection:
    files: list[dict[str, str | None]] = field(default_factory=list)
    """Each recognised file's source, label, path, checksum and address."""
    down: dict[str, list[str]] = field(default_factory=dict)
    """By source, why an address gave nothing."""
    passed_over: list[str] = field(default_factory=list)

    def add(self, path: Path, label: str, unpack_to: Path, address: str | None = None) -> None:
        """Add a file, or all of an archive's files or none."""
        require_intact(path, label)
        added: list[dict[str, str | None]] = []
        for file in _unpacked(SourceFile(path, label), unpack_to / str(len(self.files))):
            sources = {name for name, _ in _recognised(file)}
            if not sources:
                # Nobody chose the other files in a publisher's archive.
                self.passed_over += [] if address else [file.label]
                continue
            about = {
                "label": _unlike(file.label, [*self.files, *added]),
                "path": str(file.path),
                "address": address,
                "checksum": storage.checksum(file.path),
            }
            added += [about | {"source": name} for name in sorted(sources)]
        self.files += added

    def of(self, source: str) -> list[SourceFile]:
        return [
            SourceFile(Path(str(file["path"])), str(file["label"]), bool(file["address"]))
            for file in self.files
            if file["source"] == source
        ]

    def add_folder(self, folder: Path, unpack_to: Path) -> None:
        findings = Findings()
        paths = [path for path in files_in(folder) if path.suffix.lower() not in _DOCUMENTS]
        with Progress("Files", len(paths)) as done:
            for path in paths:
                with findings.collecting():
                    self.add(path, path.relative_to(folder).as_posix(), unpack_to)
                done.advance()
        findings.stop_if_refused()

    def add_downloads(
        self, downloader: Downloader, addresses: Mapping[str, Sequence[str]], unpack_to: Path
    ) -> None:
        """Download what the saved files do not hold whole. `addresses` replaces the catalogue's."""
        saved = {name: self.of(name) for name in catalogue()}
        # One archive can serve several sources.
        tried: dict[str, bool] = {}
        for name, source in catalogue().items():
            wanted = addresses.get(name, source.addresses)
            may_suffice = wanted and any(series.file for series in source.series)
            table = read_source(name, saved[name], Context({})) if may_suffice else None
            for address in wanted:
                if address not in tried and coverage.is_needed(address, source, table):
                    tried[address] = self._download(downloader, source, address, unpack_to)
            if source.fallback and name not in addresses and tried.get(wanted[0]) is False:
                self._download(downloader, source, source.fallback, unpack_to)

    def _download(
        self, downloader: Downloader, source: Source, address: str, unpack_to: Path
    ) -> bool:
        before, label = len(self.files), file_name(address)
        progress.note(f"Downloading {source.name}: {label}")
        try:
            path = downloader.fetch(address, source.protocol, source.timeout, source.library_agent)
            self.add(path, f"{source.name}/{path.name}", unpack_to, address)
            if len(self.files) == before:
                raise Unavailable("the file is in no layout that averted knows")
        except (Unavailable, BadInput) as fault:
            self.down.setdefault(source.name, []).append(f"{label}: {fault}")
        return len(self.files) > before


def _unlike(label: str, files: Sequence[Mapping[str, str | None]]) -> str:
    """Files are told apart by their labels, and two addresses can end alike."""
    taken = {file["label"] for file in files}
    numbered = (f"{label} ({number})" for number in itertools.count(2))
    return next(name for name in itertools.chain([label], numbered) if name not in taken)


def _unpacked(file: SourceFile, folder: Path) -> Iterator[SourceFile]:
    """The file itself, or the files in it if it is a zip archive and not a workbook."""
    with file.path.open("rb") as opened:
        is_archive = opened.read(2) == b"PK"
    if not is_archive:
        yield file
        return
    try:
        with zipfile.ZipFile(file.path) as archive:
            if {"[Content_Types].xml", "mimetype"} & set(archive.namelist()):
                yield file
                return
            if sum(member.file_size for member in archive.infolist()) > LARGEST_UNPACKED:
                raise BadInput.at(file.label, "it unpacks to over 8 GB, far more than any source.")
            folder.mkdir(parents=True, exist_ok=True)
            for number, member in enumerate(archive.infolist()):
                name = member.filename.rpartition("/")[2]
                if (
                    name
                    and not name.startswith((".", "Metadata_"))
                    and not name.endswith(_DOCUMENTS)
                ):
                    # A member's own name could be a path that leaves the folder.
                    with archive.open(member) as packed, (folder / str(number)).open("wb") as out:
                        shutil.copyfileobj(packed, out)
                    require_intact(folder / str(number), f"{file.label}/{name}")
                    yield SourceFile(folder / str(number), f"{file.label}/{name}")
    except (zipfile.BadZipFile, RuntimeError, EOFError):
        raise BadInput.at(file.label, "this archive is damaged. Download it again.") from None


def _recognised(file: SourceFile) -> Iterator[tuple[str, Block]]:
    """For each sheet that holds a source's table, the source and the table."""
    seen = set()
    for block in file.blocks():
        name = next((name for name, reader in READERS.items() if reader.layout_of(block)), None)
        if name and block.sheet.place not in seen:
            seen.add(block.sheet.place)
            yield name, block


def read_source(name: str, files: Sequence[SourceFile], context: Context) -> pl.DataFrame | None:
    """One source's table, from all its files, or None if they hold no row that is used."""
    parts = []
    context.downloads |= {file.label for file in files if file.downloaded}
    _require_every_page(files)
    for file in files:
        try:
            parts += _parts(name, file, context)
        except BadInput as refusal:
            # Nobody can mend a download, so it counts as one that did not come.
            if not file.downloaded:
                raise
            context.unread.append(str(refusal))
    return READERS[name].combine(parts, context).sort(pl.all()) if parts else None


def _parts(name: str, file: SourceFile, context: Context) -> list[pl.DataFrame]:
    parts = []
    for found, block in _recognised(file):
        if found == name and (read := READERS[name].layout_of(block)):
            rows = read(block, context).drop(ROW, strict=False)
            parts += [rows.with_columns(file=pl.lit(file.label))] if rows.height else []
    if not parts:
        context.notes.append(f"{file.label} has no national figures that averted uses.")
    return parts


def _require_every_page(files: Sequence[SourceFile]) -> None:
    replies: dict[int, dict[str, int]] = {}
    for file in files:
        if paging := file.records_of_announced:
            replies.setdefault(paging[1], {})[file.label] = paging[0]
    for announced, pages in replies.items():
        if sum(pages.values()) < announced:
            raise BadInput.at(
                listed(pages),
                f"{sum(pages.values()):,} of the reply's {announced:,} records are here. Save its "
                "other pages too.",
            )
