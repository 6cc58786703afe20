"""The filters that the results and the reports share, and the run that must come before both."""

import json
from dataclasses import dataclass
from functools import partial, wraps

from starlette.responses import Response

from averted.app.jobs import Job
from averted.app.site import Asked, Page, Site, country_names, go
from pipelines.case.inputs import NoServices
from pipelines.intake.months import months_of, period_name
from pipelines.orchestration import running
from pipelines.reporting.choice import Choice, chosen_programmes
from pipelines.reporting.on_request import choice_of
from pipelines.warehouse.connection import connect_as_current, frame, stored_years
from pipelines.workspace.fingerprint import Record, input_checksums
from reports.language import phrase
from reports.views.view import SEGMENTS

MOST_VALUES = 500


def is_current(site: Site) -> bool:
    return (
        Record(site.workspace, "warehouse").summary_if_current(input_checksums(site.workspace))
        is not None
    )


def after_a_run(page: Page) -> Page:
    """No page shows a figure that the files no longer give."""

    @wraps(page)
    def current(site: Site, asked: Asked) -> Response:
        if is_current(site):
            return page(site, asked)

        def then(job: Job) -> Response:
            return site.page("no_services", here=asked.address) if job.error else go(asked.address)

        run = partial(running.run, site.workspace, reports=False)
        return site.work(phrase("Working out the results"), run, then, handles=NoServices)

    return current


@dataclass(frozen=True)
class Filters:
    offered: dict[str, dict[str, str]]
    """For each filter, the text of each value. A blank value chooses all."""
    chosen: dict[str, str]
    """A value that is no longer offered gives way to the first."""
    choice: Choice


def filters(site: Site, asked: Asked, *, one_programme: bool = False) -> Filters:
    language, settings, offered, chosen = site.language, site.settings, {}, dict[str, str]()
    everything = {"": language.say("All")}

    def offer(name: str, values: dict[str, str]) -> str:
        offered[name] = values
        chosen[name] = asked[name] if asked[name] in values else next(iter(values), "")
        return chosen[name]

    with connect_as_current(site.workspace.warehouse) as connection:
        found, years = (
            chosen_programmes(connection, Choice(), abortion_care=settings.report.abortion_care),
            stored_years(connection),
        )
        names = sorted(
            {p.organisation for p in found},
            key=lambda name: (name != settings.app.organisation, name),
        )
        name = offer("organisation", {name: name for name in names})
        codes = {p.country for p in found if p.organisation == name}
        named = {code: text for code, text in country_names(language.code).items() if code in codes}
        code = offer(
            "country", everything | named if len(named) > 1 and not one_programme else named
        )
        own = [p for p in found if p.organisation == name and code in ("", p.country)]
        served = sorted(
            {year for p in own for year in range(p.first_year, p.last_year + 1)}, reverse=True
        )

        def distinct(columns: str, table: str) -> list[tuple]:
            return (
                frame(
                    connection,
                    f"SELECT DISTINCT {columns} FROM {table} WHERE organisation = $name AND $code IN ('', country) "
                    "AND list_contains($years, year) ORDER BY ALL",
                    name=name,
                    code=code,
                    years=served,
                )
                .drop_nulls()
                .rows()
            )

        spans = [months_of(period) for (period,) in distinct("period", "services")]
        starts = {span[0] - (span[0] - years.starts + 1) % 3 for span in spans if len(span) <= 3}
        quarters = {
            period_name(first, 3): language.months(first, first + 2)
            for first in sorted(starts, reverse=True)
        }
        whole = {str(year): years.name(year) for year in served}
        if one_programme:
            served_years = {
                str(year)
                for (year,) in distinct("CASE WHEN quantity > 0 THEN year END", "services")
            }
            year = offer(
                "period", {key: text for key, text in whole.items() if key in served_years}
            )
            return Filters(offered, chosen, choice_of(site.workspace, [name], code, year or None))
        offer("period", everything | whole | quarters)
        parts = {
            json.dumps([key, value]): language.say(
                "{segment}: {values}", segment=language.say(SEGMENTS.get(key, key)), values=value
            )
            for key, value in sorted(
                distinct("segment, value", "segment_results"), key=lambda pair: pair[0] == "site"
            )[:MOST_VALUES]
        }
        offer("part", everything | parts)
        offer(
            "funder",
            everything | {funder: funder for (funder,) in distinct("funder", "funder_results")},
        )
    where = ["=".join(json.loads(chosen["part"]))] if chosen["part"] else []
    choice = choice_of(
        site.workspace,
        [name] * bool(name),
        code or None,
        chosen["period"] or None,
        where=where,
        funder=chosen["funder"] or None,
    )
    return Filters(offered, chosen, choice)
