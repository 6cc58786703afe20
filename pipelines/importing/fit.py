"""Says whether a saved recipe fits a new export, finds its tables there, and lists what differs."""

from collections.abc import Iterator
from dataclasses import dataclass, field

from pipelines.importing import edits
from pipelines.importing.cells import Cells
from pipelines.importing.doubts import GO_WITHOUT, IGNORE, SEEN, Choice, Doubt
from pipelines.importing.edits import changed
from pipelines.importing.questions import Spot
from pipelines.importing.recipe import Recipe, Rule, Table
from pipelines.importing.table_finder import TableFinder, is_said, key_of, renamed
from pipelines.messages.message import Message, Names
from pipelines.messages.spelling import quoted


@dataclass
class Fit:
    """A recipe, moved to where a new export has its tables."""

    recipe: Recipe
    share: float = 1.0
    """Of the headings that the recipe uses, the share that the export has."""
    differences: list[Doubt] = field(default_factory=list)
    fields: dict[str, str] = field(default_factory=dict)
    """What a rule now calls each column whose heading is spelt otherwise, or that has none and moved."""


def fit(recipe: Recipe, cells: Cells) -> Fit | None:
    """None if the export has under half of the headings that the recipe uses."""
    is_same = {*recipe.files} == {*cells.checksums.values()}
    if is_same and {table.sheet for table in recipe.tables} <= cells.sheets.keys():
        return Fit(recipe)
    by_sheet: dict[str, list[Table]] = {}
    for table in recipe.tables:
        by_sheet.setdefault(table.sheet, []).append(table)
    found, tables, shares = Fit(recipe), list[tuple[Table, Table]](), list[float]()
    for name in (name for name in cells.sheets if name not in recipe.sheets_left_out):
        absent = [old for old in by_sheet if old not in cells.sheets]
        tries = (
            TableFinder(cells, name, recipe, is_same).on(by_sheet[old])
            for old in ([name] if name in by_sheet else absent or _unlike(by_sheet))
        )
        best = max(tries, key=lambda own: own.share, default=None)
        if best and best.share >= 0.5:
            tables, shares = tables + best.tables, [*shares, best.share]
            found.differences += best.differences
            found.fields |= best.fields
            is_told = any(
                t.row == 0 and t.role != "not used" for _, own in best.tables for t in own.titles
            )
            is_further = len(shares) > len(by_sheet) or (name not in by_sheet and not absent)
            if is_further and not is_told and len(cells.checksums) == 1:
                found.differences.append(_new_sheet(cells, name))
    if not tables:
        return None
    keys = {
        "tables": [new for _, new in tables],
        "rules": [*_rules(recipe, tables, found, cells, is_same)],
    }
    found.recipe, found.share = changed(recipe, **keys), max(shares)
    if not is_same:
        found.recipe = changed(found.recipe, known_totals=[])
        found.differences += _lost_tables(recipe, tables, cells)
    return found


def _unlike(by_sheet: dict[str, list[Table]]) -> list[str]:
    """One sheet of each layout, the last first."""
    shapes = {
        str([[key_of(c, t) for c in t.columns if c.role != "quantity"] for t in tables]): name
        for name, tables in by_sheet.items()
    }
    return list(reversed(shapes.values()))


def _new_sheet(cells: Cells, name: str) -> Doubt:
    return Doubt(
        f"sheet {name}",
        Spot(cells.sheets[name].place),
        Message(
            "the sheet {name} is new, and has the recipe's headings. Does it have further services?",
            name=quoted(name),
        ),
        [
            Choice("add", Message("count it")),
            Choice(IGNORE, Message("leave it out"), edits.without_sheets([name])),
        ],
    )


def _lost_tables(recipe: Recipe, tables: list[tuple[Table, Table]], cells: Cells) -> list[Doubt]:
    """A sheet for a month may go. One for a method or a place takes its services with it."""
    kept = {new.sheet for _, new in tables} | {old.sheet for old, _ in tables}
    dated = {
        t.sheet for t in recipe.tables if any(o.row == 0 and o.role == "period" for o in t.titles)
    }
    gone = [*dict.fromkeys(t.sheet for t in recipe.tables if t.sheet not in kept | dated)]
    if not gone or len(recipe.files) > 1:
        return []
    text = Message(
        "the recipe also read {names}, which this file lacks.",
        names=Names(map(quoted, gone), most=5),
    )
    place = next(iter(cells.sheets.values())).place
    return [
        Doubt(
            f"without {Names(gone, most=5)}",
            Spot(place),
            text,
            [GO_WITHOUT],
        )
    ]


def _rules(
    recipe: Recipe, tables: list[tuple[Table, Table]], found: Fit, cells: Cells, is_same: bool
) -> Iterator[Rule]:
    """Each rule, with its tables' new names. One that was for a single file goes, and is asked about."""
    names: dict[str, list[str]] = {}
    for old, new in tables:
        names.setdefault(old.key, []).append(new.key)
    fields = {table.field_of(column) for _, table in tables for column in table.columns}
    dropped = []
    for rule in (renamed(rule, found.fields) for rule in recipe.rules):
        said = " ".join(text for texts in rule.where.values() for text in texts)
        if (rule.this_file or not is_said(rule.period, said)) and not is_same:
            # A figure that then lacks its period, or repeats another, is asked about by itself.
            dropped += [rule] * (rule.period is None and rule.action != "once")
        elif all(
            name in fields
            for name in (*rule.where, *rule.of, *rule.same)
            if name.startswith("column ")
        ):
            moved = {
                part: where
                | {"table": [new for old in where["table"] for new in names.get(old, [])]}
                for part, where in (("where", rule.where), ("of", rule.of))
                if "table" in where
            }
            yield changed(rule, **moved)
    if dropped:
        text = Message(
            "in the last file, some rows were settled by their numbers ({reasons}). That does not hold for this one, so look for such rows here.",
            reasons=Names(
                dict.fromkeys(
                    rule.why if rule.reason else Message("changed by you") for rule in dropped
                ),
                most=3,
            ),
        )
        spot = Spot(cells.sheets[tables[0][1].sheet].place)
        found.differences.append(
            Doubt(
                f"rows of {next(iter(cells.checksums))}",
                spot,
                text,
                [SEEN],
            )
        )
