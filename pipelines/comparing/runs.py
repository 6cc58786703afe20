"""Splits the difference between two runs' results among its causes."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import duckdb
import numpy as np
import polars as pl

from engine import model
from engine.arrays import Array
from engine.case import PROGRAMME, Case
from engine.impacts import impacts
from engine.indicators import RESULTS
from engine.parameters import MONEY, PARAMETERS
from engine.programmes import batches, reporting_periods
from pipelines.comparing.effects import apportioned, changed_parameters, swapped
from pipelines.editions.values import ALTERNATIVES
from pipelines.intake.adjusting import adjusted
from pipelines.intake.segments import in_use
from pipelines.warehouse.connection import frame
from pipelines.warehouse.stored_case import Stored, of_programmes
from pipelines.workspace.settings import BATCH, Settings

SERVICES, OVERRIDES, SETTINGS, RELEASE = "services", "overrides", "settings", "release"
COSTS = "defaults: costs"
_GROUPS = {
    "defaults: pregnancy": ("pregnancy_rate", "stillbirth", "miscarriages"),
    "defaults: maternal mortality": ("mmr", "unsafe_mortality_ratio", "unsafe_case_fatality"),
    "defaults: burden of disease": ("yll_", "yld_"),
    "defaults: abortion": ("abortion", "unsafe", "safe_share", "pac_"),
    "defaults: child mortality": ("pbi_", "under5", "infant"),
}
_NOISE = 1e-9


@dataclass(frozen=True)
class Counting:
    """Which results are compared."""

    timeframe: str = "annual"
    first_year: int | None = None
    last_year: int | None = None
    abortion_care: bool = True


@dataclass(frozen=True)
class Changes:
    totals: pl.DataFrame
    """organisation, country, mode, indicator, `before` and `now`."""
    parts: pl.DataFrame
    """organisation, country, indicator, `cause` and `change`. Null if either total is unknown."""
    money: tuple[str, str]
    """The currency and price year of each run."""


def group_of(parameter: str) -> str:
    known = PARAMETERS.get(ALTERNATIVES.get(parameter, parameter))
    if known and (known.kinds or known.unit == MONEY):
        return "defaults: methods" if known.kinds else COSTS
    named = (group for group, words in _GROUPS.items() if any(word in parameter for word in words))
    return next(named, "defaults: population")


def compare(
    old: duckdb.DuckDBPyConnection,
    new: duckdb.DuckDBPyConnection,
    programmes: Sequence[tuple[str, str]],
    counting: Counting,
) -> Changes:
    """What today's engine does not reproduce of either run is the release's part."""
    keys = pl.DataFrame(sorted(programmes), dict.fromkeys(PROGRAMME, pl.String), orient="row")
    then, now = (_stored(connection, programmes) for connection in (old, new))
    before, after = (_in_warehouse(connection, keys, counting) for connection in (old, new))
    groups: dict[str, list[str]] = {COSTS: []} if differ(then.price_index, now.price_index) else {}
    for name in changed_parameters(then.defaults, now.defaults):
        groups.setdefault(group_of(name), []).append(name)
    differs = {
        SERVICES: differ(then.services, now.services) or differ(then.baselines, now.baselines),
        OVERRIDES: differ(then.overrides, now.overrides) or differ(then.methods, now.methods),
        **dict.fromkeys(sorted(groups), True),
        SETTINGS: then.settings != now.settings,
    }

    def measure(causes: Sequence[str]) -> Array:
        return _by_engine(_mixed(then, now, causes, groups).case(), keys, counting)

    causes = [name for name, moved in differs.items() if moved]
    start = measure([])
    end = measure(causes) if causes else start
    parts = apportioned(causes, start, end, measure)
    parts = {name: np.where(np.isnan(part), 0, part) for name, part in parts.items()}
    parts[RELEASE] = after - before - sum(parts.values(), np.zeros_like(start))
    unknown, noise = np.isnan(after - before), _NOISE * np.maximum(np.abs(before), np.abs(after))
    rows = [
        _long(keys, change=part)
        .with_columns(cause=pl.lit(name))
        .filter(((np.abs(part) > noise) & ~unknown).ravel())
        for name, part in parts.items()
    ]
    lost = (np.isnan(before) != np.isnan(after)).ravel()
    rows.append(
        _long(keys, change=after - before).with_columns(cause=pl.lit("unknown")).filter(lost)
    )
    order = pl.col("indicator").cast(pl.Enum(RESULTS))
    money = [
        " ".join(map(str, c.execute("SELECT currency, price_year FROM run_info").fetchall()[0]))
        for c in (old, new)
    ]
    stated = [frame(c, "SELECT organisation, country, mode FROM programmes") for c in (new, old)]
    modes = pl.concat(stated).unique(PROGRAMME, keep="first")
    return Changes(
        _long(keys, before=before, now=after).join(modes, on=PROGRAMME, maintain_order="left"),
        pl.concat(rows)
        .select(*PROGRAMME, "indicator", "cause", "change")
        .sort(*PROGRAMME, order, maintain_order=True),
        (money[0], money[1]),
    )


def _long(keys: pl.DataFrame, **columns: Array) -> pl.DataFrame:
    rows = keys.join(pl.DataFrame({"indicator": RESULTS}), how="cross", maintain_order="left_right")
    return rows.with_columns(
        pl.Series(name, values.ravel(), nan_to_null=True) for name, values in columns.items()
    )


def differ(one: pl.DataFrame, other: pl.DataFrame) -> bool:
    names = [
        n for n in one.columns if n in other.columns and n not in ("file", "sheet", "row", "source")
    ]
    return not one.select(names).sort(names).equals(other.select(names).sort(names))


def _stored(connection: duckdb.DuckDBPyConnection, programmes: Sequence[tuple[str, str]]) -> Stored:
    """A period may rest on rows that are not among these, such as another country's, so rows of 0 mark its ends."""
    stored = Stored.read(connection, programmes)
    periods = of_programmes(connection, "programmes", programmes).join(
        stored.services.unique(PROGRAMME), on=PROGRAMME
    )
    marks = [
        periods.select(*PROGRAMME, "method", year=end, quantity=0.0)
        for end in ("first_year", "last_year")
        if getattr(stored.settings, end) is None
    ]
    return replace(stored, services=pl.concat([stored.services, *marks], how="diagonal"))


def _mixed(
    then: Stored, now: Stored, causes: Sequence[str], groups: dict[str, list[str]]
) -> Stored:
    def of(cause: str) -> Stored:
        return now if cause in causes else then

    own, other = (now, then) if OVERRIDES in causes else (then, now)
    # A method that only one run defines keeps its figures, whichever run's services are tried.
    lacking = other.methods.join(own.methods, on="method", how="anti")
    settings = of(SETTINGS).settings
    return replace(
        of(SERVICES),
        methods=pl.concat([own.methods, lacking]),
        overrides=pl.concat(
            [own.overrides, other.overrides.join(lacking, on="method", how="semi")], how="diagonal"
        ),
        defaults=swapped(
            then.defaults, now.defaults, (n for cause in causes for n in groups.get(cause, []))
        ),
        price_index=of(COSTS).price_index,
        settings=settings,
        services=_as_adjusted(of(SERVICES), settings),
    )


def _as_adjusted(stored: Stored, settings: Settings) -> pl.DataFrame:
    """Turning an adjustment on or off is a change of settings, not of services."""
    if stored.settings.adjust == settings.adjust:
        return stored.services
    rows = stored.services.with_columns(
        quantity=pl.coalesce("reported", "quantity"), outlier=pl.lit(None, pl.String)
    )
    return adjusted(rows, in_use(rows, stored.settings.all_segments), settings.adjust)


def _summed(rows: pl.DataFrame, keys: pl.DataFrame, counting: Counting) -> Array:
    """Over [programme, indicator]. A programme that a run lacks has no results in it."""
    inside = rows.filter(
        pl.col("year").is_between(counting.first_year or 0, counting.last_year or 9999)
    )
    sums = inside.group_by(PROGRAMME).agg(pl.col(RESULTS).fill_null(np.nan).sum())
    return (
        keys.join(sums, on=PROGRAMME, how="left", maintain_order="left")
        .select(pl.col(RESULTS).fill_null(0.0))
        .to_numpy()
    )


def _in_warehouse(
    connection: duckdb.DuckDBPyConnection, keys: pl.DataFrame, counting: Counting
) -> Array:
    sums = ", ".join(f"CASE WHEN count({n}) = count(*) THEN sum({n}) END AS {n}" for n in RESULTS)
    rows = frame(
        connection,
        f"SELECT organisation, country, year, {sums} FROM impacts JOIN methods USING (method) WHERE scope = 'total' "
        "AND timeframe = $timeframe AND ($care OR kind NOT IN ('abortion', 'pac')) GROUP BY ALL",
        timeframe=counting.timeframe,
        care=counting.abortion_care,
    )
    return _summed(rows, keys, counting)


def _by_engine(case: Case, keys: pl.DataFrame, counting: Counting) -> Array:
    total, periods = np.zeros((keys.height, len(RESULTS))), reporting_periods(case)
    for batch in batches(case, BATCH).partition_by("batch"):
        programmes = model.lay_out(
            case.only(batch), periods.join(batch, on=PROGRAMME, how="semi").sort(PROGRAMME)
        )
        counted = programmes.provisions if counting.abortion_care else programmes.contraceptives
        total += _summed(
            programmes.rows(impacts(programmes, counted).totals[counting.timeframe]), keys, counting
        )
    return total
