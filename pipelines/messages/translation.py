"""Shows a message in the reader's language. `make translations` updates the catalogues."""

import ast
import io
from collections.abc import Callable, Iterable, Iterator, Mapping
from functools import cache
from gettext import GNUTranslations, NullTranslations
from pathlib import Path
from typing import TypeGuard

from babel.messages.catalog import Catalog
from babel.messages.mofile import write_mo
from babel.messages.pofile import read_po, write_po

from pipelines.messages.message import Id, Message, Names
from reports.language import LANGUAGES, Language

LOCALES = Path(__file__).parent / "locales"
_HEADER = "# Machine-made translation of averted. Corrections are welcome."
_MORE = Message("{count} more", "{count} more", count=1)
_OUR_WORDS = ("where", "what", "fault")
"""Values that hold another message, which may be only text. Any other text is the user's."""
Template = str | tuple[str, str]
"""A message's template, or its singular and plural ones."""


def read_catalogue(code: str) -> Catalog:
    with (LOCALES / f"{code}.po").open("rb") as file:
        return read_po(file, locale=code)


@cache
def _translations(code: str) -> NullTranslations:
    if code == "en":
        return NullTranslations()
    write_mo(compiled := io.BytesIO(), read_catalogue(code))
    return GNUTranslations(io.BytesIO(compiled.getvalue()))


def note_of(message: object, language: Language, of_text: Callable[[str], str] = str) -> str:
    """A message without its remedy. `of_text` translates one that is only text."""
    if not isinstance(message, Message):
        return of_text(str(message))
    known, values = _translations(language.code), message.values
    if message.plural:
        template = known.ngettext(message.template, message.plural, int(str(values["count"])))
    else:
        template = known.gettext(message.template) if message.template else ""

    def shown(value: object) -> str:
        if isinstance(value, int | float):
            return language.exact(value)
        if isinstance(value, Id):
            return f'"{language.say(value.label)}"'
        if isinstance(value, Names):
            return _joined([*map(shown, value.items)], value, language)
        return note_of(value, language, of_text) if isinstance(value, Message) else str(value)

    texts = {
        name: note_of(value, language, of_text) if name in _OUR_WORDS else shown(value)
        for name, value in values.items()
    }
    return template.format_map(texts) if values else template


def _joined(texts: list[str], names: Names, language: Language) -> str:
    if names.most is not None and len(texts) > names.most:
        more = Message(_MORE.template, _MORE.plural, count=len(texts) - names.most)
        texts = [*texts[: names.most], note_of(more, language)]
    if len(texts) < 2:
        return "".join(texts)
    values = {"first": ", ".join(texts[:-1]), "last": texts[-1]}
    both = (
        Message("{first} or {last}", **values)
        if names.joiner == "or"
        else Message("{first} and {last}", **values)
    )
    return note_of(both, language)


def is_marked(node: ast.AST) -> TypeGuard[ast.Call]:
    """Whether this is a call of `Message` or `reason`."""
    return isinstance(node, ast.Call) and getattr(node.func, "id", "") in ("Message", "reason")


def _assigned(nodes: Iterable[ast.AST]) -> dict[str, ast.expr]:
    """The texts that these statements give a name to."""
    return {
        target.id: node.value
        for node in nodes
        if isinstance(node, ast.Assign) and isinstance(node.value, ast.Constant | ast.JoinedStr)
        for target in node.targets
        if isinstance(target, ast.Name)
    }


def _fixed_text(node: ast.expr, names: Mapping[str, ast.expr]) -> str | None:
    """The text of an expression, or None if it depends on the data."""
    match node:
        case ast.Constant(value=str(text)):
            return text
        case ast.Name(id=name) if name in names:
            return _fixed_text(names[name], {key: names[key] for key in names.keys() - {name}})
        case ast.FormattedValue(value=value):
            return _fixed_text(value, names)
        case ast.JoinedStr(values=values):
            parts = [_fixed_text(value, names) for value in values]
            return None if None in parts else "".join(map(str, parts))
    return None


def templates(folders: Iterable[Path]) -> Iterator[Template]:
    """The template and the remedy of each `Message` and `reason` in the source under these folders.

    A remedy with a value from the data in it has no fixed text, so it is left out.
    """
    files = sorted(file for folder in folders for file in folder.rglob("*.py"))
    modules = [ast.parse(file.read_bytes()) for file in files]
    constants = _assigned(node for module in modules for node in module.body)
    for module in modules:
        names = constants | _assigned(ast.walk(module))
        for call in filter(is_marked, ast.walk(module)):
            texts = [str(arg.value) for arg in call.args if isinstance(arg, ast.Constant)]
            if texts and texts[0]:
                yield texts[0] if len(texts) == 1 else (texts[0], texts[1])
            for keyword in call.keywords:
                if keyword.arg == "remedy" and (remedy := _fixed_text(keyword.value, names)):
                    yield remedy


def write_catalogues(wanted: Iterable[Template]) -> None:
    """A new template gets an empty translation to fill in, and one no longer used is dropped."""
    wanted = sorted({*wanted}, key=lambda own: own if isinstance(own, tuple) else (own,))
    for code in LANGUAGES.keys() - {"en"}:
        known = {entry.id: entry.string for entry in read_catalogue(code)}
        catalogue = Catalog(code, header_comment=_HEADER, fuzzy=False)
        for template in wanted:
            catalogue.add(template, known.get(template)).flags.clear()
        with (LOCALES / f"{code}.po").open("wb") as file:
            file.write(f'{_HEADER}\nmsgid ""\nmsgstr ""\n"Language: {code}\\n"\n'.encode())
            file.write(f'"Plural-Forms: {catalogue.plural_forms}\\n"\n'.encode())
            file.write(b'"Content-Type: text/plain; charset=utf-8\\n"\n\n')
            write_po(file, catalogue, width=0, omit_header=True)
