"""Puts a message about a user's data into French or Spanish.

A `Message` is translated whole, by `pipelines.messages.translation`. A message that is only text
is often joined from several pieces. So each piece of its source is a pattern in a catalogue, and it
is translated piece by piece. Text in quotes is the user's, and stays.
Run this module to bring both sets of catalogues up to date.
"""

import ast
import re
from collections.abc import Container, Iterator
from functools import cache
from pathlib import Path

from pipelines.intake import labels
from pipelines.messages.translation import Template, is_marked, templates, write_catalogues
from pipelines.reference.packaged import PACKAGE
from reports.language import LANGUAGES
from reports.phrases import read_catalogue, write_catalogue

HERE = Path(__file__).parent
# fmt: off
SPEAKING = (
    "tables/*.py", "intake/*.py", "importing/**/*.py", "case/*.py", "editing/*.py", "messages/spelling.py",
    "quality/unused.py", "reference/countries.py", "editions/prices.py", "workspace/logo.py",
    "workspace/settings.py", "workspace/toml_files.py", "scenarios/budget.py", "reporting/choice.py",
    "reporting/slicing.py", "reporting/what_if.py", "orchestration/run_assets.py", "steps.py", "comparing/kept.py",
    "messages/problems.py",
)
"""The modules whose messages the app can show."""
_WORDS = ("and", "or", "more", "row", "rows", "sheet", "line", "key", "column", "figure", "figures", "label", "labels", "cell", "cells", "month", "months", "report", "reports", "stock", "deleted",
    "such as", "Not used", "It has {}.", "They are {}.", "clients whose", "pack of", "quantity among", "this cell", "is not allowed", "alone", "blank",
    "site from", "period from", "label from", "quantity from", "country from", "organisation from", "year from", "a note", "a total", "calendar years")
# fmt: on
_JOINED_AS_TEXT = ("tables", "intake")
"""The intake joins these folders' `Message`s into plain text, so they are needed as pieces too."""
_SLOT = re.compile(r"\{[^{}]*\}")
_NOT_PROSE = re.compile(r"\\|\(\?|\||^(SELECT|FROM|CREATE)\b|^#")


def _texts(node: ast.AST, skipped: Container[ast.AST]) -> Iterator[str]:
    """Each text in the source but its docstrings, with {} for whatever is filled in."""
    if node in skipped:
        return
    if isinstance(node, ast.JoinedStr):
        yield "".join(str(p.value) if isinstance(p, ast.Constant) else "{}" for p in node.values)
        for part in node.values:
            yield from _texts(part.value, skipped) if isinstance(part, ast.FormattedValue) else ()
    elif isinstance(node, ast.Constant):
        yield from [node.value] if isinstance(node.value, str) else ()
    elif not (isinstance(node, ast.Expr) and isinstance(node.value, ast.Constant)):
        for child in ast.iter_child_nodes(node):
            yield from _texts(child, skipped)


def _templates_and_remedies(module: ast.Module) -> set[ast.AST]:
    """Their nodes, with those of a remedy that is given a name before it is used."""
    calls = list(filter(is_marked, ast.walk(module)))
    remedies = [key.value for call in calls for key in call.keywords if key.arg == "remedy"]
    names = {remedy.id for remedy in remedies if isinstance(remedy, ast.Name)}
    named = [
        node
        for node in ast.walk(module)
        if isinstance(node, ast.Assign) and getattr(node.targets[0], "id", "") in names
    ]
    return {*(arg for call in calls for arg in call.args), *remedies, *named}


def _plain_texts(file: Path) -> Iterator[str]:
    module = ast.parse(file.read_bytes())
    is_joined = file.parent.name in _JOINED_AS_TEXT
    return _texts(module, () if is_joined else _templates_and_remedies(module))


def _label_reasons() -> set[str]:
    """The reasons that the vocabulary gives for not counting a label."""
    kinds = ("not_services", "not_contraceptives", "undecided")
    return {reason for kind in kinds for reason in labels.terms(kind)}


def pieces() -> list[str]:
    """Those of three words or more, and the reasons that the vocabulary gives."""
    files = [file for pattern in SPEAKING for file in PACKAGE.glob(pattern)]
    texts = [text for file in files for text in _plain_texts(file)]
    found = {
        re.sub(r"^(\{\}|[\s.,:;)])+|(\{\}|[\s,:;(])+$", "", _SLOT.sub("{}", text))
        for text in texts
        if not _NOT_PROSE.search(text)
    }
    prose = {
        text for text in found if len(re.findall(r"(?<![\w.])[A-Za-z]+(?= |[.,:?]?$)", text)) > 2
    }
    return sorted({*prose, *_WORDS, *_label_reasons()})


@cache
def _catalogue(language: str) -> dict[str, str]:
    return read_catalogue(HERE / "locales" / f"{language}.po")


@cache
def _patterns(language: str) -> list[tuple[str, re.Pattern[str], str]]:
    """Each piece, with its longest run of words to look for."""
    known = _catalogue(language)
    return [
        (
            max(parts := text.split("{}"), key=len),
            re.compile(
                r"(?<![\w/.])" + "(.{0,300}?)".join(map(re.escape, parts)) + r"(?![\w/]|\.\w)"
            ),
            known[text],
        )
        for text in filter(known.get, known)
    ]


def translated(message: str, language: str) -> str:
    """Outside quotes, 18,452 would be read as a decimal. A reason that we quoted ourselves is translated too."""
    if language == "en":
        return message

    def own(found: re.Match[str]) -> str:
        if found[1] is None:
            return found[0].replace(",", "\u00a0")
        return (
            f'"{_catalogue(language).get(found[1]) or found[1]}"'
            if found[1].count(" ") > 2
            else found[0]
        )

    return _by_piece(
        re.sub(r'"([^"]*)"|(?<![\w.,])\d{1,3}(?:,\d{3})+(?![\w,])', own, message), language
    )


def _by_piece(message: str, language: str) -> str:
    if not message.strip():
        return message
    matches = (
        (found, translation)
        for words, pattern, translation in _patterns(language)
        for found in (pattern.finditer(message) if words in message else ())
        if message.count('"', 0, found.start()) % 2 == 0
    )
    # The longest may have others inside it.
    if (longest := max(matches, key=lambda pair: len(pair[0][0]), default=None)) is None:
        return message
    found, text = longest[0], longest[1].split("{}")
    before, after = message[: found.start()], message[found.end() :]
    for number, filled in enumerate(found.groups()):
        is_quoted = message.count('"', 0, found.start(number + 1)) % 2
        text[number] += filled if is_quoted else _by_piece(filled, language)
    if found[0].count('"') % 2:
        quoted, mark, after = after.partition('"')
        text += [quoted, mark]
    return _by_piece(before, language) + "".join(text) + _by_piece(after, language)


def message_templates() -> set[Template]:
    """Those in the source, and the reasons that the import's vocabulary gives."""
    return {*templates([PACKAGE, HERE.parent]), *_label_reasons()}


if __name__ == "__main__":
    write_catalogues(message_templates())
    for code in LANGUAGES.keys() - {"en"}:
        path = HERE / "locales" / f"{code}.po"
        write_catalogue(path, pieces(), read_catalogue(path))
