"""The results of an estimate or a run, as polars frames."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import AbstractContextManager
from functools import cached_property
from html import escape
from typing import Any

import duckdb
import polars as pl

from averted import overview
from pipelines.messages.problems import Failure
from pipelines.messages.spelling import listed, quoted, suggestion
from pipelines.warehouse.questions import answer, asking
from pipelines.warehouse.summary import summarise

Connector = Callable[[str], AbstractContextManager[duckdb.DuckDBPyConnection]]
"""Gives a connection that is ready for a query."""
_ALL_WARNINGS = 'the table "warnings"'


class Tables(Mapping[str, pl.DataFrame]):
    """Every table and view of the warehouse, by its name there. docs/sql.md describes them."""

    def __init__(self, connected: Connector) -> None:
        self._connected = connected
        with connected("") as connection:
            self._names = [name for (name,) in connection.execute("SHOW TABLES").fetchall()]

    def __getitem__(self, name: str) -> pl.DataFrame:
        if name not in self._names:
            advice = suggestion(str(name), self._names, f"They are {listed(self._names)}.")
            raise KeyError(f"{quoted(str(name))} is not a table. {advice}")
        return self.query(f"FROM {name} ORDER BY ALL")

    def __contains__(self, name: object) -> bool:
        return name in self._names

    def __iter__(self) -> Iterator[str]:
        return iter(self._names)

    def __len__(self) -> int:
        return len(self._names)

    def query(self, sql: str, **values: object) -> pl.DataFrame:
        """Answer one statement that only reads. Keywords give the values of its $names."""
        with self._connected(sql) as connection, asking(connection, sql):
            plain = {name: v.tolist() if hasattr(v, "tolist") else v for name, v in values.items()}
            return answer(connection.sql(sql, params=plain or None))

    @cached_property
    def _overview(self) -> dict[str, Any] | str:
        """Or why there is none: showing a variable should never raise."""
        try:
            with self._connected("") as connection:
                return summarise(connection)
        except Failure as failure:
            return str(failure)

    def __repr__(self) -> str:
        if isinstance(self._overview, str):
            return self._overview
        warnings = "\n".join(overview.warnings(self._overview, rest=_ALL_WARNINGS))
        parts = [warnings, *map(str, overview.sections(self._overview)), self._listing()]
        return "\n\n".join(filter(None, parts))

    def _listing(self) -> str:
        return f"Tables: {', '.join(self._names)}"

    def _repr_html_(self) -> str:
        if isinstance(self._overview, str):
            return f"<p>{escape(self._overview)}</p>"
        warnings = overview.warnings(self._overview, rest=_ALL_WARNINGS)
        parts = [
            f"<p style='border-left:3px solid #c77700;padding-left:.6em'>{escape(w)}</p>"
            for w in warnings
        ]
        for section in overview.sections(self._overview):
            rows = [_row("th", section.headings, section.numeric)]
            rows += [_row("td", row, section.numeric) for row in section.rows]
            parts += [f"<p><b>{escape(section.title)}</b></p><table>{''.join(rows)}</table>"]
            parts += [f"<p><small>{escape(' '.join(section.notes))}</small></p>"]
        return f"<div>{''.join(parts)}<p><small>{self._listing()}</small></p></div>"

    def _ipython_key_completions_(self) -> list[str]:
        return self._names


def _row(tag: str, cells: Sequence[str], numeric: Sequence[bool]) -> str:
    shown = (
        f"<{tag} style='padding:.2em .6em;text-align:{'right' if is_number else 'left'}'>{escape(cell)}</{tag}>"
        for cell, is_number in zip(cells, numeric, strict=True)
    )
    return f"<tr>{''.join(shown)}</tr>"
