"""Asks once about what puts many labels in doubt alike, before each is decided."""

import polars as pl

from pipelines.importing import decisions, wording
from pipelines.importing.leaving import IS_OPEN, each, leave_out, with_measure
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
    figures = _without_shares(figures, asking)
    decided, asked = decisions.decide(figures, mapping, methods, where, findings), len(asking.open)
    answers = _shared_words(decided, asking)
    if len(asking.open) > asked:
        asking.stop_if_open()
    harmless = frozenset().union(*(words for words, said in answers.items() if said == "yes"))
    for words in (words for words, said in answers.items() if said == "ignore"):
        having = [
            t
            for t in decided["label"].drop_nulls().unique()
            if words <= {*wording.parts_of(t).unknown}
        ]
        is_ignored = pl.col("label").is_in(having) & ~decided["by_mapping"].fill_null(False)
        figures, decided = (
            leave_out(f, is_ignored, "ignored by the mapping") for f in (figures, decided)
        )
    given = _returns_that_count(decided, asking)
    if not (harmless or given.any()):
        return decided
    figures = with_measure(figures, "given", given)
    return decisions.decide(figures, mapping, methods, where, findings, harmless)


def _without_shares(figures: pl.DataFrame, asking: Asking) -> pl.DataFrame:
    """Services are whole things, so figures that are mostly fractions under 100 may be percentages."""
    number = pl.col("number")
    rows = figures.filter(IS_OPEN, number > 0)
    if not (rows["number"] % 1).sum():
        return figures
    rows = rows.filter(
        each(rows["label"], lambda text: bool(labels.meaning(text).family), pl.Boolean),
        ~each(rows["measure"], lambda text: "packs" in labels.marks_of(text), pl.Boolean).fill_null(
            False
        ),
        ~pl.col("label").str.contains("%", literal=True),
    )
    is_share = ((number % 1 > 0).mean() > 0.5) & (number.max() <= 100) & (pl.len() > 2)
    for own in rows.filter(is_share.over("source")).partition_by("source"):
        chosen = asking.require(
            f"fractions in {own['source'][0]}",
            place_of(own.row(0, named=True)),
            "most figures have decimals and none is over 100, as with percentages. Do they count services?",
            {"yes": "they are services", "no": "leave them out"},
        )
        figures = leave_out(
            figures, (pl.col("source") == own["source"][0]) & (chosen == ["no"]), "percentages"
        )
    return figures


def _shared_words(decided: pl.DataFrame, asking: Asking) -> dict[frozenset[str], str]:
    """Unknown words, such as a department's initials, that several methods' labels have, with the answers."""
    rows = decided.filter(IS_OPEN).drop_nulls("label")
    named = {label: wording.parts_of(label) for label in rows["label"].unique(maintain_order=True)}
    families = {label: labels.meaning(parts.text).family for label, parts in named.items()}
    unknown = {
        label: frozenset(word for word in parts.unknown if not word.isdecimal())
        for label, parts in named.items()
        if families[label]
    }
    in_all = frozenset.intersection(*unknown.values()) if unknown else frozenset()
    answers = {}
    for words in filter(None, [in_all] if in_all else dict.fromkeys(unknown.values())):
        having = [label for label, own in unknown.items() if words == (in_all or own)]
        asked, key = rows.filter(pl.col("label").is_in(having)), f"words {listed(sorted(words))}"
        asked = asked if asking.has(key) else asked.drop_nulls("question")
        if len({families[label] for label in asked["label"]}) >= FEWEST_FAMILIES:
            chosen = asking.ask(
                key,
                place_of(asked.row(0, named=True)),
                f"several methods' labels have {listed(map(quoted, sorted(words)))}, which averted does not know, "
                f"as in {quoted(asked['label'][0])}. Do these labels count services that were given?",
                {
                    "yes": "that is only a name",
                    "ignore": "leave them out",
                    "no": "ask about each label",
                },
                float(asked["number"].sum()),
            )
            answers[words] = "".join(chosen)
    return answers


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
