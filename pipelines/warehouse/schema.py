"""Reads the definitions in sql/, which are also the source of every comment and of the dictionary.

A file's leading comment describes its table. A column's comment is the one on its line, else
the shared one in sql/columns.csv, else the indicator's meaning.
"""

import csv
import re
from dataclasses import dataclass
from functools import cache

from jinja2 import Environment, FileSystemLoader, StrictUndefined

from engine.abortion_care import CARE_IMPACTS
from engine.indicators import IMPACTS, INDICATORS, RESULTS
from engine.value_for_money import COST_PER
from pipelines.reference.packaged import SQL

OWN_SEGMENT = "A segment that averted.toml names."
_COLUMN_COMMENT = re.compile(r'^\s+(?:.* AS )?"?(\w+)"?[^\n]*? -- (.+)$', re.MULTILINE)


@dataclass(frozen=True)
class Definition:
    name: str
    sql: str

    @property
    def description(self) -> str:
        return self.sql.splitlines()[0].removeprefix("-- ")

    def comment_on(self, column: str) -> str:
        own = dict(_COLUMN_COMMENT.findall(self.sql))
        return own[column] if column in own else _shared_comments()[column]


@cache
def definitions(folder: str) -> dict[str, Definition]:
    """Those in one folder of sql/."""
    environment = Environment(loader=FileSystemLoader(SQL), undefined=StrictUndefined)
    environment.globals |= {
        "INDICATORS": INDICATORS,
        "RESULTS": RESULTS,
        "IMPACTS": IMPACTS,
        "CARE_IMPACTS": CARE_IMPACTS,
        "COST_PER": COST_PER,
    }
    macros = vars(environment.get_template("macros.sql").module)
    names = {name: macro for name, macro in macros.items() if not name.startswith("_")}
    return {
        file.stem: Definition(
            file.stem, environment.get_template(f"{folder}/{file.name}").render(names)
        )
        for file in sorted((SQL / folder).glob("*.sql"))
    }


@cache
def _shared_comments() -> dict[str, str]:
    with (SQL / "columns.csv").open(encoding="utf-8", newline="") as file:
        shared = {row["column"]: row["comment"] for row in csv.DictReader(file)}
    return {name: indicator.meaning for name, indicator in INDICATORS.items()} | shared
