"""Proposes a recipe in two steps: an export's tables, and then the rules and labels for their figures."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import polars as pl

from pipelines.importing import double_counts
from pipelines.importing.applying.apply import NO_LABEL, ZERO, apply, signed
from pipelines.importing.applying.rules import IS_OPEN
from pipelines.importing.cells import Cells
from pipelines.importing.doubts import IGNORE
from pipelines.importing.mapping import MappingFile
from pipelines.importing.proposing import (
    control_totals,
    duplicates,
    label_overlaps,
    label_questions,
    mapping_rules,
    period_totals,
    place_totals,
    shared_questions,
    table_marks,
    vocabulary,
)
from pipelines.importing.proposing.proposal import Proposal
from pipelines.importing.proposing.quantity import NoCounts
from pipelines.importing.proposing.tables import Found, SheetReader, no_header
from pipelines.importing.questions import LEAVE_OUT, Spot
from pipelines.importing.recipe import Column, Label, Recipe, Rule, Table
from pipelines.intake import labels
from pipelines.intake.methods import Methods
from pipelines.messages.message import Message
from pipelines.messages.spelling import quoted
from pipelines.tables.periods import is_period
from pipelines.tables.sheet import each

MOST_VALUES = 50
"""Of a column that becomes a filter because a rule names it."""
_IS_NEGATIVE = (pl.col("number") < 0) & ~pl.col("is_return")


@dataclass(frozen=True)
class Context:
    """What a proposal knows beside the export."""

    mapping: MappingFile
    where: str
    """The mapping file's name."""
    methods: Methods
    segments: Sequence[str]


def propose_tables(
    cells: Cells,
    recipe: Recipe,
    context: Context,
    proposal: Proposal,
    headers: Mapping[str, Sequence[Sequence[int]]] = {},
) -> tuple[Recipe, list[Found]]:
    """The recipe with a table for each that the sheets have. `headers` are those that the user gave."""
    mapping, left_out = context.mapping, list(recipe.sheets_left_out)
    found, reads = list[Found](), dict[str, float]()
    for file in cells.checksums:
        names = [n for n, s in cells.sheets.items() if s.place.file == file and s.cells.height]
        names = [name for name in names if name not in left_out or name in headers]
        own, refusals, unread = list[Found](), list[NoCounts](), list[str]()
        for name in names:
            reader = SheetReader(
                cells, name, recipe, mapping, proposal, context.segments, headers.get(name, ())
            )
            try:
                with proposal.tolerating():
                    tables = reader.tables()
                    own += tables
                    reads |= reader.reads
                    if not tables:
                        unread.append(name)
            except NoCounts as refusal:
                refusals.append(refusal)
                left_out.append(name)
                said = Message("no column of this sheet counts services, so it was not read.")
                proposal.findings.remark(cells.sheets[name].place, said)
        if names and not own and not proposal.patient:
            raise refusals[0] if refusals else no_header(file)
        for name in unread:
            said = Message("no table was found on this sheet, so it was not read.")
            proposal.findings.remark(cells.sheets[name].place, said)
        found += own
    keys: dict[str, object] = {
        "tables": [own.table for own in found],
        "reads": recipe.reads | reads,
        "sheets_left_out": [name for name in left_out if name not in headers],
    }
    if mapping.measures is None and found and all(own.table.count_rows for own in found):
        keys |= {"measures": "visits", "per_client": {}}
    elif mapping.measures is None and any(own.columns.are_shipments for own in found):
        keys |= {"measures": "shipments"}
    return recipe.model_copy(update=keys), found


def propose_rules(
    cells: Cells, recipe: Recipe, found: Sequence[Found], context: Context, proposal: Proposal
) -> Recipe:
    """The recipe with a method for each label that is clear, and rules for what would count twice.

    All that `recipe` already says is the user's, and stays.
    """
    mapping = context.mapping
    recipe = mapping_rules.added(recipe, cells, found, context, proposal)
    applied = apply(recipe, cells, context.segments)
    if (
        not (recipe.organisation or applied.figures["provider"].count() or recipe.by_site)
        and applied.figures["site"].count()
    ):
        recipe = recipe.model_copy(update={"by_site": True})
        applied = apply(recipe, cells, context.segments)
    if applied.figures.is_empty():
        return recipe
    proposal.start(applied)
    # A figure that lacks only its method is still open, even if it is zero.
    is_settled = pl.col("rule").is_not_null() | ~pl.col("left_out").is_in([ZERO, NO_LABEL])
    figures = applied.figures.with_columns(left_out=pl.when(is_settled).then("left_out"))
    # Until its country is settled, nothing else is asked about a figure.
    is_abroad = pl.col("country").is_null() & pl.col("country_text").is_not_null()
    figures = figures.with_columns(
        pl.col("left_out").fill_null(pl.when(is_abroad).then(pl.lit("")))
    )
    proposal.reopen(figures)
    figures = figures.rename({"method": "given_method", "multiplier": "given_multiplier"})
    known = {own.table.key: own for own in found}
    figures = pl.concat(
        table_marks.with_rules(rows, known[table.key], table, mapping.layout, proposal)
        for (number,), rows in figures.with_columns(method="given_method").group_by(
            "table", maintain_order=True
        )
        for table in [recipe.tables[int(str(number))]]
    ).drop("method")
    steps, start = _Steps(recipe, context, proposal), proposal.checkpoint()
    settled = steps.settle(figures)
    if (rows := control_totals.rows_to_replace(settled, proposal)) is not None:
        proposal.go_back(start)
        settled = steps.settle(control_totals.without_rows(figures, rows, proposal))
    sets = [rule for rule in proposal.rules if rule.action == "set"]
    rules = [*sets, *recipe.rules, *(rule for rule in proposal.rules if rule.action != "set")]
    keys = {"rules": rules, "labels": steps.labels | recipe.labels, "negatives": steps.negatives}
    # A title such as "New clients" tells two tables' figures apart, though their labels are the same.
    said = pl.concat_str("label", "measure", "part", ignore_nulls=True)
    if not any(double_counts.overlapping_periods(settled.filter(IS_OPEN).with_columns(item=said))):
        keys["accepted"] = [double_counts.OVERLAP]
    tables = [
        _with_filters(table, number, rules, proposal, known[table.key])
        for number, table in enumerate(recipe.tables)
    ]
    return recipe.model_copy(update=keys | {"tables": tables})


class _Steps:
    """Leaves open only the figures that are services, each of them once."""

    def __init__(self, recipe: Recipe, context: Context, proposal: Proposal) -> None:
        self.recipe, self.context, self.proposal = recipe, context, proposal
        self.labels = dict[str, Label]()
        self.negatives: str = recipe.negatives

    def settle(self, figures: pl.DataFrame) -> pl.DataFrame:
        proposal, mapping = self.proposal, self.context.mapping
        figures = self._without_totals_of_places(figures)
        figures = shared_questions.decide(
            figures, mapping, self.context.methods, self.context.where, proposal
        )
        figures = duplicates.without_repeats(proposal.close(figures), proposal)
        figures = label_overlaps.settle(figures, proposal)
        proposal.open += label_questions.questions(figures, mapping)
        proposal.stop_if_open()
        self._note_labels(figures)
        figures = self._signed(figures)
        is_placed = pl.all_horizontal(pl.col("label", "number", "first", "country").is_not_null())
        rest, placed = (figures.filter((IS_OPEN & is_placed) == own) for own in (False, True))
        if placed.height:
            placed = period_totals.settle(placed, mapping, proposal)
            timed = placed.filter(~IS_OPEN)
            placed = pl.concat([place_totals.settle(placed.filter(IS_OPEN), proposal), timed])
        proposal.stop_if_open()
        return pl.concat([placed, rest]).sort("order")

    def _without_totals_of_places(self, figures: pl.DataFrame) -> pl.DataFrame:
        """Leave out the places named Total, except in periods for which they have no parts."""
        if not figures["of_all_places"].any():
            return figures
        has_parts = (~pl.col("of_all_places") & IS_OPEN).any().over("label", "measure", "period")
        is_dated = each(figures["period"], is_period, pl.Boolean).fill_null(False)
        is_gone = pl.col("of_all_places") & (has_parts | pl.col("label").is_null() | ~is_dated)
        return self.proposal.leave_out(
            figures,
            is_gone,
            labels.A_TOTAL,
            *place_totals.WAYS,
            ["series", "period"],
            ["series", "label", "period"],
        )

    def _note_labels(self, figures: pl.DataFrame) -> None:
        """Record each label's commonest verdict, and add rules for its figures that have another."""
        verdict = ["method", "multiplier", "why", "by_mapping"]
        is_decided = pl.col("method").is_not_null() | (pl.col("why") != ZERO)
        unsettled = figures.filter(IS_OPEN, pl.col("number").ne_missing(0)).drop_nulls("question")[
            "item"
        ]
        rows = figures.filter(
            is_decided, pl.col("given_method").is_null(), ~pl.col("item").is_in(unsettled.implode())
        )
        kinds = rows.group_by("item", *verdict, maintain_order=True).len()
        kinds = kinds.sort(
            pl.col("method").is_null(), -pl.col("len").cast(pl.Int64), maintain_order=True
        )
        decided, ways = (
            dict[str, Label](),
            [["label", name] for name in ("table", "section", "text", "period")],
        )
        for item, method, times, why, by_mapping, _ in kinds.iter_rows():
            label = Label(
                method=method,
                multiplier=None if times == 1 else times,
                left_out=why,
                by="mapping" if by_mapping or why == shared_questions.IGNORED else "vocabulary",
            )
            if decided.setdefault(item, label).model_dump(exclude={"by"}) != label.model_dump(
                exclude={"by"}
            ):
                own = rows.filter(
                    pl.col("item") == item,
                    pl.col("method").eq_missing(method),
                    pl.col("multiplier") == times,
                    pl.col("why").eq_missing(why),
                )
                keys = {"reason": why} if why else {"method": method, "multiplier": times}
                found = self.proposal.rules_for(
                    own, "leave out" if why else "set", ways, keys | {"by": "guess"}
                )
                self.proposal.rules[:0] = found
        order = rows["item"].unique(maintain_order=True)
        self.labels = {item: decided[item] for item in order}

    def _signed(self, figures: pl.DataFrame) -> pl.DataFrame:
        """Ask what negative figures mean, and apply the answer.

        A ledger's negative quantities are returns, or else all that went out. A report's are slips.
        """
        own = figures.filter(IS_OPEN, _IS_NEGATIVE)
        if own.is_empty() or "negatives" in self.recipe.model_fields_set:
            return figures
        is_most = figures.filter(IS_OPEN, ~pl.col("is_return"))["number"].sum() < 0
        choices = (
            {"reverse": Message("they went out, and the positive ones came back")}
            if is_most
            else {}
        )
        (chosen,) = self.proposal.require(
            "negative figures",
            Spot.of(own.row(0, named=True)),
            Message(
                "{text} is negative. What should such figures do?",
                text=quoted(own["text"][0]),
                remedy="negatives in the mapping says the same for every file.",
            ),
            choices
            | {
                "subtract": Message("they are returns or corrections"),
                IGNORE: LEAVE_OUT,
                "refuse": Message("list them, to be corrected"),
            },
            -float(own["number"].sum()),
        )
        self.negatives = chosen
        return self.proposal.close(signed(figures, chosen))


def _with_filters(
    table: Table, number: int, rules: Sequence[Rule], proposal: Proposal, found: Found
) -> Table:
    """List the values that count, so that a later file's new one is asked about.

    A column becomes a filter if a rule leaves rows out by it alone, or if it is a status.
    """
    figures = proposal.applied.figures.filter(table=number)

    def completed(column: Column) -> Column:
        field = table.field_of(column)
        own = [
            r
            for r in rules
            if r.where.keys() - {"table"} == {field}
            and r.action in ("leave out", "subtract")
            and r.reason != labels.A_TOTAL
        ]
        is_status = found.columns.role(str(column.position)) == "status" or vocabulary.says(
            column.heading, "kinds"
        )
        if not (column.role == "filter" or (column.role == "not used" and (own or is_status))):
            return column
        values = proposal.applied.rules.field(figures, field).unique(maintain_order=True).to_list()
        is_private = table.of_clients and any(
            len(v.split()) > table_marks.LONGEST_MARK for v in values
        )
        if column.role != "filter" and (is_private or len(values) > MOST_VALUES or column.segment):
            return column
        gone = {text for rule in own for text in rule.where[field]}
        keys = {"role": "filter", "counts": [value for value in values if value not in gone]}
        return column.model_copy(
            update=keys | {"in_series": column.in_series and column.role == "filter"}
        )

    columns = [completed(column) for column in table.columns]
    return table.model_copy(update={"columns": columns} | proposal.of_tables.get(number, {}))
