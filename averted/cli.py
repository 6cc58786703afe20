"""The command line. Each command imports its own work, so that none pays for the others."""

import errno
import io
import os
import sys
from enum import StrEnum
from functools import partial
from pathlib import Path
from typing import Annotated, Any

import typer
from typer.core import TyperCommand

from averted import console
from pipelines import __version__
from pipelines.messages import progress
from pipelines.messages.problems import BadInput, Failure
from pipelines.messages.spelling import counted
from pipelines.workspace import Workspace

PROBLEMS_SHOWN = 500


class Command(TyperCommand):
    """Refuses an option of one value that is given twice, of which only the last would count."""

    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        *_, given = self.make_parser(ctx).parse_args(list(args))
        for option in given:
            if given.count(option) > 1 and not (
                option.multiple or getattr(option, "is_flag", False)
            ):
                raise BadInput.at(
                    option.opts[0], "this option takes one value, and is given twice. Keep one."
                )
        return super().parse_args(ctx, args)


app = typer.Typer(
    help="Estimates what family-planning services achieve. Start with `averted demo`.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)
command = partial(app.command, cls=Command)
Folder = Annotated[Path, typer.Option("--workspace", "-w", help="The workspace's folder.")]
NoReports = Annotated[bool, typer.Option("--no-reports", help="Stop at the warehouse.")]
Organisation = Annotated[list[str] | None, typer.Option(help="Only this one. It may be repeated.")]
Country = Annotated[str | None, typer.Option(help="Only this country.")]
Period = Annotated[
    str | None, typer.Option("--period", "--year", help="Such as 2024, 2021-2024 or 2024/25.")
]
HERE = Path()


class QueryFormat(StrEnum):
    TABLE = "table"
    CSV = "csv"
    JSON = "json"


class DiffFormat(StrEnum):
    TABLE = "table"
    CSV = "csv"


class ReportKind(StrEnum):
    PROGRAMME = "programme"
    ORGANISATION = "organisation"
    BRIEF = "brief"
    PLANNING = "planning"


class Language(StrEnum):
    EN = "en"
    FR = "fr"
    ES = "es"


class ExportFormat(StrEnum):
    XLSX = "xlsx"
    CSV = "csv"
    PARQUET = "parquet"


class Timeframe(StrEnum):
    ANNUAL = "annual"
    LIFESPAN = "lifespan"


class Scope(StrEnum):
    TOTAL = "total"
    INCREMENTAL = "incremental"


def _show_version(wanted: bool) -> None:
    if wanted:
        console.result(f"averted {__version__}")
        raise typer.Exit


@app.callback()
def options(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, help="Show the version.")
    ] = False,
) -> None:
    pass


@command()
def demo(
    folder: Annotated[Path, typer.Argument(help="Where to make it.")] = Path("averted-demo"),
    no_reports: NoReports = False,
) -> None:
    """Make an example workspace with fictional organisations, and run it."""
    from averted.commands import create

    create.demo(folder, reports=not no_reports)


@command()
def init(folder: Annotated[Path, typer.Argument(help="Where to make it.")]) -> None:
    """Make an empty workspace, with commented settings and input templates."""
    from averted.commands import create

    create.init(folder)


@command()
def check(workspace: Folder = HERE) -> None:
    """List every problem and warning in the inputs. Changes nothing."""
    from averted.commands import check

    check.check(Workspace.open(workspace))


@command()
def run(
    workspace: Folder = HERE,
    no_reports: NoReports = False,
    force: Annotated[bool, typer.Option("--force", help="Run even if nothing changed.")] = False,
    broker: Annotated[
        str | None, typer.Option(help="Run on the workers at this Redis address.")
    ] = None,
) -> None:
    """Turn the inputs into the warehouse and the reports."""
    from averted.commands import run

    run.run(Workspace.open(workspace), reports=not no_reports, force=force, broker=broker)


@command()
def query(
    sql: Annotated[str, typer.Argument(help='For example "SELECT * FROM results".')],
    workspace: Folder = HERE,
    output: Annotated[
        QueryFormat, typer.Option("--format", case_sensitive=False)
    ] = QueryFormat.TABLE,
) -> None:
    """Ask the warehouse a question in SQL. Read-only."""
    from averted.commands import query

    query.query(Workspace.open(workspace), sql, output)


@command()
def report(
    workspace: Folder = HERE,
    organisation: Organisation = None,
    country: Country = None,
    period: Period = None,
    language: Annotated[Language | None, typer.Option(case_sensitive=False)] = None,
    kind: Annotated[list[ReportKind] | None, typer.Option(case_sensitive=False)] = None,
    out: Annotated[Path | None, typer.Option(help="A folder. Default: reports/chosen.")] = None,
) -> None:
    """Write chosen reports from the warehouse."""
    from averted.commands import report

    place = Workspace.open(workspace)
    choice = report.choice_of(place, organisation or [], country, period)
    kinds = [each.value for each in kind or []]
    report.report(place, choice, kinds, language and language.value, out)


@command()
def export(
    workspace: Folder = HERE,
    output: Annotated[
        ExportFormat, typer.Option("--format", case_sensitive=False)
    ] = ExportFormat.XLSX,
    organisation: Organisation = None,
    country: Country = None,
    period: Period = None,
    out: Annotated[
        Path | None, typer.Option(help="A folder, or an .xlsx file. Default: exports.")
    ] = None,
) -> None:
    """Write the results, assumptions and dictionary as Excel, CSV or Parquet."""
    from averted.commands import report

    place = Workspace.open(workspace)
    choice = report.choice_of(place, organisation or [], country, period)
    report.export(place, choice, output.value, out)


@command()
def explain(
    given: Annotated[
        list[str] | None, typer.Argument(metavar="ORGANISATION COUNTRY YEAR INDICATOR")
    ] = None,
    workspace: Folder = HERE,
    organisation: Annotated[str | None, typer.Option(help="In place of the argument.")] = None,
    country: Annotated[str | None, typer.Option(help="Likewise.")] = None,
    year: Annotated[str | None, typer.Option(help="Likewise.")] = None,
    indicator: Annotated[str | None, typer.Option(help="Likewise.")] = None,
    timeframe: Timeframe = Timeframe.ANNUAL,
    scope: Scope = Scope.TOTAL,
    method: Annotated[str | None, typer.Option(help="Only this method.")] = None,
) -> None:
    """Show how one figure follows from its input rows and assumptions."""
    from averted.commands import explain, report

    rest = list(given or [])
    named = [o or (rest.pop(0) if rest else "") for o in (organisation, country, year, indicator)]
    if rest or not all(named) or not any(map(str.isdecimal, named[2])):
        example = 'averted explain "Example Clinics" KEN 2024 maternal_deaths_averted'
        raise BadInput.at(
            "explain", f"give an organisation, country, year and indicator: {example}"
        )
    place = Workspace.open(workspace)
    choice = report.choice_of(place, named[:1], named[1], named[2])
    explain.explain(
        place,
        choice,
        named[3],
        timeframe=timeframe.value,
        scope=scope.value,
        method=method,
    )


@command()
def ui(
    workspace: Folder = HERE,
    port: Annotated[int, typer.Option(min=1, max=65535, help="On this computer only.")] = 3000,
) -> None:
    """Start the Dagster UI, and run the schedules in averted.toml until stopped."""
    from averted.commands import ui

    ui.ui(Workspace.open(workspace), port)


@command("import")
def import_files(
    files: Annotated[list[Path], typer.Argument(help="Exports: CSV, Excel, or DHIS2 JSON.")],
    workspace: Folder = HERE,
    organisation: Annotated[str | None, typer.Option(help="Sum all sites under this name.")] = None,
    country: Annotated[str | None, typer.Option(help="If the file does not name it.")] = None,
    mapping: Annotated[
        Path | None, typer.Option(help="Your decisions. Default: inputs/mappings/labels.toml.")
    ] = None,
    by_site: Annotated[
        bool, typer.Option("--by-site", help="Keep sites as organisations.")
    ] = False,
    year_starts: Annotated[
        int | None,
        typer.Option(
            min=1, max=12, help="First month of a financial year. The workspace keeps it."
        ),
    ] = None,
    replace: Annotated[
        bool, typer.Option("--replace", help="Replace months that were imported before.")
    ] = False,
    dry_run: Annotated[
        bool, typer.Option("--dry-run", help="Show what would be imported, and change nothing.")
    ] = False,
) -> None:
    """Turn another system's export into services."""
    from averted.commands import importing

    given = {
        "organisation": organisation,
        "country": country,
        "by_site": by_site,
        "year_starts": year_starts,
    }
    importing.import_files(
        Workspace.open(workspace), files, mapping, given, replace=replace, dry_run=dry_run
    )


@command()
def refresh(
    edition: Annotated[str, typer.Option(help="The new edition's name, such as 2026.")],
    workspace: Folder = HERE,
    saved: Annotated[
        Path | None, typer.Option("--from", help="A folder of files saved by hand.")
    ] = None,
    download: Annotated[
        bool, typer.Option("--download", help="With --from: download what the folder lacks.")
    ] = False,
    accept_jumps: Annotated[
        bool, typer.Option("--accept-jumps", help="Allow large changes from the current edition.")
    ] = False,
) -> None:
    """Make a new edition of defaults from the publishers' files. Does not switch to it."""
    from averted.commands import refresh

    refresh.refresh(
        Workspace.open(workspace),
        edition,
        saved,
        download=download or saved is None,
        accept_jumps=accept_jumps,
    )


@command()
def diff(
    old: Annotated[str, typer.Argument(help="An edition's name or path.")],
    new: Annotated[str, typer.Argument(help="Another.")],
    workspace: Folder = HERE,
    output: Annotated[
        DiffFormat, typer.Option("--format", case_sensitive=False)
    ] = DiffFormat.TABLE,
) -> None:
    """Show what changed between two editions, and what that does to this workspace's results."""
    from averted.commands import diff

    diff.diff(Workspace.open(workspace), (old, new), as_csv=output is DiffFormat.CSV)


@command()
def worker(broker: Annotated[str, typer.Option(help="A Redis address.")]) -> None:
    """Work for `averted run --broker`, on a computer that shares the workspace's folder."""
    from pipelines.orchestration import cluster

    # A worker's steps run in threads of their own, where only the log hears them.
    progress.LOG.setLevel("INFO")
    cluster.work(broker)


def main() -> None:
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(encoding="utf-8", errors="replace")
    try:
        with progress.listening(console.Terminal()):
            app(prog_name="averted")
    except BadInput as refusal:
        for problem in refusal.problems[:PROBLEMS_SHOWN]:
            console.note(str(problem))
        if len(refusal.problems) > PROBLEMS_SHOWN:
            console.note(f"... and {len(refusal.problems) - PROBLEMS_SHOWN:,} more.")
        if len(refusal.problems) > 1:
            console.note(f"\n{counted(len(refusal.problems), 'problem')} to put right.")
        sys.exit(2)
    except Failure as failure:
        console.note(str(failure))
        sys.exit(1)
    except Exception as error:
        if (advice := _advice_on(error)) is None:
            raise
        console.note(advice)
        sys.exit(1)


def _advice_on(error: Exception) -> str | None:
    """For faults of the machine, which polars and DuckDB report as their own kinds of error."""
    text, stays = str(error), "What was there before is unchanged."
    if any(os.strerror(code) in text for code in (errno.ENOSPC, errno.EFBIG, errno.EDQUOT)):
        return f"The disk is full. Free some space and try again. {stays}"
    if isinstance(error, OSError):
        return f"{error.filename or 'A file'} could not be used: {error.strerror or text}. {stays}"
    return None
