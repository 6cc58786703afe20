"""The message that goes with a scheduled report."""

from collections.abc import Sequence

from reports.views import basis, lifespan, opening
from reports.views.view import View


def letter(views: Sequence[View], others: int) -> tuple[str, str]:
    """Its subject, and its text with each report's headline figures."""
    say, parts = views[0].say, []
    listings = [opening.listing(view) for view in views]
    for view, about in zip(views, listings, strict=True):
        is_country = view.data.kind == "country"
        lines = [" · ".join(dict.fromkeys((about["name"], about["area"], about["period"])))]
        if not is_country:
            lines += (lifespan.sentences if view.timeframe == "lifespan" else opening.sentences)(
                view
            )
        lines += [""] + [
            "- "
            + say("{segment}: {values}", segment=own.label, values=own.figure)
            + f" ({own.range})" * bool(own.range)
            for own in (opening.of_nation if is_country else opening.headlines)(view)
        ]
        cautions = lifespan.gaps(view) + [
            say("The data carry warnings: read them before quoting these figures.")
        ] * bool(basis.warnings(view))
        parts += ["\n".join(lines), *cautions]
    parts += [say("{number} others", number=others)] * bool(others)
    parts.append(
        say(
            "These are modelled estimates, and not counts of people. Brackets hold 95% uncertainty intervals. The attached report gives the assumptions."
        )
    )
    names = ", ".join(dict.fromkeys(about["name"] for about in listings))
    return say(
        "Impact report: {name}, {period}", name=names, period=listings[0]["period"]
    ), "\n\n".join(parts) + "\n"
