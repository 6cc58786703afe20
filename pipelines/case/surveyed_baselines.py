"""Fills a whole area's baseline from the edition's newest survey (Impact 2, section 5.1.1a)."""

import polars as pl

from engine.case import BASELINES, PROGRAMME
from engine.methods import METHODS
from pipelines.editions.edition import Edition
from pipelines.editions.surveys import SURVEYED, with_methods
from pipelines.intake.methods import Methods
from pipelines.intake.prevalence import EARLIEST_BASELINE
from pipelines.intake.reading import gathered
from pipelines.messages.problems import Findings
from pipelines.messages.spelling import listed
from pipelines.workspace.settings import Settings

WHERE = "averted.toml, key baseline_from_survey"
FILLED = pl.Schema(
    dict(BASELINES) | {"source": pl.String(), "surveyed": pl.Int32(), "left_out": pl.Float64()}
)
"""`left_out` is the survey's use of other modern methods, which have no method here."""
WANTED_BASE_OLDER_BY = 5
"""Years by which a survey of the women in the settings may be older than one of the others."""
_OF_SEVERAL_KINDS = ("iud", "implant", "injectable", "pill")


def surveyed_baselines(
    services: pl.DataFrame,
    edition: Edition,
    methods: Methods,
    settings: Settings,
    findings: Findings,
) -> pl.DataFrame:
    """For each programme of these services, a baseline in the year before its first."""
    if settings.mode != "whole_country":
        findings.refuse(
            WHERE,
            'a survey counts every provider, so this needs mode = "whole_country". For one '
            "organisation, enter its own earlier services.",
        )
        return gathered([], FILLED)
    newest = (
        with_methods(edition.surveys)
        .sort(pl.col("year") + (WANTED_BASE_OLDER_BY + 0.5) * (pl.col("women") == settings.women))
        .unique("country", keep="last")
        .rename({"year": "surveyed"})
        .drop("organisation")
    )
    areas = services.group_by(PROGRAMME).agg(year=pl.col("year").min() - 1).sort(PROGRAMME)
    if lacking := sorted(set(areas["country"]) - set(newest["country"])):
        findings.refuse(
            WHERE,
            f"the edition {edition.name} has no survey of {listed(lacking, most=5)} by method. Make "
            "a full edition with `averted refresh`, or give the prevalence in inputs/baseline.csv.",
        )
    if (areas["year"] < EARLIEST_BASELINE).any():
        findings.refuse(
            WHERE, f"a baseline cannot be before {EARLIEST_BASELINE}, and this would be."
        )
    modern = [name for name in SURVEYED if name != "traditional"]
    family = {name: METHODS[SURVEYED[name]].family for name in _OF_SEVERAL_KINDS}
    rows = (
        areas.filter(pl.col("year") >= EARLIEST_BASELINE)
        .join(newest, on="country")
        .with_columns(left_out=pl.col("modern") - pl.sum_horizontal(modern))
        .unpivot(
            modern,
            index=[*PROGRAMME, "year", "women", "source", "surveyed", "left_out"],
            value_name="prevalence",
        )
        .filter(pl.col("prevalence") > 0)
        .with_columns(family=pl.col("variable").replace_strict(family, default=None))
        .join(_mix(services, methods), on=[*PROGRAMME, "family"], how="left")
        .with_columns(
            method=pl.coalesce("method", pl.col("variable").replace(SURVEYED)),
            prevalence=pl.col("prevalence") * pl.col("share").fill_null(1),
            file=pl.lit("averted.toml"),
        )
    )
    return gathered([rows], FILLED).sort(*PROGRAMME, "method")


def _mix(services: pl.DataFrame, methods: Methods) -> pl.DataFrame:
    """A survey does not say which implant or injectable: the area's first year of each does."""
    families = {name: method.family for name, method in methods.defined.items()}
    group, quantity = [*PROGRAMME, "family"], pl.col("quantity")
    return (
        services.filter(quantity > 0)
        .with_columns(family=pl.col("method").replace_strict(families, return_dtype=pl.String))
        .filter(pl.col("year") == pl.col("year").min().over(group))
        .group_by(*group, "method")
        .agg(quantity.sum())
        .select(*group, "method", share=quantity / quantity.sum().over(group))
    )
