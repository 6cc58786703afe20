import csv

import pytest

from engine.methods import METHODS
from pipelines.intake.labels import meaning
from pipelines.intake.methods import Methods
from pipelines.tables.periods import Periods, month_name
from tests.kit import EXAMPLES

# Model-labelled examples: "?" is a label that must be put to the user.
with (EXAMPLES / "labels.csv").open(encoding="utf-8") as file:
    LABELS = list(csv.reader(file))[1:]


@pytest.mark.parametrize(("label", "expected"), LABELS)
def test_labels(label, expected):
    for spelling in (label, label.upper()) if " " in label else (label,):
        found = meaning(spelling)
        assert (found.method or ("left out" if found.left_out else "?")) == expected


def test_every_method_is_known_by_its_own_label():
    assert [Methods().require(method.label) for method in METHODS.values()] == list(METHODS)


@pytest.mark.parametrize("label", ["Implant", "pill_x", "Jadelle removals", "condom clients"])
def test_a_services_file_takes_only_labels_that_are_wholly_understood(label):
    with pytest.raises(ValueError, match=label):
        Methods().require(label)


@pytest.mark.parametrize(
    ("text", "first", "months"),
    [
        ("2024", "2024-01", 12), ("202403", "2024-03", 1), ("2024-03", "2024-03", 1), ("03/2024", "2024-03", 1),
        ("Jan-20", "2020-01", 1), ("février 2024", "2024-02", 1), ("Diciembre de 2023", "2023-12", 1), ("2024 April", "2024-04", 1),
        ("2024Q2", "2024-04", 3), ("T3 2024", "2024-07", 3), ("1er trimestre 2024", "2024-01", 3), ("2024S2", "2024-07", 6),
        ("202402B", "2024-03", 2), ("January - March 2024", "2024-01", 3), ("2023April", "2023-04", 12), ("2023Oct", "2023-10", 12),
        ("2020W1", "2020-01", 1), ("2020W53", "2020-12", 1), ("20240315", "2024-03", 1), ("2024-03-15T00:00:00", "2024-03", 1),
        ("25/03/2024", "2024-03", 1), ("3/25/24", "2024-03", 1), ("15-Mar-24", "2024-03", 1), ("March 15, 2024", "2024-03", 1),
        ("45366", "2024-03", 1), ("02/03/2024", "2024-01", 12),
    ],
)  # fmt: skip
def test_periods(text, first, months):
    period = Periods.of([text], "gregorian", 1, None).read(text)
    assert (month_name(period.first), period.months) == (first, months)


@pytest.mark.parametrize(
    ("text", "calendar", "first"),
    [
        ("208101", "nepali", "2024-04"),
        ("Chaitra 2080", "nepali", "2024-03"),
        ("Meskerem 2016", "ethiopian", "2023-09"),
        ("201605", "ethiopian", "2024-01"),
    ],
)
def test_other_calendars_are_converted_when_named(text, calendar, first):
    assert month_name(Periods(calendar).read(text).first) == first


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("208101", "Nepali"),
        ("Meskerem 2016", "Ethiopian"),
        ("201613", "Ethiopian"),
        ("140201", "Solar Hijri"),
        ("2023/24", "financial year"),
        ("soon", "not a period"),
    ],
)
def test_a_period_that_is_not_understood_is_refused_by_name(text, words):
    with pytest.raises(ValueError, match=words):
        Periods().read(text)
