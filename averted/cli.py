"""The command line. Each command imports its own work, so that none pays for the others."""

from functools import partial
from pathlib import Path
from typing import Annotated

import typer

from averted import console
from averted.cli_frame import Command, start
from averted.options import (
    HERE,
    By,
    Country,
    DiffFormat,
    ExportFormat,
    Folder,
    Funder,
    Kept,
    Language,
    NoReports,
    Organisation,
    Period,
    QueryFormat,
    ReportKind,
    Scope,
    Timeframe,
    Where,
)
from pipelines import __version__
from pipelines.messages import progress
from pipelines.messages.problems import BadInput
from pipelines.workspace import Workspace

app = typer.Typer(
    help="Estimates what family-planning services achieve. Start with `averted demo`.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)
command = partial(app.command, cls=Command)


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
    where: Where = None,
    by: By = None,
    funder: Funder = None,
    since: Annotated[
        str | None, typer.Option(metavar="NAME", help="Say what has changed since this kept run.")
    ] = None,
    kept: Kept = None,
) -> None:
    """Write chosen reports from the warehouse."""
    from averted.commands import report

    place = Workspace.open(workspace)
    kinds = [each.value for each in kind or []]
    if not kept and (where or by or funder or since or period or "country" in kinds):
        report.first_run(place)
    choice = report.choice_of(
        place,
        organisation or [],
        country,
        period,
        where=where or [],
        by=by or [],
        funder=funder,
        since=since,
        kept=kept,
    )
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
    where: Where = None,
    by: By = None,
    funder: Funder = None,
    kept: Kept = None,
) -> None:
    """Write the results, assumptions and dictionary as Excel, CSV or Parquet."""
    from averted.commands import report

    place = Workspace.open(workspace)
    if not kept and (where or by or funder or period):
        report.first_run(place)
    choice = report.choice_of(
        place,
        organisation or [],
        country,
        period,
        where=where or [],
        by=by or [],
        funder=funder,
        kept=kept,
    )
    report.export(place, choice, output.value, out)


@command()
def explain(
    given: Annotated[
        list[str] | None, typer.Argument(metavar="ORGANISATION COUNTRY YEAR INDICATOR")
    ] = None,
    workspace: Folder = HERE,
    organisation: Annotated[str | None, typer.Option(help="In place of the argument.")] = None,
    country: Annotated[str | None, typer.Option(help="Likewise.")] = None,
    year: Annotated[
        str | None, typer.Option("--year", "--period", help="Likewise. It may be a quarter.")
    ] = None,
    indicator: Annotated[str | None, typer.Option(help="Likewise.")] = None,
    timeframe: Timeframe = Timeframe.ANNUAL,
    scope: Scope = Scope.TOTAL,
    method: Annotated[str | None, typer.Option(help="Only this method.")] = None,
    where: Where = None,
    funder: Funder = None,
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
    choice = report.choice_of(
        place, named[:1], named[1], named[2], where=where or [], funder=funder
    )
    explain.explain(
        place,
        choice,
        named[3],
        timeframe=timeframe.value,
        scope=scope.value,
        method=method,
    )


@command()
def keep(
    name: Annotated[str, typer.Argument(help="Such as 2025-annual-report.")],
    workspace: Folder = HERE,
    replace: Annotated[bool, typer.Option("--replace", help="Replace a run of that name.")] = False,
) -> None:
    """Keep the last run, to compare with or to report again."""
    from averted.commands import changes

    changes.keep(Workspace.open(workspace), name, replace=replace)


@command()
def changes(
    name: Annotated[str, typer.Argument(help="A kept run.")],
    workspace: Folder = HERE,
    output: Annotated[
        DiffFormat, typer.Option("--format", case_sensitive=False)
    ] = DiffFormat.TABLE,
    organisation: Organisation = None,
    country: Country = None,
    period: Period = None,
    where: Where = None,
    funder: Funder = None,
) -> None:
    """Say why today's figures differ from a kept run's. Brings the warehouse up to date first."""
    from averted.commands import changes, report

    place = Workspace.open(workspace)
    changes.prepare(place, name)
    choice = report.choice_of(
        place, organisation or [], country, period, where=where or [], funder=funder
    )
    changes.changes(place, name, choice, as_csv=output is DiffFormat.CSV)


# A negative sum would be taken for an option.
@command(context_settings={"ignore_unknown_options": True})
def budget(
    amount: Annotated[
        float, typer.Argument(help="In the report's money. A negative sum is a cut.")
    ],
    workspace: Folder = HERE,
    organisation: Annotated[str | None, typer.Option(help="If there are several.")] = None,
    country: Annotated[str | None, typer.Option(help="Likewise.")] = None,
    first_year: Annotated[
        int | None, typer.Option(help="Default: the year after the last services.")
    ] = None,
    last_year: Annotated[int | None, typer.Option(help="Default: the first year.")] = None,
    cost_per_cyp: Annotated[
        float | None, typer.Option(help="Default: the programme's own.")
    ] = None,
) -> None:
    """Say what a sum would buy, or what a cut would lose. Changes nothing."""
    from averted.commands import budget

    keys = {
        "organisation": organisation,
        "country": country,
        "first_year": first_year,
        "last_year": last_year,
        "cost_per_cyp": cost_per_cyp,
    }
    budget.budget(Workspace.open(workspace), amount, keys)


@command()
def pull(
    name: Annotated[str, typer.Argument(help="A server under [dhis2.NAME] in averted.toml.")],
    workspace: Folder = HERE,
    find: Annotated[
        str | None,
        typer.Option(
            metavar="WORDS", help="Only list the server's data and areas with these words."
        ),
    ] = None,
    everything: Annotated[
        bool, typer.Option("--all", help="Pull every month again, not only the recent ones.")
    ] = False,
    replace: Annotated[
        bool, typer.Option("--replace", help="Replace months that were imported from files.")
    ] = False,
    dry_run: Annotated[
        bool, typer.Option("--dry-run", help="Show what would be imported, and change nothing.")
    ] = False,
) -> None:
    """Read a DHIS2 server into the services. It only reads."""
    from averted.commands import importing

    importing.pull(
        Workspace.open(workspace),
        name,
        find,
        everything=everything,
        replace=replace,
        dry_run=dry_run,
    )


@command("app")
def browser_app(
    workspace: Folder = HERE,
    port: Annotated[
        int, typer.Option(min=0, max=65535, help="Default: any that is free.", show_default=False)
    ] = 0,
    no_browser: Annotated[
        bool, typer.Option("--no-browser", help="Only print the address.")
    ] = False,
) -> None:
    """Do the whole job in a browser, on this computer only."""
    from averted.commands import app

    app.app(workspace, port, browser=not no_browser)


@command()
def due(
    workspace: Folder = HERE,
    dry_run: Annotated[bool, typer.Option("--dry-run", help="Only list what is due.")] = False,
) -> None:
    """Do what the schedules have due, then exit. For cron or Task Scheduler."""
    from pipelines.orchestration import due

    due.do_what_is_due(Workspace.open(workspace), dry_run=dry_run)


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
    recipe: Annotated[
        str | None,
        typer.Option(metavar="NAME", help="Use or name a recipe. Default: the one that fits."),
    ] = None,
    confirm: Annotated[
        bool, typer.Option("--confirm", help="You have seen how it is read, so keep to that.")
    ] = False,
    review: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="Write the sheet with each cell's fate: .html or .xlsx."),
    ] = None,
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
        Workspace.open(workspace),
        files,
        mapping,
        given,
        replace=replace,
        dry_run=dry_run,
        recipe=recipe,
        confirm=confirm,
        review_path=review,
    )


@command()
def imports(
    workspace: Folder = HERE,
    remove: Annotated[
        str | None, typer.Option(metavar="ID", help="Take this import's services out.")
    ] = None,
) -> None:
    """List what was imported, or take one import out."""
    from averted.commands import importing

    importing.list_or_remove(Workspace.open(workspace), remove)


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
    start(app)
