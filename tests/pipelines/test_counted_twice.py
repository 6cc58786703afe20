import polars as pl
import pytest

from pipelines.quality.doubles import spelt_alike
from tests.kit import SHARED, needs_shared

CELLS = [(2022, "pill"), (2023, "pill"), (2023, "iud_10yr")]


def rows(name, *sites):
    return [
        f"{name},KEN,{year},{method},{sum((site * 37 + n * 101) ** 2 % 9973 + 50 for site in sites)}"
        for n, (year, method) in enumerate(CELLS)
    ]


def sites(numbers):
    return [row for number in numbers for row in rows(f"Site {number}", number)]


def named(place, code):
    return [warning.partition(":")[0] for warning in place.warned(code)]


@pytest.mark.parametrize(
    ("count", "parts"),
    [(2, range(2)), (30, range(30)), (8, (1, 4, 6)), (30, range(7, 12))],
    ids=["of two", "of all", "of a few", "of neighbours"],
)
def test_a_programme_that_is_the_sum_of_others_is_named(place, count, parts):
    place.serve(*sites(range(count)))
    assert not named(place, "sum_of_others")
    place.serve(*sites(range(count)), *rows("Rift", *parts))
    assert named(place, "sum_of_others") == ["Rift"]
    assert f'"Site {parts[0]}"' in place.warned("sum_of_others")[0]


def test_a_copy_is_named(place):
    place.serve(*sites(range(3)), *rows("Other name", 1))
    assert named(place, "same_as_another") == ["Other name", "Site 1"]


@pytest.mark.parametrize(
    ("name", "is_total"),
    [("Kenya", True), ("NATIONAL", True), ("All counties", True), ("Kenya (total)", True), ("Niveau national", True),
     ("Rift Valley subtotal", True), ("National Hospital", False), ("Hope Kenya", False), ("Uganda", False)],
)  # fmt: skip
def test_names_of_totals(place, name, is_total):
    place.serve(*sites(range(2)), f"{name},KEN,2023,pill,5")
    assert named(place, "named_as_total") == [name] * is_total


def test_a_total_that_stands_alone_or_as_the_whole_area_is_no_double(place):
    place.serve("National,KEN,2023,pill,5", "A,UGA,2023,pill,5", "Uganda,UGA,2023,pill,50")
    place.write("inputs/baseline.csv", "organisation,country,year,pill\nUganda,UGA,2022,5")
    assert not named(place, "named_as_total")


def test_whole_areas_that_share_the_nations_women(place):
    place.write("averted.toml", 'mode = "whole_country"')
    place.serve(*sites(range(3)), "Ministry,UGA,2023,pill,5")
    place.write("inputs/overrides.csv", "organisation,parameter,value\nSite 0,women,90000")
    assert named(place, "shared_population") == ["Site 1", "Site 2"]


def test_a_region_beside_its_countries(place):
    place.serve("A,Eastern Africa,2023,pill,50", "A,KEN,2023,pill,5", "A,NPL,2023,pill,5")
    assert "(KEN)" in place.warned("region_and_country")[0]


@pytest.mark.parametrize(
    ("one", "other", "alike"),
    [("Hope", "Hoep", True), ("Hope Clinic", "Hope Clinics", True), ("Hope Clinic", "HopeClinic", True),
     ("Santé", "SANTE", True), ("Mombasa", "Mombassa", True), ("Nairobi", "Nairoby", True), ("Hope", "Ohpe", True),
     ("Clinic A", "Clinic B", False), ("Site 11", "Site 12", False), ("Region VII", "Region VIII", False),
     ("MSI", "PSI", False), ("Kisii", "Kitui", False), ("Nyeri", "Yerin", False), ("Ward1", "Ward2", False)],
)  # fmt: skip
def test_names_that_differ_by_a_slip(one, other, alike):
    assert bool(spelt_alike([one, other])) == alike


@needs_shared
def test_kenyas_counties_beside_their_total(place):
    counties = pl.read_csv(SHARED / "services/tidy/kenya_counties_2020_2023.csv")
    place.write("inputs/services/counties.csv", counties.write_csv())
    doubles = {"sum_of_others", "named_as_total", "same_as_another", "names_alike"}
    assert not doubles & set(place.estimate()["warnings"]["code"])
    total = counties.group_by("country", "year", "method").agg(pl.sum("quantity"))
    place.write(
        "inputs/services/total.csv", total.with_columns(organisation=pl.lit("Kenya")).write_csv()
    )
    done = place.run()
    assert "Kenya, KEN: Its services are the sum of those of" in done.err
    assert (
        '"All organisations" may count some services twice: see the warning about Kenya.'
        in done.out
    )


def test_a_total_with_a_year_that_its_parts_lack_is_named(place):
    figures = {
        "North": (None, 13000, 14000),
        "South": (None, 5000, 6000),
        "Office": (17000, 18000, 20000),
    }
    place.serve(
        *(
            f"{name},SEN,{2021 + n},pill,{q}"
            for name, own in figures.items()
            for n, q in enumerate(own)
            if q
        )
    )
    assert len(place.warned("sum_of_others")) == 1


@pytest.mark.parametrize(("last", "warnings"), [(1500, 1), (1400, 0)])
def test_a_row_that_totals_the_others_is_named(place, last, warnings):
    place.serve(*(f"A,KEN,2021,pill,{quantity}" for quantity in (1000, 500, last)))
    assert len(place.warned("row_of_total")) == warnings


def test_a_district_with_the_nations_baseline_is_named(place):
    # 5% of 330,000 women are 16,500 users, who need 214,500 cycles.
    place.serve("Kisumu,KEN,2023,pill,200000")
    place.write(
        "inputs/baseline.csv",
        "organisation,country,year,method,prevalence,women\nKisumu,KEN,2022,pill,5,all",
    )
    assert "far too high" in place.warned("baseline_not_sustained")[0]
    place.write("inputs/overrides.csv", "parameter,value\nwomen,330000")
    assert not place.warned("baseline_not_sustained")
    assert not place.warned("base_overruled")
    place.write("averted.toml", 'women = "married"')
    assert len(place.warned("base_overruled")) == 1
