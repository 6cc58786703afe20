"""Tables as people lay them out. Each export is made up, and its totals are added by hand."""

import pytest

import averted
from tests import publishers
from tests.importing import PILL, D, J, N, outcome

MONTHS = "Jul,Aug,Sep,Oct,Nov,Dec,Jan,Feb"
WRAPPED = f"Method,{MONTHS}\nJadelle,1,1,1,1,1,1,20,20"


@pytest.mark.parametrize(
    ("export", "answers", "totals"),
    [
        # Several tables on a sheet
        ("Year 2023\nCounty,Jadelle\nA,10\n\nYear 2024\nCounty,Jadelle\nA,30", [], (10, 30)),
        ("Method,2022,2023\nJadelle,1,2\n\nMethod,2024,2025\nJadelle,4,8", [], (2, 4)),
        ("County,Year,Jadelle,,County,Year,Jadelle\nA,2023,10,,A,2024,13", [], (10, 13)),
        ("2023,,,2024,\nMonth,Jadelle,,Month,Jadelle\nJan,1,,Jan,4\nFeb,2,,Feb,8", [], (3, 12)),
        ("Year,Jadelle,DMPA\n2023,1,50\n\nYear,DMPA,COC,Jadelle\n2024,60,70,2", [], (1, 2)),
        ("Results\nMethod,2023,2024\nJadelle,1,2\n\nTargets\nMethod,2023,2024\nJadelle,9,9", ["no"], (1, 2)),
        ("Ours\nMethod,2023,2024\nJadelle,1,2\n\nTheirs\nMethod,2023,2024\nJadelle,9,8", ["e.csv, Ours"], (1, 2)),
        ("Lakeside Clinic\nMethod,2023,2024\nJadelle,1,2\n\nHilltop Clinic\nMethod,2023,2024\nJadelle,9,7", [], (10, 9)),
        ("Method,2021,2023\nJadelle,0,1\nMethod,2022,2024\nJadelle,0,2\nAll in thousands", [{"method": J, "multiplier": 1000}], (1000, 2000)),
        ("2023\nImplants\nSite,Jadelle\nA,1\n\n2024\nPills\nSite,COC\nA,50\n\nImplants\nSite,Jadelle\nA,2", [], (1, 2)),
        ("Report 2024\n\nSite,Jadelle\nA,1\nTable 1. In 2023\n\nSite,Jadelle\nA,2\nTable 2. In 2024", [], (1, 2)),
        ("2024\nHill Clinic\nMethod,Jan,Feb\nJadelle,1,2\nNote: opened in 2021\n\nLake Clinic\nMethod,Jan,Feb\nJadelle,4,8", [], (0, 15)),
        ("Year 2024\nQuarter 1\nSite,Jadelle\nA,1\n\nQuarter 2\nSite,Jadelle\nA,2", [], (0, 3)),
        # What a pivot says once
        ("Canal,Service,2023,2024\nFixe,COC,9,9\n,Jadelle,1,2\nTotal Fixe,,10,11\nMobile,COC,5,5\n,Jadelle,3,4\nTotal Mobile,,8,9\nTotal,,18,20", [], (4, 6)),
        (",Jadelle,Jadelle,COC,COC\nYear,Fixed,Mobile,Fixed,Mobile\n2023,1,2,50,\n2024,4,8,60,", [], (3, 12)),
        ("Row Labels,Jadelle\n2023,5\n2024,3\nJan,1\nFeb,2", [], (5, 3)),
        ("2024\nRow Labels,Jadelle\nKisumu,3\nHill Clinic,1\nLake Clinic,2\nSiaya,4\nBay Clinic,4", [], (0, 7)),
        ("Year,Product,Quantity\n2023,,6\n,Jadelle,1\n,COC,5\n2024,,2\n,Jadelle,2", [], (1, 2)),
        ("Item,2023,2024\nJadelle,,\nInserted,9,8\nRemoved,1,1\nImplanon,,\nInserted,5,5\nRemoved,2,2", [], (9, 8)),
        ("Date,Method 1,Quantity 1,Method 2,Quantity 2\n2023-05-13,Jadelle,1,COC,9\n2024-05-14,COC,7,Jadelle,2", [], (1, 2)),
        ("Date,Method 1,Quantity 1,Method 2,Quantity 2\nOutreach\n2023-05-13,Jadelle,1,COC,9\n2024-05-14,COC,7,Jadelle,2", [], (1, 2)),
        (",Hill District,,Lake District,\nData,Dec 2023,Jan 2024,Dec 2023,Jan 2024\nJadelle,1,2,4,8", [], (5, 10)),
        ("Row Labels,Jadelle\n2023,3\nNov,1\nDec,2\n2024,4\nJan,4\nGrand Total,7", [], (3, 4)),
        ("Row Labels,Jadelle\n2023,3\nQtr4,3\nNov,1\nDec,2\n2024,4\nQtr1,4\nJan,4", [], (3, 4)),
        ("Method,Quantity\n2023,\nJadelle,1\nCOC,5\n2024,\nJadelle,2", [], (1, 2)),
        ("County,2023,2024\nJadelle,3,30\nA,1,10\nB,2,20\nCOC,9,9\nA,4,4\nB,5,5", [], (3, 30)),
        ("Year,Month,Jadelle\n2023,Nov,1\n,Dec,2\n2024,Jan,4\n,Feb,8", [], (3, 12)),
        ("Site,Data,2023,2024\nA,Jadelle,1,2\n,COC,5,5\n,,6,7\nB,Jadelle,3,4\n,COC,2,2\n,,5,6", [], (4, 6)),
        ("Type,Method,2023,2024\nInsertions,Jadelle,9,8\n,Implanon,1,1\nRemovals,Jadelle,2,2\n,Implanon,1,1", [], (9, 8)),
        ("Jadelle insertions\nMonth,2023,2024\nJan,1,4\nFeb,2,8", [], (3, 12)),
        (",2023,2024\nJadelle,1,2\nImplanon,5,5", [], (1, 2)),
        ("Site,December 2023 Jadelle,January 2024 Jadelle,January 2024 COC\nA,1,2,50", [], (1, 2)),
        ("Site,Jadelle 2023,Jadelle 2024\nA,1,2", [], (1, 2)),
        ("S.No.,Month,Jadelle\n1,Dec-2023,1\n2,Jan-2024,2\nTotal,,3", [], (1, 2)),
        ('Year,Method,Site,Number\n2023,Jadelle,A,1\n"""","""",B,2\n2024,-do-,A,4\nidem,COC,A,9', [], (3, 4)),
        ("Jadelle,2023,2024\nA,1,2\nB,4,8\n\nImplanon,2023,2024\nA,5,5\nB,7,7", [], (5, 10)),
        ("Report 2024\n2023,Jadelle,COC\nA,1,50\n\n2024,Jadelle,COC\nA,2,60", [], (1, 2)),
        ("Insertions,2023,2024\nJadelle,9,8\n\nRemovals,2023,2024\nJadelle,1,2", ["no"], (9, 8)),
        ("Year,2024\nCounty,(All)\n\nRow Labels,Sum of Quantity\nJadelle,5\nCOC,9", [], (0, 5)),
        ("Year,2023,,Year,2024\n\nRow Labels,Sum of Quantity,,Row Labels,Sum of Quantity\nJadelle,5,,Jadelle,7", [], (5, 7)),
        ("Month:,May,Year:,2024\n\nItem,Number,Item,Number\nCOC,9,Jadelle,3", [], (0, 3)),
        ("Client ID,Method,Date of visit,Visit 2 date\n1,Jadelle,2023-12-20,2024-03-20", ["rows"], (1, 0)),
        ("Client no,Visit 1 date,Visit 1 method,Visit 2 date,Visit 2 method\n7,2023-12-20,DMPA,2024-03-20,Jadelle", [["Visit 1 method", "Visit 2 method"], "rows"], (0, 1)),
        ("Date - Year,Date - Month,Service,Quantity\n2023,May,Jadelle,1\n2024,May,Jadelle,2", [], (1, 2)),
        # Years that stand apart
        ("Report FY 2023/24 (July-June)\nMethod,Q1,Q2,Q3\nJadelle,4,2,1", [], (6, 1)),
        ("Product,2023A,2024F\nJadelle,1,20\n\nA = actual; F = forecast", [], (1, 0)),
        ("Method,2022,2023,2024 actual,2024 target\nJadelle,9,1,2,50", [], (1, 2)),
        ("Method,2022,2023,2024 (provisional)\nJadelle,9,1,2", [J], (1, 2)),
        ("Method,2022,2023,2024 (Jan-Jun)\nJadelle,9,1,2", [], (1, 2)),
        ("Method,2022,2023,2024 YTD\nJadelle,9,1,2", ["yes"], (1, 2)),
        ("2024\nMethod,Jan,Feb,Total 2024,Total 2023\nJadelle,1,2,3,40", ["yes"], (40, 3)),
        ("2024\nSite,Jadelle\nA,1\nB,2\nTotal 2024,3\nTotal 2023,40", ["yes"], (40, 3)),
        ("Month,Jadelle\nNov,1\nDec,2\nTotal 2023,3\nJan,4\nTotal 2024,4", [], (3, 4)),
        ("Quarter,Jadelle cumulative\n2023Q3,1\n2023Q4,3\n2024Q1,7\n2024Q2,15\n2024Q3,2", ["July"], (3, 14)),
        (f"FY 2023/24\nMethod,{MONTHS}\nJadelle,10,21,29,42,50,61,73,80", ["zero"], (61, 19)),
        ("Method,Nov 2023,Dec,Jan 2024,Feb\nJadelle,1,2,40,8", [], (3, 48)),
        (",Actual,Projected\nMethod,2023,2024\nJadelle,10,20", [], (10, 0)),
        ("Start date,End date,Jadelle\n2024-01-01,2024-01-31,1\n2024-02-01,2024-02-29,3\n2024-03-01,2024-03-31,2\n2024-01-01,2024-03-31,6", [], (0, 6)),
        ("Year,Jadelle (cumulative since project start)\n2023,10\n2024,30", ["zero"], (10, 20)),
        ("2024\nMethod,Q1,Q2\nJadelle,1,2", [], (0, 3)),
        ("2024\nMétodo,I Trimestre,II Trimestre\nJadelle,1,2", [], (0, 3)),
        ("Report 12 for Quarter 4 2023, printed 5 January 2024\nSite,Jadelle\nA,5", [], (5, 0)),
        ("2024\nSite,Jan,,Feb,\n,Jadelle,COC,Jadelle,COC\nA,1,50,2,60", [], (0, 3)),
        (f"FY 2023/24\n{WRAPPED}", [], (6, 40)),
        (f"July 2023 - June 2024\n{WRAPPED}", [], (6, 40)),
        (f"2024\n{WRAPPED}", ["July 2023"], (6, 40)),
        ("FY 2023/24\nMethod,Q1,Q2,Q3\nJadelle,1,2,4", ["October 2023"], (1, 6)),
        ("Fiscal year,Month,Jadelle\nFY24,December,1\nFY24,January,2", ["December 2023"], (1, 2)),
        (f"For the year ended 30 June 2024\n{WRAPPED}", [], (6, 40)),
        ("From 1 October 2023 to 31 March 2024\nMethod,Dec,Jan\nJadelle,1,2", [], (1, 2)),
        ("July 2023 to June 2024\nMethod,Q1,Q2,Q3\nJadelle,1,2,4", [], (3, 4)),
        ("Financial year (Jul-Jun),Month,Jadelle\n2023/24,January,1\n2023/24,July,2", [], (2, 1)),
        ("Financial year: October to September\nYear,Quarter,Jadelle\n2024,Q1,1\n2024,Q2,2", ["October 2023"], (1, 2)),
        ("Date,Year,Month,Jadelle\n2024-01-05,2023,December,1\n2024-02-05,2024,January,2", ["Year and Month"], (1, 2)),
        ("Year,Quarter,From,Jadelle\n2024,Q1,2023-10-01,1\n2024,Q2,2024-01-01,2", ["From"], (1, 2)),
        ("Year,Jadelle\n2023,1\n2024,3\nChange 2023-2024,2", [], (1, 3)),
        ("Date,Jadelle\n2023-11-30T21:00:00Z,1\n2023-12-31T21:00:00Z,2", ["next"], (1, 2)),
        ("Period,Jadelle\nNov 2023,1\nDec 2023,2\n2023,30\nJan 2024,4", ["longer"], (30, 4)),
        ("Period,Jadelle\nNov 2023,1\nDec 2023,2\n2023,30\nJan 2024,4", ["shorter"], (3, 4)),
    ],
)  # fmt: skip
def test_each_figure_gets_its_own_year(workspace, export, answers, totals):
    """The totals are of Jadelle, in 2023 and in 2024."""
    found, asked = outcome(workspace, export, *answers, method=J)
    assert len(asked) == len(answers), [str(question) for question in asked]
    assert (found.get(2023, 0), found.get(2024, 0)) == totals


@pytest.mark.parametrize(
    ("export", "cause"),
    [
        ("Product,Q1,Q2,Q3,Q4,2023\nJadelle,1,2,3,4,50", "row 1: .* these periods have no year"),
        ("2023\nCounty,Jadelle\nA,10\nFigures for 2024\nA,30", "row 4: this row names 2024"),
        ("2024\nMethod,Jan,Feb\nJadelle,1,2\nLast year\nMethod,Jan,Feb\nJadelle,3,4", "row 5: these periods have no year"),
        ("Kenya\nMethod,2023,2024\nCOC,1,2\nUganda\nMethod,2023,2024\nCOC,3,4", "row 5: .* Set blocks"),
        ("2024\nSite,Jadelle\nA,1\n\nPrevious year\nSite,Jadelle\nA,2", "row 6: no period was found"),
        ("Method,Q1 2024,Q2 2024\n,Oct-Dec 2023,Jan-Mar 2024\nJadelle,1,2", "row 2: .* second header"),
        ("Month,Jadelle\nNov,1\nDec,2\nTotal 2023,30", "row 1: these periods have no year"),
        ("Period,Jadelle\n2023,1\n,2\n2024,4\n2025,4", "row 3: period is blank"),
    ],
)  # fmt: skip
def test_a_figure_never_takes_a_period_or_a_country_that_may_be_anothers(workspace, export, cause):
    with pytest.raises(averted.BadInput, match=cause):
        outcome(workspace, export)


def test_filling_down_does_not_give_a_subtotal_the_last_label(workspace):
    mapping = workspace.folder / "m.toml"
    mapping.write_text("[layout]\nfill_down = true")
    export = "Site,Data,Jan 2024\nA,Jadelle,40\n,Microgynon,100\n,,140\nB,Jadelle,3\n,,5"
    assert outcome(workspace, export, mapping=mapping)[0] == {J: 48, PILL: 100}


def test_a_repeat_group_takes_its_submissions_month_and_not_its_counts(workspace):
    book = publishers.workbook(
        workspace.folder / "e.xlsx",
        Report=[["Period", "Total clients", "_index"], ["2023-12", 900, 1], ["2024-01", 800, 2]],
        methods=[
            ["Method", "Quantity", "_index", "_parent_table_name", "_parent_index"],
            ["Jadelle", 1, 1, "Report", 1],
            ["Jadelle", 2, 2, "Report", 2],
            ["DMPA", 4, 3, "Report", 2],
        ],
    )
    assert outcome(workspace, book, year=2024) == ({J: 2, D: 4}, [])


def test_a_sheet_may_be_a_method_or_a_month(workspace):
    rows = [["County", 2023, 2024], ["A", 1, 2], ["B", 4, 8]]
    book = publishers.workbook(workspace.folder / "e.xlsx", Jadelle=rows, Implanon=rows[:2])
    assert outcome(workspace, book) == ({J: 15, N: 3}, [])
    rows = [["Services in 2024"], ["County", "Jadelle"], ["A", 5]]
    book = publishers.workbook(workspace.folder / "f.xlsx", Jan=rows, Feb=rows)
    assert outcome(workspace, book) == ({J: 10}, [])
    rows = [["Project year 2024"], ["Month: October 2023"], ["County", "Jadelle"], ["A", 5]]
    book = publishers.workbook(workspace.folder / "g.xlsx", October=rows)
    assert outcome(workspace, book, method=J) == ({2023: 5}, [])


def test_what_a_running_total_gains_over_two_years_is_not_put_in_one(workspace):
    export = "Month,Jadelle cumulative\n2024-05,90\n2024-06,100\n2024-07,8"
    with pytest.raises(averted.BadInput, match=r"row 2: .* over two years"):
        outcome(workspace, export, "July")


def test_two_downloads_may_spell_their_common_month_differently(workspace):
    (one := workspace.folder / "a.csv").write_text("Period,Jadelle\nOct 2023,1\nNov 2023,2")
    (other := workspace.folder / "b.csv").write_text("Period,Jadelle\n202311,2\n202312,4")
    found = workspace.import_file(one, other, organisation="X", country="Kenya", dry_run=True)
    assert found.services["quantity"].sum() == 7


def test_a_name_is_no_ditto_mark(workspace):
    (export := workspace.folder / "e.csv").write_text("Year,Site,Jadelle\n2024,Hill,1\n2024,SDA,2")
    found = workspace.import_file(export, by_site=True, country="Kenya", dry_run=True).services
    assert dict(found.select("organisation", "quantity").rows()) == {"Hill": 1, "SDA": 2}
