"""The content of each kind of report, by the names that its templates use."""

from typing import Any

from reports.views import attribution, basis, certainty, impacts, opening, planning, use
from reports.views.view import View


def _opening(view: View) -> dict[str, Any]:
    return {
        "areas": list(view.areas.values()),
        "period": view.period,
        "sentences": opening.sentences(view),
        "headlines": opening.headlines(view),
        "warnings": basis.warnings(view),
        "value_for_money": attribution.value_for_money(view),
    }


def brief(view: View) -> dict[str, Any]:
    return _opening(view) | {"users_chart": use.users_chart(view, height=2.7)}


def full(view: View) -> dict[str, Any]:
    return _opening(view) | {
        "users_chart": use.users_chart(view),
        "methods": use.methods_table(view),
        "by_country": impacts.by_country(view),
        "by_year": impacts.by_year(view),
        "timeframes": impacts.timeframes(view),
        "prevalence": use.prevalence(view),
        "contribution": attribution.contribution(view),
        "market_shares": attribution.market_shares(view),
        "abortion_care": impacts.abortion_care(view),
        "intervals": certainty.intervals(view),
        "models": certainty.models(view),
        "assumptions": basis.Assumptions(view),
        "has_contraception": view.has_contraception,
        "input_files": basis.input_files(view),
    }


OF_KIND = {"programme": full, "organisation": full, "brief": brief, "planning": planning.pages}
