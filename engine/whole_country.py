"""All the use in an area: history from a baseline, and modelled prevalence (section 5)."""

from dataclasses import replace

import numpy as np
import polars as pl

from engine.arrays import Array, Mask, previous_year
from engine.assumptions import Assumptions
from engine.case import PROGRAMME, SERVICES, Case, conform
from engine.cohorts import LONGEST_COHORT, annual, trace
from engine.programmes import Programmes


def dummy_services(cohort_users: Array) -> tuple[Array, Array]:
    """The dummy table of section 5.1.1: services that rise by one a year, and their users.

    `cohort_users[:, k]` is the users in the baseline year from one service k years before it.
    """
    length = (cohort_users != 0).sum(axis=1, keepdims=True)
    services = np.maximum(0.0, length - np.arange(cohort_users.shape[1]))
    return services, (services * cohort_users).sum(axis=1)


def history_from_baselines(case: Case) -> pl.DataFrame:
    """Made-up services that give exactly the baseline's users of each method."""
    if case.baselines.is_empty():
        return SERVICES.to_frame()
    areas = case.baselines.select(PROGRAMME).unique().sort(PROGRAMME).with_row_index("area")
    baseline_years = case.baselines["year"].to_numpy()
    start = baseline_years.min() - LONGEST_COHORT
    span = baseline_years.max() - start + 1
    assume = Assumptions(
        case.rules, areas, range(start, start + span + LONGEST_COHORT), case.options
    )
    history = []
    for (name,), rows in case.baselines.join(areas, on=PROGRAMME).group_by("method"):
        context = assume.context_of[rows["area"].to_numpy()]
        year = rows["year"].to_numpy() - start
        married = (rows["women"] == "married").to_numpy()
        women = (
            assume("women")[context, year]
            * np.where(married, assume("married_share")[context, year], 1)
        )  # fmt: skip
        cohort = trace(case.methods[name], assume, span)
        since = np.arange(cohort.length)
        services, users = dummy_services(
            cohort.users[context[:, None], year[:, None] - since, since]
        )
        with np.errstate(divide="ignore", invalid="ignore"):
            scale = rows["prevalence"].to_numpy() * women / users
        row, years_before = np.nonzero((services > 0) | (since == 0))
        history.append(
            rows[row].with_columns(
                year=pl.col("year") - pl.Series(years_before),
                quantity=pl.Series(services[row, years_before] * scale[row]),
            )
        )
    return conform(pl.concat(history), SERVICES).sort(*PROGRAMME, "method", "year")


def with_history(case: Case) -> Case:
    history = history_from_baselines(case)
    if history.is_empty():
        return case
    return replace(case, services=pl.concat([case.bare_services(), history], how="diagonal"))


def counts_married(programmes: Programmes) -> Mask:
    """Whether prevalence is of married women: as the baseline has it, else as the options do."""
    baselines = programmes.case.baselines.unique(PROGRAMME)
    bases = programmes.table.join(baselines, on=PROGRAMME, how="left", maintain_order="left")
    married = (bases["women"] == "married").fill_null(programmes.case.options.married_only)
    return married.to_numpy()


def women_counted(programmes: Programmes) -> Array:
    married = counts_married(programmes)[:, None]
    return np.where(married, programmes.women(married=True), programmes.women(married=False))


def prevalence(programmes: Programmes) -> list[pl.DataFrame]:
    """Users and prevalence by method and for "all" (sections 5.2 and 5.3).

    The year before the reporting period is included where it has rows. A year with none has only
    its continuing users: its prevalence is unknown, and so is any change from or to it.
    """
    if not programmes.whole_country.any():
        return []
    women = women_counted(programmes)
    by_method = {"all": programmes.zeros()}
    provided = {"all": programmes.whole_country}
    for provision in programmes.contraceptives:
        if programmes.counts_in_prevalence(provision.method):
            name, users = provision.method.name, programmes.zeros()
            cohort = programmes.cohort(provision)
            users[provision.programmes] = annual(
                provision.services, cohort.users, provision.context
            )
            by_method[name] = by_method.get(name, 0) + users
            by_method["all"] += users
            provided.setdefault(name, np.zeros(len(users), bool))[provision.programmes] = True

    baseline_year = programmes.table["baseline_year"].fill_null(0).to_numpy()[:, None]
    known = programmes.entered & (programmes.years >= baseline_year)
    shown = programmes.in_period | (programmes.is_baseline & known)
    shown &= programmes.whole_country[:, None]
    first_shown = (shown & known).argmax(axis=1)[:, None]
    rows = []
    for name, users in by_method.items():
        sure = np.where(known, users, np.nan)
        values = {
            "users": users,
            "women": women,
            "prevalence": 100 * sure / women,
            "additional_users": sure - previous_year(sure),
            "users_since_baseline": sure - np.take_along_axis(sure, first_shown, axis=1),
        }
        rows.append(programmes.rows(values, where=shown & provided[name][:, None], method=name))
    return rows
