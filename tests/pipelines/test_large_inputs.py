"""The ways in which a large workspace saves memory, tried on a small one."""

import polars as pl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from polars.testing import assert_frame_equal

from pipelines.intake import reading
from pipelines.quality import rows as warning_rows
from pipelines.quality.inputs import about_inputs

SCHEMA = pl.Schema({"name": pl.String(), "figure": pl.Float64()})
CELLS = st.tuples(
    st.sampled_from([None, "a"]), st.sampled_from([None, 1.0]), st.sampled_from(["x.csv", "y.csv"])
)


@settings(max_examples=60)
@given(st.lists(st.lists(CELLS, max_size=6), max_size=3))
def test_rows_gathered_in_pieces_are_the_rows_given(tables):
    schema = dict(SCHEMA) | {"file": pl.String()}
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(reading, "_PIECE", 2)
        whole = reading.gathered((pl.DataFrame(t, schema, orient="row") for t in tables), SCHEMA)
    assert whole.select(*schema).rows() == [row for table in tables for row in table]


def test_countries_checked_apart_get_the_warnings_that_they_get_together(place, monkeypatch):
    figures = {"North": [100, 120, 90_000], "South": [310, 330, 350], "Both": [410, 450, 90_350]}
    place.serve(*(
        f"{name},{country},{year},pill,{quantity}"
        for year in (2020, 2021, 2022)
        for country in ("KEN", "UGA", "NPL")
        for name, own in figures.items()
        for quantity in [own[year - 2020]]
    ))  # fmt: skip
    inputs = place.read()
    together = about_inputs(inputs)
    monkeypatch.setattr(warning_rows, "ROWS_AT_ONCE", 4)
    assert len(list(warning_rows.in_parts(inputs.case.services))) == 3
    assert_frame_equal(about_inputs(inputs), together)
    sums = together.filter(code="sum_of_others").select("organisation", "country").rows()
    assert sums == [("Both", "KEN"), ("Both", "NPL"), ("Both", "UGA")]
    assert together.filter(code="outlier", organisation="North").height == 3
