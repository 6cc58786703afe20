"""Reads the columns that divide a programme's services: area, site, channel and the rest."""

import re
from collections.abc import Callable, Iterable, Sequence

import polars as pl

from engine.case import KEY
from pipelines.intake import ages
from pipelines.intake.reading import place_of
from pipelines.messages.problems import Findings, Place
from pipelines.messages.spelling import fold, listed, quoted, suggestion
from pipelines.tables.headers import is_total
from pipelines.tables.sheet import ROW
from pipelines.tables.table import Table

_DATE = r"^(\p{L}{3,4}\.?-\d\d|\d\d?-\p{L}{3,4}\.?|\d{4}-\d\d-\d\d.*|\d\d?/\d\d?/\d{2,4})$"
_ALL = re.compile(r"(all|tou(s|tes)( les)?|tod[oa]s( l?[oa]s)?)( \w+){0,2}|overall|ensemble")


def read(table: Table, names: Sequence[str]) -> list[pl.Series]:
    """Those that the table has."""
    found = [table.names(name, blank=True) for name in names if table.cells[name].count()]
    if "age_group" in names:
        for row in table.cells.filter(pl.col("age_group").str.contains(_DATE)).head(1).to_dicts():
            table.findings.remark(
                table.place.at(row[ROW]),
                f"the age group {quoted(row['age_group'])} looks like a date, as Excel makes of 10-14. Format the column as text, and type it again.",
            )
    return [
        _mapped(values, ages.as_group) if values.name == "age_group" else values for values in found
    ]


def _mapped(values: pl.Series, change: Callable[[str], str]) -> pl.Series:
    return values.replace({text: change(text) for text in values.drop_nulls().unique()})


def in_use(services: pl.DataFrame, names: Sequence[str]) -> tuple[str, ...]:
    return tuple(name for name in names if name in services.columns and services[name].count())


def in_one_case(services: pl.DataFrame, names: Sequence[str]) -> pl.DataFrame:
    """ "Outreach" and "OUTREACH" are one value, spelt as it first is."""
    return services.with_columns(
        pl.col(name).first().over(pl.col(name).str.to_lowercase())
        for name in in_use(services, names)
        if (values := services[name].unique()).str.to_lowercase().n_unique() < len(values)
    )


def without_totals(rows: pl.DataFrame, names: Sequence[str], findings: Findings) -> pl.DataFrame:
    """Leave out a row that says "Total" beside its parts. Without parts it counts, as a blank."""
    names = in_use(rows, names)
    for name in names:
        values = rows[name].drop_nulls().unique()
        suspects = values.filter(values.str.contains(r"(?i)ota|all|tou|tod|ensemble"))
        totals = [text for text in suspects if is_total(text)]
        if not (wholes := totals + [text for text in suspects if _ALL.fullmatch(fold(text))]):
            continue
        beside = [*KEY, "method", "file", *({"period", *names} & {*rows.columns} - {name})]
        is_whole, quantity = pl.col(name).is_in(wholes).fill_null(False), pl.col("quantity")
        parts, own = (quantity.filter(which).sum().over(beside) for which in (~is_whole, is_whole))
        has_parts = (~is_whole).any().over([*KEY, "method", "file"])
        is_sum = (parts - own).abs() <= 0.005 * own
        rows = rows.with_columns(
            is_out=is_whole & has_parts & (is_sum | pl.col(name).is_in(totals)),
            is_odd=is_whole & has_parts,
        )
        for which, text in (
            (pl.col("is_out"), "left out as a total: row {}."),
            (
                pl.col("is_odd") & ~pl.col("is_out"),
                f"{name} reads like a total, and is not the sum of the other rows. It is added to them: row {{}}.",
            ),
        ):
            for (file, sheet), found in rows.filter(which).group_by(
                "file", "sheet", maintain_order=True
            ):
                findings.remark(
                    Place(file, sheet), text.format(listed(found["row"].unique().sort(), most=8))
                )
        rows = (
            rows.filter(~pl.col("is_out"))
            .with_columns(pl.when(~is_whole | pl.col("is_odd")).then(name))
            .drop("is_out", "is_odd")
        )
    return rows


class Values:
    """The values that a segment has, for checking what refers to one."""

    def __init__(self, name: str, values: Iterable[str | None]) -> None:
        self.name, self._known = name, {value for value in values if value is not None}

    def require(self, text: str) -> str:
        wanted = ages.as_group(text) if self.name == "age_group" else text
        if wanted in self._known:
            return wanted
        spelling = area_key if self.name == "area" else fold
        for key in (str.casefold, fold, spelling):
            if (
                len(
                    alike := [
                        value
                        for value in self._known
                        if key(value) == key(wanted) and not are_of_two_levels(value, wanted)
                    ]
                )
                == 1
            ):
                return alike[0]
        others = (
            f"It has {listed(sorted(self._known), most=8)}." if self._known else "No row has one."
        )
        raise ValueError(
            f"no service has the {self.name} {quoted(text)}. {suggestion(text, self._known, others)}"
        )


_LEVELS = re.compile(
    r"\b(county|district( sanitaire| health office)?|region(al)?|province|state|zone|division|council"
    r"|distrito|provincia|depart[ae]mento?|department|kabupaten|lga|woreda)( (of|de|du|d|del|da|do))?\b"
)


def area_key(name: str) -> str:
    """The same for "Murang'a County", "MURANGA" and "Murang'a"."""
    words = fold(name)
    return (_LEVELS.sub("", words).strip() or words).replace(" ", "")


def says_level(name: str) -> bool:
    return _LEVELS.search(fold(name)) is not None


def are_of_two_levels(one: str, other: str) -> bool:
    """As "Tanga District" and "Tanga Region" are. Five letters tell levels apart in any language."""
    levels = [{found[1][:5] for found in _LEVELS.finditer(fold(name))} for name in (one, other)]
    return all(levels) and levels[0].isdisjoint(levels[1])


def as_served(
    rows: pl.DataFrame,
    services: pl.DataFrame,
    names: Sequence[str],
    findings: Findings,
    *,
    strict: bool = True,
) -> pl.DataFrame:
    """Another file's values of the segments, spelt as the services spell them."""
    for name in in_use(rows, names):
        known, spelt = Values(name, services[name].unique() if name in services.columns else ()), {}
        for row in rows.drop_nulls(name).unique(name, maintain_order=True).to_dicts():
            try:
                spelt[row[name]] = known.require(row[name])
            except ValueError as fault:
                (findings.refuse if strict else findings.remark)(place_of(row), str(fault))
        rows = rows.with_columns(pl.col(name).replace(spelt))
    return rows
