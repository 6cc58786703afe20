"""Tells what a label in service statistics counts, from the vocabulary in raw_data. Never guesses."""

import json
import re
import tomllib
from collections.abc import Iterable, Sequence
from dataclasses import astuple, dataclass, field, replace
from functools import cache
from typing import Any, Self

from engine.methods import METHODS
from pipelines.messages.message import Id, Message, Names, reason
from pipelines.messages.spelling import fold, quoted
from pipelines.reference.packaged import RAW_DATA


@dataclass(frozen=True)
class Ambiguity:
    """Why a label's words do not settle its method or its unit."""

    kind: str
    names: Sequence[str] = ()
    """The methods or families that it is about, or a reason from the vocabulary."""
    unknown: Sequence[str] = ()
    """Words of the label that the vocabulary lacks."""

    @classmethod
    def from_cell(cls, cell: str) -> Self:
        kind, names, unknown = json.loads(cell)
        return cls(kind, tuple(names), tuple(unknown))

    def as_cell(self) -> str:
        """Return it as text for a data frame, which cannot hold a message."""
        return json.dumps(astuple(self))

    @property
    def may_be_packs(self) -> bool:
        return self.kind in ("packs", "one of, or packs")

    @property
    def text(self) -> Message:
        if not self.unknown:
            return self._of_kind()
        words = Names(map(quoted, self.unknown), most=4)
        text = Message(
            "averted does not know {words}, which could change what it counts", words=words
        )
        if self.kind == "words":
            return text
        return Message("{one}, and {other}", one=self._of_kind(), other=text)

    @property
    def _methods(self) -> Names:
        return Names((Id(n, METHODS[n].label) if n in METHODS else n for n in self.names), "or")

    def _of_kind(self) -> Message:
        match self.kind:
            case "undecided":
                return Message(self.names[0])
            case "also names":
                return Message("it also names {other}", other=Message(self.names[0]))
            case "several":
                return Message("it names several methods ({names})", names=Names(self.names))
            case "one of":
                return Message("it could be {methods}", methods=self._methods)
            case "one of, or packs":
                return Message(
                    "it could be {methods}, and it may count packs, and the model needs single units",
                    methods=self._methods,
                )
        return _AMBIGUITIES[self.kind]

    def __str__(self) -> str:
        return str(self.text)


A_TOTAL, NO_ONE_METHOD = reason("a total"), reason("clients of no one method")
CONTINUING = reason("continuing users, who received nothing new")
UNKNOWN, CLIENTS, PEOPLE = Ambiguity("unknown"), Ambiguity("clients"), Ambiguity("people")
TABLETS, PACKS = Ambiguity("tablets"), Ambiguity("packs")
_AMBIGUITIES = {
    "unknown": Message("it names no method that averted knows"),
    "clients": Message("it counts clients, and the model needs units"),
    "also clients": Message("other labels here count clients, so this one may too"),
    "people": Message("it counts clients, who may not each have had one service"),
    "tablets": Message("it may count tablets, and the model needs cycles or doses"),
    "courses": Message("it may count tablets, and the model needs courses"),
    "packs": Message("it may count packs, and the model needs single units"),
    "shipments": Message("it may count shipments, which are not yet services"),
    "insertions": Message("it may count insertions as well as something else"),
    "occasion": Message("it may count methods that were given on that occasion"),
    "percentage": Message("it has a percentage, so its figures may not be plain counts"),
}

EXCLUDED = re.compile(
    r"(?i)(?:\((?:excl\w*|not (?:count|includ)ing|other than|except[oe]?|sauf|hors|exceto)| excluding )((?<= excluding )[^,()]*|[^)]*)\)?"
)
"""What a label says that it leaves out."""
JOINED_WORDS = re.compile(r"(?<=[a-z]{2})(?=[A-Z][a-z])|(?<=[A-Z]{3})(?=[A-Z][a-z]{4})")
_WORD_NUMBERS = {"one": 1, "two": 2, "three": 3, "four": 4, "five": 5, "ten": 10}
_PERIODS = {
    "years": "years?|yrs?|y|ans|anos|tahun",
    "months": "months?|monthly|mths?|mo|m|mois|mes|meses|bulan(an)?",
}
_SUPPLIED = ("pill", "condom", "foam", "ring", "patch")
"""Families in which one client takes away several units."""
LASTING = ("iud", "ius", "implant", "sterilisation")
_SEXES = r"\b(women|men|femmes|hommes|mujeres|mulheres)\b"
_GROUPS = ("products", "unless_combined", "variants", "weak_variants")


@dataclass(frozen=True)
class Meaning:
    """A method; or `left_out` or `question`, each with its reason."""

    method: str | None = None
    left_out: str | None = None
    question: Ambiguity | None = None
    candidates: tuple[str, ...] = ()
    family: str | None = None
    marks: frozenset[str] = field(default_factory=frozenset)
    """Which of the vocabulary's `counts` the label has."""
    unexplained: str = ""
    """Its words that the vocabulary does not know."""

    @property
    def is_supplied(self) -> bool:
        return self.family in _SUPPLIED


@cache
def _vocabulary() -> dict[str, Any]:
    return tomllib.loads((RAW_DATA / "vocabulary" / "labels.toml").read_text(encoding="utf-8"))


@cache
def _pattern(terms: tuple[str, ...]) -> re.Pattern[str]:
    longest_first = sorted(terms, key=len, reverse=True)
    return re.compile(rf"\b(?:{'|'.join(longest_first)})\b" if terms else "(?!)")


class _Words:
    """A label's words, and which of them the vocabulary has explained."""

    def __init__(self, label: str) -> None:
        text = EXCLUDED.sub(" ", label[:500])
        text = JOINED_WORDS.sub(
            " ",
            re.sub(r"(?<![\d ])\s*%|^\s*%", " percent ", text)
            .replace("+ ", " with ")
            .replace("$", " usd "),
        )
        text = re.sub(r"\(\s*(\d\d?)\s*\)", r" bracketed \1 ", text)
        text = re.sub(r"(?<=\d)(?=[^\W\d])|(?<=[^\W\d])(?=\d)", " ", fold(text))
        self.text = " ".join(_pattern(tuple(_vocabulary()["noise"])).sub(" ", text).split())
        self._left = list(self.text)

    def has(self, terms: Iterable[str]) -> bool:
        return _pattern(tuple(terms)).search(self.text) is not None

    def take(self, terms: Iterable[str]) -> list[str]:
        found = list(_pattern(tuple(terms)).finditer(self.text))
        for match in found:
            self._left[match.start() : match.end()] = " " * len(match[0])
        return [match[0] for match in found]

    def methods(self, family: dict[str, Any], group: str) -> set[str]:
        return {method for method, terms in family.get(group, {}).items() if self.take(terms)}

    def first_of(self, section: str) -> str | None:
        return next((why for why, terms in _vocabulary()[section].items() if self.has(terms)), None)

    @property
    def marks(self) -> frozenset[str]:
        return frozenset(name for name, terms in _vocabulary()["counts"].items() if self.has(terms))

    @property
    def unexplained(self) -> str:
        return " ".join("".join(self._left).split())


@cache
def meaning(label: str) -> Meaning:
    words, vocabulary = _Words(label), _vocabulary()
    marks, families = words.marks, [] if is_id(label) else _families(words)
    if why := words.first_of("not_services"):
        joined = _Words(re.sub(r"[/&+]", " and ", label))
        if families and joined.has(
            [
                r"inser\w+ (and|et|y|e|or|ou|o) \w+",
                r"(and|et|y|e|or|ou|o) (re ?)?(inser\w+|pose|coloca\w+)",
            ]
        ):
            return Meaning(question=Ambiguity("insertions"))
        return Meaning(left_out=why)
    if (why := words.first_of("not_contraceptives")) and (
        not families or _is_accessory(words, families)
    ):
        return Meaning(left_out=why)
    if (doubt := words.first_of("undecided")) and families != ["abortion"] and families != ["pac"]:
        return Meaning(question=Ambiguity("undecided", (doubt,)))
    if not families:
        if "total" in marks:
            return Meaning(left_out=A_TOTAL)
        if "people" in marks and "other" not in marks:
            return Meaning(left_out=NO_ONE_METHOD, marks=marks)
        return Meaning(question=UNKNOWN)
    if len(families) > 1:
        if "total" in marks:
            return Meaning(left_out=A_TOTAL)
        return Meaning(question=Ambiguity("several", tuple(families)))

    if "received" in marks and "people" not in marks:
        return Meaning(left_out=reason("stock"))
    (name,) = families
    is_oral = "tablets" in marks or words.has([r"medrox\w+( acetate)? (2 5|5|10) mg"])
    if name == "injectable" and is_oral and not words.has(["inj\\w*"]):
        return Meaning(
            left_out=reason("tablets of a drug that is a contraceptive only when injected")
        )
    methods = _methods(words, vocabulary["families"][name])
    words.take([*vocabulary["filler"], *vocabulary["families"][name].get("brands", [])])
    known = Meaning(
        candidates=tuple(methods), family=name, marks=marks, unexplained=words.unexplained
    )
    if name in LASTING and "continuing" in marks and "given" not in marks:
        return replace(known, left_out=CONTINUING)
    question = about_unit = _doubt_about_unit(words, name, marks)
    if why:
        question = Ambiguity("also names", (why,))
    if "%" in label:
        question = Ambiguity("percentage")
    if len(methods) != 1:
        question = Ambiguity(
            "one of, or packs" if about_unit == PACKS else "one of", tuple(methods)
        )
    return replace(known, method=None if question else methods[0], question=question)


def is_id(text: str) -> bool:
    """Whether it is a run of letters and digits, in which "ec" or "oc" is there by chance."""
    return (
        " " not in text
        and len(re.findall(r"\d[A-Za-z]|[A-Za-z]\d", text[:100])) > 4
        and not re.search("(?i)mg|mcg", text)
    )


def names_no_service(label: str) -> bool:
    """Whether these words would leave out any method that they stood beside."""
    words = _Words(label)
    return bool(words.first_of("not_services")) or words.has(_vocabulary()["counts"]["received"])


def words_of(label: str) -> str:
    """The label as the vocabulary's terms see it."""
    return _Words(label).text


def terms(section: str) -> dict[str, Any]:
    return dict(_vocabulary()[section])


def is_bare(label: str) -> bool:
    """Whether it names only a family of methods, and nothing that narrows it."""
    words, name = _Words(label), meaning(label).family
    if name is None or name == "ius":
        return False
    family = _vocabulary()["families"][name]
    narrowing = [terms for group in _GROUPS for terms in family.get(group, {}).values()]
    narrowing.append(family.get("brands", []))
    return not any(map(words.has, narrowing)) and not any(_by_duration(words, family))


def may_be_slip(label: str) -> bool:
    return fold(label) in _vocabulary()["only_in_exports"]


def filler() -> tuple[str, ...]:
    return tuple(_vocabulary()["filler"])


def families_in(label: str) -> list[str]:
    """Those that it names, even if it counts no service."""
    return _families(_Words(label))


def methods_in(label: str) -> list[str]:
    """All that its words could mean, even if it counts no service."""
    words, families = _Words(label), _vocabulary()["families"]
    return [method for name in _families(words) for method in _methods(words, families[name])]


def marked(label: str, mark: str) -> list[str]:
    """The label's words that give it one of the marks."""
    return _Words(label).take(_vocabulary()["counts"][mark])


def marks_of(label: str) -> frozenset[str]:
    return _Words(label).marks


def _families(words: _Words) -> list[str]:
    families = _vocabulary()["families"]
    named = set()
    for name, family in families.items():
        brands = [
            t for group in _GROUPS[:2] for terms in family.get(group, {}).values() for t in terms
        ]
        if words.take([*family["terms"], *brands, *family.get("open", {}).get("terms", [])]):
            named.add(name)
    for name, family in families.items():
        for other, terms in family.get("converts", {}).items():
            is_copper = words.has(families[other]["weak_variants"]["iud_10yr"])
            if other in named and (name in named or words.take(terms)) and not is_copper:
                named = named - {other} | {name}
    for name in sorted(named):
        named -= set(families[name].get("absorbs", ()))
    # Any drug can be injected, and "after abortion" is often when a method is given.
    if len(named) > 1:
        named -= {name for name in named if families[name].get("yields")}
    is_of_others = len(named) > 1 or words.has([r"contracepti\w+", "fp", "family planning"])
    if is_of_others and words.has([r"(post|after|apres|pos|following) \w+"]):
        named -= {"abortion"}
    return sorted(named)


def _is_accessory(words: _Words, families: list[str]) -> bool:
    """A syringe for DMPA, an IUD insertion kit or an oxytocin injection is not the method."""
    vocabulary = _vocabulary()
    supplies, *others = vocabulary["not_contraceptives"].values()
    if families == ["injectable"] and not words.methods(
        vocabulary["families"]["injectable"], "products"
    ):
        return words.has([*supplies, *others[0]]) and not words.has(
            [r"contracepti\w+", r"medrox\w+"]
        )
    first = _pattern(tuple(supplies)).search(words.text)
    is_kit = words.has(
        [
            r"(insertion|removal|instrument|consumables?) (kits?|sets?)",
            "models?",
        ]
    )
    return first is not None and (is_kit or words.has([rf"{first[0]} (\w+ )?(for|pour|para)"]))


def _methods(words: _Words, family: dict[str, Any]) -> list[str]:
    """One method if the label settles it, else all that it could be."""
    groups = {group: words.methods(family, group) for group in _GROUPS}
    by_duration, unknown_duration = _by_duration(words, family)
    named = groups["products"] | groups["variants"] | by_duration
    named = named or groups["unless_combined"] or groups["weak_variants"]
    every = {
        *family.get("durations", {}).values(),
        *(m for g in _GROUPS for m in family.get(g, {})),
    }
    if unknown_duration:
        return sorted(every)
    if named:
        return sorted(named)
    if family.get("usual"):
        return [family["usual"]]
    return sorted(every)


def _by_duration(words: _Words, family: dict[str, Any]) -> tuple[set[str], bool]:
    if "unit" not in family:
        return set(), False
    number = rf"(\d\d?|{'|'.join(_WORD_NUMBERS)})"
    stated = words.take([rf"{number} ({_PERIODS[family['unit']]})", r"bracketed \d\d?"])
    counts = (text.removeprefix("bracketed ").split()[0] for text in stated)
    methods = {family["durations"].get(str(_WORD_NUMBERS.get(count, count))) for count in counts}
    return {method for method in methods if method}, None in methods


def _doubt_about_unit(words: _Words, family: str, marks: frozenset[str]) -> Ambiguity | None:
    counts_people = "people" in marks
    if family in _SUPPLIED and counts_people and not _units_come_first(words):
        return CLIENTS
    if (
        family not in _SUPPLIED
        and counts_people
        and not marks & {"given", "units"}
        and not (family in (*LASTING, "lam", "sdm") and "starting" in marks)
        and not (
            family == "sterilisation"
            and not _Words(re.sub(_SEXES, " ", words.text)).marks & {"people"}
        )
        and family != "pac"
    ):
        return PEOPLE
    one_tablet_dose = words.has(["1 50?( mg)?", "1500"])
    if (
        family in ("pill", "emergency")
        and "tablets" in marks
        and "cycles" not in marks
        and not one_tablet_dose
    ):
        return TABLETS
    if family == "abortion" and "tablets" in marks and not words.has(["combi ?packs?"]):
        return Ambiguity("courses")
    return PACKS if "packs" in marks else None


def _units_come_first(words: _Words) -> bool:
    """ "Cycles given to new clients" counts cycles; "clients given cycles" counts clients."""
    counts = _vocabulary()["counts"]
    units, people = (
        _pattern(tuple(counts[name])).search(words.text) for name in ("units", "people")
    )
    return units is not None and people is not None and units.start() < people.start()
