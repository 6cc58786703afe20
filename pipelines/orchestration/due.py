"""Does what the schedules have due, with the jobs' own assets. Loads Dagster only if there is work."""

from collections.abc import Callable, Iterator
from contextlib import suppress
from datetime import UTC, datetime
from functools import partial

from pipelines.delivery import diary, outbox
from pipelines.delivery.diary import REFRESH, Entry, Planned
from pipelines.messages import progress
from pipelines.messages.problems import BadInput, Failure, Findings
from pipelines.orchestration import running
from pipelines.workspace import Workspace
from pipelines.workspace.fingerprint import Record, digest, input_checksums
from pipelines.workspace.settings import Settings, load_settings, read_settings
from pipelines.workspace.timetable import last_time

Task = tuple[str, Callable[[], None]]


def do_what_is_due(
    workspace: Workspace, now: datetime | None = None, *, dry_run: bool = False
) -> None:
    """One task's failure does not stop the others."""
    now, faults = now or datetime.now(UTC), list[str]()
    with workspace.locked(progress.note, "due"):
        settings = load_settings(workspace) if dry_run else _settings(workspace, now)
        if not (tasks := list(_tasks(workspace, settings, now))) and not outbox.waiting(workspace):
            progress.note("Nothing is due.")
        if settings.email and (tasks or outbox.waiting(workspace)):
            tasks.append(
                ("", partial(outbox.send, workspace, settings.email, settings.schedules.readers))
            )
        for name, task in tasks:
            if name:
                progress.note(f"Due: {name}")
            try:
                if not dry_run:
                    task()
            except Exception as error:
                faults.append(str(error) or type(error).__name__)
    if faults:
        raise Failure("\n".join(dict.fromkeys(faults)))


def _settings(workspace: Workspace, now: datetime) -> Settings:
    """Nobody watches this command, so the owner is told once a day of settings that stop it."""
    try:
        return load_settings(workspace)
    except BadInput as refusal:
        entry = Entry(now.date().isoformat(), diary.FAILED, digest(str(refusal)))
        with suppress(BadInput, Failure):
            if (email := read_settings(workspace, Findings()).email) and diary.read(workspace).get(
                "settings"
            ) != entry:
                outbox.put(
                    workspace,
                    email,
                    email.told,
                    "settings",
                    "The scheduled reports cannot run",
                    f"{refusal}\n\nWorkspace: {workspace.root}",
                )
                diary.write(workspace, "settings", entry)
                outbox.send(workspace, email)
        raise


def _tasks(workspace: Workspace, settings: Settings, now: datetime) -> Iterator[Task]:
    wanted = settings.schedules
    for plan in diary.planned(wanted):
        if diary.is_due(workspace, plan, time := plan.last_time(now)):
            yield f"{plan}, since {time:%Y-%m-%d %H:%M}", partial(_report, workspace, plan, time)
    if wanted.refresh:
        time = last_time(wanted.refresh, wanted.timezone, now)
        if config := refresh_config(workspace, wanted.refresh_from, time):
            yield f"the edition {config['edition']}", partial(_refresh, workspace, config, time)
    if (
        wanted.on_change
        and Record(workspace, "reports").summary_if_current(input_checksums(workspace)) is None
    ):
        yield "a run, since the inputs have changed", partial(running.run, workspace)


def refresh_config(
    workspace: Workspace, saved: str | None, time: datetime
) -> dict[str, object] | None:
    """None if that time's edition has been made."""
    day = time.date()
    last, names = diary.read(workspace).get(REFRESH), [str(day.year), str(day)]
    free = [name for name in names if not (workspace.editions / name).exists()]
    if names[1] not in free or (last and last.time >= time.isoformat()):
        return None
    made = workspace.editions / names[0]
    if made.exists() and datetime.fromtimestamp(made.stat().st_mtime, UTC).date() >= day:
        return None
    config: dict[str, object] = {"folder": str(workspace.root), "edition": free[0]}
    return config | (
        {"from_folder": str(workspace.root / saved), "download": False} if saved else {}
    )


def _report(workspace: Workspace, plan: Planned, time: datetime) -> None:
    from pipelines.delivery import steps
    from pipelines.orchestration import report_assets, run_assets
    from pipelines.orchestration.launch import materialise
    from pipelines.orchestration.resources import WorkspaceResource

    try:
        materialise(
            report_assets.TO_ARCHIVE,
            {"place": WorkspaceResource(folder=str(workspace.root))},
            run_assets.BLOCKED,
            report_assets.config_of(plan, time),
        )
    except Exception as error:
        steps.failed(workspace, plan, time, error)
        raise


def _refresh(workspace: Workspace, config: dict, time: datetime) -> None:
    """A refresh that fails is not tried again by itself, since it may download for an hour."""
    from pipelines.orchestration.launch import materialise
    from pipelines.orchestration.refresh_assets import TO_EDITION, edition_diff
    from pipelines.orchestration.resources import RefreshResource

    diary.write(workspace, REFRESH, Entry(time.isoformat()))
    try:
        materialise(
            [*TO_EDITION, edition_diff],
            {"refresh": RefreshResource(**config)},
            "A check failed, so no edition was made.",
        )
    except Exception as error:
        if email := load_settings(workspace).email:
            outbox.put(
                workspace,
                email,
                email.told,
                REFRESH,
                "The new edition of defaults was not made",
                f"{error}\n\n`averted refresh` tries again.",
            )
        raise
