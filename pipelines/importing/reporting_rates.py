"""Keeps the reporting rates that an export has beside its services."""

import re
from collections.abc import Sequence

import polars as pl

from engine.case import KEY, conform
from pipelines.importing import detail
from pipelines.importing.proposing import vocabulary
from pipelines.intake.import_trails import REPORTS
from pipelines.messages.message import Message, Names
from pipelines.messages.problems import Findings
from pipelines.messages.spelling import fold, quoted
from pipelines.tables.sheet import each

_KINDS = {
    None: r"time|prompt|facilities|oportun",
    "expected": r"expected|attendus|esperados",
    "actual": r"actual reports|reports (received|submitted)|rapports recus",
    "rate": r"rate|complet|taux|tasa|taxa",
}
_STORED = pl.Schema({"import_id": pl.String()} | dict(REPORTS))


def _kind(label: str) -> str | None:
    return next((kind for kind, words in _KINDS.items() if re.search(words, fold(label))), None)


def of_export(
    figures: pl.DataFrame,
    kept: pl.DataFrame,
    names: Sequence[str],
    findings: Findings,
    *,
    are_areas: bool,
) -> pl.DataFrame:
    """Rates as fractions. Of several forms' rates, those of the form whose services were counted."""
    rows = figures.filter(left_out="a reporting rate").drop_nulls(["label", "number"])
    rows = rows.with_columns(kind=each(rows["label"], _kind)).drop_nulls("kind")
    if rows.is_empty():
        return _STORED.to_frame()
    where, forms = (
        rows["file"][0],
        {fold(vocabulary.parts_of(label).form) for label in kept["label"].unique()} - {""},
    )
    own = [
        label
        for label in rows["label"].unique()
        if any(f"{form} " in fold(label) for form in forms)
    ]
    rows = rows.filter(pl.col("label").is_in(own)) if own else rows
    if len(several := rows["label"].unique().sort()) > rows["kind"].n_unique():
        findings.remark(
            where,
            Message(
                "no reporting rate is kept, since any of {names} could be that of these services.",
                names=Names(map(quoted, several), "or", 4),
                remedy='Map the others to "ignore" to keep one.',
            ),
        )
        return _STORED.to_frame()
    is_per_cent = pl.col("kind").eq("rate") & ~pl.col("text").str.contains("%")
    is_per_cent &= pl.col("number").filter(is_per_cent).max() > 1.5
    rows = rows.with_columns(
        number=pl.when(is_per_cent).then(pl.col("number") / 100).otherwise("number"),
        left_out=pl.lit(None, pl.String),
        fault=pl.lit(None, pl.String),
        label="kind",
    )
    if rows.select(
        pl.any_horizontal(pl.col("first", "country", "organisation").is_null()).any()
    ).item():
        findings.remark(
            where, Message("its reporting rates are not kept, since some have no period or place.")
        )
        return _STORED.to_frame()
    placed = detail.located(rows, names, are_areas=are_areas)
    key = ["import_id", *KEY, "period", "area", "site"]
    wide = placed.group_by(key).agg(
        pl.col("number").filter(label=kind).mean().alias(kind) for kind in filter(None, _KINDS)
    )
    rate = pl.coalesce(
        "rate", pl.when(pl.col("expected") > 0).then(pl.col("actual") / pl.col("expected"))
    )
    found = conform(wide.with_columns(rate=rate.round(6)).drop_nulls("rate"), _STORED).sort(key)
    if found.height:
        findings.remark(
            where,
            Message(
                "{count} reporting rate kept.",
                "{count} reporting rates kept.",
                count=found.height,
                remedy="No figure is scaled by them unless [adjust] in averted.toml asks.",
            ),
        )
    return found
