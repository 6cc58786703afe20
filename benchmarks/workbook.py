"""Impact 2 as its workbook does it, in plain loops: cohort matrices per programme and method.

It shares no code with the engine. The tests use it as a cross-check, and the benchmark as its
baseline. Like the workbook, it keeps a matrix for users, pregnancies, deaths, years of life lost
and years of disability, and sums their columns (annual) and rows (lifespan). Unlike the workbook,
it visits only the cells in which a cohort is alive.
"""

from collections.abc import Callable, Mapping

DISCOUNTS = {15: 1.0, 20: 1.5, 25: 1.3, 30: 1.1, 35: 1.0, 40: 0.6, 45: 0.1}
LONGEST = 35
Value = Callable[..., float]
"""value(parameter, year, method=None, age_group=None)"""
Results = dict[tuple[str, int], dict[str, float]]


def _discount(age: float) -> float:
    return DISCOUNTS[int(age // 5) * 5] if age < 50 else 0.0


def _rates(value: Value, year: int) -> dict[str, float]:
    aborted, unsafe = value("abortion_share", year), value("unsafe_share", year)
    stillbirths = value("stillbirth_rate", year) / (1000 - value("stillbirth_rate", year))
    mmr = value("mmr", year) / 100_000
    births = (1 - 1.07 * aborted) / (1.2 * (1 + stillbirths))
    of_abortion = (
        (1 - unsafe) * 2e-5 + unsafe * mmr * value("unsafe_mortality_ratio", year) + 0.07 * mmr
    )
    of_losses = (0.2 * (1 + stillbirths) + stillbirths) * mmr
    of_birth = max(0.0, mmr - value("abortion_ratio", year) / 100 * of_abortion - of_losses)
    return {
        "pregnancy": value("pregnancy_rate", year),
        "births": births,
        "abortions": aborted,
        "unsafe": aborted * unsafe,
        "deaths": births * (of_birth + of_losses) + aborted * of_abortion,
        "child_deaths": births * 0.45 * value("under5_mortality", 2010) / 1000,
        "yll": value("yll_per_maternal_death", year),
        "yld": value("yld_per_yll", year),
        "child_yll": value("yll_per_child_death", year),
        "cost": value("cost_per_pregnancy", year),
    }


def _cohort(
    value: Value, method: str, kind: str, duration: int, year: int, services: float
) -> list[tuple[float, float, float]]:
    """Users, fertility discount and failure rate, for each year since the service."""
    services *= 1 - value("wastage", year, method)
    failure = 1 - value("effectiveness", year, method)
    if kind == "short_term":
        return [(services / value("units_per_year", year, method), 1.0, failure)]
    age, cohort = value("median_age", year, method), []
    if kind == "long_acting":
        rate = value("continuation", year, method)
        for since in range(duration):
            users = services * (rate**since + rate ** (since + 1)) / 2
            cohort.append((users, _discount(age + since), 0.0))
        return cohort
    while age < 50:
        start = int(age // 5) * 5
        services *= value("female_survival", year + len(cohort), None, f"{start}-{start + 4}")
        cohort.append((services, _discount(age), failure))
        age += 1
    return cohort


def programme(
    services: Mapping[str, Mapping[int, float]],
    methods: Mapping[str, tuple[str, int]],
    value: Value,
    years: range,
) -> dict[str, Results]:
    """One programme's results, by method and then by timeframe and year."""
    width = len(years) + LONGEST
    rates = [_rates(value, year) for year in range(years[0], years[0] + width)]
    results = {}
    for method, by_year in services.items():
        names = ("users", "pregnancies", "deaths", "yll", "yld")
        matrices = {name: [[0.0] * width for _ in years] for name in names}
        users, pregnancies, deaths, yll, yld = matrices.values()
        for row, year in enumerate(years):
            cohort = _cohort(value, method, *methods[method], year, by_year.get(year, 0.0))
            for column, (using, discount, failure) in enumerate(cohort, start=row):
                rate = rates[column]
                users[row][column] = using
                pregnancies[row][column] = using * max(0.0, rate["pregnancy"] * discount - failure)
                deaths[row][column] = pregnancies[row][column] * rate["deaths"]
                yll[row][column] = deaths[row][column] * rate["yll"]
                yld[row][column] = yll[row][column] * rate["yld"]
        own: Results = {}
        for position, year in enumerate(years):
            delivered = by_year.get(year, 0.0) * (1 - value("wastage", year, method))
            cyp = delivered * value("cyp_factor", year, method)
            annual = {name: sum(row[position] for row in m) for name, m in matrices.items()}
            lifespan = {name: sum(m[position]) for name, m in matrices.items()}
            own["annual", year] = _indicators(annual, rates[position], cyp)
            own["lifespan", year] = _indicators(lifespan, rates[position], cyp)
        results[method] = own
    return results


def _indicators(sums: dict[str, float], rate: dict[str, float], cyp: float) -> dict[str, float]:
    pregnancies = sums["pregnancies"]
    child_deaths = pregnancies * rate["child_deaths"]
    return {
        "users": sums["users"],
        "cyp": cyp,
        "pregnancies_averted": pregnancies,
        "births_averted": pregnancies * rate["births"],
        "abortions_averted": pregnancies * rate["abortions"],
        "unsafe_abortions_averted": pregnancies * rate["unsafe"],
        "maternal_deaths_averted": sums["deaths"],
        "child_deaths_averted": child_deaths,
        "maternal_dalys_averted": sums["yll"] + sums["yld"],
        "child_dalys_averted": child_deaths * rate["child_yll"],
        "dalys_averted": sums["yll"] + sums["yld"] + child_deaths * rate["child_yll"],
        "costs_saved": pregnancies * rate["cost"],
    }


def look_up(defaults: list[dict]) -> Value:
    """A country's values, from rows with parameter, year, method, age_group and value."""
    table = {
        (row["parameter"], row["year"], row["method"], row["age_group"]): row["value"]
        for row in sorted(defaults, key=lambda row: row["country"] is not None)
    }

    def value(
        parameter: str, year: int, method: str | None = None, age: str | None = None
    ) -> float:
        found = table.get((parameter, None, method, age))
        if found is None:
            found = table.get((parameter, year, method, age))
        return table[parameter, None, None, None] if found is None else found

    return value
