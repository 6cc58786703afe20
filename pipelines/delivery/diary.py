"""history/schedules.json: how each schedule last ended. `averted due` and `averted ui` share it."""

import json
from collections import Counter
from collections.abc import Mapping
from dataclasses import asdict, dataclass
from datetime import datetime
from pathlib import Path

from pipelines.messages import progress
from pipelines.messages.problems import BadInput
from pipelines.reporting.naming import slug
from pipelines.workspace import Workspace, formats, storage
from pipelines.workspace.fingerprint import digest, input_checksums
from pipelines.workspace.settings import ReportSchedule, Schedules
from pipelines.workspace.timetable import last_time

DONE, HELD, FAILED = "done", "held", "failed"
REFRESH = "refresh"
_CONTENT = {"organisation", "country", "language", "kinds", "period", "where", "by", "funder"}


@dataclass(frozen=True)
class Entry:
    time: str
    """When it fell due, on the schedule's own clock. For a reader, the last month of a report that has a period."""
    state: str = DONE
    told: str = ""
    """A digest of what the owner was last told."""
    inputs: str = ""


@dataclass(frozen=True)
class Planned:
    name: str
    key: str
    """It stays the same if the schedules are put in another order, or given other times."""
    wanted: ReportSchedule
    timezone: str

    def last_time(self, now: datetime) -> datetime:
        return last_time(self.wanted.when, self.timezone, now)

    def of_reader(self, address: str) -> str:
        """The key of what one reader last got, from any schedule that covers the same."""
        return f"{self.key[:12]} {address.lower()}"

    def __str__(self) -> str:
        about = self.wanted.model_dump(
            mode="json", include=_CONTENT | {"to"}, exclude_defaults=True
        )
        return "a report" + "".join(
            f", {key} = {json.dumps(value, ensure_ascii=False)}" for key, value in about.items()
        )


def planned(settings: Schedules) -> list[Planned]:
    found, seen = [], Counter[str]()
    for wanted in settings.reports:
        name = "reports_" + slug(wanted.organisation or "all").replace("-", "_")
        key = digest(wanted.model_dump(include=_CONTENT, exclude_defaults=True))[:12]
        key += f"-{digest(sorted(wanted.to))[:8]}" * bool(wanted.to)
        seen.update([name, key])
        found.append(
            Planned(
                name + f"__{seen[name]}" * (seen[name] > 1),
                f"{key}-{seen[key]}",
                wanted,
                wanted.timezone or settings.timezone,
            )
        )
    return found


def _path(workspace: Workspace) -> Path:
    return workspace.history / "schedules.json"


def read(workspace: Workspace) -> dict[str, Entry]:
    if not (path := _path(workspace)).exists():
        return {}
    try:
        stored = json.loads(path.read_bytes())
        formats.require_readable(workspace.label(path), stored["format_version"], formats.SCHEDULES)
        return {key: Entry(**entry) for key, entry in stored["schedules"].items()}
    except (ValueError, KeyError, TypeError, AttributeError):
        raise BadInput.at(
            workspace.label(path),
            "this record is damaged. Restore it, or delete it: each schedule's last report may then be sent again.",
        ) from None


def write(workspace: Workspace, key: str, entry: Entry, others: Mapping[str, Entry] = {}) -> None:
    with workspace.locked(progress.note, "schedule"):
        entries = {
            name: asdict(own) for name, own in (read(workspace) | {key: entry, **others}).items()
        }
        storage.write_text(
            _path(workspace),
            json.dumps({"format_version": formats.SCHEDULES, "schedules": entries}, indent=1),
        )


def inputs_now(workspace: Workspace) -> str:
    return digest(input_checksums(workspace))


def is_due(workspace: Workspace, plan: Planned, time: datetime) -> bool:
    """A report that failed is tried again, and one that was held when its data may have changed."""
    entries = read(workspace)
    if (last := entries.get(plan.key)) is None:
        # Before there was this record, only the archive showed what was done.
        name = slug(plan.wanted.organisation or plan.wanted.funder or "all")
        return (
            bool(entries or plan.wanted.to)
            or not (workspace.archive / str(time.date()) / name).exists()
        )
    if last.time != time.isoformat():
        return last.time < time.isoformat()
    return last.state == FAILED or (
        last.state == HELD and (bool(plan.wanted.pull) or last.inputs != inputs_now(workspace))
    )
