"""One list of each country's surveys of contraceptive use, from the publishers that report them."""

from collections.abc import Iterator, Mapping

import polars as pl

from engine.case import SURVEYS, conform
from pipelines.reference.catalogue import catalogue

LAPM = ("female_sterilisation", "male_sterilisation", "iud", "implant")
SHORT_TERM = ("injectable", "pill", "male_condom", "female_condom")
_DHS = dict(
    zip(("FST", "MST", "IUD", "IMP", "INJ", "PIL", "MCN", "FCN"), LAPM + SHORT_TERM, strict=True)
)
_DHS |= {"ANY": "any_method", "MOD": "modern", "TRA": "traditional"}
_SHARES = (*_DHS.values(), "unmet_need")
BY_METHOD = pl.Schema(dict(SURVEYS) | dict.fromkeys(LAPM + SHORT_TERM, pl.Float64()))
"""An edition's surveys also keep use by method, for planning."""
SURVEYED = {
    "female_sterilisation": "female_sterilisation",
    "male_sterilisation": "male_sterilisation",
    "iud": "iud_10yr",
    "implant": "implant_5yr",
    "injectable": "injectable_3m",
    "pill": "pill",
    "male_condom": "male_condom",
    "female_condom": "female_condom",
    "traditional": "traditional",
}
"""Surveys do not say which implant or injectable; these are the Reality Check guide's choices."""

_CANDIDATE = pl.Schema(
    dict(BY_METHOD) | {"any_method": pl.Float64(), "survey": pl.String(), "weak": pl.Boolean()}
)
SAME_SURVEY_WITHIN = 0.01
PANEL_NEWER_BY = 3
COPY_WITHIN, OUT_OF_LINE_BY = 0.0006, 0.1
_WEIGHTED = "; married and unmarried women weighted together"
_BASE = ["country", "women"]
_IS_PANEL = pl.col("survey").fill_null("").str.starts_with("PMA")


def with_methods(surveys: pl.LazyFrame) -> pl.DataFrame:
    """Those of an edition's surveys that give use by method."""
    return conform(surveys.collect(), BY_METHOD).drop_nulls(["pill", "iud", "traditional"])


def derive_surveys(tables: Mapping[str, pl.DataFrame]) -> pl.DataFrame:
    candidates = [conform(rows, _CANDIDATE) for rows in _candidates(tables)]
    if not candidates:
        return BY_METHOD.to_frame()
    known_split = pl.any_horizontal(pl.col("female_sterilisation", "iud").is_not_null())
    reported = (
        pl.concat(candidates)
        .with_row_index("order")
        .with_columns(
            lapm=pl.when(known_split).then(pl.min_horizontal(pl.sum_horizontal(LAPM), "modern")),
            traditional=pl.coalesce(
                "traditional", (pl.col("any_method") - pl.col("modern")).clip(0)
            ),
            weak=pl.col("weak").fill_null(False),
        )
    )
    usable = reported.drop_nulls("modern").filter(
        ~pl.col("weak") | pl.col("weak").all().over("country")
    )
    distinct = _of_their_own_base(_once_each(_without_panels(usable)))
    rows = _with_unmet_need(_with_split(distinct), reported)
    rounded = rows.with_columns(pl.col(pl.Float64).round(6))
    return conform(rounded, BY_METHOD).sort("country", "women", "year")


def _cited(source: str) -> pl.Expr:
    return pl.format(
        "{} ({})", pl.lit(catalogue()[source].citation), pl.col("survey").fill_null("survey")
    )


def _candidates(tables: Mapping[str, pl.DataFrame]) -> Iterator[pl.DataFrame]:
    """In order of preference. A weak survey is of part of the country, or of another population."""
    population = pl.col("population")
    base = pl.when(population == "AL").then(pl.lit("all")).otherwise(pl.lit("married"))
    odd_base = ~population.is_in(["AL", "MW", "EM"])
    if "dhs" in tables:
        for women, prefix in (("all", "FP_CUSA_W_"), ("married", "FP_CUSM_W_")):
            codes = {name: prefix + code for code, name in _DHS.items()}
            codes |= {"unmet_need": "FP_NADM_W_UNT"} if women == "married" else {}
            shares = {
                n: pl.col("value").filter(pl.col("indicator") == c).first() / 100
                for n, c in codes.items()
            }
            wide = (
                tables["dhs"]
                .group_by("country", "year", "survey", maintain_order=True)
                .agg(**shares)
            )
            yield wide.with_columns(women=pl.lit(women), source=_cited("dhs"))
    if "contraceptive_use" in tables:
        is_partial = pl.col("coverage_note").str.starts_with("Data pertain to").fill_null(False)
        yield tables["contraceptive_use"].with_columns(
            pl.col(_SHARES) / 100,
            women=base,
            weak=odd_base | is_partial,
            source=_cited("contraceptive_use"),
        )
    if "track20" in tables:
        rows = tables["track20"].with_columns(source=_cited("track20"))
        married = rows.filter("in_union").with_columns(
            women=base, weak=odd_base | pl.col("partial")
        )
        yield married
        if "married_women" in tables:
            yield _all_women(
                married.filter(women="married"),
                rows.filter(~pl.col("in_union")),
                tables["married_women"],
            )
    if "un_portal" in tables:
        modern = tables["un_portal"].filter(
            pl.col("indicator").str.contains("prevalence: Any modern method")
        )
        bases = {"All women": "all", "Married or in a union women": "married"}
        yield modern.with_columns(
            women=pl.col("category").replace_strict(bases, default=None),
            modern=pl.col("value") / 100,
            weak=True,
            source=pl.lit(f"Stand-in: {catalogue()['un_portal'].citation}"),
        ).drop_nulls("women")


def _all_women(
    married: pl.DataFrame, unmarried: pl.DataFrame, counts: pl.DataFrame
) -> pl.DataFrame:
    """Track20 reports the married and the unmarried apart; the UN's counts weight them together."""
    share = pl.col("married") / (pl.col("married") + pl.col("unmarried"))
    return (
        married.join(unmarried, on=["country", "year", "survey"], maintain_order="left_right")
        .join(counts.drop("file"), on=["country", "year"], maintain_order="left")
        .with_columns(
            *(
                (share * pl.col(n) + (1 - share) * pl.col(f"{n}_right")).alias(n)
                for n in ("modern", "traditional")
            ),
            women=pl.lit("all"),
            unmet_need=None,
            source=pl.col("source") + _WEIGHTED,
        )
    )


def _once_each(rows: pl.DataFrame) -> pl.DataFrame:
    """Publishers date a survey that spans two years differently, so it can come twice."""
    rows = rows.sort("order").unique([*_BASE, "year"], keep="first")
    twins = rows.join(rows, on=_BASE).filter(
        pl.col("order_right") < pl.col("order"),
        (pl.col("year") - pl.col("year_right")).abs() <= 1,
        pl.col("source").str.slice(0, 12) != pl.col("source_right").str.slice(0, 12),
        (pl.col("modern") - pl.col("modern_right")).abs() <= SAME_SURVEY_WITHIN,
    )
    return rows.join(twins, on="order", how="anti")


def _of_their_own_base(rows: pl.DataFrame) -> pl.DataFrame:
    """Drop a survey that a publisher files under the wrong women.

    DHS repeats a sample of married women as its "all women". Where another publisher says that a
    survey was of all women, its twin among the married is the copy. And use among all women that
    is ten points above its usual proportion to the married's was not measured among all women.
    """
    pairs = rows.filter(women="all").join(rows.filter(women="married"), on="country")
    modern, of_married = pl.col("modern"), pl.col("modern_right")
    apart = (pl.col("year") - pl.col("year_right")).abs()
    twins = pairs.filter(
        apart <= 1,
        (modern - of_married).abs() < COPY_WITHIN,
        ((pl.col("traditional") - pl.col("traditional_right")).abs() < COPY_WITHIN).fill_null(True),
        ~pl.col("source").str.contains(_WEIGHTED),
    )
    from_dhs = pl.col("source").str.starts_with(catalogue()["dhs"].citation)
    copies = twins.select(order=pl.when(from_dhs).then("order").otherwise("order_right"))
    usual = (modern / of_married).median().over("country")
    odd = (
        pairs.filter(apart == 0, of_married > 0)
        .join(twins, on="order", how="anti")
        .filter(
            pl.len().over("country") >= 3,
            modern - usual * of_married > OUT_OF_LINE_BY,
            ~from_dhs,
            ~pl.col("source").str.contains(_WEIGHTED),
        )
    )
    return rows.join(pl.concat([copies, odd.select("order")]), on="order", how="anti")


def _without_panels(rows: pl.DataFrame) -> pl.DataFrame:
    """PMA's small yearly rounds would make a trend of noise. Only a much newer one is kept."""
    year = pl.col("year")
    newest_other = year.filter(~_IS_PANEL).max().over(_BASE)
    needed = (year == year.max().over(_BASE)) & (year >= newest_other + PANEL_NEWER_BY)
    return rows.filter(~_IS_PANEL | needed.fill_null(True))


def _with_split(rows: pl.DataFrame) -> pl.DataFrame:
    """A survey with no split by method takes that of the country's nearest survey with one."""
    split = rows.filter(pl.col("lapm").is_not_null(), pl.col("modern") > 0)
    nearest = (
        rows.filter(pl.col("lapm").is_null())
        .join(split, on="country")
        .sort(
            (pl.col("year") - pl.col("year_right")).abs(),
            pl.col("women") != pl.col("women_right"),
            "order_right",
        )
        .unique("order", keep="first")
        .select(
            "order",
            lapm=pl.col("modern") * pl.col("lapm_right") / pl.col("modern_right"),
            source=pl.format("{}; long-acting share as in {}", "source", "year_right"),
        )
    )
    return rows.update(nearest, on="order")


def _with_unmet_need(rows: pl.DataFrame, reported: pl.DataFrame) -> pl.DataFrame:
    """Married women's unmet need in that year, from whichever publisher has it."""
    needs = reported.filter(women="married").drop_nulls("unmet_need").sort(_IS_PANEL, "order")
    by_year = needs.unique(["country", "year"], keep="first").select(
        "country", "year", "unmet_need"
    )
    return rows.drop("unmet_need").join(by_year, on=["country", "year"], how="left")
