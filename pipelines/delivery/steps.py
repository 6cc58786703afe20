"""One scheduled report, from the new warehouse to the archive and the outbox."""

from collections.abc import Sequence
from datetime import datetime
from pathlib import Path

from pipelines.delivery import diary, outbox
from pipelines.delivery.diary import DONE, FAILED, HELD, Entry, Planned
from pipelines.delivery.readiness import objections
from pipelines.messages import progress
from pipelines.messages.problems import Findings
from pipelines.reporting import loading
from pipelines.reporting.choice import Choice
from pipelines.reporting.chosen import archive, requested
from pipelines.tables.periods import month_name
from pipelines.warehouse.connection import connect_as_current
from pipelines.workspace import Workspace
from pipelines.workspace.fingerprint import digest
from pipelines.workspace.settings import Settings, load_settings, read_settings
from reports.language import Language
from reports.views.letter import letter
from reports.views.view import View

SUMMARISED = 10


def carry_out(
    workspace: Workspace, plan: Planned, time: datetime, choice: Choice, kinds: Sequence[str]
) -> Path | None:
    """Returns the archive's new folder, if there is one. The caller sends what is in the outbox."""
    if not diary.is_due(workspace, plan, time):
        return None
    settings, wanted = load_settings(workspace), plan.wanted
    known, span = (
        diary.read(workspace),
        choice.months or (choice.last_year and settings.years.months(choice.last_year)),
    )
    got = Entry(month_name(span[-1]) if span else time.isoformat())
    readers = [
        to
        for to in dict.fromkeys(wanted.to)
        if known.get(plan.of_reader(to), Entry("")).time < got.time
    ]
    if wanted.to and not readers:
        diary.write(workspace, plan.key, Entry(time.isoformat()))
        return None
    if readers and (
        reasons := list(objections(workspace, choice, time.date(), wanted.missing_places))
    ):
        advice = f"It was not sent to {', '.join(readers)}. It goes by itself once the data are complete, until the next one falls due."
        _tell_owner(workspace, settings, plan, time, HELD, [*reasons, advice])
        return None
    folder = archive(
        workspace,
        time.date(),
        choice,
        kinds,
        wanted.language,
        series=plan.name,
        with_changes=wanted.changes,
    )
    progress.note(f"Wrote {workspace.label(folder)}")
    if wanted.to and settings.email:
        files = sorted(folder.glob("*.pdf")) or sorted(
            {*folder.glob("*.html")} - {folder / "index.html"}
        )
        if sum(file.stat().st_size for file in files) > outbox.ATTACHED_BYTES:
            _tell_owner(
                workspace,
                settings,
                plan,
                time,
                DONE,
                [
                    f"Its files are too large for mail. Send them from {folder}, or choose fewer kinds."
                ],
            )
            return folder
        subject, text = _letter(
            workspace, settings, choice, kinds, wanted.language or settings.language
        )
        for address in readers:
            outbox.put(
                workspace, settings.email, address, (plan.key[:12], got.time), subject, text, files
            )
    diary.write(
        workspace, plan.key, Entry(time.isoformat()), {plan.of_reader(to): got for to in readers}
    )
    return folder


def _letter(
    workspace: Workspace, settings: Settings, choice: Choice, kinds: Sequence[str], language: str
) -> tuple[str, str]:
    """An organisation's own report speaks for those of its countries."""
    care = settings.report.abortion_care
    summed = list(dict.fromkeys(kind if kind == "country" else "organisation" for kind in kinds))
    with connect_as_current(workspace.warehouse) as connection:
        wanted = requested(workspace, connection, choice, summed, care=care)
        found = loading.load(connection, wanted[:SUMMARISED], abortion_care=care)
    return letter(
        [View(data, Language(language, data.provenance.years)) for data in found],
        len(wanted) - len(found),
    )


def failed(workspace: Workspace, plan: Planned, time: datetime, error: BaseException) -> None:
    lines = [
        str(error)[:5000] or type(error).__name__,
        "Nothing was sent to its readers. It is tried again next time.",
    ]
    _tell_owner(workspace, read_settings(workspace, Findings()), plan, time, FAILED, lines)


def _tell_owner(
    workspace: Workspace,
    settings: Settings,
    plan: Planned,
    time: datetime,
    state: str,
    lines: Sequence[str],
) -> None:
    """Once for each cause."""
    whose = plan.wanted.funder or plan.wanted.organisation or "all organisations"
    subject = f"The report for {whose}, due on {time.date()}, {'failed' if state == FAILED else 'was held back'}"
    told, last = digest(time, lines), diary.read(workspace).get(plan.key)
    if state != FAILED:
        progress.warn(" ".join([f"{subject}.", *lines]))
    if settings.email and not (last and last.told == told):
        outbox.put(
            workspace,
            settings.email,
            settings.email.told,
            (plan.key, told),
            subject,
            "\n\n".join([*lines, f"Workspace: {workspace.root}"]),
        )
    diary.write(
        workspace, plan.key, Entry(time.isoformat(), state, told, diary.inputs_now(workspace))
    )
