"""Collects every phrase that a report or the app can show. Run it to bring the catalogues up to date."""

from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path

from babel.messages.catalog import Catalog
from babel.messages.extract import extract_from_file
from babel.messages.pofile import read_po, write_po

from engine.indicators import INDICATORS
from engine.methods import METHODS
from engine.parameters import MONEY, PARAMETERS
from reports.language import LANGUAGES, LOCALES
from reports.pages import HERE

_HEADER = "# Machine-made translation of averted. Corrections are welcome."
_SPEAKING = ("reports", "averted/app", "pipelines/reporting")


def _marked() -> Iterator[str]:
    keywords = dict.fromkeys(("say", "phrase", "_"))
    for pattern, extractor in (("*.py", "python"), ("*.html", "jinja2.ext:babel_extract")):
        for file in (
            file for folder in _SPEAKING for file in (HERE.parent / folder).rglob(pattern)
        ):
            for _, text, _, _ in extract_from_file(extractor, file, keywords):
                yield str(text)


def phrases() -> list[str]:
    found = {
        *_marked(),
        *(indicator.label for indicator in INDICATORS.values()),
        *(text for m in METHODS.values() for text in (m.label, m.family, m.unit)),
        *(parameter.label for parameter in PARAMETERS.values()),
        *(p.unit for p in PARAMETERS.values() if p.unit != MONEY),
    }
    return sorted(found)


def read_catalogue(path: Path) -> dict[str, str]:
    with path.open("rb") as file:
        return {str(entry.id): str(entry.string) for entry in read_po(file) if entry.id}


def write_catalogue(path: Path, texts: Iterable[str], known: Mapping[str, str]) -> None:
    """A new text gets an empty translation to fill in, and one no longer used is dropped."""
    catalogue = Catalog(path.stem, header_comment=_HEADER, project="averted", fuzzy=False)
    for text in texts:
        catalogue.add(text, known.get(text, "")).flags.clear()
    with path.open("wb") as file:
        file.write(f'{_HEADER}\nmsgid ""\nmsgstr ""\n"Language: {path.stem}\\n"\n'.encode())
        file.write(b'"Content-Type: text/plain; charset=utf-8\\n"\n\n')
        write_po(file, catalogue, width=0, omit_header=True)


def translations(code: str) -> dict[str, str]:
    return read_catalogue(LOCALES / f"{code}.po")


def save(code: str, known: dict[str, str]) -> None:
    write_catalogue(LOCALES / f"{code}.po", phrases(), known)


if __name__ == "__main__":
    for language in LANGUAGES.keys() - {"en"}:
        save(language, translations(language))
