"""Shapes and wording that ministries' forms have. The figures are made up, and added by hand."""

import pytest

import averted
from tests.importing import PILL, D, J, N, outcome

BTL, VISIT = "female_sterilisation", {"method": PILL, "multiplier": 3.25}
AGES = """March 2024
Method,Current users,,New acceptors,,Other acceptors,,New acceptors (previous month),
,15-19,Total,15-19,Total,15-19,Total,15-19,Total
Jadelle,70,700,1,10,0,2,4,40"""
STATUS = "Year,Status,Jadelle\n2024,Approved,10\n2024,Superseded,200"


@pytest.mark.parametrize(
    ("export", "answers", "totals"),
    [
        # Headings among the rows
        ("Activity,2024\nNew acceptors,150\nPills,100\nTubal ligation,50", [VISIT], {PILL: 325, BTL: 50}),
        ("Activity,2024\nNew acceptors\nJadelle,5\nRepeat acceptors\nJadelle,70", ["no"], {J: 5}),
        ("Activity,2024\nAll ages\nJadelle,50\nAdolescents\nJadelle,7", [], {J: 50}),
        # Columns
        ("2024\nCategory,New users,Revisits\nJadelle Zeta,1,20", ["no", J], {J: 1}),
        ("2024\nCategory,New users,Revisits\nDMPA,1,20", [], {D: 21}),
        (AGES, [["New acceptors", "Other acceptors"]], {J: 12}),
        ("2024\nItem,Dispensed by Alpha,Dispensed by Beta\nJadelle,1,2", [["Dispensed by Alpha", "Dispensed by Beta"]], {J: 3}),
        ("2024\n,Quantités utilisées,Stock final\nJadelle,4,90\nImplanon,2,80", [], {J: 4, N: 2}),
        ("Year,Pills,,,\n,COC,POP,ECP,Total\n2024,5,2,1,8", [], {PILL: 5, "pill_progestin": 2, "emergency_contraception": 1}),
        ("Year,Group,Detail,Total\n2024,Hormonal,Jadelle,3\n2024,Hormonal,DMPA,4\n2024,MELA,---,5", [], {J: 3, D: 4, "lam": 5}),
        ("Year,Entered by,Site,Jadelle\n2024,ak,A,1\n2024,bm,B,2\n2023,bm,A,4\n2023,ak,B,8", [], {J: 15}),
        ("Year,Jadelle <20,Jadelle 20+,Jadelle total\n2022,1,2,3\n2023,1,2,3\n2024,1,2,9", [], {J: 9}),
        ("Year,Jadelle <20,Jadelle 20+,Jadelle total\n2022,1,2,3\n2023,1,2,3\n2024,1,,9", [], {J: 15}),
        (STATUS, [], {J: 10}),
        (STATUS + "\n2024,,3", [["Approved", "(blank)"]], {J: 13}),
        # Registers
        ("Date,Age,Previous method,Method accepted\n2024-01-05,20,Jadelle,DMPA\n2024-01-06,31,Implanon,DMPA", ["rows"], {D: 2}),
        ("Date,Age,Method A,Method B\n2024-01-05,20,Jadelle,DMPA\n2024-01-06,31,Implanon,DMPA", ["Method B", "rows"], {D: 2}),
        # Labels
        ("Year,BirthControl_IUCDInsertion\n2024,45", ["iud_10yr"], {"iud_10yr": 45}),
        ("Year,Total IUD and implants,DMPA\n2024,9,4", [J], {J: 9, D: 4}),
        ("Method,2024\n6. Implant,75\na. Implants-Interval,31\nb. Implants-PP,44", [N], {N: 75}),
        ("Year,Trust condoms,Kiss condoms,Bilateral tubal ligation\n2024,30,4,1", [], {"male_condom": 34, BTL: 1}),
        ("Year,Kuweka vipandikizi - Jadelle,Kuondoa vipandikizi - Jadelle\n2024,9,2", [], {J: 9}),
        ("Year,Jadelle,DMPA,COC,Jadelle Xq,DMPA Xq,COC Xq\n2024,1,2,3,70,80,90", ["ignore"], {J: 1, D: 2, PILL: 3}),
        ("Method,2024\nJadelle,5\nCOC*,2\n* In thousands", [{"method": PILL, "multiplier": 1000}], {J: 5, PILL: 2000}),
        ("Year,Site,Jadelle\n2024,Public,70\n2024,Private,30\n2024,A,45\n2024,B,55", ["parts"], {J: 100}),
    ],
)  # fmt: skip
def test_a_form_gives_its_total_after_just_these_answers(workspace, export, answers, totals):
    found, asked = outcome(workspace, export, *answers)
    assert (found, len(asked)) == (totals, len(answers)), [str(question) for question in asked]


def test_the_mapping_cannot_name_a_heading_that_several_columns_have(workspace):
    (mapping := workspace.folder / "m.toml").write_text('[layout]\nquantity = "Total"')
    with pytest.raises(averted.BadInput, match=r'heads several columns.*"New acceptors, Total"'):
        outcome(workspace, AGES, mapping=mapping)
    mapping.write_text('[layout]\nquantity = "New acceptors, Total"')
    assert outcome(workspace, AGES, mapping=mapping)[0] == {J: 10}
