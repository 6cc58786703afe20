"""Intervals for reports that cover other ground than the stored ones: bounds cannot be summed."""

from collections.abc import Sequence
from dataclasses import replace

import duckdb
import polars as pl

from engine import intervals, whole_country
from engine.case import PROGRAMME
from engine.impacts import impacts
from engine.programmes import Programmes, reporting_periods
from pipelines.reporting.choice import Period
from pipelines.warehouse.stored_case import stored_case
from reports.data import Row

Tables = dict[str, list[Row]]


def own_intervals(
    connection: duckdb.DuckDBPyConnection,
    groups: Sequence[Sequence[Period]],
    *,
    abortion_care: bool,
) -> list[Tables]:
    """Each group is one programme, or all that are chosen of one organisation's."""
    chosen = pl.DataFrame(
        sorted({p for group in groups for p in group}), Period._fields, orient="row"
    )
    case = stored_case(connection, chosen.select(PROGRAMME).rows())
    periods = reporting_periods(case).drop("first_year", "last_year").join(chosen, on=PROGRAMME)
    shown = [name for name, m in case.methods.items() if abortion_care or m.is_contraceptive]
    case = replace(case, services=case.services.filter(pl.col("method").is_in(shown)))
    programmes = Programmes(whole_country.with_history(case), periods.sort(PROGRAMME))
    totals = impacts(programmes, programmes.provisions).totals
    found = intervals.tables(programmes, totals, case.options.draws)
    by_unit = {
        "intervals": found["total_intervals"].filter(pl.col("year").is_null()),
        "sensitivity": found["sensitivity"],
    }
    rows = {name: table.rows_by_key(PROGRAMME, named=True) for name, table in by_unit.items()}
    units = [(g[0].organisation, g[0].country if len(g) == 1 else None) for g in groups]
    return [{name: list(rows[name].get(unit, [])) for name in rows} for unit in units]
