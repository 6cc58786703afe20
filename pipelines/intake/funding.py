"""Reads inputs/funding: each funder's share of a programme's services, or of a part of them."""

from collections.abc import Sequence

import polars as pl

from engine.case import EARLIEST_SERVICE, FUNDING, KEY, LATEST_SERVICE
from engine.slices import matched
from pipelines.editions.prices import Prices
from pipelines.intake import segments
from pipelines.intake.money import currencies_of, each_row
from pipelines.intake.reading import Reading, Roster, gathered, place_of
from pipelines.messages.problems import Findings
from pipelines.messages.spelling import listed, quoted

ROUNDING = 1e-6


def read_funding(
    reading: Reading, roster: Roster, prices: Prices, services: pl.DataFrame, spending: pl.DataFrame
) -> pl.DataFrame:
    """Each row with its `share`, and its `spending` in the report's currency where that is known."""
    parts, share, amount = [], pl.col("share"), pl.col("spending")
    for table in reading.optional("funding"):
        years = table.years(EARLIEST_SERVICE, LATEST_SERVICE)
        currencies = currencies_of(table, prices)
        rate = each_row(prices.exchange, currencies, years)
        rows = roster.keys(table).with_columns(
            table.names("funder"),
            years,
            currencies.alias("currency"),
            table.numbers("share", blank=True),
            *segments.read(table, reading.segments),
            spending=table.numbers("amount", 1e16, blank=True, counts=True) * rate,
        )
        table.refuse_where(
            table.sound(rows), share.is_null() & amount.is_null(), "give a share or an amount."
        )
        table.refuse_where(
            rows, share > 1, "the share {share:g} is over 100%. Write a quarter as 0.25, or 25%."
        )
        parts.append(table.sound(rows))
    funding = gathered(parts, FUNDING, ("currency", *reading.segments))
    if funding.is_empty() or not roster.complete:
        return funding
    names, findings = reading.segments, reading.findings
    funding = segments.as_served(
        segments.in_one_case(funding, ["funder"]), services, names, findings
    )
    reading.refuse_repeats(
        funding, ["funder", *KEY, *segments.in_use(funding, names)], "this funder's share"
    )
    funding = _with_shares(funding.with_row_index("claim"), spending, names, findings)
    _refuse_over_claims(funding, services, names, findings)
    return funding.drop("claim")


def _with_shares(
    funding: pl.DataFrame, spending: pl.DataFrame, names: Sequence[str], findings: Findings
) -> pl.DataFrame:
    claims = funding.select("claim", *KEY, *segments.in_use(funding, names))
    spent = matched(spending, claims, names).group_by("claim").agg(spent=pl.sum("spending"))
    rows = funding.join(spent, on="claim", how="left", maintain_order="left")
    share, amount, whole = pl.col("share"), pl.col("spending"), pl.col("spent")
    for row in rows.filter(share.is_null(), whole.fill_null(0) == 0).head(20).to_dicts():
        part = listed(f"the {name} {quoted(row[name])}" for name in names if row.get(name))
        findings.refuse(
            place_of(row),
            f"an amount is a share of the spending, and inputs/spending.csv has none for {part or 'this programme'} "
            f"in {row['year']}. Add it there{', with the same segments' * bool(part)}, or give a share here.",
        )
    for row in rows.filter((amount - share * whole).abs() > 0.01 * amount).head(3).to_dicts():
        findings.remark(
            place_of(row),
            f"the amount is {row['spending'] / (row['spent'] or float('nan')):.1%} of the spending, and the share is "
            f"{row['share']:.1%}. Results follow the share, and the funder's costs follow the amount.",
        )
    return rows.with_columns(
        share=share.fill_null(pl.when(whole > 0).then(amount / whole)),
        spending=amount.fill_null(share * whole),
    ).drop("spent")


def _refuse_over_claims(
    funding: pl.DataFrame, services: pl.DataFrame, names: Sequence[str], findings: Findings
) -> None:
    """No service may be claimed for more than all of it, by shares of the programme or of its parts."""
    key = [*KEY, *segments.in_use(funding, names)]
    served = services.select(name for name in key if name in services.columns)
    cells = pl.concat([served, funding.select(key)], how="diagonal").unique().with_row_index("cell")
    pairs = matched(cells, funding.select("claim", "funder", "share", *key), names).sort("claim")
    over = pairs.group_by("cell", maintain_order=True).agg(
        pl.sum("share"), "funder", pl.max("claim")
    )
    for row in (
        over.filter(pl.col("share") > 1 + ROUNDING)
        .unique("claim", maintain_order=True)
        .head(20)
        .to_dicts()
    ):
        cell = cells.row(row["cell"], named=True)
        part = "".join(f", {name} {quoted(cell[name])}" for name in key[len(KEY) :] if cell[name])
        findings.refuse(
            place_of(funding.filter(claim=row["claim"]).row(0, named=True)),
            f"{listed(map(quoted, dict.fromkeys(row['funder'])), most=5)} would claim {100 * row['share']:.6g}% of "
            f"{quoted(cell['organisation'])} in {cell['year']}{part}. Shares of the same services cannot pass 100%.",
        )
    idle = funding.join(
        matched(served.unique(), funding.select("claim", *key), names), on="claim", how="anti"
    )
    for row in idle.head(3).to_dicts():
        findings.remark(
            place_of(row),
            "there are no such services in that year, so this funding earns no result.",
        )
