"""Collects every phrase that a report can show. Run it to bring the catalogues up to date."""

from collections.abc import Iterator

from babel.messages.catalog import Catalog
from babel.messages.extract import extract_from_file
from babel.messages.pofile import read_po, write_po

from engine.indicators import INDICATORS
from engine.methods import METHODS
from engine.parameters import MONEY, PARAMETERS
from reports.language import LANGUAGES, LOCALES
from reports.pages import HERE

_HEADER = "# Machine-made translation of averted's reports. Corrections are welcome."
_UNSHOWN_UNITS = ("share", "ratio", "persons", "births", "units", "CYP", MONEY)


def _marked() -> Iterator[str]:
    keywords = dict.fromkeys(("say", "phrase", "_"))
    for pattern, extractor in (("*.py", "python"), ("*.html", "jinja2.ext:babel_extract")):
        for file in HERE.rglob(pattern):
            for _, text, _, _ in extract_from_file(extractor, file, keywords):
                yield str(text)


def phrases() -> list[str]:
    found = {
        *_marked(),
        *(indicator.label for indicator in INDICATORS.values()),
        *(text for m in METHODS.values() for text in (m.label, m.family, m.unit)),
        *(parameter.label for parameter in PARAMETERS.values()),
        *(p.unit for p in PARAMETERS.values() if p.unit not in _UNSHOWN_UNITS),
        "units",
    }
    return sorted(found)


def translations(code: str) -> dict[str, str]:
    with (LOCALES / f"{code}.po").open("rb") as file:
        return {str(entry.id): str(entry.string) for entry in read_po(file) if entry.id}


def save(code: str, known: dict[str, str]) -> None:
    """A new phrase gets an empty translation to fill in, and one no longer used is dropped."""
    catalogue = Catalog(code, header_comment=_HEADER, project="averted", fuzzy=False)
    for text in phrases():
        catalogue.add(text, known.get(text, "")).flags.clear()
    with (LOCALES / f"{code}.po").open("wb") as file:
        file.write(f'{_HEADER}\nmsgid ""\nmsgstr ""\n"Language: {code}\\n"\n'.encode())
        file.write(b'"Content-Type: text/plain; charset=utf-8\\n"\n\n')
        write_po(file, catalogue, width=0, omit_header=True)


if __name__ == "__main__":
    for language in LANGUAGES.keys() - {"en"}:
        save(language, translations(language))
