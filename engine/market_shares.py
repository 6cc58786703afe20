"""A programme's share of national markets (sections 3.2, 7.2 and 8.2)."""

import numpy as np
import polars as pl

from engine import abortion_care
from engine.arrays import Array, Mask, ratio
from engine.case import PROGRAMME
from engine.cohorts import annual
from engine.prevalence_trend import LAPM, TRADITIONAL, trend
from engine.programmes import Programmes

FAMILY_PLANNING_MARKETS = ("modern", "lapm", "potential", "all_women", "married_women")
MARKETS = (*FAMILY_PLANNING_MARKETS, "abortion", "pac")
STALE_AFTER = 5
"""Years by which the preferred base's newest survey may trail the other's and still be used."""


def newest_surveys(surveys: pl.DataFrame, *, married: bool) -> pl.DataFrame:
    """For each area, its two newest surveys of one population base, newest first.

    Unmet need is the newest figure for married women, whichever survey gave it.
    """
    area, newest = PROGRAMME, pl.col("year").max()
    lead = newest.over(*area, "women") - newest.over(area)
    preferred = pl.col("women") == ("married" if married else "all")
    allowance = np.inf if married else STALE_AFTER + 0.5
    merit = pl.when(preferred).then(lead + allowance).otherwise(lead)
    return (
        surveys.sort("year", "women", descending=True)
        .with_columns(pl.col("unmet_need").drop_nulls().first().over(area))
        .drop_nulls("modern")
        .with_columns(merit=merit)
        .filter(pl.col("merit") == pl.col("merit").max().over(area))
        .filter(pl.int_range(pl.len()).over(area) < 2)
        .drop("merit")
    )


def surveys_used(programmes: Programmes) -> pl.DataFrame:
    """Each programme's surveys: its own where it has any, else its country's."""
    case = programmes.case
    keys = programmes.table.select(PROGRAMME)
    nearby = case.surveys.join(keys, on="country", how="semi")
    chosen = newest_surveys(nearby, married=case.options.married_only)
    own = keys.join(chosen, on=PROGRAMME)
    national = chosen.filter(pl.col("organisation").is_null()).drop("organisation")
    shared = keys.join(own, on=PROGRAMME, how="anti").join(national, on="country")
    return pl.concat([own, shared]).sort(*PROGRAMME, "year")


def market_sizes(programmes: Programmes) -> dict[str, Array]:
    """Women in each family-planning market (Table 2); NaN where no survey tells."""
    everyone, married = programmes.women(married=False), programmes.women(married=True)
    sizes = {name: programmes.zeros() * np.nan for name in ("modern", "lapm", "potential")}
    used = surveys_used(programmes).join(
        programmes.table.select(PROGRAMME).with_row_index("programme"), on=PROGRAMME
    )
    if used.height:
        used = used.sort("programme", "year").with_columns(
            has_lapm=pl.col("lapm").is_not_null().all().over("programme"),
            has_traditional=pl.col("traditional").is_not_null().all().over("programme"),
        )
        older = used.unique("programme", keep="first", maintain_order=True)
        newer = used.unique("programme", keep="last", maintain_order=True)
        of = newer["programme"].to_numpy()
        last = programmes.table["last_year"].to_numpy()[of] - programmes.years[0]
        prevalence = trend(
            programmes.years.astype(float),
            older_year=older["year"].to_numpy().astype(float),
            older=_groups(older),
            newer_year=newer["year"].to_numpy().astype(float),
            newer=_groups(newer),
            ceiling=programmes.yearly(programmes.assume("max_prevalence"))[of, last],
            fastest=programmes.yearly(programmes.assume("max_prevalence_gain"))[of, last],
        )

        def column(name: str) -> Array:
            return newer[name].to_numpy()[:, None]

        base = np.where(column("women") == "married", married[of], everyone[of])
        users = prevalence * base[..., None]
        in_need = users.sum(axis=2) + column("unmet_need") * married[of]
        sizes["modern"][of] = users[..., :TRADITIONAL].sum(axis=2)
        sizes["lapm"][of] = np.where(column("has_lapm"), users[..., LAPM], np.nan)
        sizes["potential"][of] = np.where(column("has_traditional"), in_need, np.nan)
    return sizes | {"all_women": everyone, "married_women": married}


def _groups(surveys: pl.DataFrame) -> Array:
    """Prevalence by group. Modern use with no split runs as two equal halves of one trend."""
    lapm = pl.when("has_lapm").then("lapm").otherwise(pl.col("modern") / 2)
    traditional = pl.when("has_traditional").then("traditional").otherwise(0.0)
    return surveys.select(a=lapm, b=pl.col("modern") - lapm, c=traditional).to_numpy()


def table(programmes: Programmes) -> list[pl.DataFrame]:
    """Shares of programmes in organisation mode. One above 100% is kept, and flagged.

    A year with no rows has no share.
    """
    users, lapm_users = programmes.zeros(), programmes.zeros()
    provides = np.zeros(programmes.table.height, dtype=bool)
    for provision in programmes.contraceptives:
        provides[provision.programmes] = True
        if programmes.counts_in_prevalence(provision.method):
            cohort = programmes.cohort(provision)
            using = annual(provision.services, cohort.users, provision.context)
            users[provision.programmes] += using
            if provision.method.is_lapm:
                lapm_users[provision.programmes] += using

    def rows(market: str, numerator: Array, denominator: Array, of: Mask) -> pl.DataFrame:
        values = {
            "share": programmes.if_entered(ratio(numerator, denominator)),
            "numerator": numerator,
            "denominator": denominator,
        }
        where = programmes.in_period & (of & ~programmes.whole_country)[:, None]
        frame = programmes.rows(values, where=where, market=market)
        return frame.with_columns(exceeds_market=pl.col("share") > 1)

    shares = [
        rows(market, lapm_users if market == "lapm" else users, size, provides)
        for market, size in market_sizes(programmes).items()
    ]
    counts = abortion_care.procedures(programmes)
    abortions = abortion_care.national_abortions(programmes)
    pac = [counts.pop("pac")] if "pac" in counts else []
    for market, parts in (("abortion", list(counts.values())), ("pac", pac)):
        if parts:
            provided = np.asarray(~np.isnan(parts).all(axis=(0, 2)))
            shares.append(rows(market, np.nansum(parts, axis=0), abortions, provided))
    return shares
