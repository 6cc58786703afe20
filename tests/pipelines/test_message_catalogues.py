import re
from string import Formatter

import pytest

from averted.app import translation
from pipelines.messages.message import Message, Names
from pipelines.messages.translation import (
    LOCALES,
    note_of,
    read_catalogue,
    templates,
    write_catalogues,
)
from reports.language import LANGUAGES, Language

CODES = sorted(LANGUAGES.keys() - {"en"})


@pytest.fixture(scope="module")
def in_source():
    return translation.message_templates()


def entries(code):
    return {entry.id: entry.string for entry in read_catalogue(code) if entry.id}


def forms(text):
    return text if isinstance(text, tuple) else (text,)


def placeholders(text):
    return {tuple(field) for _, *field in Formatter().parse(text) if field[0] is not None}


@pytest.mark.parametrize("code", CODES)
def test_the_catalogue_holds_every_template_and_nothing_else(code, in_source):
    assert entries(code).keys() == in_source, "Run `make translations`."


def test_no_text_is_both_a_template_and_the_singular_of_another(in_source):
    # A catalogue keeps one entry for each singular, so one of the two would be lost.
    assert len({forms(template)[0] for template in in_source}) == len(in_source)


@pytest.mark.parametrize("code", CODES)
def test_every_template_is_translated_with_its_placeholders_and_plural_forms(code):
    plurals = read_catalogue(code).num_plurals
    for template, translated in entries(code).items():
        assert len(forms(translated)) == (plurals if isinstance(template, tuple) else 1), template
        for text in forms(translated):
            assert text, template
            assert placeholders(text) == placeholders(forms(template)[-1]), template


@pytest.mark.parametrize("code", CODES)
def test_flags_keys_and_files_stay_in_english(code):
    names = re.compile(r"--[a-z-]+|\[\w+\]|\b[a-z]+_[a-z_]+\b|[\w/]+\.(?:toml|csv|md)\b")
    for template, translated in entries(code).items():
        assert {*names.findall(forms(template)[-1])} <= {*names.findall(forms(translated)[-1])}


def test_templates_reasons_and_fixed_remedies_are_found_in_subfolders(tmp_path):
    (tmp_path / "inner").mkdir()
    (tmp_path / "names.py").write_text('WHERE = "under [layout]"\nWHY = reason("a total")\n')
    (tmp_path / "inner" / "questions.py").write_text(
        'Message("{count} row", "{count} rows", count=2, remedy=f"Set sheets {WHERE}.")\n'
        'Message("no year.", remedy=f"Give --year-starts {month}.")\n'
        "Message(stored)\n"
    )
    assert {*templates([tmp_path])} == {
        "a total",
        ("{count} row", "{count} rows"),
        "Set sheets under [layout].",
        "no year.",
    }


def test_a_refresh_keeps_translations_and_drops_what_is_no_longer_used(tmp_path, monkeypatch):
    before, plural = entries("fr"), ("{count} more", "{count} more")
    for code in CODES:
        file = f"{code}.po"
        (tmp_path / file).write_bytes((LOCALES / file).read_bytes())
    monkeypatch.setattr("pipelines.messages.translation.LOCALES", tmp_path)
    write_catalogues(["a total", plural, "a new text"])
    assert entries("fr") == {"a total": before["a total"], plural: before[plural], "a new text": ""}


def test_the_imports_templates_are_not_also_pieces():
    template = "there are no figures to import."
    assert template in entries("fr")
    assert template not in translation.pieces()


@pytest.mark.parametrize(("most", "expected"), [(2, "A, B et 1 autre"), (1, "A et 2 autres")])
def test_a_count_chooses_the_plural_form(most, expected):
    assert note_of(Message("{names}", names=Names("ABC", most=most)), Language("fr")) == expected


def test_plain_text_inside_a_message_is_translated_unless_it_is_the_users():
    spanish = Language("es")
    remark = Message("{where}: {what}", where="row 4", what=Message("Segment: {name}", name="row"))
    said = note_of(remark, spanish, lambda text: translation.translated(text, "es"))
    assert said == "fila 4: Segmento: row"
