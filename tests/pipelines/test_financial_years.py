import tomllib

import polars as pl
import pytest
from hypothesis import given
from hypothesis import strategies as st

from pipelines.intake.financial_years import KINDS
from tests.kit import HEADER

JULY_TO_JUNE = [f"2024{month:02}" for month in range(7, 13)] + [
    f"2025{month:02}" for month in range(1, 7)
]
LEDGER = "organisation,country,year,method,quantity,periods\n"


def bring(place, months, *options, name="export.csv"):
    export = place.write(name, "Period,Jadelle\n" + "\n".join(f"{month},100" for month in months))
    return place.do("import", export, "--organisation", "A", "--country", "KEN", *options)


def services(place):
    return place.read().case.services.group_by("year").agg(pl.sum("quantity")).sort("year").rows()


@given(st.sampled_from(KINDS), st.integers(1970, 2099))
def test_a_year_comes_back_from_its_months_and_its_name(years, year):
    assert {years.of_month(month) for month in years.months(year)} == {year}
    assert years.months(year)[0] % 12 + 1 == years.starts
    assert (years.read(years.name(year)) or int(years.name(year))) == year


def test_the_first_import_records_the_year_and_later_ones_keep_to_it(place):
    place.write("averted.toml", '# Mine\nlanguage = "en"\n\n[report]\npaper = "letter"\n')
    assert bring(place, JULY_TO_JUNE, "--year-starts", 7).code == 0
    text = place.settings.read_text(encoding="utf-8")
    assert "# Mine" in text
    assert tomllib.loads(text) == {
        "language": "en",
        "year_starts": 7,
        "report": {"paper": "letter"},
    }
    again = bring(place, [*JULY_TO_JUNE[6:], "202507"], name="later.csv")
    assert (again.code, "already imported" in again.err) == (2, True)
    assert "2025/26" in bring(place, ["202507"], name="later.csv").out
    assert services(place) == [(2024, 1200), (2025, 100)]


@pytest.mark.parametrize(("first", "second"), [(7, 1), (7, 4), (None, 7)])
def test_a_mix_of_imports_is_refused(place, first, second):
    assert bring(place, JULY_TO_JUNE, *["--year-starts", first] * bool(first)).code == 0
    before = services(place)
    done = bring(place, ["202601"], "--year-starts", second, name="later.csv")
    assert (done.code, "cannot be mixed" in done.err) == (2, True)
    assert services(place) == before


def test_typed_years_are_not_turned_into_financial_ones_unasked(place):
    place.serve("A,KEN,2023,pill,100")
    done = bring(place, JULY_TO_JUNE, "--year-starts", 7)
    assert (done.code, "set year_starts = 7" in done.err) == (2, True)
    place.write("averted.toml", "year_starts = 7")
    assert bring(place, JULY_TO_JUNE).code == 0


def test_years_numbered_by_their_end(place):
    place.write("inputs/mappings/labels.toml", 'year_starts = 7\nyear_named_by = "end"')
    assert "2024/25" in bring(place, JULY_TO_JUNE).out
    place.serve("A,KEN,2023/24,pill,5")
    assert services(place) == [(2024, 5), (2025, 1200)]


@pytest.mark.parametrize("year", ["2024", "2024/25", "FY2024-25", "2024-2025", "2025-03-31"])
def test_a_typed_financial_year(place, year):
    place.write("averted.toml", "year_starts = 7")
    place.serve(f"A,KEN,{year},pill,5")
    assert services(place) == [(2024, 5)]


def test_financial_years_across_the_columns_need_the_setting(place):
    place.write(
        "inputs/services/wide.csv", "organisation,country,method,2023/24,2024/25\nA,KEN,pill,1,2"
    )
    assert "set year_starts" in place.problems()[0]
    place.write("averted.toml", "year_starts = 4")
    assert services(place) == [(2023, 1), (2024, 2)]


def test_imports_made_before_the_setting_existed(place):
    financial = LEDGER + "A,KEN,2024,pill,1200,2024-07 to 2025-06\n"
    place.write("inputs/services/imported.csv", financial)
    assert place.read().settings.years.name(2024) == "2024/25"
    place.write("inputs/services/imported.csv", financial + "B,KEN,2025,pill,9,2025-01 to 2025-12")
    assert "set year_starts" in place.warned("file")[0]
    place.write("inputs/services/imported.csv", financial + "A,KEN,2025,pill,9,2025-01 to 2025-12")
    assert "some months count twice" in place.problems()[0]
    place.write("inputs/services/imported.csv", financial)
    place.write("averted.toml", "year_starts = 4")
    assert "financial years from April" in place.problems()[0]


def test_everything_prints_and_accepts_the_financial_year(place):
    place.write("averted.toml", "year_starts = 7\nlast_year = 2025")
    place.write(
        "inputs/services/a.csv", HEADER + "A,KEN,2023,iud_10yr,900\nA,KEN,2024,iud_10yr,900"
    )
    done = place.run()
    assert "2023/24-2025/26" in done.out
    assert "entered yet for 2025/26" in done.err
    text = place.page("a_KEN_2024-25_en", "--period", "2024/25")
    assert "Kenya, 2024/25" in text
    assert "Users in 2024/25" in text
    assert "Years run from July to June." in text
    assert "KEN, 2024/25" in place.do("explain", "A", "KEN", "2024/25", "users").out
    assert place.do("export", "--format", "csv", "--period", "2023/24-2024/25").code == 0
    exported = pl.read_csv(place.root / "exports" / "results.csv", glob=False)
    assert exported.select("year", "financial_year").rows() == [
        (2023, "2023/24"),
        (2024, "2024/25"),
    ]
    for period in ("2023/24-2025", "2023/25", "2024/25-2023/24"):
        assert "is not a period" in place.do("export", "--period", period).err


def test_a_financial_period_is_refused_for_calendar_years(demo):
    done = demo.do("export", "--period", "2024/25")
    assert (done.code, "calendar years" in done.err) == (2, True)
