"""Asks about the labels that are still open, once for each family, with the real choices."""

import re
from collections.abc import Iterator
from itertools import takewhile

import polars as pl

from pipelines.editions import cited
from pipelines.importing.doubts import IGNORE
from pipelines.importing.mapping import MappingFile
from pipelines.importing.proposing import vocabulary
from pipelines.importing.proposing.label_decisions import (
    EACH,
    EVERY_OTHER,
    meaning_of,
    under,
    without_asides,
    words_in,
)
from pipelines.importing.questions import ANY_METHOD, LABELS, Choice, Question, Spot
from pipelines.intake import labels
from pipelines.intake.labels import Ambiguity
from pipelines.messages.message import Message, Names
from pipelines.messages.spelling import quoted
from pipelines.tables.sheet import each

ASKED_ONE_BY_ONE = 2
"""More labels than this that name no method share one question."""
_TABLETS_IN_A_CYCLE = (21, 28, 35)
_TABLETS = {"pill": 28, "emergency": 2}
"""In a cycle or a dose, unless the label says otherwise. A dose of one tablet needs no multiplier."""
YEARS_PER_VISIT = {"pill": 1 / 4, "condom": 1 / 12, "foam": 1 / 12}
"""Track20's factors, from its worked example of service statistics to estimated modern use."""


def questions(figures: pl.DataFrame, mapping: MappingFile) -> Iterator[Question]:
    """Yield a question for each family of open labels that still has figures to count."""
    rows_open = figures.filter(pl.col("left_out").is_null())
    # One multiplier cannot serve a label's packs and its loose units, or its clients and its cycles.
    unit = each(rows_open["measure"], _unit_of).fill_null("")
    is_split = pl.col("_unit").n_unique().over("label") > 1
    asked = (
        rows_open.with_columns(_unit=unit)
        .with_columns(own=pl.when(is_split).then("measure"))
        .drop_nulls("question")
        .filter((pl.col("number").fill_null(1) != 0).any().over("label"))
    )
    sums = asked.group_by("label", "own", maintain_order=True).agg(
        pl.col("number").sum(),
        pl.col("question", "measure", "file", "sheet", "row", "column").first(),
    )
    settled = (
        figures.filter(pl.col("left_out").is_null()).drop_nulls("method")["label"].unique().sort()
    )
    beside = {
        labels.meaning(vocabulary.parts_of(label).text).candidates: label
        for label in settled.drop_nulls()
    }
    beside.pop((), None)
    families: dict[str, list[dict]] = {}
    for row in sums.iter_rows(named=True):
        row["question"] = Ambiguity.from_cell(row["question"])
        stem = vocabulary.parts_of(row["label"]).stem or row["label"]
        is_own = row["own"] and row["question"] != labels.UNKNOWN and _may_multiply(row)
        families.setdefault(under(row["label"], row["own"]) if is_own else stem, []).append(
            row | {"is_own": is_own}
        )
    unknown = [stem for stem, rows in families.items() if rows[0]["question"] == labels.UNKNOWN]
    asks_each = (others := mapping.labels.get(EVERY_OTHER)) and others.method.lower() == EACH
    shared = unknown if len(unknown) > ASKED_ONE_BY_ONE and not asks_each else []
    for stem, rows in families.items():
        if stem not in shared:
            yield _of_family(
                stem,
                rows,
                beside.get(labels.meaning(vocabulary.parts_of(rows[0]["label"]).text).candidates),
            )
    if rows := sorted(
        (row for stem in shared for row in families[stem]), key=lambda r: -r["number"]
    ):
        names = [row["label"] for row in rows]
        yield Question(
            LABELS,
            EVERY_OTHER,
            Spot.of(rows[0]),
            Message(
                "{count} label names no method that averted knows: {names}.",
                "{count} labels name no method that averted knows: {names}.",
                count=len(names),
                names=Names(map(quoted, names), most=30),
                remedy="First give any that is a service a line of its own under [labels]. If they are codes, lookup under "
                "[layout] can name them, as can DHIS2's metadata file beside the export.",
            ),
            (
                Choice(IGNORE, Message("leave the rest out")),
                Choice(EACH, Message("ask about each label")),
            ),
            sum(row["number"] for row in rows),
            tuple(names),
        )


def of_each(figures: pl.DataFrame) -> Iterator[Question]:
    """Yield a question for each label of these figures, whatever the vocabulary makes of it."""
    firsts = pl.col("label", "measure", "file", "sheet", "row", "column").first()
    for row in (
        figures.group_by("item", maintain_order=True).agg(pl.sum("number"), firsts).to_dicts()
    ):
        meaning = meaning_of(row["label"], row["measure"])
        choices = [
            *_choices(row | {"question": meaning.question or labels.UNKNOWN}),
            Choice(IGNORE),
        ]
        if meaning.left_out:
            choices = [Choice(IGNORE, Message(meaning.left_out)), *choices[:-1]]
        text = Message("{label} has no method yet.", label=quoted(row["item"]))
        yield Question(
            LABELS, row["item"], Spot.of(row), text, tuple(choices), row["number"], (row["item"],)
        )


def _unit_of(measure: str) -> str:
    marks = labels.marks_of(measure)
    if "packs" in marks or vocabulary.says(measure, "packets"):
        return "packs"
    return "people" if "people" in marks and "units" not in marks else ""


def _may_multiply(row: dict) -> bool:
    return _unit_of(row["own"]) == "packs" or any(
        isinstance(choice.value, dict) for choice in _choices(row)
    )


def _of_family(stem: str, rows: list[dict], counted_too: str | None) -> Question:
    names, first = list(dict.fromkeys(row["label"] for row in rows)), rows[0]
    key = names[0]
    if len(names) > 1:
        same = takewhile(lambda letters: len(set(letters)) == 1, zip(*names, strict=False))
        shared = "".join(letters[0] for letters in same)
        start = re.sub(r"[\s,;:(<>/_-]*\d*[\s,;:(<>/_-]*$", "", shared)
        key = start if " ".join(words_in(start)) == stem else stem
    choices = (*_choices(first), Choice(IGNORE))
    subject = _subject(key, names, re.sub(r"(^|,? )given$", "", first["measure"] or ""))
    text = Message("{label}: {why}.", label=subject, why=first["question"].text)
    key = stem if first["is_own"] else key
    if first["question"].may_be_packs and not any(isinstance(c.value, dict) for c in choices):
        text = Message(
            "{question} If each holds several, give their number as your own multiplier.",
            question=text,
        )
    if counted_too and vocabulary.parts_of(names[0]).unknown:
        text = Message(
            "{question} If it repeats or is part of {label}, which is counted, ignore it.",
            question=text,
            label=quoted(counted_too),
        )
    return Question(
        LABELS, key, Spot.of(first), text, choices, sum(r["number"] for r in rows), tuple(names)
    )


def _subject(key: str, names: list[str], measure: str) -> str:
    """Name a family of labels, with their number and their column's heading."""
    subject = quoted(key)
    if len(names) > 1:
        subject = Message(
            "{name} ({count} label, such as {example})",
            "{name} ({count} labels, such as {example})",
            name=subject,
            count=len(names),
            example=quoted(names[0]),
        )
    if measure:
        return Message("{label}, under {heading}", label=subject, heading=quoted(measure))
    return subject


def _choices(row: dict) -> Iterator[Choice]:
    """Yield the methods and multipliers that a label may mean, given the kind of its `question`."""
    text = vocabulary.without(without_asides(vocabulary.parts_of(row["label"]).text), "occasions")
    meaning, why = labels.meaning(text), row["question"]
    # As in "Jadelle, Removal and reinsertion".
    meaning = meaning if meaning.candidates else labels.meaning(text.partition(",")[0])
    family, size = meaning.family or "", _pack_size(f"{text}, {row['measure'] or ''}")
    size = 1 if family == "pill" and size in _TABLETS_IN_A_CYCLE else size
    candidates = meaning.candidates or labels.methods_in(text)
    for method in candidates or ("pill", "pill_progestin") * ("cycles" in labels.marks_of(text)):
        if why.kind in ("clients", "also clients") and family in YEARS_PER_VISIT:
            yield from _of_visits(method, YEARS_PER_VISIT[family])
        elif why.kind == "tablets" and family in _TABLETS:
            yield from _of_tablets(method, family, text, size)
        elif size > 1 and (why.may_be_packs or family == "condom"):
            yield from (_of_packs(method, size), Choice(method, Message("they are single units")))
        else:
            yield Choice(method)
            yield from _near(method, meaning, text)
    if family == "iud" and labels.is_bare(text):
        yield Choice("ius_5yr", Message("hormonal"))
    if not meaning.candidates:
        yield Choice(ANY_METHOD, Message("the name of any method", remedy="in docs/inputs.md"))


def _times(method: str, multiplier: float, meaning: Message) -> Choice:
    return Choice({"method": method, "multiplier": multiplier}, meaning)


def _of_packs(method: str, size: int) -> Choice:
    return _times(method, size, Message("each stands for {size}", size=size))


def _of_visits(method: str, years: float) -> Iterator[Choice]:
    usual = cited.table("methods").filter(method=method)["units_per_year"].item()
    meaning = Message(
        "visits, each {count} month of use, as Track20 has it",
        "visits, each {count} months of use, as Track20 has it",
        count=round(12 * years),
    )
    yield _times(method, round(float(usual) * years, 2), meaning)
    yield Choice(method, Message("they are units"))


def _of_tablets(method: str, family: str, text: str, size: int) -> Iterator[Choice]:
    yield Choice(method)
    if 1 < size < min(_TABLETS_IN_A_CYCLE) and family == "pill":
        yield _of_packs(method, size)
    said = (n for n in _TABLETS_IN_A_CYCLE if re.search(rf"(?<![\d.,]){n}(?!\d| ?[mµμu])", text))
    tablets = next(said, _TABLETS[family])
    meaning = Message("they are tablets, {tablets} to a cycle or dose", tablets=tablets)
    yield _times(method, round(1 / tablets, 8), meaning)


def _near(method: str, meaning: labels.Meaning, text: str) -> Iterator[Choice]:
    """What else a label that names this method may mean."""
    if _may_count_rods(text):
        yield _times(method, 0.5, Message("two rods to an implant"))
    elif method == "pill" and labels.is_bare(text):
        yield Choice("pill_progestin")
    elif method == "abortion_medical_clinic" and len(meaning.candidates) == 1:
        yield Choice("abortion_medical_product")


def _may_count_rods(text: str) -> bool:
    parts = vocabulary.parts_of(text)
    has_one = parts.breakdowns.get("rods") == {"one"}
    is_implant = labels.meaning(text).family == "implant"
    return is_implant and not has_one and vocabulary.says(" ".join(parts.unknown), "rods")


def _pack_size(text: str) -> int:
    for words, size in (
        (r"thousand|millier|\b000", 1000),
        (r"million|\bml?n\b", 1_000_000),
        (r"\b(lakh|lac)s?\b", 100_000),
        ("crore", 10_000_000),
        ("dozen|lusin|docena|douzaine", 12),
        (r"gross|\bgrs\b", 144),
    ):
        if re.search(words, text, re.IGNORECASE):
            return size
    found = re.search(r"(?i)\b(\d)[ -]?(?:x ?(?:21|28|35)\b|cycle|ciclo)", text) or re.search(
        r"(?i)(?:of|de|/|x|lv|leve) ?(\d+)\b|\b(\d+)[ -]?(?:pieces|pcs|vials|unit[eé]?s|unidades|cycles|ciclos|per|['’]?s\b|pack)",
        text,
    )
    return int(found[1] or found[2]) if found else 1
