"""Decides each label of an export: by the mapping, by the vocabulary, or by asking."""

import re
from dataclasses import dataclass, replace

import polars as pl

from engine.methods import METHODS
from pipelines.importing.applying.apply import ZERO
from pipelines.importing.doubts import IGNORE
from pipelines.importing.mapping import Decision, MappingFile
from pipelines.importing.proposing import vocabulary
from pipelines.importing.questions import UNDECIDED
from pipelines.intake import labels
from pipelines.intake.labels import Ambiguity
from pipelines.intake.methods import Methods
from pipelines.messages.message import Message, reason
from pipelines.messages.problems import Findings
from pipelines.messages.spelling import fold

EVERY_OTHER, EACH = "*", "ask"
IGNORED = reason("ignored by the mapping")
UNKNOWN_AND_IGNORED = reason("unknown, and ignored by the mapping")
_Key = tuple[str, str | None]
"""A label, and the heading of its column."""
_MAY_BE_ASIDES = (
    "a removal",
    "not a method provided",
    "users at a point in time, which cannot be summed",
)
_ALSO_CLIENTS = Ambiguity("also clients")


@dataclass(frozen=True)
class Verdict:
    method: str | None = None
    multiplier: float = 1.0
    left_out: str | None = None
    question: Ambiguity | None = None
    by_mapping: bool = False
    by_family: bool = False
    """The mapping's key is not this label, but what it shares with others."""


VERDICTS = {
    "label": pl.String,
    "measure": pl.String,
    "method": pl.String,
    "multiplier": pl.Float64,
    "why": pl.String,
    "question": pl.String,
    "by_mapping": pl.Boolean,
    "by_family": pl.Boolean,
}


def under(label: str, measure: str | None) -> str:
    """The mapping's key for a label in one of its columns."""
    return f"{label}, {measure}" if measure else label


def meaning_of(label: str, measure: str | None) -> labels.Meaning:
    """Return a label's meaning under `measure`, the heading of its column."""
    text = vocabulary.parts_of(label).text
    own = labels.meaning(text)
    if not (measure and own.family) or own.left_out not in (None, labels.CONTINUING):
        return own
    said = vocabulary.parts_of(measure).text
    # A column of female clients does not make its condoms female ones.
    said = said if own.family == "sterilisation" else vocabulary.without_breakdown(said, "sex")
    joined = labels.meaning(f"{text}, {said}")
    return joined if joined.family == own.family else own


def decide(
    figures: pl.DataFrame,
    mapping: MappingFile,
    methods: Methods,
    where: str,
    findings: Findings,
    harmless: frozenset[str] = frozenset(),
) -> pl.DataFrame:
    """Return the figures, each with its `method` and `multiplier`, or `left_out`, or a `question`.

    A question is an `Ambiguity` as a cell.
    `harmless` are unknown words that the user has said change nothing.
    """
    is_free = pl.col("given_method").is_null()
    open_figures = figures.filter(pl.col("left_out").is_null()).drop_nulls("label")
    sums = open_figures.group_by("label", "measure", maintain_order=True).agg(
        empty=(pl.col("number").fill_null(1) == 0).all()
    )
    meanings = {(label, measure): meaning_of(label, measure) for label, measure, _ in sums.rows()}
    form_of = {key: vocabulary.parts_of(key[0]).form for key in meanings}
    of_clients = {
        form_of[key]
        for key, m in meanings.items()
        if m.is_supplied and m.question == labels.CLIENTS
    }
    meanings = _with_sexes_in_doubt(_with_visits_as_doses(meanings))
    shared = _shared_prefix([label for (label, _), m in meanings.items() if m.family])
    answered = {
        k: d for k, d in mapping.labels.items() if d.method != UNDECIDED and k != EVERY_OTHER
    }
    stated = {fold(key): decision for key, decision in answered.items()}
    of_families = {
        parts.stem: decision
        for key, decision in answered.items()
        if (parts := vocabulary.parts_of(key)).stem == " ".join(words_in(key))
    } | answered
    others, verdicts = mapping.labels.get(EVERY_OTHER), {}
    if others and others.method.lower() not in (IGNORE, EACH, UNDECIDED):
        findings.refuse(
            f'{where}, key labels."*"',
            Message(
                'this can only be "ignore" or "ask".', remedy="Give each service a line of its own."
            ),
        )
    for label, measure, is_empty in sums.iter_rows():
        meaning, key = meanings[label, measure], f'{where}, key labels."{label}"'
        decision = answered.get(under(label, measure)) or answered.get(label)
        if not decision and fold(label):
            decision = stated.get(fold(label)) or stated.get(fold(label.rpartition(" [")[2]))
        if decision:
            verdict = _by_mapping(decision, methods, key, findings)
        elif (own := methods.find(label)) and not (
            measure and (not meaning.method or vocabulary.says(measure, "packets"))
        ):
            verdict = Verdict(own)
        else:
            verdict = _by_vocabulary(
                label.removeprefix(shared),
                measure,
                meaning,
                mapping,
                form_of[label, measure] in of_clients,
                harmless,
            )
        if verdict.question and (decision := of_families.get(vocabulary.parts_of(label).stem)):
            verdict = replace(_by_mapping(decision, methods, key, findings), by_family=True)
        if verdict.by_mapping and _only_continues(label, measure, verdict.method):
            verdict = Verdict(left_out=labels.CONTINUING)
        if verdict.question == labels.UNKNOWN and others and others.method.lower() == IGNORE:
            verdict = Verdict(left_out=UNKNOWN_AND_IGNORED)
        if verdict.question and is_empty:
            verdict = Verdict(left_out=ZERO)
        verdicts[label, measure] = verdict
    findings.stop_if_refused()
    rows = [
        (*key, v.method, v.multiplier, v.left_out, question, v.by_mapping, v.by_family)
        for key, v in _with_totals_checked(verdicts).items()
        for question in [v.question and v.question.as_cell()]
    ]
    decided = pl.DataFrame(rows, VERDICTS, orient="row")
    joined = figures.join(
        decided, on=["label", "measure"], how="left", nulls_equal=True, maintain_order="left"
    )
    # What the user has settled outranks every verdict.
    return joined.with_columns(
        pl.when(is_free).then(pl.col("why", "question")),
        method=pl.coalesce("given_method", "method"),
        multiplier=pl.when(is_free).then("multiplier").otherwise("given_multiplier"),
        by_mapping=pl.col("by_mapping") | ~is_free,
        by_family=pl.col("by_family") & is_free,
        left_out=pl.coalesce("left_out", pl.when(is_free).then("why")),
    )


def _with_visits_as_doses(meanings: dict[_Key, labels.Meaning]) -> dict[_Key, labels.Meaning]:
    """Take injectables' visits for doses, with no question. New clients beside revisits are visits."""
    said = {
        key: " ".join(filter(None, key)) for key, m in meanings.items() if m.family == "injectable"
    }
    if not any(vocabulary.says(text, "visits") for text in said.values()):
        return meanings
    return meanings | {
        key: replace(meanings[key], question=None)
        for key, text in said.items()
        if meanings[key].question == labels.PEOPLE
        and (
            vocabulary.says(text, "visits")
            or vocabulary.parts_of(text).breakdowns.get("client") == {"new"}
        )
    }


def _with_sexes_in_doubt(meanings: dict[_Key, labels.Meaning]) -> dict[_Key, labels.Meaning]:
    """Mark a bare "Women" or "Men" as unknown where it may be a part of "Sterilisation"."""
    if not any(m.family == "sterilisation" and len(m.candidates) > 1 for m in meanings.values()):
        return meanings
    bare = (
        key
        for key in meanings
        if vocabulary.is_just(key[0].rpartition(", ")[2], "women_or_men")
        and not meanings[key].family
    )
    return meanings | dict.fromkeys(bare, labels.Meaning(question=labels.UNKNOWN))


def _only_continues(label: str, measure: str | None, method: str | None) -> bool:
    """Whether a mapped label's column counts continuing users, who stay left out."""
    if not measure or labels.meaning(vocabulary.parts_of(label).text).left_out:
        return False
    name = METHODS[method].label if method and method in METHODS else label
    return meaning_of(
        name, measure
    ).left_out == labels.CONTINUING and "given" not in labels.marks_of(label)


def _with_totals_checked(verdicts: dict[_Key, Verdict]) -> dict[_Key, Verdict]:
    """Question each total of several methods, unless each of them has another label."""
    seen = {
        family
        for (label, _), verdict in verdicts.items()
        if not verdict.left_out
        for family in labels.families_in(label)
    }
    return verdicts | {
        key: Verdict(question=Ambiguity("several", tuple(named)))
        for key, verdict in verdicts.items()
        if verdict.left_out == labels.A_TOTAL
        and not seen >= {*(named := labels.families_in(key[0]))}
    }


def words_in(text: str) -> list[str]:
    parts = vocabulary.parts_of(text)
    return vocabulary.spaced(f"{parts.form} {parts.text}" if parts.ages is None else text).split()


def _shared_prefix(named: list[str]) -> str:
    """Return the prefix that all methods' labels share, if each label also says what was given."""
    prefixes = {vocabulary.prefix_of(label) for label in named}
    if len(prefixes) != 1 or len({labels.meaning(label).family for label in named}) < 2:
        return ""
    (prefix,) = prefixes
    return (
        prefix
        if all(vocabulary.says(label.removeprefix(prefix), "verbs") for label in named)
        else ""
    )


def _by_mapping(decision: Decision, methods: Methods, where: str, findings: Findings) -> Verdict:
    if decision.method.lower() == IGNORE:
        return Verdict(left_out=IGNORED)
    try:
        return Verdict(methods.require(decision.method), decision.multiplier, by_mapping=True)
    except ValueError as fault:
        findings.refuse(where, fault.args[0])
        return Verdict(left_out="not understood")


def _by_vocabulary(
    label: str,
    measure: str | None,
    meaning: labels.Meaning,
    mapping: MappingFile,
    counts_clients: bool,
    harmless: frozenset[str],
) -> Verdict:
    parts = vocabulary.parts_of(label)
    parts = replace(parts, unknown=tuple(word for word in parts.unknown if word not in harmless))
    if meaning.left_out:
        return _left_out(parts, meaning)
    question = meaning.question
    if question == labels.PACKS and mapping.single_units:
        question = None
    if not question and counts_clients and meaning.is_supplied and "units" not in meaning.marks:
        question = _ALSO_CLIENTS
    if mapping.measures and question in (labels.CLIENTS, labels.PEOPLE, _ALSO_CLIENTS):
        question = None
    in_packets = vocabulary.says(
        f"{parts.text} {measure or ''}", "packets"
    ) and meaning.family not in (
        "pill",
        "emergency",
        "abortion",
    )
    if not question and in_packets and not mapping.single_units:
        question = labels.PACKS
    if (
        meaning.family
        and vocabulary.says(parts.text, "shipments")
        and mapping.measures != "shipments"
    ):
        question = Ambiguity("shipments")
    elif meaning.family and parts.unknown:
        question = replace(question or Ambiguity("words"), unknown=parts.unknown)
    return Verdict(question=question) if question else Verdict(meaning.candidates[0])


def without_asides(text: str) -> str:
    """Return a label without asides that would leave it out, such as "without complications"."""
    rest = vocabulary.without(text, "after_removal")
    found = re.search(
        rf"(?<=\w )({'|'.join(vocabulary.word_lists()['asides'])}) .*", vocabulary.spaced(rest)
    )
    if found and labels.meaning(found[0]).left_out in _MAY_BE_ASIDES:
        return vocabulary.spaced(rest)[: found.start()]
    for part in re.split(r"(?i) (?:and|et|y|e|dan|\+|&) ", rest)[1:]:
        if labels.meaning(part).candidates and "given" in labels.marks_of(part):
            return part if labels.meaning(rest).left_out in _MAY_BE_ASIDES else rest
    is_of_users = labels.meaning(rest).left_out == _MAY_BE_ASIDES[-1]
    return (
        vocabulary.without(rest, "at_a_date")
        if is_of_users and "units" in labels.marks_of(rest)
        else rest
    )


def _left_out(parts: vocabulary.Parts, meaning: labels.Meaning) -> Verdict:
    """Return the verdict on a label that seems to be no service: left out, or else a question."""
    rest = labels.meaning(text := without_asides(parts.text))
    is_of_people = "people" in rest.marks and not vocabulary.is_measured(text)
    if text != parts.text and rest.family and not rest.left_out and not is_of_people:
        return Verdict(question=Ambiguity("occasion"))
    is_ours = parts.unknown and not meaning.family and vocabulary.says(parts.text, "subject")
    if is_ours and meaning.left_out == "another health service":
        return Verdict(question=labels.UNKNOWN)
    if vocabulary.says(parts.text, "verbs"):
        rest = labels.meaning(vocabulary.without(parts.text, "occasions"))
        if rest.family and not rest.left_out:
            return Verdict(question=Ambiguity("occasion"))
        if parts.unknown and meaning.left_out in (labels.A_TOTAL, labels.NO_ONE_METHOD):
            return Verdict(question=labels.UNKNOWN)
    return Verdict(left_out=meaning.left_out)
