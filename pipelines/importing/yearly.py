"""From counted figures to yearly services, refusing whatever would be counted twice."""

import polars as pl

from engine.case import KEY
from pipelines.importing.columns import DESCRIBE
from pipelines.importing.mapping import MappingFile
from pipelines.importing.periods import month_name
from pipelines.intake.reading import place_of
from pipelines.messages.problems import BadInput
from pipelines.messages.spelling import listed, quoted

OUTLIER_RATIO, OUTLIER_DIFFERENCE, OUTLIER_SHARE, FEWEST_PERIODS = 20, 500, 0.25, 6
"""A period stands out at 20 times its site's median, 500 above it and a quarter of its year."""

_SERIES = ["organisation", "country", "site", "label"]
_LAST = pl.col("first") + pl.col("months") - 1


def latest_of_running_totals(figures: pl.DataFrame, mapping: MappingFile) -> pl.DataFrame:
    """Each figure runs from the start of its year, so the latest holds all the others."""
    series = [*_SERIES, "year"]
    sums = figures.group_by(*series, last=_LAST).agg(
        pl.col("number").sum(), pl.col("file", "sheet", "row").first()
    )
    fallen = sums.sort("last").filter(pl.col("number").diff().over(series) < 0)
    if fallen.height:
        row = fallen.row(0, named=True)
        raise BadInput.at(
            place_of(row),
            f"{quoted(row['label'])} falls, which a running total cannot. Check cumulative.",
        )
    since = (pl.col("first") - mapping.year_starts + 1) % 12
    latest = figures.filter(_LAST == _LAST.max().over(series))  # noqa: SIM300
    return latest.with_columns(first=pl.col("first") - since, months=pl.col("months") + since)


def refuse_double_counts(figures: pl.DataFrame) -> None:
    spans = figures.unique(
        [*_SERIES, "first", "months", "file", "sheet"], keep="first", maintain_order=True
    )
    by_month = spans.with_columns(month=pl.int_ranges("first", _LAST + 1)).explode("month")
    twice = by_month.filter(pl.len().over(*_SERIES, "month") > 1)
    # Days of one month can be split between two files.
    twice = twice.filter(
        ~pl.col("is_dated").all().over(*_SERIES, "month")
        | (pl.col("period").n_unique().over(*_SERIES, "month") == 1)
    )
    if twice.height:
        one, other, *_ = twice.partition_by(*_SERIES, "month")[0].iter_rows(named=True)
        raise BadInput.at(
            place_of(other),
            f"{quoted(other['label'])} for {other['period']} overlaps {one['period']} in {place_of(one)}, "
            f"and would count twice. Leave one out: sheets and only_rows {DESCRIBE} can.",
        )
    _refuse_parent_sites(figures)


def _refuse_parent_sites(figures: pl.DataFrame) -> None:
    """A country or district listed beside its own sites has the sum of their figures."""
    number = pl.col("number")
    sums = (
        figures.drop_nulls("site")
        .group_by("country", "site", "label")
        .agg(number.sum())
        .filter(number > 0)
    )
    over = ["country", "label"]
    is_half = (2 * number - number.sum().over(over)).abs() <= 0.001 * number
    sites = sums.with_columns(is_half=is_half, peers=pl.len().over(over)).filter(
        pl.col("peers") > 2
    )
    parents = sites.group_by("site").agg(pl.col("is_half").mean(), number.sum())
    if found := parents.filter(pl.col("is_half") > 0.7, number >= 50)["site"].to_list():
        raise BadInput.at(
            figures["file"][0],
            f"{quoted(found[0])} equals the sum of the other sites, so it looks like their total. "
            f"Choose one level with skip_sites or only_sites {DESCRIBE}.",
        )


def outliers(figures: pl.DataFrame) -> pl.DataFrame:
    """Periods far above their site's usual, the furthest first, each with a `note`."""
    number, usual = pl.col("number"), pl.col("usual")
    periods = figures.group_by(*_SERIES, "year", "method", "first", "months").agg(
        number.sum(), pl.col("file", "sheet", "row", "import_id").first()
    )
    series = [*_SERIES, "months"]
    found = (
        periods.filter(number > 0)
        .with_columns(usual=number.median().over(series))
        .filter(
            pl.len().over(series) >= FEWEST_PERIODS,
            number >= OUTLIER_RATIO * usual,
            number - usual > OUTLIER_DIFFERENCE,
            number >= OUTLIER_SHARE * number.sum().over(*_SERIES, "year"),
        )
        .sort(number - usual, "site", descending=True)
    )
    notes = [
        f"{site + ', ' if site else ''}{month_name(first)}: {value:,.0f}; median {median:,.0f}"
        for site, first, value, median in found.select(
            "site", "first", "number", "usual"
        ).iter_rows()
    ]
    return found.with_columns(note=pl.Series(notes, dtype=pl.String))


def yearly_services(figures: pl.DataFrame, unusual: pl.DataFrame) -> pl.DataFrame:
    """A row per file, programme, year and method, with the months that the file covers."""
    source = [*KEY, "file", "import_id"]
    covered = (
        figures.unique([*source, "first", "months"])
        .with_columns(month=pl.int_ranges("first", _LAST + 1))
        .explode("month")
        .group_by(source)
        .agg(covers=pl.col("month").unique().sort())
    )
    notes = unusual.group_by(*source, "method", maintain_order=True).agg(
        outlier=pl.col("note").head(3).str.join(" | ")
    )
    rows = figures.group_by(*source, "method").agg(
        quantity=(pl.col("number") * pl.col("multiplier")).sum().round(6),
        repeats=(pl.col("repeat") & (pl.col("number") > 0)).sum(),
    )
    if (below := rows.filter(pl.col("quantity") < 0)).height:
        names = (
            f"{r['method']} of {quoted(r['organisation'])} in {r['year']}"
            for r in below.iter_rows(named=True)
        )
        raise BadInput.at(
            below["file"][0],
            f'the negative figures leave less than nothing for {listed(names, most=3)}. Set negatives = "ignore".',
        )
    joined = rows.join(covered, on=source).join(notes, on=[*source, "method"], how="left")
    return joined.rename({"file": "imported_from"}).sort(*KEY, "method")
