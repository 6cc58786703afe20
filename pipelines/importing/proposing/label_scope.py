"""What two labels' words say about whether they can count the same services."""

from dataclasses import dataclass, replace

from engine.methods import METHODS
from pipelines.importing.proposing import vocabulary
from pipelines.importing.proposing.label_decisions import meaning_of
from pipelines.intake import labels
from pipelines.tables.headers import is_total

THING = ("label", "measure", "part", "method", "question", "by_mapping", "by_family")
_SAME_FAMILY = {"ius": "iud"}


@dataclass(frozen=True)
class Item:
    """A label, with whatever its column and its row add to it."""

    name: str
    label: str
    family: str
    methods: frozenset[str]
    """All that its words could cover."""
    form: str
    ages: tuple[int, int] | None
    breakdowns: dict[str, frozenset[str]]
    variety: str
    marks: frozenset[str]
    is_open: bool
    is_mapped: bool
    method: str | None = None
    """What it is counted as."""

    def apart_from(self, other: "Item") -> bool:
        ours, theirs = self.breakdowns, other.breakdowns
        if "of which" in self.marks ^ other.marks and self.family == other.family:
            part, whole = (self, other) if "of which" in self.marks else (other, self)
            if part.label.startswith(whole.label):
                return False
        return bool(
            not self.methods & other.methods
            or (
                self.methods == other.methods
                and len({self.method, other.method} - {None}) > 1
                and "total" not in self.marks | other.marks
            )
            or any(not ours[name] & theirs[name] for name in ours.keys() & theirs.keys())
            or (
                self.ages
                and other.ages
                and (self.ages[1] <= other.ages[0] or other.ages[1] <= self.ages[0])
            )
            or (
                self.variety
                and other.variety
                and self.variety != other.variety
                and self.view[:3] == other.view[:3]
            )
            or (
                self.label == other.label
                and "unknown part" in self.marks | other.marks
                and self.name != other.name
                and "total" not in self.marks | other.marks
            )
        )

    def covers(self, other: "Item") -> bool:
        low, high = self.ages or (0, vocabulary.OLDEST)
        inner = other.ages or (0, vocabulary.OLDEST)
        return (
            self.methods >= other.methods
            and low <= inner[0] <= inner[1] <= high
            and all(
                name in other.breakdowns and other.breakdowns[name] <= values
                for name, values in self.breakdowns.items()
            )
        )

    def contains(self, other: "Item") -> bool:
        if (
            self.form != other.form
            or self.apart_from(other)
            or "cumulative" in self.marks ^ other.marks
        ):
            return False
        is_named = "total" in self.marks - other.marks or "of which" in other.marks - self.marks
        if is_named and other.label.startswith(self.label):
            return True
        return self.covers(other) and (is_named or not other.covers(self))

    @property
    def view(self) -> tuple:
        """A key that is equal for items that break the services down in the same way."""
        cuts = self.breakdowns.keys() - {"brand", "rods"}
        return (
            self.form,
            self.marks & {"people", "units", "given"},
            self.marks & {"total", "cumulative"},
            frozenset(cuts),
            bool(self.ages),
            len(self.methods) > 1,
        )


def item_of(row: dict) -> Item:
    texts = [text for text in (row["label"], row["measure"], row["part"]) if text]
    every, meaning = (
        [vocabulary.parts_of(text) for text in texts],
        meaning_of(row["label"], row["measure"]),
    )
    own, said = every[0], " ".join(texts)
    breakdowns = {name: values for parts in every for name, values in parts.breakdowns.items()}
    methods = frozenset(meaning.candidates)
    if not methods or (row["method"] and (row["method"] not in methods or own.unknown)):
        methods = frozenset([row["method"] or row["label"]])
    if unknown := [word for parts in every for word in parts.unknown]:
        breakdowns["words"] = frozenset([" ".join(unknown)])
    part = row["part"] or ""
    marks = {
        "total": "total" in meaning.marks
        or any(map(_is_whole, [row["measure"] or "", *part.split(", ")])),
        "of which": vocabulary.says(said, "of_which"),
        "cumulative": vocabulary.says(said, "cumulative"),
        "unknown part": any(parts.unknown for parts in every[1:]),
        "clients": bool(row["question"]) and "people" in meaning.marks,
    }
    if marks["total"] and _is_whole(part):
        breakdowns.pop("words", None)
    family = meaning.family or _family_of(row["method"]) or row["label"]
    return Item(
        ", ".join(texts),
        row["label"],
        _SAME_FAMILY.get(family, family),
        methods,
        own.form,
        next((parts.ages for parts in reversed(every) if parts.ages), None),
        breakdowns,
        own.variety,
        (meaning.marks | labels.marks_of(part)) - {"total"}
        | {name for name, holds in marks.items() if holds},
        is_open=bool(row["question"]),
        is_mapped=bool(row["by_mapping"] and not row["by_family"]),
        method=row["method"],
    )


def _is_whole(text: str) -> bool:
    return is_total(text) or vocabulary.is_just(text, "wholes")


def _family_of(method: str | None) -> str | None:
    return labels.meaning(METHODS[method].label).family if method and method in METHODS else None


def in_company(items: list[Item]) -> list[Item]:
    """Return the items with the methods and breakdowns that the other labels imply.

    A bare "Condoms" means male ones, unless "Male condoms" stands beside it.
    """
    family = frozenset().union(*(item.methods for item in items))
    is_bare = [labels.is_bare(vocabulary.parts_of(item.label).text) for item in items]
    named = {
        (item.form, method)
        for item, bare in zip(items, is_bare, strict=True)
        if not bare
        for method in item.methods
    }
    cuts = {
        (name, value)
        for item in items
        for name, values in item.breakdowns.items()
        for value in values
    }
    is_sayana = any(name == "brand" and value.startswith("sayan") for name, value in cuts)
    fitted = []
    for item, bare in zip(items, is_bare, strict=True):
        is_whole = (
            "total" in labels.marks_of(item.label)
            or len(item.methods) > 1
            or any("of which" in other.marks for other in items if other is not item)
            or any((item.form, m) in named for m in item.methods)
        )
        implied = {}
        is_dmpa = item.methods == {"injectable_3m"} and "total" not in item.marks
        is_dmpa &= "brand" in item.breakdowns or "medrox" in item.label.lower()
        if is_dmpa and is_sayana and ("route", "muscle") not in cuts:
            implied["route"] = frozenset(["muscle"])
        if (
            ("price", "free") in cuts
            and ("price", "paid") not in cuts
            and not item.marks & {"units", "given", "total"}
        ):
            implied["price"] = frozenset(["paid"])
        fitted.append(
            replace(
                item,
                methods=item.methods | family if bare and is_whole else item.methods,
                breakdowns=implied | item.breakdowns,
            )
        )
    return fitted
