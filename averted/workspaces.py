"""A workspace's commands, as methods that return their results."""

import warnings
from collections.abc import Iterable, Iterator, Mapping
from contextlib import AbstractContextManager, contextmanager
from os import PathLike
from pathlib import Path
from typing import Any, Literal

import duckdb
import polars as pl

from averted.tables import Tables
from pipelines import workspace as folders
from pipelines.case import trying
from pipelines.case.inputs import read_inputs, read_workspace
from pipelines.importing.steps import Imported, import_files
from pipelines.messages import progress
from pipelines.messages.problems import BadInput, Failure
from pipelines.messages.spelling import listed, quoted
from pipelines.orchestration import running
from pipelines.quality.checking import all_warnings
from pipelines.reporting import on_request
from pipelines.reporting.choice import Choice
from pipelines.reporting.chosen import warn_if_stale
from pipelines.reporting.explained import explained
from pipelines.reporting.what_if import Answer, Change, WhatIf
from pipelines.warehouse.connection import connect, connect_as_current
from pipelines.workspace.fingerprint import stamps

File = str | PathLike[str]
Names = str | Iterable[str]
Where = Mapping[str, Names | None]
"""For each segment, a value or several. None chooses the services that have none."""


class _Warning(progress.Listener):
    def warn(self, text: str) -> None:
        warnings.warn(text, stacklevel=2)


def _heard() -> AbstractContextManager[None]:
    return progress.listening(_Warning())


class Workspace:
    """Each method does what the command of its name does, and raises BadInput where that exits with 2."""

    def __init__(self, folder: File) -> None:
        self._place = folders.Workspace.open(Path(folder).expanduser())

    @property
    def folder(self) -> Path:
        return self._place.root

    def __repr__(self) -> str:
        return f"averted.open({str(self.folder)!r})"

    def check(self) -> pl.DataFrame:
        """Every warning about the inputs and the scenarios. Nothing is written."""
        return all_warnings(read_inputs(self._place))

    def run(self, reports: bool = False, *, force: bool = False) -> Tables:
        """Bring the warehouse up to date, and with `reports` the reports too."""
        with _heard():
            running.run(self._place, reports=reports, force=force)
        return self._tables()

    def tables(self) -> Tables:
        """Those of the last run, with a warning if the inputs have changed since."""
        with _heard(), connect(self._place.warehouse) as connection:
            warn_if_stale(self._place, connection)
        return self._tables()

    def _tables(self) -> Tables:
        path = self._place.warehouse
        as_it_was = stamps([path])

        @contextmanager
        def connected(sql: str) -> Iterator[duckdb.DuckDBPyConnection]:
            with connect(path) as connection:
                if stamps([path]) != as_it_was:
                    raise Failure(
                        "A later run has replaced these tables. Get the new ones with .tables(); "
                        "to keep an earlier run's, take its frames before the next run."
                    )
                yield connection

        return Tables(connected)

    def query(self, sql: str, **values: object) -> pl.DataFrame:
        """Answer one statement that only reads. Keywords give the values of its $names."""
        return self.tables().query(sql, **values)

    def report(
        self,
        *,
        organisation: Names | None = None,
        country: str | None = None,
        period: str | int | None = None,
        language: Literal["en", "fr", "es"] | None = None,
        kind: Names = (),
        out: File | None = None,
        where: Where | None = None,
        by: Names = (),
        funder: str | None = None,
        since: str | None = None,
        kept: str | None = None,
    ) -> list[Path]:
        """Write chosen reports from the warehouse. Returns their files."""
        kinds = [
            _one_of("kind", k, "programme", "organisation", "brief", "planning", "country")
            for k in _several(kind)
        ]
        spoken = language and _one_of("language", language, "en", "fr", "es")
        choice = self._choice(
            organisation,
            country,
            period,
            where,
            by=_several(by),
            funder=funder,
            since=since,
            kept=kept,
        )
        with _heard():
            files, outcome = on_request.report(self._place, choice, kinds, spoken, _path(out))
            outcome.raise_failures()
        return files

    def export(
        self,
        *,
        format: Literal["xlsx", "csv", "parquet"] = "xlsx",
        organisation: Names | None = None,
        country: str | None = None,
        period: str | int | None = None,
        out: File | None = None,
        where: Where | None = None,
        by: Names = (),
        funder: str | None = None,
        kept: str | None = None,
    ) -> list[Path]:
        """Write the results, assumptions and dictionary. Returns the files."""
        kind = _one_of("format", format, "xlsx", "csv", "parquet")
        choice = self._choice(
            organisation, country, period, where, by=_several(by), funder=funder, kept=kept
        )
        with _heard():
            return on_request.export(self._place, choice, kind, _path(out))

    def explain(
        self,
        organisation: str,
        country: str,
        year: int | str,
        indicator: str,
        *,
        timeframe: Literal["annual", "lifespan"] = "annual",
        scope: Literal["total", "incremental"] = "total",
        method: str | None = None,
        where: Where | None = None,
        funder: str | None = None,
    ) -> str:
        """How one figure follows from its input rows and assumptions. `year` may also be months, as 2025Q1."""
        lines = explained(
            self._place,
            self._choice(organisation, country, year, where, funder=funder),
            indicator,
            timeframe=_one_of("timeframe", timeframe, "annual", "lifespan"),
            scope=_one_of("scope", scope, "total", "incremental"),
            method=method,
        )
        return "\n".join(lines)

    def keep(self, name: str, *, replace: bool = False) -> Path:
        """Keep the last run, to compare with or to report again. Returns its folder."""
        with _heard():
            return on_request.keep(self._place, str(name), replace=replace)

    def changes(
        self,
        name: str,
        *,
        organisation: Names | None = None,
        country: str | None = None,
        period: str | int | None = None,
        where: Where | None = None,
        funder: str | None = None,
    ) -> pl.DataFrame:
        """Why today's figures differ from a kept run's: a row for each programme, indicator and cause."""
        self.run()
        choice = self._choice(organisation, country, period, where, funder=funder)
        return on_request.changes_since(self._place, str(name), choice)[0].parts

    def budget(self, amount: float, **keys: Any) -> dict[str, pl.DataFrame]:
        """What a sum would buy, as the scenario tables. Keywords are the keys of a budget's file."""
        return trying.budget(read_workspace(self._place), amount, keys)

    def what_if(
        self,
        organisation: str | None = None,
        country: str | None = None,
        year: int | None = None,
        **change: Any,
    ) -> Answer:
        """One year's lifespan results as they are, and with a change. Nothing is written.

        Keywords are `services`, `mix`, `budget`, `cost_per_cyp`, or a `parameter` with its `value` and `method`.
        """
        with _heard(), connect_as_current(self._place.warehouse) as connection:
            warn_if_stale(self._place, connection)
            return WhatIf(connection, organisation, _text(country), year).ask(Change(**change))

    def pull(
        self,
        name: str,
        *,
        everything: bool = False,
        replace: bool = False,
        dry_run: bool = False,
        answers: Mapping[str, Any] | None = None,
    ) -> Imported:
        """Read the DHIS2 server of that name in the settings, and import its figures as `import_file` does."""
        from pipelines.pulling.steps import pull

        with _heard():
            return pull(
                self._place,
                name,
                everything=everything,
                replace=replace,
                dry_run=dry_run,
                answers=answers or {},
            )

    def import_file(
        self,
        *files: File,
        organisation: str | None = None,
        country: str | None = None,
        mapping: File | None = None,
        by_site: bool = False,
        year_starts: int | None = None,
        replace: bool = False,
        dry_run: bool = False,
        answers: Mapping[str, Any] | None = None,
        recipe: str | None = None,
        confirm: bool = False,
        review: File | None = None,
    ) -> Imported:
        """Turn another system's exports into services. The result accounts for every cell.

        Raises Unanswered if it has questions. `answers` takes a choice's value by its question's id.
        """
        if not files or not all(isinstance(file, str | PathLike) for file in files):
            raise BadInput.at(
                "import_file", "give the path of each file, as an argument of its own."
            )
        if year_starts not in (None, *range(1, 13)):
            raise BadInput.at("year_starts", "give the number of a month, from 1 to 12.")
        given: dict[str, Any] = {
            "organisation": _text(organisation),
            "country": _text(country),
            "by_site": by_site,
            "year_starts": year_starts,
        }
        paths = [Path(file).expanduser() for file in files]
        with _heard():
            return import_files(
                self._place,
                paths,
                _path(mapping),
                given,
                replace=replace,
                dry_run=dry_run,
                answers=answers or {},
                recipe=_text(recipe),
                confirm=confirm,
                review_path=_path(review),
            )

    def _choice(
        self,
        names: Names | None,
        country: str | None,
        period: str | int | None,
        where: Where | None = None,
        **others: Any,
    ) -> Choice:
        if names is not None and not _several(names):
            raise BadInput.at("organisation", "the list is empty. Leave it out to choose all.")
        pairs = {
            key: [values] if values is None or isinstance(values, str | int) else list(values)
            for key, values in (where or {}).items()
        }
        if empty := [key for key, values in pairs.items() if not values]:
            raise BadInput.at(
                "where", f"the list for {empty[0]} is empty. Leave it out to choose all."
            )
        tests = [
            f"{key}={'' if value is None else value}"
            for key, values in pairs.items()
            for value in values
        ]
        return on_request.choice_of(
            self._place, _several(names), _text(country), _text(period), where=tests, **others
        )


def open(folder: File = ".") -> Workspace:
    """The workspace in a folder, as made by `averted init` or `averted demo`."""
    return Workspace(folder)


def _several(names: Names | None) -> list[str]:
    return [names] if isinstance(names, str) else list(names or ())


def _text(given: object) -> str | None:
    return None if given is None else str(given)


def _path(file: File | None) -> Path | None:
    return None if file is None else Path(file).expanduser()


def _one_of(name: str, given: object, *allowed: str) -> str:
    if (text := str(given).lower()) not in allowed:
        raise BadInput.at(
            name, f"{quoted(str(given))} is not allowed. Give {listed(allowed, 'or')}."
        )
    return text
