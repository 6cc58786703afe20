"""Countries and UN regions, found by code or by name.

A country's code is its ISO3. A region has none, so its code is its three-digit M49.
"""

from functools import cache

import polars as pl

from pipelines.messages.spelling import fold, quoted, suggestion
from pipelines.reference.packaged import RAW_DATA

# fmt: off
_TOTALS = {"total", "totals", "totaux", "totale", "totales", "subtotal", "totais"}
_WHOLES = {"national", "nationale", "nacional", "nationwide", "countrywide", "country", "pays", "pais", "all", "overall", "combined", "aggregate", "consolidated", "ensemble", "tous", "toutes", "todos", "todas", "sum"}
_FILLERS = {"the", "of", "level", "whole", "wide", "grand", "sub", "counties", "districts", "regions", "provinces", "states", "sites", "facilities", "partners", "organisations", "programmes", "areas", "niveau", "les", "du", "nivel", "los", "las", "del"}
# fmt: on


@cache
def areas() -> pl.DataFrame:
    return pl.read_csv(RAW_DATA / "starter" / "areas.csv", infer_schema=False, glob=False)


def countries() -> pl.DataFrame:
    return areas().filter(pl.col("kind") == "country")


@cache
def names() -> dict[str, str]:
    return dict(areas().select("country", "name").iter_rows())


@cache
def _spellings() -> dict[str, str]:
    files = (
        RAW_DATA / "starter" / "area_names.csv",
        RAW_DATA / "vocabulary" / "countries.csv",
    )
    spellings: dict[str, str] = {}
    for file in files:
        table = pl.read_csv(file, infer_schema=False, glob=False)
        spellings |= {fold(name).removeprefix("the "): code for code, name in table.iter_rows()}
    return spellings


@cache
def _codes() -> dict[str, str]:
    codes = {}
    for code, iso2, m49 in areas().select("country", "iso2", "m49").iter_rows():
        for other in (code, iso2, m49, m49 and m49.lstrip("0")):
            if other:
                codes[other.lower()] = code
    return codes


def find(text: str) -> str | None:
    """The code of an area given as an ISO2, ISO3 or M49 code, or as a name."""
    key = fold(text.removesuffix(".0"))
    return _codes().get(key) or _spellings().get(key.removeprefix("the "))


def require(text: str) -> str:
    """Like `find`, but raises a ValueError that suggests what was meant."""
    if code := find(text):
        return code
    known = {name: f"{names()[code]} ({code})" for name, code in _spellings().items()}
    advice = suggestion(text, known, "Use its name or its ISO code, such as Kenya or KEN.")
    raise ValueError(f"{quoted(text)} is not a known country or region. {advice}")


def is_all_of(name: str, country: str) -> bool:
    """Whether a programme is named like a total, or like its country."""
    words = fold(name).split()
    rest = " ".join(word for word in words if word not in _WHOLES and word not in _FILLERS)
    if _TOTALS & {*words[:1], *words[-1:]} or (not rest and _WHOLES & {*words}):
        return True
    return country in (find(name), find(rest))
