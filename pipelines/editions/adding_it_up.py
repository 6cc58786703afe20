"""Values from Adding It Up, in which a country's row often repeats its sub-region's figure."""

from collections.abc import Iterator, Mapping

import polars as pl

from pipelines.editions.cited import of_group
from pipelines.editions.values import COUNTRY, DEFAULTS, SUBREGION, values
from pipelines.reference.catalogue import catalogue
from pipelines.reference.countries import countries
from pipelines.sources.guttmacher import OF_SUBREGION

SAME_SHARE_WITHIN = 0.003
"""The counts are rounded, so one share applied to several countries comes back a little different."""
FEWEST_DEATHS = 5
"""Of unsafe abortion in a sub-region, for their risk to mean anything."""
_ABORTIONS, _SAFE = pl.col("abortions"), pl.col("safe_abortions")
_INCIDENCE = {
    "abortion_share": _ABORTIONS / pl.col("unintended_pregnancies"),
    "abortion_ratio": 100 * _ABORTIONS / pl.col("births"),
}
_SAFETY = {
    "unsafe_share": (1 - _SAFE / _ABORTIONS).round(9),
    "least_safe_share": (pl.col("least_safe_abortions") / (_ABORTIONS - _SAFE)).clip(0, 1),
}
_DETAILS = {"unsafe_share": ": less safe and least safe together"}
Tables = Mapping[str, pl.DataFrame]


def _rows(tables: Tables) -> pl.DataFrame:
    rows = tables["adding_it_up"].rename({"year": "source_year"})
    return rows.join(countries().select("country", "subregion"), on="country")


def _values(rows: pl.DataFrame, name: str, formula: pl.Expr, is_own: pl.Expr) -> pl.DataFrame:
    source = pl.lit(catalogue()["adding_it_up"].citation + _DETAILS.get(name, ""))
    labelled = rows.with_columns(
        value=formula.fill_nan(None),
        level=pl.when(is_own).then(pl.lit(COUNTRY)).otherwise(pl.lit(SUBREGION)),
        source=pl.when(is_own).then(source).otherwise(of_group(source, "subregion")),
    )
    return values(labelled, parameter=name)


def of_countries(tables: Tables) -> Iterator[pl.DataFrame]:
    """Safety was estimated by sub-region. Only a country whose share stands apart has its own."""
    if "adding_it_up" not in tables:
        return
    rows, unsafe = _rows(tables), _SAFETY["unsafe_share"]
    for name, formula in _INCIDENCE.items():
        yield _values(rows, name, formula, pl.lit(True))

    def stands_apart(share: pl.Expr) -> pl.Expr:
        return (share - share.median().over("subregion")).abs() > SAME_SHARE_WITHIN

    for name, formula in _SAFETY.items():
        yield _values(rows, name, formula, stands_apart(unsafe) & stands_apart(formula))
    # The cost of unintended pregnancies is published only with the indirect costs in it.
    direct = (
        pl.col("full_cost_of_unintended") * pl.col("cost_of_care") / pl.col("full_cost_of_care")
    )
    yield values(
        rows.with_columns(value=direct / pl.col("unintended_with_needs_met")),
        parameter="cost_per_pregnancy",
        source=f"Stand-in: {catalogue()['adding_it_up'].citation}: direct cost of care per "
        "unintended pregnancy with all needs met",
        level=COUNTRY,
    )


def of_subregions(tables: Tables) -> Iterator[pl.DataFrame]:
    """The publisher's own totals, for every country of a sub-region that has them."""
    if "adding_it_up" not in tables:
        return
    rows = _rows(tables)
    totals = rows.drop_nulls("subregion_abortions").unique(
        "subregion", keep="first", maintain_order=True
    )
    totals = totals.select(
        "subregion", "source_year", **{n: f"subregion_{n}" for n in OF_SUBREGION}
    )
    listed = rows.select("country", "subregion").join(totals, on="subregion")
    for name, formula in (_INCIDENCE | _SAFETY).items():
        yield _values(listed, name, formula, pl.lit(False))


def unsafe_mortality_ratios(tables: Tables, groups: pl.DataFrame) -> pl.DataFrame:
    """By sub-region, as in Impact 2's section 3.3.4b: a country's few deaths make it unstable."""
    if "adding_it_up" not in tables:
        return DEFAULTS.to_frame()
    deaths = (_ABORTIONS - _SAFE) * pl.col("unsafe_case_fatality") / 100_000
    # A row with the sub-region's totals in place of its own gives no count of deaths.
    enough = (deaths.sum() >= FEWEST_DEATHS) | (deaths.null_count() > deaths.count())
    medians = (
        tables["adding_it_up"]
        .join(groups, on="country")
        .group_by(SUBREGION)
        .agg(
            value=pl.when(enough).then((pl.col("unsafe_case_fatality") / pl.col("mmr")).median()),
            source_year=pl.max("year"),
        )
    )
    source = f"{catalogue()['adding_it_up'].citation}: median of deaths per 100,000 unsafe abortions over the MMR"
    rows = groups.join(medians, on=SUBREGION).with_columns(
        source=of_group(pl.lit(source), SUBREGION)
    )
    return values(rows, parameter="unsafe_mortality_ratio", level=SUBREGION)
