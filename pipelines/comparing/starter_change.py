"""Says so when a new release's starter edition moves the figures of a workspace's last run."""

from dataclasses import replace
from pathlib import Path

import polars as pl

from engine.case import OVERRIDE
from engine.indicators import INDICATORS
from pipelines.case.inputs import Inputs
from pipelines.comparing.effects import HEADLINES, headline_totals
from pipelines.editions.rules import default_rules, with_overrides
from pipelines.messages.problems import BadInput, Failure
from pipelines.messages.spelling import listed
from pipelines.quality.rows import found, worded
from pipelines.warehouse.connection import connect, frame
from pipelines.workspace.settings import STARTER

NOTICEABLE = 0.0005


def about_starter(inputs: Inputs, last_warehouse: Path) -> pl.DataFrame:
    """Today's inputs are run on both starters, so that the user's own changes play no part."""
    case, moves = inputs.case, []
    if (defaults := _replaced_starter(inputs, last_warehouse)) is not None:
        countries = case.rules["country"].drop_nulls().unique()
        before = default_rules(
            defaults.lazy(), countries, inputs.settings, inputs.prices, inputs.like
        )
        old = replace(case, rules=with_overrides(before, case.rules.filter(level=OVERRIDE)))
        moves = [
            f"{INDICATORS[name].label} {now / then - 1:+.1%}"
            for name, then, now in zip(
                HEADLINES, headline_totals(old), headline_totals(case), strict=True
            )
            if then and abs(now / then - 1) >= NOTICEABLE
        ]
    rows = pl.DataFrame({"text": [listed(moves)] * bool(moves)})
    return worded([found("starter_changed", rows, "text")], case.methods, inputs.settings.years)


def _replaced_starter(inputs: Inputs, warehouse: Path) -> pl.DataFrame | None:
    if inputs.settings.defaults != STARTER:
        return None
    try:
        with connect(warehouse) as connection:
            name, checksum = connection.execute(
                "SELECT edition, edition_checksum FROM run_info"
            ).fetchall()[0]
            is_other = name == STARTER and checksum != inputs.edition.about["checksum"]
            return frame(connection, "FROM defaults") if is_other else None
    except (BadInput, Failure):
        return None
