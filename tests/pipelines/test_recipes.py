"""A recipe decides every number, holds for the next file, and stops for what differs. Sums are by hand."""

import csv
import io
import random
import shutil
import tomllib
from collections import Counter

import polars as pl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from python_calamine import CalamineWorkbook

import averted
from pipelines.importing import recipe_files
from pipelines.importing.recipe import Label, Recipe, Rule
from pipelines.workspace import Workspace
from tests import publishers
from tests.importing import PILL, D, J, N
from tests.kit import EXAMPLES, ROOT
from tests.pipelines.test_stored_mappings import CASES

US = {"organisation": "X", "country": "Ghana"}
FLAGS = ("--organisation", "X", "--country", "Ghana")
LONG = "Facility,Period,Product,Quantity\n"


def bring(workspace, export, name="e.csv", **options):
    if isinstance(export, str):
        (workspace.folder / name).write_text(export, encoding="utf-8")
        export = workspace.folder / name
    return workspace.import_file(export, **US | options)


def sums(imported, by="method"):
    return dict(imported.services.group_by(by).agg(pl.sum("quantity")).rows())


def asked(workspace, export, **options):
    with pytest.raises(averted.Unanswered) as stopped:
        bring(workspace, export, **options)
    return stopped.value.questions


def month(name):
    return EXAMPLES / "next_month" / f"{name}.csv"


def stored(workspace):
    rows = pl.read_csv(workspace.folder / "inputs/services/imported.csv", glob=False)
    return dict(rows.group_by("method").agg(pl.sum("quantity")).rows())


def test_every_number_has_one_fate_by_its_address(workspace):
    export = "Report 12\nCode,Site,Year,Jadelle,Jadelle removed\n71,A,2024,10,3\n72,B,2024,20,4\n,Total,2024,30,7"
    cells = bring(workspace, export, dry_run=True).cells
    assert cells.select("row", "column", "value", "fate", "method").rows() == [
        (3, "A", 71, "left_out", None), (3, "C", 2024, "key", None), (3, "D", 10, "counted", J), (3, "E", 3, "left_out", None),
        (4, "A", 72, "left_out", None), (4, "C", 2024, "key", None), (4, "D", 20, "counted", J), (4, "E", 4, "left_out", None),
        (5, "C", 2024, "key", None), (5, "D", 30, "left_out", None), (5, "E", 7, "left_out", None),
    ]  # fmt: skip
    assert cells.filter(row=3, column="E")["reason"].item() == "a removal"


@pytest.mark.parametrize("case", CASES[::4], ids=range(0, len(CASES), 4))
def test_a_confirmed_recipe_reads_its_own_layout_again_with_no_mapping(workspace, case):
    """An empty row at the top moves every address, so the recipe must find its table."""
    mapping = workspace.folder / "m.toml"
    mapping.write_text(case["mapping"], encoding="utf-8")
    try:
        first = bring(workspace, case["export"], mapping=mapping, confirm=True, country="KEN")
    except averted.Unanswered as stopped:
        answers = {question.id: "ignore" for question in stopped.questions}
        first = bring(
            workspace, case["export"], mapping=mapping, confirm=True, country="KEN", answers=answers
        )
    cells = first.cells
    assert not cells.select("row", "column").is_duplicated().any()
    assert "unassigned" not in cells["fate"]
    numbers = {
        (row, text) for row, line in enumerate(csv.reader(io.StringIO(case["export"])), 1) for text in line if text.isdecimal()
    }  # fmt: skip
    assert {(row, float(text)) for row, text in numbers} <= {*cells.select("row", "value").rows()}
    try:
        again = bring(workspace, "\n" + case["export"], "f.csv", dry_run=True, country="KEN")
    except averted.Unanswered as stopped:
        # What was settled by a row's number, or by a period that was typed, is asked about again.
        assert {q.key.split()[0] for q in stopped.questions} <= {"rows", "period"}
    else:
        assert again.services.equals(first.services)


def test_a_column_with_no_period_is_unassigned_until_it_gets_one(workspace):
    export = EXAMPLES / "exports" / "this_year.csv"
    first = bring(workspace, export, dry_run=True)
    assert first.cells.filter(fate="unassigned").select("row", "column", "value").rows() == [(2, "D", 300), (3, "D", 600)]  # fmt: skip
    assert "1,020 = 120 counted + 0 left out + 900 unassigned" in first.account
    (question,) = asked(workspace, export, confirm=True)
    dated = bring(workspace, export, confirm=True, answers={question.id: "2024"})
    assert sums(dated, "year") == {2022: 50, 2023: 70, 2024: 900}
    (question,) = asked(workspace, "Method,2022,2023,This year\nJadelle,10,20,5")
    assert '"This year" is not a period' in question.text


@pytest.mark.parametrize(
    ("file", "mapping", "expected"),
    [
        ("kobo_sent_twice.csv", "", {J: 667}),
        ("ona_rejected.csv", "", {J: 557}),
        ("clients_total_inexact.csv", 'measures = "clients"', {PILL: 370.5}),
        ("starred_year_repeated_sheets.xlsx", '[layout]\nsheets = "Sheet1"', {D: 9470}),
        ("order_type_joins_label.csv", '[layout]\nlabel = "Product Description"\nquantity = "Quantity"', {N: 940, "male_condom": 10_080, "iud_10yr": 375}),
    ],
)  # fmt: skip
def test_exports_that_only_their_owner_can_describe(workspace, file, mapping, expected):
    (path := workspace.folder / "m.toml").write_text(mapping)
    found = sums(bring(workspace, EXAMPLES / "exports" / file, mapping=path))
    assert {method: found[method] for method in expected} == expected


def test_stock_is_no_service(workspace):
    (path := workspace.folder / "m.toml").write_text('measures = "stock"')
    with pytest.raises(averted.BadInput, match="none of its labels is a service"):
        bring(workspace, EXAMPLES / "exports" / "stock.xlsx", mapping=path)


@pytest.mark.parametrize("confirm", [False, True])
def test_an_answer_holds_for_a_file_that_would_not_raise_its_question(workspace, confirm):
    (question,) = asked(workspace, month("books_1"))
    bring(workspace, month("books_1"), answers={question.id: ["Green"]}, confirm=confirm)
    assert sums(bring(workspace, month("books_2"))) == {J: 17}
    new = "Facility,Period,Product,Book,Quantity\nAlpha,2024-03,Jadelle,Green,1\nBeta,2024-03,Jadelle,Blue,20"
    (question,) = asked(workspace, new)
    assert "Blue" in str(question)


@pytest.mark.parametrize("confirm", [False, True])
def test_a_chosen_column_that_is_blank_stops_the_import(workspace, confirm):
    (question,) = asked(workspace, month("verified_1"))
    bring(workspace, month("verified_1"), answers={question.id: "Verified"}, confirm=confirm)
    with pytest.raises(averted.BadInput, match='"Verified", which is blank'):
        bring(workspace, month("verified_2"))
    assert stored(workspace) == {J: 230}


def test_a_new_column_of_figures_is_asked_about_alone_and_once(workspace):
    bring(workspace, month("outreach_1"), confirm=True)
    (question,) = asked(workspace, month("outreach_2"))
    assert (question.id, question.amount) == ("answers.figures under Outreach", 160)
    assert sums(bring(workspace, month("outreach_2"), answers={question.id: "add"})) == {J: 190}
    third = "Outreach,Quantity,Product,Period,Facility\n1,2,Jadelle,2024-03,Gamma"
    assert sums(bring(workspace, third)) == {J: 3}


def test_a_confirmed_recipe_asks_about_a_label_that_the_vocabulary_knows(workspace):
    bring(workspace, LONG + "A,2024-01,Jadelle,10\nA,2024-01,DMPA,5", confirm=True)
    later = LONG + "A,2024-02,Jadelle,10\nA,2024-02,Implanon,7"
    (question,) = asked(workspace, later)
    assert (question.id, question.choices[0].value) == ("labels.Implanon", N)
    done = bring(workspace, later, answers={question.id: N})
    assert sums(done) == {J: 10, N: 7}
    assert 'no figures for "DMPA"' in done.warnings[0]


@pytest.mark.parametrize(
    ("later", "words"),
    [
        ("A,2024-02,10\nB,2024-02,20\nTotal,2024-02,35", "parts add up to 30"),
        ("A,2024-02,10\nB,2024-02,20\nGhana,2024-02,30", "may be a total"),
        ("A,2024-02,10\nA,2024-02,10\nB,2024-02,1", "same label, place and period"),
        ("A,2024-02,10\nA,2024Q1,30", "would count twice"),
        ("A,2024-02,nil\nB,2024-02,1", "is not a number"),
        ("A,2024-02,-4\nB,2024-02,10", "is negative"),
    ],
)
def test_what_would_change_a_total_stops_a_later_file(workspace, later, words):
    top = "Facility,Period,Jadelle\n"
    bring(workspace, top + "A,2024-01,10\nB,2024-01,25\nTotal,2024-01,35", confirm=True)
    (question,) = asked(workspace, top + later)
    assert words in question.text


def test_a_later_files_period_and_method_come_from_its_own_titles_and_sheets(workspace):
    rows = [["District", "Number"], ["A", 5], ["B", 7]]
    first = publishers.workbook(
        workspace.folder / "a.xlsx", Jadelle=[["Report for March 2024"], *rows]
    )
    assert sums(bring(workspace, first, confirm=True)) == {J: 12}
    later = publishers.workbook(
        workspace.folder / "b.xlsx", Jadelle=[[], ["Report for January 2025"], *rows]
    )
    assert sums(bring(workspace, later), "year") == {2025: 12}
    other = publishers.workbook(
        workspace.folder / "c.xlsx", Implanon=[["Report for May 2025"], *rows]
    )
    assert [question.id for question in asked(workspace, other)] == ["labels.Implanon"]


def test_a_new_part_of_a_total_is_not_counted_twice(workspace):
    bring(
        workspace, "Period,Implants,Jadelle,Implanon\n2024-01,30,10,20\n2024-02,9,4,5", confirm=True
    )
    later = "Period,Implants,Jadelle,Implanon,Levoplant\n2024-03,37,10,20,7"
    answers = {
        "answers.figures under Levoplant": "add",
        "labels.Levoplant": N,
        "labels.Implants": J,
    }
    (question,) = asked(workspace, later, answers=answers)
    assert sums(bring(workspace, later, answers=answers | {question.id: "yes"})) == {J: 10, N: 27}


def test_revised_months_are_shown_and_replaced_without_losing_the_others(place):
    top, workspace = "Period,DMPA\n", averted.open(place.root)
    bring(workspace, top + "2024-01,10\n2024-02,20", confirm=True)
    bring(workspace, top + "2024-01,10\n2024-02,20\n2024-03,5", "b.csv")
    with pytest.raises(averted.BadInput, match="2024-03 was 5, and is now 8"):
        bring(workspace, top + "2024-03,8\n2024-04,100", "c.csv")
    assert stored(workspace) == {D: 35}
    bring(workspace, top + "2024-03,8\n2024-04,100", "c.csv", replace=True)
    assert stored(workspace) == {D: 138}
    months = place.read().case.services.select("period", "quantity").sort("period")
    assert months.rows() == [("2024-01", 10), ("2024-02", 20), ("2024-03", 8), ("2024-04", 100)]


def test_a_confirmed_answer_stays_with_its_organisation_and_can_be_changed(place):
    export = place.write("e.csv", "Period,Implants\n2024,10")
    mapping = place.inputs / "mappings" / "labels.toml"
    assert place.do("import", export, *FLAGS).code == 2
    mapping.write_text(mapping.read_text().replace('= "?"', '= "implant_3yr"'))
    assert place.do("import", export, *FLAGS, "--confirm").code == 0
    other = place.write("f.csv", "Period,Implants\n2023,7")
    assert (
        "could be"
        in place.do("import", other, "--organisation", "Y", "--country", "GH", "--dry-run").err
    )
    workspace = averted.open(place.root)
    assert sums(bring(workspace, export, answers={"labels.Implants": J})) == {J: 10}
    assert stored(workspace) == {J: 10}


def test_an_unconfirmed_import_carries_a_warning_until_it_is_confirmed_or_removed(place):
    export, workspace = place.write("e.csv", "Period,DMPA\n2024,10"), averted.open(place.root)
    done = place.do("import", export, *FLAGS)
    assert (done.code, "unconfirmed_import" in done.err) == (0, True)
    assert "unconfirmed_import" in workspace.check()["code"]
    assert "x, not confirmed" in place.do("imports").out
    assert "unconfirmed_import" not in place.do("import", export, *FLAGS, "--confirm").err
    assert "unconfirmed_import" not in workspace.check()["code"]
    import_id = next(word for word in place.do("imports").out.split() if word.startswith("id-"))
    assert place.do("imports", "--remove", "id-nothing").code == 2
    assert place.do("imports", "--remove", import_id).code == 0
    assert [path.name for path in place.root.rglob(f"{import_id}*") if path.is_file()] == []
    assert (list(place.services.iterdir()), "Nothing has" in place.do("imports").out) == ([], True)


def test_a_named_recipe_can_be_edited_by_hand(workspace):
    export = "Period,Pills\n2024,100"
    bring(workspace, export, recipe="clinics")
    path = workspace.folder / "inputs" / "recipes" / "clinics.toml"
    text = path.read_text(encoding="utf-8")
    path.write_text(text.replace('measures = "units"', 'measures = "clients"'), encoding="utf-8")
    assert sums(bring(workspace, export, recipe="clinics", dry_run=True)) == {PILL: 325}
    for wrong, words in (
        (text + '[[rules]]\naction = "leave out"\nwhere = { site = ["A"] }', '"site" is no field'),
        (text.replace("format_version = 1", "format_version = 99"), "newer release"),
        (text.replace('"pill"', '"pil"'), "not a known method"),
    ):
        path.write_text(wrong, encoding="utf-8")
        with pytest.raises(averted.BadInput, match=words):
            bring(workspace, export, recipe="clinics")
    path.write_text(text, encoding="utf-8")
    with pytest.raises(averted.BadInput, match="does not fit"):
        bring(workspace, "Site,Year,Jadelle,DMPA\nA,2024,1,2", recipe="clinics")
    with pytest.raises(averted.BadInput, match="cannot name a recipe"):
        bring(workspace, export, recipe="../up")


@given(st.text(min_size=1, max_size=12))
def test_any_label_survives_being_stored(tmp_path_factory, text):
    folder = tmp_path_factory.mktemp("toml")
    recipe = Recipe(
        labels={text: Label(left_out=text)},
        rules=[Rule(action="count", where={"label": [text] * 30})],
    )
    recipe_files.write(folder / "r.toml", recipe)
    assert recipe_files.read(Workspace(folder), folder / "r.toml") == recipe


def test_a_stored_recipe_reads_its_next_file(workspace):
    shutil.copytree(ROOT / "tests" / "stored" / "recipe_1", workspace.folder / "inputs" / "recipes")
    export = "Report for May 2025\nFacility,Book,Implants,Pill clients\nA,Green,1,10\nA,Red,90,90\nB,Green,2,20\nTotal,Green,3,30"
    assert sums(bring(workspace, export)) == {N: 3, PILL: 90}


def test_a_review_shows_each_fate_even_when_there_are_questions(workspace):
    export = "Period,Jadelle,=Implants<b>,Jadelle removed\n2024,10,20,3"
    page, book = workspace.folder / "r.html", workspace.folder / "r.xlsx"
    for path in (page, book):
        asked(workspace, export, review=path, dry_run=True)
    text = page.read_text(encoding="utf-8")
    assert all(f'class="{fate}"' in text for fate in ("counted", "left_out", "unassigned", "key"))
    assert "&lt;b&gt;" in text and "<b>" not in text
    rows = CalamineWorkbook.from_path(book).get_sheet_by_index(0).to_python()
    assert (rows[0][2], rows[1][1:4]) == ("=Implants<b>", [10, 20, 3])
    assert "Left out: a removal" in rows[1][-1]
    assert list((workspace.folder / "inputs").rglob("*")) == []
    with pytest.raises(averted.BadInput, match=r"\.html or \.xlsx"):
        bring(workspace, export, review=workspace.folder / "r.pdf")


def test_nothing_of_a_register_is_kept_anywhere(workspace, tmp_path_factory):
    export = tmp_path_factory.mktemp("outside") / "register.csv"
    export.write_text(
        "Date,Client name,Age,Method,Remarks\n2024-01-15,Abena,22,Jadelle,\n"
        "2024-01-16,Esi,31,Jadelle,Removal as her husband Kofi asked\n2024-01-17,Yaa,25,DMPA,"
    )
    answers = {}
    for answer in ("rows", "no"):
        (question,) = asked(workspace, export, dry_run=True, answers=answers)
        answers[question.id] = answer
    assert sums(bring(workspace, export, answers=answers, confirm=True)) == {J: 1, D: 1}
    kept = b"".join(path.read_bytes() for path in workspace.folder.rglob("*") if path.is_file())
    assert [word for word in (b"Abena", b"Esi", b"Kofi", b"2024-01-15") if word in kept] == []
    assert tomllib.loads((workspace.folder / "inputs/recipes/x.toml").read_text())["confirmed"]


PRODUCTS = {"Jadelle": J, "DMPA": D, "Microgynon": PILL}
NEUTRAL = ("new place", "shuffle rows", "shuffle columns", "empty rows", "title", "fewer rows")
HARMFUL = ("new label", "new column", "new value", "no quantity", "blank quantity", "renamed", "wrong total",
           "country row", "pasted twice", "year beside months", "text figure", "second table")  # fmt: skip


def report(chance, shape, months, changes=()):
    """A report and its true totals. Only the Green book counts, and removals and totals never do."""
    sites = ["Hill", "Lake", "Bay", *["Port"] * ("new place" in changes)]
    products = (
        PRODUCTS | ({"Implanon": N} if "new label" in changes else {}) | {"Jadelle removed": None}
    )
    books = ["Green", "Red", *["Blue"] * ("new value" in changes)]
    figures = {(s, m, b, p): chance.randint(1, 900) for s in sites for m in months for b in books for p in products}  # fmt: skip
    if "fewer rows" in changes:
        figures = {key: number for key, number in figures.items() if key[0] != "Bay"}
    truth = Counter()
    for (_, _, book, product), number in figures.items():
        truth[products[product]] += number * (book == "Green")
    for name, index in [("Total", 0)] + [("Ghana", 0)] * ("country row" in changes) + [("2024", 1)] * ("year beside months" in changes):  # fmt: skip
        for key, number in [
            own for own in figures.items() if own[0][0] in sites and own[0][1] in months
        ]:
            whole = (*key[:index], name, *key[index + 1 :])
            figures[whole] = figures.get(whole, 0) + number
    if "wrong total" in changes:
        figures["Total", months[0], "Green", "DMPA"] += 5
    frame = pl.DataFrame([(*key, n) for key, n in figures.items()], ["Facility", "Period", "Book", "Product", "Quantity"], orient="row")  # fmt: skip
    if shape != "long":
        frame = frame.pivot(shape, values="Quantity")
    header, rows = list(frame.columns), [list(row) for row in frame.rows()]
    last = header.index("Quantity" if shape == "long" else header[3])
    if "new column" in changes:
        header, rows = [*header, "Outreach"], [[*row, 7] for row in rows]
    if "text figure" in changes:
        rows[0][last] = "see note"
    if "blank quantity" in changes and shape == "long":
        rows = [[*row[:last], "", *row[last + 1 :]] for row in rows]
    if "renamed" in changes:
        header[chance.choice([0, 1, 2, last])] = "Zork"
    if "no quantity" in changes and shape == "long":
        header, rows = (
            header[:last] + header[last + 1 :],
            [row[:last] + row[last + 1 :] for row in rows],
        )
    rows *= 1 + ("pasted twice" in changes)
    if "shuffle rows" in changes:
        chance.shuffle(rows)
    order = chance.sample(range(len(header)), len(header)) if "shuffle columns" in changes else range(len(header))  # fmt: skip
    lines = [",".join(str(row[n]) for n in order) for row in (header, *rows)]
    lines += ["", "Targets", *lines[:3]] * ("second table" in changes)
    text = "Monthly report\n" * ("title" in changes) + (
        "\n\n" if "empty rows" in changes else "\n"
    ).join(lines)
    return text, {method: total for method, total in truth.items() if method}


@settings(max_examples=60)
@given(
    st.integers(),
    st.sampled_from(["long", "Product", "Period"]),
    st.sets(st.sampled_from(NEUTRAL)),
    st.sets(st.sampled_from(HARMFUL), max_size=2),
)
def test_a_changed_file_gives_the_right_total_or_stops(
    tmp_path_factory, seed, shape, neutral, harmful
):
    (folder := tmp_path_factory.mktemp("changed")).joinpath("inputs").mkdir()
    chance, workspace = random.Random(seed), averted.open(folder)
    export, truth = report(chance, shape, ["2024-01", "2024-02"])
    answers = {"answers.column Book: Green and Red": "Green"}
    assert sums(bring(workspace, export, answers=answers, confirm=True)) == truth
    export, truth = report(chance, shape, ["2024-03", "2024-04", "2024-05"], neutral | harmful)
    try:
        found = sums(bring(workspace, export, "later.csv", dry_run=True))
    except averted.BadInput:
        assert harmful, export
    else:
        assert found == truth, export
    shutil.rmtree(folder)


def test_a_capital_with_its_departments_name_and_a_code_of_its_own_is_a_place(workspace):
    export = EXAMPLES / "exports" / "capital_named_as_department.csv"
    assert sums(bring(workspace, export, dry_run=True)) == {"female_sterilisation": 711}
    answers = {"answers.places Alvara and Borja": "parts"}
    assert sums(bring(workspace, export, answers=answers)) == {"female_sterilisation": 711 - 457}
