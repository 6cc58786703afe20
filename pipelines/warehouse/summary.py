"""The few figures that a run prints."""

from pathlib import Path
from typing import Any

from pipelines.warehouse.connection import connect

SHOWN = 12
HEADLINES = (
    "pregnancies_averted",
    "unsafe_abortions_averted",
    "maternal_deaths_averted",
    "dalys_averted",
    "costs_saved",
)
_SUMS = ", ".join(f"CASE WHEN count({n}) = count(*) THEN sum({n}) END" for n in HEADLINES)


def summarise(path: Path) -> dict[str, Any]:
    with connect(path) as connection:

        def rows(sql: str) -> list[Any]:
            return connection.execute(sql).fetchall()

        ((edition, currency, price_year),) = rows(
            "SELECT edition, currency, price_year FROM run_info"
        )
        return {
            "edition": edition,
            "money": f"{currency}, {price_year} prices",
            "programmes": rows("SELECT count(*) FROM programmes")[0][0],
            "largest": rows(
                f"SELECT organisation, country, min(year), max(year), {_SUMS} FROM results "
                f"GROUP BY ALL ORDER BY 5 DESC, 1, 2 LIMIT {SHOWN}"
            ),
            "totals": rows(
                f"SELECT mode, count(DISTINCT (organisation, country)), min(year), max(year), {_SUMS} "
                "FROM results JOIN programmes USING (organisation, country) GROUP BY ALL ORDER BY 1"
            ),
            "scenarios": rows(
                "SELECT scenario, model, first_year, last_year FROM scenarios ORDER BY 1"
            ),
            "scenario_warnings": rows("SELECT scenario, message FROM scenario_warnings"),
            "warnings": rows(
                "SELECT count(*) OVER (PARTITION BY code), code, organisation, country, message "
                "FROM warnings QUALIFY row_number() OVER (PARTITION BY code ORDER BY "
                "organisation, country, year, message) <= "
                "CASE WHEN code IN ('missing_assumption', 'file') THEN 8 ELSE 1 END ORDER BY 2, 3, 4, 5"
            ),
        }
