"""Decides each label of an export: by the mapping, by the vocabulary, or by asking."""

from dataclasses import dataclass

import polars as pl

from pipelines.importing.figures import A_TOTAL
from pipelines.importing.mapping import IGNORE, UNDECIDED, Decision, MappingFile
from pipelines.intake import labels
from pipelines.intake.methods import Methods
from pipelines.messages.problems import Findings
from pipelines.messages.spelling import fold, listed

EVERY_OTHER = "*"
TOTALS_AGREE_WITHIN = 0.005


@dataclass(frozen=True)
class Verdict:
    method: str | None = None
    multiplier: float = 1.0
    left_out: str | None = None
    question: str | None = None
    by_mapping: bool = False


def decide(
    figures: pl.DataFrame, mapping: MappingFile, methods: Methods, where: str, findings: Findings
) -> dict[str, Verdict]:
    """A verdict for each label that has figures still to count."""
    open_figures = figures.filter(pl.col("left_out").is_null()).drop_nulls("label")
    sums = open_figures.group_by("label", maintain_order=True).agg(
        pl.col("number").sum(), empty=(pl.col("number").fill_null(1) == 0).all()
    )
    totals = dict(sums.select("label", "number").iter_rows())
    meanings = {label: labels.meaning(label) for label in totals}
    counts_clients = any(m.is_supplied and m.question == labels.CLIENTS for m in meanings.values())
    stated = {
        fold(label): decision
        for label, decision in mapping.labels.items()
        if decision.method != UNDECIDED
    }
    verdicts = {}
    for label, _, is_empty in sums.iter_rows():
        meaning, code = meanings[label], label.rpartition(" [")[2]
        decision = mapping.labels.get(label) or stated.get(fold(label)) or stated.get(fold(code))
        if decision and decision.method != UNDECIDED:
            verdict = _by_mapping(decision, methods, f'{where}, key labels."{label}"', findings)
        elif own := methods.find(label):
            verdict = Verdict(own)
        else:
            verdict = _by_vocabulary(meaning, mapping, counts_clients)
            if "total" in meaning.marks and meaning.family:
                verdict = _as_total(label, meanings, totals) or verdict
        is_unknown = verdict.question == labels.UNKNOWN
        if is_unknown and (others := mapping.labels.get(EVERY_OTHER)) and others.method == IGNORE:
            verdict = Verdict(left_out="unknown, and ignored by the mapping")
        verdicts[label] = (
            Verdict(left_out="all its figures are zero")
            if verdict.question and is_empty
            else verdict
        )
    return verdicts


def _by_mapping(decision: Decision, methods: Methods, where: str, findings: Findings) -> Verdict:
    if decision.method.lower() == IGNORE:
        return Verdict(left_out="ignored by the mapping")
    try:
        return Verdict(methods.require(decision.method), decision.multiplier, by_mapping=True)
    except ValueError as fault:
        findings.refuse(where, str(fault))
        return Verdict(left_out="not understood")


def _by_vocabulary(meaning: labels.Meaning, mapping: MappingFile, counts_clients: bool) -> Verdict:
    if meaning.left_out:
        return Verdict(left_out=meaning.left_out)
    if meaning.question == labels.PACKS and mapping.single_units:
        return Verdict(meaning.candidates[0])
    question = meaning.question
    if not question and counts_clients and meaning.is_supplied and "units" not in meaning.marks:
        question = "other labels here count clients, so this one may too"
    if question and len(meaning.candidates) == 1:
        question += f" ({meaning.candidates[0]})"
    return Verdict(question=question) if question else Verdict(meaning.method)


def _as_total(
    label: str, meanings: dict[str, labels.Meaning], totals: dict[str, float]
) -> Verdict | None:
    """ "Total condoms" is a service if it stands alone, and a total if its parts are beside it."""
    own = meanings[label]
    families = {"iud", "ius"} if own.family == "iud" else {own.family}
    kin = [
        other
        for other, m in meanings.items()
        if other != label and m.family in families and not m.left_out
    ]
    parts = [other for other in kin if "total" not in meanings[other].marks]
    if not parts:
        same = [other for other in kin if set(meanings[other].candidates) & set(own.candidates)]
        return Verdict(question=f"it may repeat {listed(same, most=3)}") if same else None
    same_method = [other for other in parts if meanings[other].candidates == own.candidates]
    for group in (parts, same_method):
        if (
            group
            and abs(sum(totals[other] for other in group) - totals[label])
            <= TOTALS_AGREE_WITHIN * totals[label]
        ):
            return Verdict(left_out=f"{A_TOTAL} of other labels")
    return Verdict(
        question=f"it may be a total of {listed(parts, most=3)}, though they do not add up to it"
    )
