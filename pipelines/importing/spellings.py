"""Lets a saved recipe know its labels and values again where a later file has other capitals."""

from collections.abc import Iterable
from functools import cache

from pipelines.importing.applying.apply import Applied
from pipelines.importing.edits import changed
from pipelines.importing.recipe import Column, Label, Recipe, Table, Where


def _by_capitals(texts: Iterable[str]) -> dict[str, list[str]]:
    found: dict[str, list[str]] = {}
    for text in texts:
        found.setdefault(text.casefold(), []).append(text)
    return found


def respelt(applied: Applied) -> Recipe:
    """The recipe with this file's spellings. One that it already tells apart stays so."""
    recipe = applied.recipe

    @cache
    def unmet(field: str) -> dict[str, list[str]]:
        known = {text for rule in recipe.rules for text in rule.where.get(field, [])}
        for table in recipe.tables:
            known |= {t for c in table.columns if table.field_of(c) == field for t in c.counts}
        texts = applied.rules.field(applied.figures, field).unique(maintain_order=True)
        return _by_capitals(text for text in texts if text not in known)

    def widened(field: str, texts: list[str]) -> list[str]:
        more = (own for text in texts for own in unmet(field).get(text.casefold(), ()))
        return [*dict.fromkeys([*texts, *more])]

    def of_where(where: Where) -> Where:
        return {k: own if k == "within" else widened(k, own) for k, own in where.items()}

    def of_column(table: Table, column: Column) -> Column:
        return changed(column, counts=widened(table.field_of(column), column.counts))

    items = {*applied.figures["item"].drop_nulls().unique()}
    new, labels = _by_capitals(sorted(items - recipe.labels.keys())), dict[str, Label]()
    for text, label in recipe.labels.items():
        others = new.get(text.casefold(), [])
        labels |= dict.fromkeys([*[text] * (text in items or not others), *others], label)
    return changed(
        recipe,
        labels=labels,
        rules=[changed(r, where=of_where(r.where), of=of_where(r.of)) for r in recipe.rules],
        tables=[changed(t, columns=[of_column(t, c) for c in t.columns]) for t in recipe.tables],
    )
