"""What a later file may gain that is no service. Each stops the import once, and only once."""

import pytest

from tests.importing import D, J
from tests.pipelines.test_recipes import asked, bring, stored, sums

HEAD = "Facility,Period,DMPA injections,Jadelle insertions"


def wide(month, *more, title="", column="", value=""):
    rows = [
        f"{site},{month},{n * 100},{n * 10}{value}"
        for site, n in zip("ABC", (1, 2, 4), strict=True)
    ]
    return "\n".join([*filter(None, [title]), HEAD + column, *rows, *more])


@pytest.mark.parametrize(
    ("later", "answer"),
    [
        *(
            (wide("2024-02", f"{name},2024-02,833,91"), "no")
            for name in ("Target", "Brought forward", "Year to date", "Stock on hand", "CYP")
        ),
        (wide("2024-02", "All facilities,2024-02,705,72"), "no"),
        (wide("2024-02", "", "Stock on hand", HEAD, "Store,2024-02,5,5"), "no"),
        (wide("2024-02", "D,2024-02,9,9,Target", column=",Kind", value=",Actual"), "no"),
        (wide("2024-02", "D,2024-02,9,9,Togo", column=",Country", value=",Ghana"), "no"),
        (wide("2024-02", title="Figures in thousands"), "yes"),
    ],
)
def test_a_new_row_title_or_mark_that_may_be_no_service_is_asked_about(workspace, later, answer):
    bring(workspace, wide("2024-01"), confirm=True)
    (question,) = asked(workspace, later)
    assert sums(bring(workspace, later, answers={question.id: answer})) == {D: 700, J: 70}


def test_words_that_the_confirmed_file_had_and_plain_new_ones_ask_nothing(workspace):
    bring(workspace, wide("2024-01", "Target Youth,2024-01,3,1"), confirm=True)
    later = wide(
        "2024-02", "Target Youth,2024-02,5,1", "Lake HC,2024-02,20,2", title="Monthly report"
    )
    assert sums(bring(workspace, later)) == {D: 725, J: 73}


def report(title, a=11, total=48):
    rows = [
        f"A,{a}",
        "B,37",
        f"Subtotal,{total}",
        "C,5",
        "D,9",
        "Subtotal,14",
        f"Total,{total + 14}",
    ]
    return "\n".join([f"Report for {title}", "Facility,Jadelle insertions", *rows])


def test_subtotals_are_held_to_their_rows_even_after_one_slip(workspace):
    bring(workspace, report("January 2024"), confirm=True)
    assert sums(bring(workspace, report("February 2024", 20, 57))) == {J: 71}
    for month, total in (("March", 49), ("April", 60)):
        later = report(f"{month} 2024", total=total)
        (question,) = asked(workspace, later)
        assert f"this total is {total}, but its parts add up to 48" in question.text
        bring(workspace, later, answers={question.id: "checked"})


def test_a_title_with_a_second_period_is_asked_about(workspace):
    bring(workspace, report("January 2024"), confirm=True)
    later = report("December 2024 (revised January 2025)")
    (question,) = asked(workspace, later)
    assert sums(bring(workspace, later, answers={question.id: "2024-12"}), "year") == {2024: 62}


def test_a_repeated_row_is_settled_for_its_own_file_alone(workspace):
    bring(workspace, wide("2024-01"), confirm=True)
    for month in ("2024-02", "2024-03"):
        later = wide(month, f"A,{month},5,6")
        (question,) = asked(workspace, later)
        assert sums(bring(workspace, later, answers={question.id: "last"})) == {D: 605, J: 66}


def test_tables_that_change_places_keep_their_fates(workspace):
    def table(title, month, n):
        return f"{title}\nMethod,{month} 2024\nJadelle,{n}\nDMPA injections,{n + 1}\n\n"

    first = table("Achieved", "March", 10) + table("Target", "March", 50)
    (question,) = asked(workspace, first, confirm=True)
    bring(workspace, first, confirm=True, answers={question.id: "no"})
    later = table("Target", "April", 60) + table("Achieved", "April", 20)
    assert sums(bring(workspace, later)) == {J: 20, D: 21}


def test_the_order_of_dates_is_asked_once_or_taken_from_the_first_file(workspace):
    def ledger(*days):
        return "Date,Product,Quantity\n" + "".join(
            f"{day}/2024,Jadelle,{n + 3}\n" for n, day in enumerate(days)
        )

    for unclear in (ledger("02/03", "05/04"), ledger("03/01", "10/01")):
        (question,) = asked(workspace, unclear, confirm=True)
        assert question.id == "answers.order of dates"
    bring(workspace, ledger("15/01", "02/02"), confirm=True)
    bring(workspace, ledger("02/03", "05/04"))
    assert stored(workspace) == {J: 14}


def test_another_spelling_is_the_same_organisation(workspace):
    bring(workspace, wide("2024-01"), confirm=True)
    bring(workspace, wide("2024-01", "A,2024-02,1,1"), organisation="x")
    assert stored(workspace) == {D: 701, J: 71}


def test_a_clients_name_is_not_kept_from_a_new_column_or_a_note(workspace):
    bring(workspace, wide("2024-01"), confirm=True)
    bring(workspace, wide("2024-02", column=",Client name", value=",Zzyzx"))
    register = "Date,Client name,Method,Qty\n2024-03-14,Zzyzx,Jadelle,1\n2024-03-15,Qwop,Jadelle,1"
    bring(workspace, f"Follow up Zzyzx\n{register}", organisation="Y", confirm=True)
    (workspace.folder / "e.csv").unlink()
    files = (path for path in workspace.folder.rglob("*") if path.is_file())
    assert [path for path in files if b"Zzyzx" in path.read_bytes()] == []


def test_a_subtotal_with_no_parts_can_be_counted(workspace):
    bring(workspace, report("January 2024"), confirm=True)
    later = report("February 2024").replace("A,11\nB,37\n", "")
    (question,) = asked(workspace, later)
    assert sums(bring(workspace, later, answers={question.id: "count"})) == {J: 62}


def noted(workspace):
    """A confirmed recipe with a rule by a column that is not used, and one by a place."""
    head = "Facility,Period,Product,Note,Quantity\n"
    bring(workspace, head + "A,2024-01,Jadelle,,1", confirm=True)
    rules = ('"column Note" = ["Training"]', 'place = ["School"]')
    with (workspace.folder / "inputs/recipes/x.toml").open("a") as recipe:
        recipe.writelines(
            f'[[rules]]\naction = "leave out"\nwhere = {{ {own} }}\n' for own in rules
        )
    return head + "A,2024-02,Jadelle,,2\nB,2024-02,Jadelle,Training,40\nSchool,2024-02,Jadelle,,80"


def test_rules_and_labels_hold_under_other_capitals(workspace):
    imported = bring(workspace, noted(workspace).upper())
    assert sums(imported) == {J: 2} and "no figures for" not in str(imported.warnings)


def test_a_columns_rules_follow_it_to_its_new_heading(workspace):
    later = noted(workspace).replace("Note", "Occasion")
    (question,) = asked(workspace, later)
    assert sums(bring(workspace, later, answers={question.id: "Occasion"})) == {J: 2}


def test_a_title_of_which_only_the_year_can_be_read_is_not_the_same_period_again(workspace):
    first = bring(workspace, report("tháng 1 năm 2024"), confirm=True)
    assert "is read as the whole of 2024" in str(first.warnings)
    (question,) = asked(workspace, report("tháng 2 năm 2024"))
    assert "differs from the title" in question.text


def test_a_footnotes_number_is_no_month(workspace):
    imported = bring(workspace, "Method,2022,2023 1)\nJadelle,5,6", dry_run=True)
    assert sums(imported, "year") == {2022: 5, 2023: 6} and imported.warnings == []


def test_a_first_file_warns_of_a_row_that_is_no_place(workspace):
    imported = bring(workspace, wide("2024-01", "Stock on hand,2024-01,833,91"))
    assert 'the figures of "Stock on hand" may not be services' in str(imported.warnings)


def districts(month, **groups):
    rows = []
    for name, numbers in groups.items():
        rows += [f"{name},{name} clinic {i},{n},{n * n}" for i, n in enumerate(numbers)]
        rows.append(f"{name},{name} District,{sum(numbers)},{sum(n * n for n in numbers)}")
    return "\n".join([f"{month} 2024", "District,Facility,Jadelle,DMPA injections", *rows])


def test_a_subtotal_takes_in_a_new_place_and_a_new_subtotal_is_asked_about(workspace):
    bring(workspace, districts("January", Hill=[31, 57], Lake=[19, 43, 88]), confirm=True)
    assert sums(bring(workspace, districts("February", Hill=[5, 6, 7], Lake=[8, 9])))[J] == 35
    later = districts("March", Hill=[5, 6], Lake=[8, 9], Bay=[10, 13])
    (question,) = asked(workspace, later)
    assert sums(bring(workspace, later, answers={question.id: "total"}))[J] == 51


def test_a_block_for_a_new_facility_is_read_and_a_referral_hospital_is_a_facility(workspace):
    def blocks(month, *names):
        own = (
            f"Facility: {name}\nProduct,Quantity\nJadelle,{7 * n + 3}\n"
            for n, name in enumerate(names)
        )
        return "\n".join([f"Dispensed in {month} 2024\n", *own])

    names = ["Hill Dispensary", "Lake Referral Hospital", "Bay Health Centre"]
    assert sums(bring(workspace, blocks("January", *names), confirm=True)) == {J: 30}
    assert sums(bring(workspace, blocks("February", *names, "All Saints Dispensary"))) == {J: 54}
