"""A report's results by each segment that its services have, or by the keys that were asked for."""

from collections.abc import Sequence

import duckdb
import polars as pl

from engine.case import PROGRAMME
from engine.indicators import RESULTS
from engine.programmes import Programmes
from engine.slices import part_results
from pipelines.intake.ages import without_ages
from pipelines.reporting.own_intervals import Groups, Tables, laid_out, of_sums

SHOWN, SHOWN_IF_ASKED = 12, 300
"""The values of a segment that get a row each, the largest first. The rest share one."""
YOUNG = 20
_FIGURES = ("clients", *RESULTS)
_SUMS = [pl.when(pl.col(name).is_not_null().all()).then(pl.sum(name)) for name in _FIGURES]


def by_year(programmes: Programmes, keys: Sequence[str]) -> pl.DataFrame:
    """A row for each programme, year, timeframe and values of the keys."""
    return pl.concat(part_results(programmes.split(_services(programmes, keys), keys)))


def _services(programmes: Programmes, keys: Sequence[str]) -> pl.DataFrame:
    services = programmes.case.services
    return services.with_columns(
        pl.lit(None, pl.String).alias(key) for key in keys if key not in services.columns
    )


def breakdowns(
    connection: duckdb.DuckDBPyConnection, groups: Groups, by: Sequence[str], *, abortion_care: bool
) -> list[Tables]:
    """`breakdowns`, `young` and, for `by`, `breakdown_intervals`, for each group."""
    programmes, members = laid_out(connection, groups, abortion_care=abortion_care)
    tables: list[Tables] = [{} for _ in groups]

    def add(name: str, rows: pl.DataFrame) -> None:
        for row in rows.to_dicts():
            tables[row.pop("report")].setdefault(name, []).append(row)

    for keys in dict.fromkeys(
        filter(None, [tuple(by), *((name,) for name in programmes.case.segments)])
    ):
        is_asked = keys == tuple(by)
        sums = (
            by_year(programmes, keys)
            .join(members, on=PROGRAMME)
            .group_by("report", "timeframe", *keys)
            .agg(_SUMS)
        )
        sums = sums.filter(
            is_asked | pl.any_horizontal(pl.col(keys).is_not_null()).any().over("report")
        )
        if keys == ("age_group",):
            add("young", _young(sums.filter(timeframe="lifespan")))
        size = (
            pl.col("pregnancies_averted").fill_null(0) + pl.col("dalys_averted").fill_null(0) * 1e-9
        )
        place = pl.int_range(pl.len()).over("report", "timeframe")
        ranked = sums.sort(-size, *keys).with_columns(
            place=place.clip(0, SHOWN_IF_ASKED if is_asked else SHOWN)
        )
        rows = ranked.group_by("report", "timeframe", "place").agg(
            *_SUMS, pl.col(keys).first(), count=pl.len()
        )
        shown = rows.with_columns(keys=list(keys), values=pl.concat_list(keys), is_asked=is_asked)
        add("breakdowns", shown.drop(keys).sort("report", "timeframe", "place"))
        if is_asked and programmes.case.options.draws:
            single = rows.filter(count=1)
            services = _services(programmes, keys).join(
                single, on=keys, how="semi", nulls_equal=True
            )
            ranges, _ = of_sums(programmes.split(services, keys), members, *keys)
            ranges = ranges.filter(indicator="pregnancies_averted").join(
                single, on=["report", "timeframe", *keys], nulls_equal=True
            )
            add(
                "breakdown_intervals",
                ranges.select("report", "timeframe", "place", "lower", "upper").sort(pl.all()),
            )
    return tables


def _young(rows: pl.DataFrame) -> pl.DataFrame:
    """Clients who are surely under 20, who may be, whose ages are known, and all."""
    spans = {
        text: ages
        for text in rows["age_group"].drop_nulls().unique()
        if (ages := without_ages(text)[1])
    }
    low, high = (
        pl.col("age_group").replace_strict(
            {text: ages[end] for text, ages in spans.items()}, default=None, return_dtype=pl.Int64
        )
        for end in (0, 1)
    )
    clients = pl.col("clients")
    return rows.group_by("report").agg(
        surely=clients.filter(high < YOUNG).sum(),
        perhaps=clients.filter(low < YOUNG).sum(),
        known=clients.filter(low.is_not_null()).sum(),
        every=clients.sum(),
    )
