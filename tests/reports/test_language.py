import re

import pytest

from reports.language import Language
from reports.phrases import phrases, translations


@pytest.mark.parametrize("code", ["fr", "es"])
def test_every_phrase_is_translated_with_its_placeholders(code):
    known = translations(code)
    assert sorted(known) == phrases()
    for text, translated in known.items():
        assert translated
        assert set(re.findall(r"\{\w+\}", translated)) == set(re.findall(r"\{\w+\}", text))


@pytest.mark.parametrize(
    ("code", "expected"),
    [
        ("en", ["123,000", "1.23 million", "4.6", "<0.01", "12.3%", "n/a"]),
        ("fr", ["123 000", "1,23 million", "4,6", "<0,01", "12,3 %", "n.d."]),
        ("es", ["123.000", "1,23 millones", "4,6", "<0,01", "12,3 %", "n. d."]),
    ],
)
def test_numbers_are_rounded_and_local(code, expected):
    say = Language(code)
    found = [
        say.estimate(123_456),
        say.large(1_234_567),
        say.estimate(4.56),
        say.estimate(0.001),
        say.percent(0.1234),
        say.estimate(None),
    ]
    assert [text.replace("\u00a0", " ") for text in found] == expected
