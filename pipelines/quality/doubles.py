"""Warnings about programmes that totals would count twice, or leave out of some years."""

import re
from collections.abc import Iterable, Iterator
from itertools import combinations

import numpy as np
import polars as pl

from engine.case import PROGRAMME, SERVICES
from pipelines.intake.segments import area_key
from pipelines.messages.spelling import fold, listed, quoted
from pipelines.quality.rows import found, in_parts
from pipelines.reference import countries
from pipelines.tables.sums import wholes

MOST_COMPARED = 500
_GROUP = ["country", "mode"]


def about_doubles(
    services: pl.DataFrame, periods: pl.DataFrame, overrides: pl.DataFrame
) -> Iterator[pl.DataFrame]:
    """Totals keep the two modes apart, so each programme is set against those of its own."""
    together = periods.filter(pl.len().over(_GROUP) > 1).select(*PROGRAMME, "mode")
    yield found("named_as_total", together.filter(_is_named_as_total(together)))
    for part in in_parts(services.select(*SERVICES)):
        yield from _sums(part.join(together, on=PROGRAMME, maintain_order="left"))
    yield found("shared_population", _sharing_women(together, overrides), "times")
    yield found("region_and_country", _regions(periods), "text")
    yield found("missing_from_totals", _outside_the_others(periods), "years")
    alike = [
        {"organisation": name, "text": listed(map(quoted, names))}
        for names in spelt_alike(periods["organisation"].unique().sort())
        for name in names
    ]
    yield found("names_alike", pl.DataFrame(alike), "text")


def _is_named_as_total(programmes: pl.DataFrame) -> pl.Series:
    return pl.Series(
        [countries.is_all_of(*row) for row in programmes.select(PROGRAMME).rows()], dtype=pl.Boolean
    )


def about_parents(services: pl.DataFrame, names: Iterable[str]) -> pl.DataFrame:
    """A typed value of a segment that is the sum of its others, such as a region among districts."""
    typed = (
        services.filter(pl.col("import_id").is_null())
        if "import_id" in services.columns
        else services
    )
    rows = [
        {key: own[key][0] for key in PROGRAMME} | {"label": quoted(whole), "text": parts}
        for name in names
        for own, whole, parts, count in _wholes(typed.drop_nulls(name), PROGRAMME, name)
        if count > 1
    ]
    return found("segment_sum", pl.DataFrame(rows), "label", "text")


def about_spellings(services: pl.DataFrame, names: Iterable[str]) -> pl.DataFrame:
    """Values of a segment that may be one. Sites are too many, and too often alike."""
    rows = []
    for name in {*names} - {"site", "age_group"}:
        values = services[name].drop_nulls().unique().sort()
        keys: dict[str, list[str]] = {}
        for text in values:
            keys.setdefault(area_key(text), []).append(text)
        slips = spelt_alike(values) if name != "area" and len(values) <= MOST_COMPARED else set()
        groups = slips | {tuple(own) for own in keys.values() if len(own) > 1}
        rows += [
            {"label": name, "text": listed(map(quoted, sorted(own)))} for own in sorted(groups)[:10]
        ]
    return found("values_alike", pl.DataFrame(rows), "label", "text")


def _sums(services: pl.DataFrame) -> Iterator[pl.DataFrame]:
    sums, twins = list[dict](), list[dict]()
    for rows, whole, parts, count in _wholes(services, _GROUP, "organisation"):
        about = {"organisation": whole, "country": rows["country"][0], "text": parts}
        (sums if count > 1 else twins).append(about)
    yield found("sum_of_others", pl.DataFrame(sums), "text")
    yield found("same_as_another", pl.DataFrame(twins), "text")


def _wholes(
    services: pl.DataFrame, group: list[str], name: str
) -> Iterator[tuple[pl.DataFrame, str, str, int]]:
    """Each group's rows, with a value that is the sum of others, those others, and their number."""
    cells = (
        services.filter(pl.col("quantity") > 0)
        .select(
            *group, name, "quantity", cell=pl.col("method").hash() ^ pl.col("year").cast(pl.UInt64)
        )
        .partition_by(group)
    )
    for rows in cells:
        names = rows[name].unique(maintain_order=True).to_list()
        row = rows[name].cast(pl.Enum(names)).to_physical().to_numpy().astype(np.int64)
        column = rows["cell"].rank("dense").to_numpy().astype(np.int64) - 1
        width = column.max() + 1
        figures = np.bincount(row * width + column, rows["quantity"].to_numpy(), len(names) * width)
        for whole, parts in wholes(figures.reshape(len(names), width).astype(float)):
            yield (
                rows,
                names[whole],
                listed((quoted(names[part]) for part in parts), most=3),
                len(parts),
            )


def _sharing_women(together: pl.DataFrame, overrides: pl.DataFrame) -> pl.DataFrame:
    """Whole areas that take the nation's women, in a country that has several."""
    areas = together.filter(mode="whole_country").with_columns(times=pl.len().over("country"))
    own = overrides.filter(parameter="women")
    everywhere = own.filter(pl.col("country").is_null())
    return areas.join(own, on=PROGRAMME, how="anti").join(everywhere, on="organisation", how="anti")


def _regions(periods: pl.DataFrame) -> pl.DataFrame:
    """An organisation's programme in a region, beside those in countries of that region."""
    within = countries.countries().select(
        member="country", country=pl.col("regions").str.split(" ")
    )
    return (
        periods.join(within.explode("country"), on="country")
        .join(periods, left_on=["organisation", "member"], right_on=PROGRAMME, how="semi")
        .group_by(PROGRAMME)
        .agg(text=pl.col("member").sort().str.join(", "))
    )


def _outside_the_others(periods: pl.DataFrame) -> pl.DataFrame:
    """The years that other organisations report, and a programme's own does not."""

    def span(*group: str) -> pl.Expr:
        ends = pl.col("first_year").min().over(group), pl.col("last_year").max().over(group) + 1
        return pl.int_ranges(*ends, dtype=pl.Int32)

    years = span("mode").list.set_difference(span("organisation")).list.sort()
    return periods.with_columns(years=years).filter(pl.col("years").list.len() > 0)


def spelt_alike(names: Iterable[str]) -> set[tuple[str, ...]]:
    """Names that differ only in case and accents, or by one slip of the keys."""
    by_spelling: dict[str, list[str]] = {}
    for name in names:
        by_spelling.setdefault(fold(name), []).append(name)
    by_spelling.pop("", None)
    alike = {tuple(group) for group in by_spelling.values() if len(group) > 1}
    # Two spellings one slip apart are the same once each, or one, has lost a character.
    near: dict[str, list[str]] = {}
    for text in by_spelling:
        shorter = {text[:n] + text[n + 1 :] for n, c in enumerate(text) if not c.isdigit()}
        for key in {text, *shorter}:
            near.setdefault(key, []).append(text)
    pairs = {
        pair for texts in near.values() if len(texts) > 1 for pair in combinations(texts[:30], 2)
    }
    return alike | {(by_spelling[a][0], by_spelling[b][0]) for a, b in pairs if _is_slip(a, b)}


def _is_slip(one: str, other: str) -> bool:
    """A letter added, lost, changed or swapped with the next; not "Clinic A" and "Clinic B"."""
    words = set(one.split()) ^ set(other.split())
    if one.replace(" ", "") == other.replace(" ", ""):
        return not re.search(r"\d \d", one + other)
    if max(map(len, words), default=0) < 4 or all(re.fullmatch("[ivx]+", word) for word in words):
        return False
    start = next(
        (n for n, (a, b) in enumerate(zip(one, other, strict=False)) if a != b),
        min(len(one), len(other)),
    )
    a, b = one[start:], other[start:]
    return a[1:] in (b, b[1:]) or a == b[1:] or (a[:2] == b[1::-1] and a[2:] == b[2:])
