"""The content of each kind of report, by the names that its templates use."""

from typing import Any

from reports.notices import COVERAGE
from reports.views import (
    attribution,
    basis,
    certainty,
    impacts,
    lifespan,
    opening,
    parts,
    planning,
    use,
)
from reports.views.country import Country
from reports.views.view import View

NOTICES_IN_OPENING = 4


def _opening(view: View) -> dict[str, Any]:
    return {
        "areas": list(view.areas.values()),
        "period": view.period,
        "narrowed_to": opening.narrowed_to(view),
        "unplaced": parts.unplaced(view),
        "sentences": opening.sentences(view),
        "headlines": opening.headlines(view),
        "warnings": basis.warnings(view),
        "coverage": basis.beside(view, COVERAGE, NOTICES_IN_OPENING),
        "unsafe_defined": opening.unsafe_defined(view),
        "kind_of_year": opening.kind_of_year(view),
        "value_for_money": attribution.value_for_money(view),
    }


def brief(view: View) -> dict[str, Any]:
    opened = _opening(view)
    notices = len(opened["coverage"]["shown"]) if opened["coverage"] else 0
    # The chart gives way to the notices, so that the brief keeps to one page.
    notices += bool(opened["narrowed_to"]) + bool(opened["unplaced"])
    return opened | {"users_chart": use.users_chart(view, height=2.7 - 0.2 * notices)}


def _closing(view: View) -> dict[str, Any]:
    return {
        "breakdowns": parts.breakdowns(view),
        "changes": parts.changes(view),
        "adjustments": parts.adjustments(view),
        "intervals": certainty.intervals(view),
        "assumptions": basis.Assumptions(view),
        "has_contraception": view.has_contraception,
        "input_files": basis.input_files(view),
    }


def of_lifespan(view: View) -> dict[str, Any]:
    return (
        _opening(view)
        | _closing(view)
        | lifespan.tables(view)
        | {
            "sentences": lifespan.sentences(view),
            "funding": lifespan.funding(view),
            "gaps": lifespan.gaps(view),
            "months": view.choice["months"],
        }
    )


def of_country(view: View) -> dict[str, Any]:
    return (
        _opening(view)
        | _closing(view)
        | {
            "country": Country(view),
            "headlines": opening.of_nation(view),
            "users_chart": use.users_chart(view, height=2.2),
            "modern_use": planning.scenarios(view),
        }
    )


def full(view: View) -> dict[str, Any]:
    return (
        _opening(view)
        | _closing(view)
        | {
            "users_chart": use.users_chart(view),
            "methods": use.methods_table(view),
            "by_country": impacts.by_country(view),
            "by_year": impacts.by_year(view),
            "all_coverage": basis.beside(view, COVERAGE),
            "replaced_abortions": impacts.replaced_abortions(view),
            "care_contribution": impacts.care_contribution(view),
            "timeframes": impacts.timeframes(view),
            "prevalence": use.prevalence(view),
            "contribution": attribution.contribution(view),
            "market_shares": attribution.market_shares(view),
            "abortion_care": impacts.abortion_care(view),
            "models": certainty.models(view),
        }
    )


def on_screen(view: View) -> dict[str, Any]:
    """What the app shows of a report."""
    shown = _opening(view) | {
        "breakdowns": parts.breakdowns(view),
        "warnings": basis.warnings(view, 200),
        "gaps": [],
    }
    if view.timeframe == "annual":
        return shown | {
            "users_chart": use.users_chart(view),
            "tables": [impacts.by_year(view), impacts.by_country(view), use.methods_table(view)],
        }
    funding = lifespan.funding(view) or {}
    return shown | {
        "sentences": lifespan.sentences(view),
        "gaps": lifespan.gaps(view),
        "users_chart": None,
        "tables": [funding.get("shares"), funding.get("costs"), *lifespan.tables(view).values()],
    }


OF_KIND = {
    "programme": full,
    "organisation": full,
    "brief": brief,
    "planning": planning.pages,
    "funder": of_lifespan,
    "months": of_lifespan,
    "country": of_country,
}
