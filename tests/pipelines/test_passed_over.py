"""Columns of registers and ledgers under headings that the vocabulary lacks. The sums are by hand."""

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.importing import PILL, D, J, outcome

CONDOM = "male_condom"
SOLD = {PILL: 90, CONDOM: 120}
REGISTER = "Date,Client no,Method,Mipira,Weight\n2024-01-02,1,Jadelle,10,55\n2024-01-03,2,DMPA,0,60\n2024-01-03,3,DMPA,4,61"


def ledger(heading, *cells):
    """Pills and condoms in turn, from 10 up to 60."""
    rows = zip(["COC", "Male condoms"] * 3, cells, strict=True)
    lines = (f"2024-01-{n + 13},{item},{10 * n + 10},{cell}" for n, (item, cell) in enumerate(rows))
    return "\n".join([f"Date,Product,Qty,{heading}", *lines])


def times(method, multiplier):
    return {"method": method, "multiplier": multiplier}


@pytest.mark.parametrize(
    ("export", "answers", "totals"),
    [
        (ledger("Inhalt", *[3, 144] * 3), ["pack", times(CONDOM, 144), times(PILL, 3)], {PILL: 270, CONDOM: 17280}),
        (ledger("Inhalt", *[3, 144] * 3), ["none"], SOLD),
        (ledger("Zugabe", 0, 2, 0, 5, "", 1), ["add"], {PILL: 90, CONDOM: 128}),
        (ledger("Retoure", 0, 2, 0, 5, "", 1), ["subtract"], {PILL: 90, CONDOM: 112}),
        (ledger("Retoure", 0, -2, 0, -5, "", -1), ["subtract"], {PILL: 90, CONDOM: 112}),
        (ledger("Stück", 30, 2880, 90, 5760, 150, 8640), ["instead"], {PILL: 270, CONDOM: 17280}),
        (ledger("Beleg", "F2", "F2", "F2", "RE", "F2", "F2"), ["F2"], {PILL: 90, CONDOM: 80}),
        (ledger("ME", *["PAK", "KRT"] * 3), ["units", times(CONDOM, 10), PILL], {PILL: 90, CONDOM: 1200}),
        (ledger("ME", *["pcs", "Kiste"] * 3), [times(CONDOM, 10)], {PILL: 90, CONDOM: 1200}),
        (ledger("Zugabe,Lager", "0,7", "2,9", "0,3", "5,8", "0,1", "1,4"), [["Zugabe"], "add"], {PILL: 90, CONDOM: 128}),
        ("Year,Product,Quantity,Pcs/Box\n2024,Male condoms,5,100\n2024,COC,5,1", ["pack", times(CONDOM, 100)], {PILL: 5, CONDOM: 500}),
        (ledger("Unit,Faktor,Basis", *(f"Box,{n},{n * 10 * (k + 1)}" for k, n in enumerate([3, 144] * 3))), ["instead"], {PILL: 270, CONDOM: 17280}),
        (REGISTER, ["rows", "method", CONDOM], {J: 1, D: 2, CONDOM: 14}),
        ("Date,Age,Method,Qty,Simu\n2024-01-13,22,DMPA,1,722000111\n2024-01-14,30,DMPA,1,20555000", [], {D: 2}),
        # Known by a heading or by arithmetic
        (ledger("Price,Gesamt", "2,20", "3,60", "2,60", "3,120", "2,100", "3,180"), [], SOLD),
        (ledger("Amount (ZMW)", 7, 9, 30, 2, 5, 1), [], SOLD),
        (ledger("Beleg", 4012, 4413, 4417, 5001, 5002, 5013), [], SOLD),
        (ledger("Gewicht", 0.5, 1.25, 2, 3, 1, 4), [], SOLD),
        ("Year,Product,Quantity,Lager\n2024,COC,5,17\n2024,DMPA,6,1", [], {PILL: 5, D: 6}),
    ],
)  # fmt: skip
def test_an_unknown_column_gives_its_total_after_just_these_answers(
    workspace, export, answers, totals
):
    found, asked = outcome(workspace, export, *answers)
    assert (found, len(asked)) == (totals, len(answers)), [str(question) for question in asked]


def test_a_mapping_that_names_the_quantity_is_not_asked_again(workspace):
    (mapping := workspace.folder / "m.toml").write_text('[layout]\nquantity = "Qty"')
    assert outcome(workspace, ledger("Inhalt", *[3, 144] * 3), mapping=mapping) == (SOLD, [])


@settings(max_examples=12)
@given(st.text("bcdfgkqxz", min_size=5, max_size=9), st.integers(2, 1000), st.integers(1, 12))
def test_a_packs_size_is_asked_about_under_any_heading(workspace, heading, box, strip):
    found, asked = outcome(workspace, ledger(heading, *[strip, box] * 3))
    assert found is None and heading in asked[0].text
