"""The few figures that a run prints."""

from typing import Any

import duckdb

from pipelines.warehouse.connection import stored_years
from reports.years import of_scenario

SHOWN = 12
HEADLINES = (
    "pregnancies_averted",
    "unsafe_abortions_averted",
    "maternal_deaths_averted",
    "dalys_averted",
    "costs_saved",
)
_SUMS = ", ".join(f"CASE WHEN count({n}) = count(*) THEN sum({n}) END AS {n}" for n in HEADLINES)
_RANKED = (
    "(SELECT *, row_number() OVER (PARTITION BY mode ORDER BY pregnancies_averted DESC, organisation, "
    f"country) AS place FROM (SELECT organisation, country, {_SUMS} FROM results GROUP BY "
    "organisation, country) JOIN programmes USING (organisation, country))"
)
_OF_SEVERAL = f"count(*), min(first_year), max(last_year), {_SUMS} FROM {_RANKED}"
_EACH_MATTERS = "code IN ('missing_assumption', 'file', 'costs_not_used') OR code LIKE 'override%'"
_DOUBLES = "('named_as_total', 'sum_of_others', 'same_as_another', 'region_and_country')"


def summarise(connection: duckdb.DuckDBPyConnection) -> dict[str, Any]:
    years = stored_years(connection)

    def rows(sql: str, *values: str) -> list[Any]:
        return connection.execute(sql, list(values) or None).fetchall()

    def of_mode(mode: str) -> dict[str, Any]:
        """The largest programmes, the rest and the total, and what is amiss with the total."""
        lines = {
            "largest": f"SELECT organisation, country, first_year, last_year, {', '.join(HEADLINES)} "
            f"FROM {_RANKED} WHERE mode = ? AND place <= {SHOWN} ORDER BY place",
            "rest": f"SELECT '', {_OF_SEVERAL} WHERE mode = ? AND place > {SHOWN} HAVING count(*) > 0",
            "total": f"SELECT '', {_OF_SEVERAL} WHERE mode = ? HAVING count(*) > 1",
        }
        absent = rows(
            "SELECT year, count(*), list(organisation || ' (' || country || ')' ORDER BY "
            "organisation, country)[:3] FROM absent_programmes WHERE mode = ? GROUP BY year ORDER BY year",
            mode,
        )
        doubles = rows(
            "SELECT DISTINCT organisation FROM warnings JOIN programmes USING (organisation, "
            f"country) WHERE mode = ? AND code IN {_DOUBLES} ORDER BY 1",
            mode,
        )
        return {
            name: [[*row[:2], years.span(row[2], row[3], "-"), *row[4:]] for row in rows(sql, mode)]
            for name, sql in lines.items()
        } | {
            "absent": [[years.name(year), *rest] for year, *rest in absent],
            "doubles": [name for (name,) in doubles],
        }

    ((edition, currency, price_year),) = rows("SELECT edition, currency, price_year FROM run_info")
    scenarios = rows("SELECT scenario, model, first_year, last_year FROM scenarios ORDER BY 1")
    return {
        "edition": edition,
        "money": f"{currency}, {price_year} prices",
        "programmes": rows("SELECT count(*) FROM programmes")[0][0],
        "modes": {
            m: of_mode(m) for (m,) in rows("SELECT DISTINCT mode FROM programmes ORDER BY 1")
        },
        "scenarios": [
            [name, model, of_scenario(model, years).span(first, last, "-")]
            for name, model, first, last in scenarios
        ],
        "scenario_warnings": rows("SELECT scenario, message FROM scenario_warnings"),
        "warnings": rows(
            "SELECT count(*) OVER (PARTITION BY code), code, organisation, country, message "
            "FROM warnings QUALIFY row_number() OVER (PARTITION BY code ORDER BY "
            f"organisation, country, year, message) <= CASE WHEN {_EACH_MATTERS} THEN 8 "
            "WHEN count(*) OVER (PARTITION BY code) <= 3 THEN 3 ELSE 1 END ORDER BY 2, 3, 4, 5"
        ),
    }
