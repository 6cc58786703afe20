"""What a recipe keeps of the file that it has read, so that a later file is held to it."""

from pipelines.importing import checks, double_counts, stated_totals
from pipelines.importing.applying.apply import Applied
from pipelines.importing.edits import changed
from pipelines.importing.proposing import decoys
from pipelines.importing.recipe import Recipe, Table
from pipelines.tables.sheet import lone_texts


def as_seen(applied: Applied) -> Recipe:
    """The recipe, with the totals that add up, the order of its dates, and the checks that fail."""
    recipe, rules = applied.recipe, stated_totals.as_seen(applied)
    failing = (
        check(applied) for check in (double_counts.doubts, decoys.doubts, stated_totals.doubts)
    )
    accepted = [doubt.key for own in failing for doubt in own]
    # A place stays a place, though it misses a month.
    accepted += [key for key in recipe.accepted if key.startswith(("figures of ", "place "))]
    accepted += [f"row of {text}" for table in recipe.tables for text in _lone_rows(applied, table)]
    return changed(
        recipe,
        rules=rules,
        tables=[*map(_without_notes, recipe.tables)] if recipe.may_name_people else recipe.tables,
        day_first=checks.proven_order(applied),
        accepted=[*dict.fromkeys(accepted)],
        files=[*applied.cells.checksums.values()],
    )


def _without_notes(table: Table) -> Table:
    """A note over or under a register may name a client. A later one is known by its first word."""
    titles = [
        changed(own, text=own.text.partition(":")[0] * (":" in own.text))
        if own.role == "not used"
        else own
        for own in table.titles
    ]
    return changed(table, titles=titles)


def _lone_rows(applied: Applied, table: Table) -> set[str]:
    """The texts that stand alone in their rows, and are not the table's headings."""
    if table.of_clients or all(section.found_by != "alone" for section in table.sections):
        return set()
    rows = lone_texts(applied.cells.sheets[table.sheet].cells)
    headings = {text for section in table.sections for text in section.rows.values()}
    return {text for row, text in rows.items() if table.holds(row)} - headings
