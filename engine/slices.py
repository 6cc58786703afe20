"""Parts of a programme's results. Results are linear in services, so each part has an exact share.

A segment, a funder and a span of months all come down to one thing: some of the rows of services,
perhaps scaled, laid out by `Programmes.split` and run through the same model.
"""

from collections.abc import Iterator, Sequence

import polars as pl

from engine.arrays import Array, times
from engine.case import KEY, PROGRAMME
from engine.impacts import impacts
from engine.indicators import RESULTS
from engine.methods import Kind
from engine.programmes import Programmes


def clients(programmes: Programmes) -> Array:
    """Of contraception. A year's supplies make one client, as does one lasting method (section 6.1)."""
    assume, total = programmes.assume, programmes.zeros()
    for provision in programmes.contraceptives:
        name = provision.method.name
        each = 1 - assume("wastage", name)
        if provision.method.kind is Kind.SHORT_TERM:
            each = each / assume("units_per_year", name)
        own = each[provision.context, : len(programmes.years)]
        total[provision.programmes] += times(provision.services, own)
    return total


def part_results(parts: Programmes) -> Iterator[pl.DataFrame]:
    """Each timeframe's rows. A part has none for a year in which nothing is known of it."""
    totals, served = impacts(parts, parts.provisions).totals, {"clients": clients(parts)}
    known = {"annual": parts.entered | (totals["annual"]["users"] != 0), "lifespan": parts.entered}
    for timeframe, values in totals.items():
        where = parts.in_period & known[timeframe]
        yield parts.rows(served | values, where=where, timeframe=timeframe)


def segment_results(programmes: Programmes) -> list[pl.DataFrame]:
    services = programmes.case.services
    return [
        rows.rename({name: "value"}).with_columns(segment=pl.lit(name))
        for name in programmes.case.segments
        for rows in part_results(programmes.split(services, [name]))
    ]


def matched(rows: pl.DataFrame, claims: pl.DataFrame, segments: Sequence[str]) -> pl.DataFrame:
    """Each row beside each claim that covers it. A claim's blank segment covers every value."""
    named = [name for name in segments if name in claims.columns]
    given = [pl.col(name).is_not_null().alias(f"has {name}") for name in named]
    pairs = [rows.clear().join(claims.drop(named), on=KEY, suffix="_claim")]
    for pattern, own in claims.group_by(pl.lit(True), *given, maintain_order=True):
        keys = [name for name, has in zip(named, pattern[1:], strict=True) if has]
        if set(keys) <= set(rows.columns):
            own = own.select(pl.exclude(set(named) - set(keys))) if named != keys else own
            pairs.append(rows.join(own, on=[*KEY, *keys], suffix="_claim"))
    return pl.concat(pairs, how="diagonal")


def funded(services: pl.DataFrame, funding: pl.DataFrame, segments: Sequence[str]) -> pl.DataFrame:
    """Each funder's share of each row of services that it paid towards."""
    claims = funding.select("funder", *KEY, "share", *(n for n in segments if n in funding.columns))
    pairs = matched(services, claims, segments)
    return pairs.with_columns(pl.col("quantity") * pl.col("share")).drop("share")


def funder_results(programmes: Programmes, lifespan: pl.DataFrame) -> list[pl.DataFrame]:
    """`lifespan` has the programmes' own results, of whose pregnancies `share` is a part."""
    case = programmes.case
    rows = funded(case.services, case.funding, case.segments) if case.funding.height else None
    if rows is None or rows.join(programmes.table, on=PROGRAMME, how="semi").is_empty():
        return []
    _, own = part_results(programmes.split(rows, ["funder"]))
    paid = case.funding.group_by("funder", *KEY).agg(
        entered=pl.sum("share"),
        spending=pl.when(pl.col("spending").is_not_null().all()).then(pl.sum("spending")),
    )
    whole = pl.col("pregnancies_averted_whole")
    share = pl.when(whole > 0).then(pl.col("pregnancies_averted") / whole).otherwise("entered")
    joined = own.join(paid, on=["funder", *KEY]).join(lifespan, on=KEY, suffix="_whole")
    return [joined.select("funder", *KEY, share.alias("share"), "spending", *RESULTS)]
