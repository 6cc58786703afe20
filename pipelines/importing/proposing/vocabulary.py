"""Reads a label into its parts, and finds the words that none of them explains."""

import re
import tomllib
from collections.abc import Iterable
from dataclasses import dataclass, field
from functools import cache
from typing import Any

from pipelines.intake import labels
from pipelines.intake.ages import OLDEST as OLDEST
from pipelines.intake.ages import without_ages
from pipelines.messages.spelling import fold
from pipelines.reference.packaged import RAW_DATA

_INCLUDED = re.compile(r"(?i)\((?:incl\w*\.?|y compris|incluye\w*) ([^)]*)\)")
_PREFIX = re.compile(r"(.{1,40}?)\s*(?:_|:|\||\s[-–]\s|(?<=\w)\.\s)\s*(?=\S)")
_CODE = re.compile(
    r"\[([\w .-]*\d[\w .-]*)\]$|\b((?=[a-z]*[A-Z\d])(?![A-Z]?[a-z]+\b|[A-Z]+\b)[A-Za-z][A-Za-z\d]{10})$"
)
"""A product's code from a lookup file, or a DHIS2 id."""
_ITEM = re.compile(
    r"^(?:[A-Z] )?(?:\d\d?(?:\.\d\d?)+[a-z]?[.):]?(?! ?m[gl])|(?:\d\d?[a-z]?|[a-z])[.):]) +(?=\w)"
)
"""An item's number on its form."""
_SUM = re.compile(r"\(\d\d?[a-z]?(?: ?\+ ?\d\d?[a-z]?)+\)?$")
_SHARING_A_METHOD = ("client", "sector", "setting", "channel", "dose", "timing", "level")
_STRENGTH = re.compile(r"\b\d+(?: \d+)? (?:mg|mcg|mm|ciclos?|cycles?|unidades|pieces)\b")


@dataclass(frozen=True)
class Parts:
    form: str
    """The report or system that the label is from, if it starts with one."""
    text: str
    """The label without its form and ages, which is what names the method."""
    stem: str
    """The words that it shares with the labels of its other ages and breakdowns."""
    unknown: tuple[str, ...]
    ages: tuple[int, int] | None = None
    breakdowns: dict[str, frozenset[str]] = field(default_factory=dict)
    variety: str = ""
    """A strength or a code, which tells two products of one name apart."""


@cache
def word_lists() -> dict[str, Any]:
    return tomllib.loads((RAW_DATA / "vocabulary" / "words.toml").read_text(encoding="utf-8"))


@cache
def _pattern(terms: tuple[str, ...]) -> re.Pattern[str]:
    return re.compile(rf"\b(?:{'|'.join(sorted(terms, key=len, reverse=True))})\b")


def spaced(text: str) -> str:
    apart = labels.JOINED_WORDS.sub(" ", text[:500])
    return re.sub(r"(?<=\d)(?=[^\W\d])|(?<=[^\W\d])(?=\d)", " ", fold(apart))


def says(text: str, kind: str) -> bool:
    """Whether the text has a term of one of the vocabulary's lists."""
    return _pattern(tuple(word_lists()[kind])).search(spaced(text)) is not None


def terms_in(text: str, kind: str) -> list[str]:
    return [found[0] for found in _pattern(tuple(word_lists()[kind])).finditer(spaced(text))]


def is_just(text: str, kind: str) -> bool:
    return _pattern(tuple(word_lists()[kind])).fullmatch(spaced(text)) is not None


def without(text: str, kind: str) -> str:
    return _pattern(tuple(word_lists()[kind])).sub(" ", spaced(text)) if says(text, kind) else text


def without_breakdown(text: str, *names: str) -> str:
    terms = [
        t for name in names for terms in word_lists()["breakdowns"][name].values() for t in terms
    ]
    return " ".join(_pattern(tuple(terms)).sub(" ", spaced(text)).split())


def _words_in(text: str, terms: Iterable[str]) -> set[str]:
    return {word for found in _pattern(tuple(terms)).finditer(text) for word in found[0].split()}


@cache
def _known() -> list[tuple[str, ...]]:
    words = word_lists()
    lists = [words[kind] for kind in ("neutral", "packets", "forms", "of_which", "cumulative")]
    lists += [terms for values in words["breakdowns"].values() for terms in values.values()]
    lists += [group["terms"] for group in words["ages"].values()]
    return [*map(tuple, lists), *map(tuple, labels.terms("counts").values()), labels.filler()]


def _unknown(text: str) -> tuple[str, ...]:
    """Return the words that the vocabulary does not explain.

    A year is among them: it may be the period of a figure that stands there for comparison.
    """
    text = re.sub(r"(?i)\bno\.(?=[ ,]|$)", "number", text)
    meaning, words = labels.meaning(text), labels.words_of(text)
    known = set().union(*(_words_in(words, terms) for terms in _known()))
    known |= set(spaced(" ".join(re.findall(r"\b[A-Z]{1,4}-?\d+[A-Za-z]?\b", text))).split())
    # After the name of a condom, a bare number is likely that of a box.
    sizes = (
        re.findall(r"(?<=[a-z] )(?<!fp )\d+\b(?! [cm]m| each)", words)
        if meaning.family == "condom"
        else []
    )
    left = (meaning.unexplained if meaning.family else words).split()
    return tuple(
        word
        for word in dict.fromkeys(left)
        if re.fullmatch(r"(19|20)\d\d", word)
        or (word in sizes and word not in known and not meaning.marks & {"packs"})
        or not (word in known or word.isdigit() or word == "bracketed")
    )


def _without_ages(label: str) -> tuple[str, tuple[int, int] | None]:
    plain, ages = without_ages(label)
    if ages:
        return plain, ages
    for group in word_lists()["ages"].values():
        if _words_in(spaced(plain), group["terms"]):
            return plain, (group["from"], group["to"])
    return plain, None


def place_in(titles: str) -> tuple[str, str] | None:
    """The kind of place and the title, if one is like "Kisumu Clinic" or "District: Siaya"."""
    for title in map(spaced, titles.split(" | ")):
        for kinds in ("facilities", "sites", "levels"):
            kind = _pattern(tuple(word_lists()[kinds])).pattern
            if found := re.match(kind, title) or re.search(f"{kind}$", title):
                name = title.replace(found[0], "").strip()
                if _unknown(name) and not (says(name, "totals") or is_just(name, "wholes")):
                    return found[0] if kinds == "levels" else "site", title
    return None


def is_note(text: str) -> bool:
    return text.startswith(("*", "†")) or is_just(text.partition(":")[0], "notes")


def is_caption(text: str) -> bool:
    return is_just(" ".join(spaced(text).split()[:2]), "captions")


def prefix_of(label: str) -> str:
    found = _PREFIX.match(label)
    return found[0] if found else ""


def is_measured(text: str) -> bool:
    """Whether it says that something was given, and does not just name a method."""
    return bool(labels.marks_of(text) & {"given", "units"})


def _without_form(label: str) -> tuple[str, str]:
    """Split a label into its form's name, such as "MOH 711", and the rest."""
    names = "|".join(word_lists()["forms"])
    numbered = re.match(rf"(?i)(?:(?:{names})[ _-]*(?:\d+[a-z]?|[a-z])(?![a-z\d])[ _.:-]*)+", label)
    prefix = numbered[0] if numbered else prefix_of(label)
    rest, tokens = label[len(prefix) :], re.findall(r"[^\W_]+", prefix)
    is_coded = any(re.search(r"\d", token) or is_just(token, "forms") for token in tokens)
    initials = all(
        re.search(r"\d", token) or is_just(token, "forms") or (token.isupper() and len(token) <= 5)
        for token in tokens
    )
    says_more = (
        labels.meaning(prefix).family
        or labels.names_no_service(prefix)
        or _breakdowns(prefix)
        or _without_ages(prefix)[1]
    )
    if (
        not (rest and initials)
        or says_more
        or not (numbered or is_coded or (is_measured(rest) and not rest.isupper()))
    ):
        return "", label
    # Neither a revision nor an item's own number makes another form.
    name = re.sub(
        r"(?i)\W+rev\w*\W*\d+|\W*\b[a-z]{0,3}\d\d?[a-z]?(?:\.\d+)*\W*$"
        if not numbered
        else r"(?i)\W+rev\w*\W*\d+",
        "",
        prefix,
    )
    return name.strip(" _.:|-–"), rest


def _breakdowns(label: str) -> dict[str, frozenset[str]]:
    said, excluded = (
        spaced(labels.EXCLUDED.sub(" ", label)),
        spaced(" ".join(labels.EXCLUDED.findall(label))),
    )
    found = {}
    for name, values in word_lists()["breakdowns"].items():
        named, left_out = (
            {value for value, terms in values.items() if _words_in(text, terms)}
            for text in (said, excluded)
        )
        if named or left_out:
            found[name] = frozenset(named or set(values) - left_out)
    return found


def _brand(text: str) -> str | None:
    for name, family in labels.terms("families").items():
        if name not in ("sterilisation", "abortion"):
            terms = [term for terms in family.get("products", {}).values() for term in terms]
            terms += family.get("open", {}).get("terms", [])
            terms += family.get("brands", []) * (name == labels.meaning(text).family)
            for found in _pattern(tuple(terms)).finditer(text) if terms else ():
                if not is_just(found[0], "generic"):
                    return found[0]
    return None


@cache
def parts_of(label: str) -> Parts:
    form, rest = _without_form(label)
    rest = _SUM.sub(" total", _ITEM.sub("", rest))
    if (found := _INCLUDED.search(rest)) and _breakdowns(found[1]) and not _unknown(found[1]):
        rest = rest.replace(found[0], "total")
    code = _CODE.search(rest)
    is_code = code and (
        code[1]
        or (
            ", " in rest[: code.start()]
            and not labels.meaning(code[0]).family
            and _unknown(code[0])
        )
    )
    text, ages = _without_ages(rest[: code.start()] if code and is_code else rest)
    words, breakdowns = spaced(text), _breakdowns(text)
    if brand := _brand(words):
        breakdowns["brand"] = frozenset([brand])
    elif "other" in labels.marks_of(without_breakdown(text, "client", "level")):
        breakdowns["brand"] = frozenset(["other"])
    if labels.meaning(text).family in ("condom", "sterilisation"):
        breakdowns.pop("sex", None)
    stem = without_breakdown(f"{form} {text}", *_SHARING_A_METHOD)
    if "client" in breakdowns and re.search(r"\b(clients|(re ?)?visits)\b", words):
        stem = f"{stem.removesuffix(' clients')} clients"
    stem = " ".join(dict.fromkeys(stem.split()))
    variety = code[0] if code and is_code else " ".join(_STRENGTH.findall(words))
    return Parts(form, text, stem, _unknown(text), ages, breakdowns, variety)
