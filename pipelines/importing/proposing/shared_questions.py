"""Asks once about what puts many labels in doubt alike, before each is decided."""

import polars as pl

from pipelines.importing.applying.rules import IS_OPEN
from pipelines.importing.mapping import MappingFile
from pipelines.importing.proposing import label_decisions, vocabulary
from pipelines.importing.proposing.label_decisions import IGNORED
from pipelines.importing.proposing.proposal import Proposal
from pipelines.importing.proposing.sums import with_measure
from pipelines.importing.proposing.titles import YES_OR_NO
from pipelines.importing.questions import COUNT, LEAVE_OUT, Spot
from pipelines.intake import labels
from pipelines.intake.methods import Methods
from pipelines.messages.message import Message, Names, reason
from pipelines.messages.problems import BadInput
from pipelines.messages.spelling import listed, quoted
from pipelines.tables.sheet import each

FEWEST_FAMILIES = 3
_THING = ["label", "measure"]
_THIRDS_AND_EIGHTHS = [333.0, 667.0, 167.0, 833.0, 125.0, 375.0, 625.0, 875.0]


def decide(
    figures: pl.DataFrame,
    mapping: MappingFile,
    methods: Methods,
    where: str,
    asking: Proposal,
) -> pl.DataFrame:
    """Ask the questions that many labels share, and return what `label_decisions.decide` does."""
    findings = asking.findings
    figures = _without_shares(_in_thousands(figures, asking), asking)
    decided = label_decisions.decide(figures, mapping, methods, where, findings)
    asked = len(asking.open)
    answers = _shared_words(decided, asking)
    if len(asking.open) > asked:
        asking.stop_if_open()
    harmless = frozenset().union(*(words for words, said in answers.items() if said == "yes"))
    ignored = [
        label
        for words in (words for words, said in answers.items() if said == "ignore")
        for label in decided["label"].drop_nulls().unique()
        if words <= {*vocabulary.parts_of(label).unknown}
    ]
    given = _returns_that_count(decided, asking)
    if harmless or given.any():
        figures = with_measure(figures, "given", given)
        decided = label_decisions.decide(figures, mapping, methods, where, findings, harmless)
    is_ignored = pl.col("label").is_in(ignored) & ~pl.col("by_mapping")
    why = pl.when(is_ignored).then(pl.coalesce("why", pl.lit(IGNORED)))
    return decided.with_columns(
        pl.when(~is_ignored).then(pl.col("method", "question")),
        why=pl.coalesce(why, "why"),
        left_out=pl.coalesce("left_out", why),
    )


def _in_thousands(figures: pl.DataFrame, asking: Proposal) -> pl.DataFrame:
    """Ask whether points group thousands: Excel in another language may read 36.162 as a decimal."""
    number = pl.col("number")
    is_fraction, digits = (number % 1 > 0).fill_null(False), (number * 1000).round(6) % 1000
    if not figures.select(is_fraction.any()).item():
        return figures
    is_service = IS_OPEN & each(figures["label"], _counts_units, pl.Boolean).fill_null(False)
    is_service &= each(figures["measure"], _is_in_packs, pl.Boolean).ne_missing(True)
    for rows in figures.filter(is_service).partition_by("source"):
        odd = rows.filter(is_fraction)
        is_grouped = (digits % 1 == 0).all() & number.is_between(1, 1000).all()
        is_telling = (digits % 10 > 0) & ~digits.is_in(_THIRDS_AND_EIGHTHS)
        if odd.is_empty() or not odd.select(is_grouped & (is_telling.mean() > 0.5)).item():
            continue
        first = odd.row(0, named=True)
        chosen = asking.require(
            f"points in {first['source']}",
            Spot.of(first),
            Message(
                "{text} has three decimals. Does its point stand for thousands?",
                text=f"{first['number']:.3f}",
            ),
            {
                "yes": Message("it is {number}", number=round(first["number"] * 1000)),
                "no": Message("they are fractions"),
            },
            float(odd["number"].sum()) * 999,
        )
        if chosen == ["yes"]:
            with asking.tolerating():
                _refuse_round_thousands(rows, is_fraction)
            asking.of_tables[first["table"]] = {"points_group_thousands": True}
            is_grouped = is_fraction & (pl.col("source") == first["source"]) & (number < 1000)
            figures = figures.with_columns(
                number=pl.when(is_grouped).then((number * 1000).round()).otherwise(number)
            )
    return figures


def _refuse_round_thousands(rows: pl.DataFrame, is_fraction: pl.Expr) -> None:
    """Refuse a whole number among grouped ones, since it may have lost its ".000"."""
    grouped = pl.col("number").filter(is_fraction)
    is_among = pl.col("number").is_between(1, 2 * grouped.max()) & (is_fraction.mean() > 0.5)
    for row in rows.filter(~is_fraction, is_among.over(_THING)).head(1).to_dicts():
        raise BadInput.at(
            Spot.of(row),
            Message(
                "{small} may be {large}, like the figures around it. Write them all without points.",
                small=round(row["number"]),
                large=round(row["number"] * 1000),
            ),
        )


def _is_in_packs(text: str) -> bool:
    return "packs" in labels.marks_of(text)


def _counts_units(label: str) -> bool:
    own = labels.meaning(label)
    return bool(own.family) and "packs" not in own.marks and "%" not in label


def _without_shares(figures: pl.DataFrame, asking: Proposal) -> pl.DataFrame:
    """Ask about tables whose figures are mostly fractions under 100, as percentages are."""
    number = pl.col("number")
    rows = figures.filter(IS_OPEN, number > 0)
    if not (rows["number"] % 1).sum():
        return figures
    rows = rows.filter(
        each(rows["label"], lambda text: bool(labels.meaning(text).family), pl.Boolean),
        each(rows["measure"], _is_in_packs, pl.Boolean).ne_missing(True),
        ~pl.col("label").str.contains("%", literal=True),
    )
    is_share = ((number % 1 > 0).mean() > 0.5) & (number.max() <= 100) & (pl.len() > 2)
    for own in rows.filter(is_share.over("source")).partition_by("source"):
        chosen = asking.require(
            f"fractions in {own['source'][0]}",
            Spot.of(own.row(0, named=True)),
            Message(
                "most figures have decimals and none is over 100, as with percentages. Do they count services?"
            ),
            YES_OR_NO,
        )
        is_gone = (pl.col("source") == own["source"][0]) & (chosen == ["no"])
        figures = asking.leave_out(
            figures, is_gone, reason("percentages"), ["table"], answered=True
        )
    return figures


def _shared_words(decided: pl.DataFrame, asking: Proposal) -> dict[frozenset[str], str]:
    """Unknown words, such as a department's initials, that several methods' labels have, with the answers."""
    rows = decided.filter(IS_OPEN).drop_nulls("label")
    named = {
        label: vocabulary.parts_of(label) for label in rows["label"].unique(maintain_order=True)
    }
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
                Spot.of(asked.row(0, named=True)),
                Message(
                    "several methods' labels have {words}, which averted does not know, as in {label}. Do these labels count services that were given?",
                    words=Names(map(quoted, sorted(words))),
                    label=quoted(asked["label"][0]),
                ),
                {
                    "yes": Message("that is only a name"),
                    "ignore": LEAVE_OUT,
                    "no": Message("ask about each label"),
                },
                float(asked["number"].sum()),
            )
            answers[words] = "".join(chosen)
    return answers


def _returns_that_count(decided: pl.DataFrame, asking: Proposal) -> pl.Series:
    """Ask whether revisits for a lasting method count, and mark those that do.

    One system's "revisits" with an implant are checks, and another's are insertions.
    """
    left = decided.filter(pl.col("left_out") == labels.CONTINUING, pl.col("number") > 0)
    said = pl.concat_str(_THING, separator=", ", ignore_nulls=True)
    names = [
        text
        for text in left.select(said.unique(maintain_order=True)).to_series()
        if vocabulary.says(text, "revisits")
    ]
    is_named = decided.select(said.is_in(names).fill_null(False)).to_series()
    if not names:
        return is_named
    rows = decided.filter(is_named)
    chosen = asking.ask(
        "return visits with a lasting method",
        Spot.of(rows.row(0, named=True)),
        Message(
            "{names}: these clients came back for a lasting method. Did each get a new one?",
            names=Names(map(quoted, names), most=3),
        ),
        {"no": Message("they are checks, or continuing users"), "yes": COUNT},
        float(rows["number"].sum()),
    )
    return is_named & (chosen == ["yes"])
