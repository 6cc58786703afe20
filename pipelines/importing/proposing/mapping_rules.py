"""Writes a mapping file's choices of rows, places and countries as a recipe's rules."""

from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING

import polars as pl

from pipelines.importing.applying.apply import Applied, apply
from pipelines.importing.cells import Cells
from pipelines.importing.doubts import IGNORE
from pipelines.importing.mapping import MappingFile
from pipelines.importing.proposing.dimensions import NOT_CHOSEN
from pipelines.importing.proposing.proposal import Proposal
from pipelines.importing.proposing.tables import Found
from pipelines.importing.recipe import Recipe, Rule
from pipelines.messages.message import Message, reason
from pipelines.messages.problems import BadInput
from pipelines.messages.spelling import fold, quoted
from pipelines.tables.sheet import each

if TYPE_CHECKING:
    from pipelines.importing.proposing.propose import Context

SKIPPED = reason("a place that is skipped")


def added(
    recipe: Recipe, cells: Cells, found: Sequence[Found], context: "Context", proposal: Proposal
) -> Recipe:
    """The recipe with those rules, and with the periods that only one file's arithmetic gives."""
    mapping, layout = context.mapping, context.mapping.layout
    has_periods = any(own.columns.notes.periods for own in found)
    if not (
        layout.only_rows
        or layout.only_sites
        or layout.skip_sites
        or mapping.countries
        or has_periods
    ):
        return recipe
    applied = apply(recipe, cells, context.segments)
    proposal.start(applied)
    rules = [*_of_periods(applied, found, proposal), *_of_rows(applied, found)]
    with proposal.tolerating():
        rules += _of_places(applied, mapping)
    sets = [rule for rule in rules if rule.action == "set"]
    return recipe.model_copy(
        update={"rules": [*sets, *recipe.rules, *(r for r in rules if r not in sets)]}
    )


def _of_periods(applied: Applied, found: Sequence[Found], proposal: Proposal) -> Iterator[Rule]:
    for number, table in enumerate(applied.recipe.tables):
        own = next(own for own in found if own.table.key == table.key)
        if own.table.columns == table.columns and (periods := own.columns.notes.periods):
            rows = applied.figures.filter(table=number)
            spelt = pl.int_range(pl.len()).replace_strict(
                periods, default=None, return_dtype=pl.String
            )
            for (text,), some in (
                rows.with_columns(spelt=spelt)
                .drop_nulls("spelt")
                .group_by("spelt", maintain_order=True)
            ):
                keys = {"period": text, "by": "guess", "this_file": True}
                yield from proposal.rules_for(some, "set", [["period"], ["letter"]], keys)


def _of_rows(applied: Applied, found: Sequence[Found]) -> Iterator[Rule]:
    others: dict[str, list[str]] = {}
    for own in found:
        for column in own.table.columns:
            if wanted := own.columns.notes.only_rows.get(str(column.position)):
                field = own.table.field_of(column)
                rows = applied.figures.filter(table_key=own.table.key)
                values = applied.rules.field(rows, field).unique(maintain_order=True)
                known = others.setdefault(field, [])
                known += [v for v in values if fold(v) not in map(fold, wanted) and v not in known]
    for field, texts in others.items():
        name = field.partition(" ")[2]
        yield from [
            Rule(
                action="leave out", where={field: texts}, reason=NOT_CHOSEN, name=name, by="answer"
            )
        ] * bool(texts)


def _of_places(applied: Applied, mapping: MappingFile) -> Iterator[Rule]:
    layout, sites = (
        mapping.layout,
        applied.figures.select("site", "site_name").unique(maintain_order=True),
    )
    names = each(sites["site_name"], fold)
    for name in (*layout.only_sites, *layout.skip_sites):
        if fold(name) not in names:
            what = Message("the export has no site {name}. Check its spelling.", name=quoted(name))
            raise BadInput.at("the mapping", what)
    is_skipped = names.is_in(list(map(fold, layout.skip_sites))).fill_null(False)
    if layout.only_sites:
        is_skipped |= ~names.is_in(list(map(fold, layout.only_sites))).fill_null(False)
    if skipped := sites.filter(is_skipped)["site"].fill_null("").to_list():
        yield Rule(action="leave out", where={"place": skipped}, reason=SKIPPED, by="answer")
    meant = {fold(name): country for name, country in mapping.countries.items()}
    for text in applied.figures["country_text"].drop_nulls().unique(maintain_order=True):
        if (country := meant.get(fold(text))) == IGNORE:
            yield Rule(action="leave out", where={"country": [text]}, reason=SKIPPED, by="answer")
        elif country:
            yield Rule(action="set", where={"country": [text]}, country=country, by="answer")
