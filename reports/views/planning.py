"""The planning report: scenarios side by side, as pages and as a workbook."""

from typing import Any

import polars as pl

from reports import charts
from reports.data import grouped
from reports.language import phrase
from reports.scenario_labels import label
from reports.views.scenario import Scenario
from reports.views.view import Table, View
from reports.workbook import Sheet

NOT_TARGETS = phrase(
    "These are planning figures for supplies, staff and budgets. They must never be set as targets "
    "or quotas for providers: each client chooses freely whether to use a method, and which."
)
LINES_PER_CHART = 5
_COMPARED = {
    "goal": ("clients", "users"),
    "projection": ("modern_prevalence", "cost"),
    "famplan": ("total_fertility", "births"),
    "component_projection": ("births_averted",),
    "emu": ("emu",),
}


def scenarios(view: View) -> list[Scenario]:
    figures = grouped(view.data.rows("figures"), "scenario")
    found = [Scenario(view, row, figures[row["scenario"]]) for row in view.data.rows("scenarios")]
    for scenario in [s for s in found if sum(o.title == s.title for o in found) > 1]:
        scenario.title += f" ({scenario.name})"
    return sorted(found, key=lambda scenario: list(_COMPARED).index(scenario.model))


def _overview(view: View, every: list[Scenario]) -> Table:
    say = view.say
    headings = [
        say("Scenario"),
        say("Model"),
        say("Years"),
        say("Users in the last year"),
        say("Live births averted"),
        say("Points a year"),
    ]
    rows = [
        [
            s.title,
            s.kind,
            s.period,
            s.in_last_year("users"),
            s.over_the_years("births_averted"),
            "–"
            if s.about["yearly_gain"] is None
            else view.language.figure(s.about["yearly_gain"], 2),
        ]
        for s in every
    ]
    return Table(headings, rows, text_columns=(0, 1))


def _comparisons(view: View, every: list[Scenario]) -> list[dict]:
    """A chart sets together only the scenarios of one model and country."""
    alike: dict[tuple[str, str, bool], list[Scenario]] = {}
    for scenario in every:
        alike.setdefault((scenario.model, scenario.area, scenario.is_budget), []).append(scenario)
    drawn = []
    for (model, area, _), group in alike.items():
        for start in range(0, len(group) if len(group) > 1 else 0, LINES_PER_CHART):
            some = group[start : start + LINES_PER_CHART]
            years = list(range(min(s.years[0] for s in some), max(s.years[-1] for s in some) + 1))
            for indicator in _COMPARED[model]:
                series = {s.title: [s.totals(indicator).get(year) for year in years] for s in some}
                what = view.with_currency(indicator, label(view.language, indicator))
                caption = " · ".join(filter(None, (what, area)))
                about = view.say(
                    "Chart: {what}, {scenario}. The table below gives the figures.",
                    what=caption,
                    scenario=view.language.join(series),
                )
                if any(any(values) for values in series.values()):
                    drawn.append(
                        {
                            "caption": caption,
                            "drawing": charts.lines(
                                years, series, view.axis, about, some[0].year_kind
                            ),
                        }
                    )
    return drawn


def pages(view: View) -> dict[str, Any]:
    every = scenarios(view)
    return {
        "not_targets": view.say(NOT_TARGETS),
        "overview": _overview(view, every),
        "comparisons": _comparisons(view, every),
        "scenarios": every,
        "input_files": list(view.data.provenance.input_checksums.items()),
    }


def sheets(view: View) -> list[Sheet]:
    """Columns keep the warehouse's names, so that the workbook matches its queries."""
    every, note = scenarios(view), view.say(NOT_TARGETS)

    def rows(table: str, *dropped: str) -> pl.DataFrame:
        found = pl.DataFrame([*view.data.rows(table)], infer_schema_length=None)
        return found.drop(dropped, strict=False).with_columns(pl.col(pl.Null).cast(pl.String))

    figures = (
        rows("figures", "label", "family")
        .cast({"value": pl.Float64})
        .sort("year", maintain_order=True)
    )
    found = [Sheet("scenarios", rows("scenarios", "name", "name_fr", "name_es"), note)]
    totals = figures.filter(pl.col("age_group").is_null(), method="all")
    compared = dict.fromkeys(n for s in every for n in ("users", *_COMPARED[s.model]))
    for indicator in compared:
        own = totals.filter(indicator=indicator).with_columns(
            pl.col("scenario").replace("year", "year ")
        )
        if own.height:
            side_by_side = own.pivot("scenario", index="year", values="value", sort_columns=True)
            found.append(
                Sheet(indicator, side_by_side, note, chart=label(view.language, indicator))
            )
    by_year = figures.pivot(
        "year", index=["scenario", "indicator", "method", "age_group"], values="value"
    )
    warnings = [(scenario.name, text) for scenario in every for text in scenario.notices]
    found.append(Sheet("all figures", by_year.sort(by_year.columns[:4]), note))
    found += (
        [Sheet("assumptions", rows("values_used", "label"))]
        if view.data.rows("values_used")
        else []
    )
    if warnings:
        found.append(
            Sheet("warnings", pl.DataFrame(warnings, ["scenario", "warning"], orient="row"))
        )
    return found
