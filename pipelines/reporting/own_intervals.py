"""Intervals for reports that cover other ground than the stored ones: bounds cannot be summed."""

from collections.abc import Sequence
from dataclasses import replace

import duckdb
import polars as pl

from engine import intervals, model
from engine.case import PROGRAMME
from engine.impacts import impacts
from engine.programmes import Programmes
from pipelines.reporting.choice import Period
from pipelines.warehouse.stored_case import of_programmes, stored_case
from reports.data import Row

Tables = dict[str, list[Row]]
Groups = Sequence[Sequence[Period]]


def laid_out(
    connection: duckdb.DuckDBPyConnection, groups: Groups, *, abortion_care: bool
) -> tuple[Programmes, pl.DataFrame]:
    """The groups' programmes for the engine, and the number of each `report` that each is in."""
    members = pl.DataFrame(
        [(n, *p) for n, group in enumerate(groups) for p in group],
        ["report", *Period._fields],
        orient="row",
    )
    chosen = members.drop("report").unique()
    pairs = chosen.select(PROGRAMME).rows()
    case = stored_case(connection, pairs)
    periods = (
        of_programmes(connection, "programmes", pairs)
        .drop("first_year", "last_year")
        .join(chosen, on=PROGRAMME)
    )
    shown = [name for name, m in case.methods.items() if abortion_care or m.is_contraceptive]
    case = replace(case, services=case.services.filter(pl.col("method").is_in(shown)))
    return model.lay_out(case, periods.sort(PROGRAMME)), members.select("report", *PROGRAMME)


def of_sums(
    programmes: Programmes, members: pl.DataFrame, *keys: str
) -> tuple[pl.DataFrame, pl.DataFrame]:
    """Over each report's whole period, for each value of `keys`; and their sensitivity."""
    rows = programmes.table.with_row_index("programme").join(members, on=PROGRAMME)
    totals = impacts(programmes, programmes.provisions).totals
    ranges, drivers = intervals.of_sums(
        programmes, totals, programmes.case.options.draws, rows.select("programme", "report", *keys)
    )
    return ranges.filter(pl.col("year").is_null()), drivers


def own_intervals(
    connection: duckdb.DuckDBPyConnection, groups: Groups, *, abortion_care: bool
) -> list[Tables]:
    found = of_sums(*laid_out(connection, groups, abortion_care=abortion_care))
    rows = dict(
        zip(
            ("intervals", "sensitivity"),
            (t.rows_by_key("report", named=True) for t in found),
            strict=True,
        )
    )
    return [{name: list(rows[name].get(n, [])) for name in rows} for n in range(len(groups))]
