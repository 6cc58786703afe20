"""Makes a folder of reports from the warehouse, rendering only those whose content changed."""

import json
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import asdict, dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import Any

import duckdb

from pipelines.messages import progress
from pipelines.messages.problems import Failure
from pipelines.messages.progress import Progress
from pipelines.messages.spelling import counted
from pipelines.reporting import loading
from pipelines.reporting.choice import Request
from pipelines.reporting.rendering import Job, Result, render
from pipelines.workspace import Workspace, files_in, fingerprint, storage
from pipelines.workspace.settings import load_settings
from reports.data import ReportData
from reports.language import Language
from reports.pages import HERE, index_page
from reports.views.opening import listing
from reports.views.view import View

LOADED_AT_ONCE = 400
MANIFEST = ".reports.json"
_ENTRY = ("name", "kind", "area", "period", "language", "digest", "files", "stamps")
Entries = dict[str, dict[str, Any]]
"""By file stem: what the index shows of a report, its files and the digest of its content."""


@dataclass
class Outcome:
    entries: Entries = field(default_factory=dict)
    written: int = 0
    unchanged: int = 0
    failures: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)

    def add(self, result: Result, entry: dict[str, Any], folder: Path) -> None:
        self.notes += [note for note in result.notes if note not in self.notes]
        if result.error:
            self.failures.append(f"{result.stem} was not written: {result.error}")
            self.entries[result.stem] = entry | {"digest": None, "files": [], "stamps": {}}
            return
        self.written += 1
        self.entries[result.stem] = entry | {
            "digest": None if result.without_pdf else entry["digest"],
            "files": result.files,
            "stamps": fingerprint.stamps(folder / name for name in result.files),
        }

    def include(self, other: "Outcome") -> None:
        self.entries |= other.entries
        self.written += other.written
        self.unchanged += other.unchanged
        self.failures += other.failures
        self.notes = list(dict.fromkeys([*self.notes, *other.notes]))

    def raise_failures(self) -> None:
        for note in self.notes:
            progress.warn(note)
        if self.failures:
            count = counted(len(self.failures), "report")
            advice = (
                f"{count} failed; an older copy of one may be out of date. The rest were written."
            )
            raise Failure("\n".join([*self.failures[:20], advice]))


class Batch:
    """One style of reports, going to one folder."""

    def __init__(self, workspace: Workspace, folder: Path, language: str | None = None) -> None:
        settings = load_settings(workspace)
        self.folder, self.abortion_care = folder, settings.report.abortion_care
        self.style = loading.style_of(workspace, settings, language)
        self.known: Entries = {}
        """What the last batch left in the folder."""
        with suppress(OSError, ValueError, TypeError, KeyError):
            found = dict(json.loads((folder / MANIFEST).read_bytes()))
            self.known = {
                stem: {key: found[stem][key] for key in _ENTRY}
                | {"headlines": found[stem].get("headlines", [])}
                for stem in found
            }

    @cached_property
    def _design(self) -> str:
        style = self.style
        design = [*files_in(HERE), *(files_in(Path(style.templates)) if style.templates else [])]
        design_checksums = [storage.checksum(file) for file in design if file.suffix != ".pyc"]
        return fingerprint.digest(
            asdict(replace(style, templates=None, language="")), design_checksums
        )

    def make(
        self,
        connection: duckdb.DuckDBPyConnection,
        wanted: Sequence[Request],
        languages: Sequence[str] = (),
    ) -> Outcome:
        """Each of `languages` goes in its file's name. Without any, the style's own is used."""
        outcome, styles = (
            Outcome(),
            {f"_{code}": replace(self.style, language=code) for code in languages}
            or {"": self.style},
        )
        with Progress("Reports", len(wanted) * len(styles)) as done:
            for part in in_parts(wanted):
                data = loading.load(connection, part, abortion_care=self.abortion_care)
                jobs = [
                    Job(own, style, self.folder, request.stem + ending)
                    for request, own in zip(part, data, strict=True)
                    for ending, style in styles.items()
                ]
                for _ in self._write(jobs, outcome):
                    done.advance()
        return outcome

    def write(self, reports: dict[str, ReportData], outcome: Outcome) -> Iterator[None]:
        """Yields as each report is settled."""
        return self._write(
            [Job(data, self.style, self.folder, stem) for stem, data in reports.items()], outcome
        )

    def _write(self, jobs: Sequence[Job], outcome: Outcome) -> Iterator[None]:
        entries, changed = {job.stem: self._entry(job.data, job.style.language) for job in jobs}, []
        for job in jobs:
            if self._is_current(job.stem, entries[job.stem]):
                outcome.entries[job.stem] = self.known[job.stem]
                outcome.unchanged += 1
                yield
            else:
                changed.append(job)
        for result in render(changed):
            outcome.add(result, entries[result.stem], self.folder)
            yield

    def _entry(self, data: ReportData, language: str) -> dict[str, Any]:
        # A kept report still names the day and the files that did produce its figures.
        lasting = asdict(data.provenance) | {"run_on": None, "input_checksums": None}
        content = json.loads(json.dumps(data.tables), parse_float=lambda text: f"{float(text):.9g}")
        return listing(View(data, Language(language, data.provenance.years))) | {
            "kind": data.kind,
            "language": language,
            "digest": fingerprint.digest(
                self._design, language, data.kind, data.name, lasting, content
            ),
        }

    def _is_current(self, stem: str, entry: dict[str, Any]) -> bool:
        known = self.known.get(stem, {})
        return known.get("digest") == entry["digest"] and known["stamps"] == fingerprint.stamps(
            self.folder / name for name in known["files"]
        )

    def remember(self, entries: Entries) -> Path:
        """Record what the folder holds, for the next batch and as its index page."""
        storage.write_text(self.folder / MANIFEST, json.dumps(entries))
        listed = [entries[stem] for stem in sorted(entries) if entries[stem]["files"]]
        order = ("planning", "country", "funder", "organisation", "brief", "programme", "months")
        listed.sort(key=lambda entry: (order.index(entry["kind"]), entry["area"] or ""))
        index, page = self.folder / "index.html", index_page(listed, self.style).encode()
        if not (index.is_file() and index.read_bytes() == page):
            storage.write_bytes(index, page)
        return index


def in_parts(wanted: Sequence[Request]) -> Iterator[Sequence[Request]]:
    for start in range(0, len(wanted), LOADED_AT_ONCE):
        yield wanted[start : start + LOADED_AT_ONCE]
