"""One pull: from a DHIS2 server to the same import as a file gets, with the same questions."""

import tempfile
from collections import Counter
from collections.abc import Mapping
from contextlib import nullcontext
from datetime import UTC, date, datetime
from pathlib import Path
from typing import Any
from urllib.parse import urlsplit

import polars as pl

from pipelines.importing.steps import Imported, import_files
from pipelines.intake import import_trails
from pipelines.messages import progress
from pipelines.messages.problems import BadInput, Failure
from pipelines.messages.spelling import listed, quoted, suggestion
from pipelines.pulling.analytics import (
    OF_REPORTS,
    Analytics,
    Value,
    calendar_of,
    data_sets_of,
    units_of,
)
from pipelines.pulling.client import Client, Refused
from pipelines.pulling.store import Pulled
from pipelines.tables.periods import month_name
from pipelines.workspace import Workspace, storage
from pipelines.workspace.fingerprint import digest
from pipelines.workspace.servers import Dhis2Server
from pipelines.workspace.settings import Settings, load_settings

YEARS_BY_DEFAULT = 5
STEADY = 3
"""An element or a unit with figures in so many months does not lose them all by a revision."""
_KINDS = {
    "dataElements": "data element",
    "dataElementGroups": "group",
    "indicators": "indicator",
    "dataSets": "data set",
    "organisationUnits": "area",
}


def _server(settings: Settings, name: str) -> Dhis2Server:
    if name not in settings.dhis2:
        others = (
            f"It has {listed(settings.dhis2)}."
            if settings.dhis2
            else "docs/country.md shows how to add one."
        )
        raise BadInput.at(
            "averted.toml",
            f"there is no [dhis2.{name[:60]}]. {suggestion(name, list(settings.dhis2), others)}",
        )
    return settings.dhis2[name]


def search(workspace: Workspace, name: str, words: str) -> pl.DataFrame:
    """The `kind`, `id` and `name` of all that has each of the words in its name."""
    filters, rows = [f"displayName:ilike:{word}" for word in words.replace(":", " ").split()], []
    with Client(name, _server(load_settings(workspace), name)) as client:
        client.get("me")
        for kind, label in _KINDS.items():
            try:
                found = list(client.listing(kind, "id,displayName,level", *filters))
            except Refused:
                if kind == "dataElements":
                    raise
                continue
            rows += sorted(
                (
                    label + f", level {own.get('level')}" * ("level" in own),
                    "DE_GROUP-" * (label == "group") + own["id"],
                    own.get("displayName", ""),
                )
                for own in found
            )
    return pl.DataFrame(rows, dict.fromkeys(("kind", "id", "name"), pl.String), orient="row")


def pull(
    workspace: Workspace,
    name: str,
    *,
    everything: bool = False,
    replace: bool = False,
    dry_run: bool = False,
    answers: Mapping[str, Any] = {},
    today: date | None = None,
) -> Imported:
    """Nothing is stored until the server has answered every request."""
    settings = load_settings(workspace)
    server, where = _server(settings, name), f"averted.toml, key dhis2.{name}"
    if not server.data:
        raise BadInput.at(
            where,
            f"list the ids of its data elements under data. `averted pull {name} --find implant` helps to find them.",
        )
    path, identity = workspace.pulls / f"{name}.json", "id-" + digest("pull", name)[:12]
    asked = digest(
        server.model_dump(
            include={"url", "data", "data_sets", "level", "parent", "since", "categories"}
        )
    )
    with (
        nullcontext() if dry_run else workspace.locked(progress.note, "pull"),
        tempfile.TemporaryDirectory() as scratch,
    ):
        pulled = Pulled.read(path, workspace.label(path), asked)
        with Client(name, server) as client:
            notes = _update(
                Pulled(asked) if everything else pulled,
                pulled,
                client,
                server,
                today or datetime.now(UTC).date(),
                settings.years.starts,
            )
        export = (Path(scratch) if dry_run else workspace.pulls) / f"{name}.csv"
        if not dry_run:
            pulled.write(path)
        storage.write_text(export, "\ufeff" + pulled.as_export())
        given = {
            "organisation": server.organisation or name,
            "country": server.country,
            "sites_are_areas": pulled.are_areas(),
        }
        mapping = Path(server.mapping) if server.mapping else None
        imported = import_files(
            workspace,
            [export],
            mapping,
            given,
            replace=replace,
            dry_run=dry_run,
            answers=answers,
            identity=identity,
        )
        if not dry_run and (outlines := pulled.outlines(f"DHIS2, {urlsplit(server.url).hostname}")):
            storage.write_text(
                import_trails.path_of(workspace, identity, import_trails.OUTLINES), outlines
            )
    imported.warnings[:0] = notes
    return imported


def _update(
    known: Pulled,
    pulled: Pulled,
    client: Client,
    server: Dhis2Server,
    today: date,
    year_starts: int,
) -> list[str]:
    """Bring `pulled` up to the last whole month. What is `known` and not recent is kept."""
    calendar = calendar_of(client)
    # A month of another calendar ends in the middle of the next Gregorian one.
    last = 12 * today.year + today.month - 2 - (calendar != "gregorian" and today.day < 18)
    year, _, month = (server.since or str(today.year - YEARS_BY_DEFAULT)).partition("-")
    first = 12 * int(year) + int(month or year_starts) - 1
    if first > last:
        raise BadInput.at(
            "averted.toml, key since", "no month has ended since then. Give an earlier one."
        )
    months = range(max(first, min(known.last_month, last) - server.recent_months + 1), last + 1)
    progress.note(f"Asking for {month_name(months[0])} to {month_name(last)}")
    analytics = Analytics(client, server, calendar, units_of(client, server))
    stated = [item for item in server.data if item.partition(".")[2] in OF_REPORTS]
    items = [item for item in dict.fromkeys(server.data) if item not in stated]
    found, notes = analytics.of_elements(items, months), []
    # An element that is also in a group that was asked for comes twice.
    found = list({value[:4]: value for value in found}.values())
    notes += _losses(known, found, months, known.names | analytics.names)
    elements = {value[0].partition(".")[0] for value in (*known.values, *found)}
    sets = [item.partition(".")[0] for item in stated] or server.data_sets
    sets = data_sets_of(client, elements) if sets is None else list(dict.fromkeys(sets))
    try:
        rates = [f"{uid}.REPORTING_RATE" for uid in sets]
        found += analytics.values(rates, months, categories=False)
    except Refused as refusal:
        if stated or server.data_sets:
            raise
        notes.append(
            f"the reporting rates could not be read. {refusal}".replace(
                " The data of the last pull are unchanged.", ""
            )
        )
        found += [
            value
            for value in known.values
            if value[2] in months and value[0].partition(".")[2] in OF_REPORTS
        ]
    values = [value for value in known.values if value[2] not in months] + found
    if not any(value[0].partition(".")[2] not in OF_REPORTS for value in values):
        raise BadInput.at(
            "averted.toml, key data",
            "the server has no figures for these items at that level. Check data, level, parent and since.",
        )
    served = {value[0] for value in values}
    if idle := [
        item
        for item in items
        if item not in served and not item.startswith(("DE_GROUP-", "IN_GROUP-"))
    ]:
        notes.append(
            f"the server has no figures for {listed(quoted(analytics.names.get(item, item)) for item in idle)}. Check the ids under data."
        )
    pulled.last_month, pulled.values = last, values
    pulled.names, pulled.units = known.names | analytics.names, known.units | analytics.units
    return notes


def _losses(
    known: Pulled, found: list[Value], months: range, names: Mapping[str, str]
) -> list[str]:
    """Refuse a reply that lacks all of a month, an element or a unit. Say what else has gone."""
    had = [v for v in known.values if v[2] in months and v[0].partition(".")[2] not in OF_REPORTS]
    gone = [month_name(month) for month in sorted({v[2] for v in had} - {v[2] for v in found})]
    for part in (0, 3) * (not gone):
        times = Counter(key for key, _ in {(v[part], v[2]) for v in had})
        lacking = sorted(times.keys() - {v[part] for v in found}, key=str)
        gone += [quoted(names.get(str(key), str(key))) for key in lacking if times[key] >= STEADY]
    if gone:
        raise Failure(
            f"The server now has nothing for {listed(gone, most=4)}, as happens while it rebuilds its tables or when access is withdrawn. "
            "The data of the last pull are unchanged. If they were truly removed, pull with --all."
        )
    still = {v[:4] for v in found}
    lost = [v[4] for v in had if v[:4] not in still and v[4]]
    return [
        f"the server no longer has {len(lost):,} figures of the last pull, which came to {sum(lost):,.0f}. They are removed."
    ] * bool(lost)
