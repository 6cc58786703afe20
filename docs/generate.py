"""Rewrites the tables that stand between <!-- name --> and <!-- end --> in the docs."""

import re
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path

import duckdb

from engine.methods import METHODS
from engine.parameters import CURVE, PARAMETERS
from pipelines.editions import cited
from pipelines.intake.overrides import SETTABLE
from pipelines.reference.catalogue import catalogue
from pipelines.warehouse.schema import definitions

DOCS = Path(__file__).parent


def _table(headings: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    lines = (headings, ["---"] * len(headings), *rows)
    return "\n".join("| " + " | ".join(cells) + " |" for cells in lines)


def methods() -> str:
    rows = ([f"`{m.name}`", m.label, m.unit] for m in METHODS.values())
    return _table(["Method", "Is", "Counted in"], rows)


def parameters() -> str:
    rows = []
    for parameter in (PARAMETERS[name] for name in SETTABLE if name not in CURVE):
        by = {"method": parameter.kinds, "year": parameter.yearly, "age group": parameter.by_age}
        varies = ", ".join(name for name, does in by.items() if does)
        rows.append([f"`{parameter.name}`", parameter.label, parameter.unit, varies])
    return _table(["Parameter", "Is", "Unit", "Default varies by"], rows)


def ranges() -> str:
    rows = (
        [
            f"`{name}`" + (f" ({family.lower()})" if family else ""),
            low,
            high,
            f"{float(holds):.0%}",
            source,
        ]
        for name, family, low, high, holds, source in cited.table("ranges").iter_rows()
    )
    return _table(["Parameter", "Low", "High", "Holds", "Source"], rows)


def sources() -> str:
    rows = (
        [
            f"[`{name}`]({source.page})",
            source.publisher,
            source.gives or "a fallback, or codes for another source",
            "downloaded" if source.addresses else "by hand",
            source.save,
        ]
        for name, source in catalogue().items()
    )
    return _table(["Source", "Publisher", "Gives", "Got", "File"], rows)


def dictionary() -> str:
    parts = []
    with duckdb.connect() as connection:
        for name, definition in (definitions("tables") | definitions("views")).items():
            connection.execute(definition.sql)
            columns = connection.execute(f"DESCRIBE {name}").fetchall()
            rows = ([f"`{c}`", kind, definition.comment_on(c)] for c, kind, *_ in columns)
            table = _table(["Column", "Type", "Meaning"], rows)
            parts.append(f"### {name}\n\n{definition.description}\n\n{table}")
    return "\n\n".join(parts)


_PARTS: dict[str, Callable[[], str]] = {
    part.__name__: part for part in (methods, parameters, ranges, sources, dictionary)
}


def filled(page: str) -> str:
    return re.sub(
        r"(?s)<!-- (\w+) -->\n.*?<!-- end -->",
        lambda found: f"<!-- {found[1]} -->\n{_PARTS[found[1]]()}\n<!-- end -->",
        page,
    )


if __name__ == "__main__":
    for file in DOCS.glob("*.md"):
        file.write_text(filled(file.read_text(encoding="utf-8")), encoding="utf-8")
