"""Asks once about what puts many labels in doubt alike, before each is decided."""

import polars as pl

from pipelines.importing import decisions, wording
from pipelines.importing.leaving import IS_OPEN
from pipelines.importing.mapping import MappingFile
from pipelines.importing.questions import Asking
from pipelines.intake import labels
from pipelines.intake.methods import Methods
from pipelines.intake.reading import place_of
from pipelines.messages.problems import Findings
from pipelines.messages.spelling import listed, quoted

FEWEST_FAMILIES = 3
_THING = ["label", "measure"]


def decide(
    figures: pl.DataFrame,
    mapping: MappingFile,
    methods: Methods,
    where: str,
    findings: Findings,
    asking: Asking,
) -> pl.DataFrame:
    """As `decisions.decide`, which is tried first, since the mapping may leave nothing in doubt."""
    decided, asked = decisions.decide(figures, mapping, methods, where, findings), len(asking.open)
    harmless = _harmless(decided, asking)
    if len(asking.open) > asked:
        asking.stop_if_open()
    given = _returns_that_count(decided, asking)
    if not (harmless or given.any()):
        return decided
    measure = pl.concat_str("measure", pl.lit("given"), separator=", ", ignore_nulls=True)
    figures = figures.with_columns(measure=pl.when(given).then(measure).otherwise("measure"))
    return decisions.decide(figures, mapping, methods, where, findings, harmless)


def _harmless(decided: pl.DataFrame, asking: Asking) -> frozenset[str]:
    """Unknown words, such as a department's initials, that every label of a method has."""
    rows = decided.filter(IS_OPEN).drop_nulls("label")
    named = {label: wording.parts_of(label) for label in rows["label"].unique()}
    families = {label: labels.meaning(parts.text).family for label, parts in named.items()}
    asked = rows.drop_nulls("question")
    if len({families[label] for label in asked["label"]} - {None}) < FEWEST_FAMILIES:
        return frozenset()
    words = set.intersection(*({*p.unknown} for label, p in named.items() if families[label]))
    if not (words := {word for word in words if not word.isdecimal()}):
        return frozenset()
    chosen = asking.ask(
        f"words {listed(sorted(words))}",
        place_of(asked.row(0, named=True)),
        f"every method's label has {listed(map(quoted, sorted(words)))}, which averted does not know, "
        f"as in {quoted(asked['label'][0])}. Do these labels count services that were given?",
        {"yes": "that is only a name", "no": "ask about each label"},
        float(asked["number"].sum()),
    )
    return frozenset(words if chosen == ["yes"] else ())


def _returns_that_count(decided: pl.DataFrame, asking: Asking) -> pl.Series:
    """One system's "revisits" with an implant are checks, and another's are insertions."""
    left = decided.filter(pl.col("left_out") == labels.CONTINUING, pl.col("number") > 0)
    said = pl.concat_str(_THING, separator=", ", ignore_nulls=True)
    names = [
        text
        for text in left.select(said.unique(maintain_order=True)).to_series()
        if wording.says(text, "revisits")
    ]
    is_named = decided.select(said.is_in(names).fill_null(False)).to_series()
    if not names:
        return is_named
    rows = decided.filter(is_named)
    chosen = asking.ask(
        "return visits with a lasting method",
        place_of(rows.row(0, named=True)),
        f"{listed(map(quoted, names), most=3)}: these clients came back for a lasting method. Did each get a new one?",
        {"no": "they are checks, or continuing users", "yes": "count them"},
        float(rows["number"].sum()),
    )
    return is_named & (chosen == ["yes"])
