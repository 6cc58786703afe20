"""What an import keeps beside its yearly totals: months, places, ages and other segments."""

from collections.abc import Sequence
from itertools import pairwise

import polars as pl

from engine.case import KEY
from pipelines.importing.applying.figures import BETWEEN, NEXT_SEGMENT
from pipelines.importing.proposing import vocabulary
from pipelines.intake import ages
from pipelines.intake.months import period_name
from pipelines.intake.segments import in_use, says_level
from pipelines.reference import countries
from pipelines.tables.headers import is_total
from pipelines.tables.sheet import each, tidy


def located(
    figures: pl.DataFrame, names: Sequence[str], *, are_areas: bool = False
) -> pl.DataFrame:
    """Placed figures, with a stored `period` and a column for each segment.

    `are_areas` says that the sites are, whatever their names.
    """
    stated = figures.select(
        pl.col("segments").str.split(NEXT_SEGMENT).list.get(n, null_on_oob=True).alias(name)
        for n, name in enumerate(names, start=1)
    )
    own = {
        c.name: each(c, lambda text: tidy(text) if not is_total(text) else "").replace("", None)
        for c in stated
    }
    code = (figures["first"] * 100 + figures["months"]).cast(pl.String)
    period = each(
        code, lambda text: None if text.endswith("12") else period_name(*divmod(int(text), 100))
    )
    places = figures.select("organisation", "site", "site_name", "above", area=own["area"])
    distinct = places.unique()
    named = distinct["site_name"].drop_nulls().unique()
    are_areas = are_areas or (
        2 * sum(map(says_level, named)) > len(named) > 0
        and not any(vocabulary.says(vocabulary.without(n, "levels"), "facilities") for n in named)
    )
    found = [_place(*row, are_areas=are_areas) for row in distinct.rows()]
    placed = places.join(
        distinct.hstack(pl.DataFrame(found, {"in": pl.String, "at": pl.String}, orient="row")),
        on=places.columns,
        nulls_equal=True,
        maintain_order="left",
    )
    said = figures.select(
        pl.concat_str("label", "measure", "part", separator=NEXT_SEGMENT, ignore_nulls=True)
    )
    age = each(own["age_group"], ages.as_group).fill_null(each(said.to_series(), _age_group))
    own |= {"area": placed["in"], "site": placed["at"], "age_group": age, "period": period}
    return figures.select(
        *KEY,
        "import_id",
        "method",
        "number",
        "multiplier",
        "label",
        levels=pl.when("levels").then("above"),
    ).with_columns(**own)


def _place(
    organisation: str,
    site: str | None,
    name: str | None,
    above: str | None,
    area: str | None,
    *,
    are_areas: bool,
) -> tuple[str | None, str | None]:
    """A row's area and site. A place that is itself the area, the organisation or the country is no site."""
    wider = [
        step
        for step in (above or "").split(BETWEEN)
        if step and step != name and not countries.find(step)
    ]
    if (
        site is None
        or name is None
        or site == organisation
        or (len(name) > 3 and countries.find(name) and not (are_areas or area))
    ):
        return (None if area == name else area) or next(reversed(wider), None), None
    if area == name or (are_areas and area in (None, *wider)):
        return site, None
    return area or next(reversed([s for s in wider if says_level(s)] or wider), None), site


def _age_group(texts: str) -> str | None:
    found = (vocabulary.parts_of(text).ages for text in reversed(texts.split(NEXT_SEGMENT)))
    return next((ages.group_name(span) for span in found if span), None)


def services(rows: pl.DataFrame, names: Sequence[str]) -> pl.DataFrame:
    """From `located` figures. Empty if they hold nothing finer than a year."""
    key = ["import_id", *KEY, "method", *(finer := in_use(rows, ("period", *names)))]
    sums = rows.group_by(key).agg(quantity=(pl.col("number") * pl.col("multiplier")).sum().round(9))
    return sums.sort(key) if finer else sums.clear()


def parents(rows: pl.DataFrame) -> pl.DataFrame:
    """The places above each area, where the export's levels give them from the top down."""
    links = set()
    for import_id, country, area, above in (
        rows.select("import_id", "country", "area", "levels").unique().drop_nulls().rows()
    ):
        steps = [step for step in above.split(BETWEEN) if countries.find(step) != country]
        own = next(
            (n for n, step in enumerate(steps) if area == step or area.startswith(f"{step} (")),
            len(steps),
        )
        path = [*steps[:own], area]
        links |= {
            (import_id, country, child, parent)
            for parent, child in pairwise(path)
            if child != parent
        }
    found = pl.DataFrame(
        sorted(links),
        dict.fromkeys(("import_id", "country", "area", "parent"), pl.String),
        orient="row",
    )
    return found.filter(pl.len().over("import_id", "country", "area") == 1)
