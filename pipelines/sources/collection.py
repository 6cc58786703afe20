"""Gathers the files of a refresh, tells what each is by its content, and reads them."""

import shutil
import zipfile
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path

import polars as pl

from pipelines import console, storage
from pipelines.intake.sheet import ROW
from pipelines.problems import BadInput, Findings
from pipelines.sources import dhs, fred, guttmacher, igme, ihme, track20, un, who, world_bank, wpp
from pipelines.sources.catalogue import catalogue
from pipelines.sources.download import Downloader, Unavailable
from pipelines.sources.files import LARGEST_UNPACKED, Block, SourceFile, require_intact
from pipelines.sources.reader import Context
from pipelines.spelling import listed
from pipelines.workspace import files_in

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
        require_intact(path, label)
        for file in _unpacked(SourceFile(path, label), unpack_to / str(len(self.files))):
            sources = {name for name, _ in _recognised(file)}
            if not sources:
                self.passed_over.append(file.label)
            about = {"label": file.label, "path": str(file.path), "address": address}
            checksum = storage.checksum(file.path) if sources else None
            self.files += [
                about | {"source": name, "checksum": checksum} for name in sorted(sources)
            ]

    def add_folder(self, folder: Path, unpack_to: Path) -> None:
        findings = Findings()
        paths = [path for path in files_in(folder) if path.suffix.lower() not in _DOCUMENTS]
        with console.Progress("Files", len(paths)) as progress:
            for path in paths:
                with findings.collecting():
                    self.add(path, path.relative_to(folder).as_posix(), unpack_to)
                progress.advance()
        findings.stop_if_refused()

    def add_downloads(
        self, downloader: Downloader, addresses: Mapping[str, Sequence[str]], unpack_to: Path
    ) -> None:
        """`addresses` replaces the catalogue's. A source that is at hand is not downloaded."""
        at_hand = {file["source"] for file in self.files}
        for name, source in catalogue().items():
            wanted = [] if name in at_hand else addresses.get(name, source.addresses)
            had = [self._download(downloader, name, address, unpack_to) for address in wanted]
            if wanted and not had[0] and source.fallback and name not in addresses:
                self._download(downloader, name, source.fallback, unpack_to)

    def _download(self, downloader: Downloader, name: str, address: str, unpack_to: Path) -> bool:
        before, label = len(self.files), address.partition("?")[0].rstrip("/").rpartition("/")[2]
        console.note(f"Downloading {name}: {label}")
        try:
            path = downloader.fetch(address, catalogue()[name].protocol)
            self.add(path, f"{name}/{path.name}", unpack_to, address)
            if len(self.files) == before:
                raise Unavailable("the file is in no layout that averted knows")
        except (Unavailable, BadInput) as fault:
            self.down.setdefault(name, []).append(f"{label}: {fault}")
        return len(self.files) > before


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
    reader, parts = READERS[name], []
    _require_every_page(files)
    for file in files:
        for found, block in _recognised(file):
            if found == name and (read := reader.layout_of(block)):
                rows = read(block, context).drop(ROW, strict=False)
                parts += [rows.with_columns(file=pl.lit(file.label))] if rows.height else []
        if not any(part["file"][0] == file.label for part in parts):
            context.notes.append(f"{file.label} has no national figures that averted uses.")
    return reader.combine(parts, context).sort(pl.all()) if parts else None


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
