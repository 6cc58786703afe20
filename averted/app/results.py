"""The results, with their warnings first, and the derivation of any figure."""

from dataclasses import replace

from starlette.responses import Response

from averted.app.choosing import after_a_run, filters
from averted.app.site import Asked, Site
from averted.app.translation import translated
from engine.indicators import INDICATORS
from pipelines.messages.problems import BadInput
from pipelines.reporting.choice import Choice
from pipelines.reporting.explained import explained
from pipelines.reporting.on_request import data_of
from reports.data import total
from reports.language import Language
from reports.views.view import View


def _view(site: Site, choice: Choice) -> View:
    data = data_of(site.workspace, choice)
    return View(data, Language(site.language.code, data.provenance.years))


@after_a_run
def results(site: Site, asked: Asked) -> Response:
    from reports.views import sections

    chosen = filters(site, asked)
    try:
        view = _view(site, chosen.choice)
    except BadInput as refusal:
        return site.page("results", filters=chosen, view=None, problems=refusal.problems)
    return site.page(
        "results", filters=chosen, view=view, run=view.data.provenance, **sections.on_screen(view)
    )


@after_a_run
def explain(site: Site, asked: Asked) -> Response:
    """A figure is a sum over countries and years. One of them is derived, and the rest are a click away."""
    from reports.views.basis import Assumptions

    if (name := asked["indicator"]) not in INDICATORS:
        return site.page("gone", 404)
    chosen = filters(site, asked)
    view, choice = _view(site, chosen.choice), chosen.choice
    areas = {row["country"]: row for row in view.data.rows("areas")}
    area = areas.get(asked["in"]) or areas[next(iter(view.areas))]
    years = [year for year in view.years if area["first_year"] <= year <= area["last_year"]]
    year = own if (own := asked.number("year") or 0) in years else years[-1]
    one = replace(choice, country=area["country"], first_year=year, last_year=year)
    try:
        lines = list(
            explained(
                site.workspace,
                one,
                name,
                timeframe=view.timeframe,
                scope="total",
                method=None,
                language=site.language.code,
            )
        )
    except BadInput as refusal:
        lines = [translated(str(refusal), site.language.code)]
    return site.page(
        "explain",
        filters=chosen,
        view=view,
        indicator=name,
        country=area["country"],
        year=year,
        by_year={row["year"]: row[name] for row in view.counted},
        whole=total(view.counted, name),
        lines=lines,
        assumptions=Assumptions(view),
    )
