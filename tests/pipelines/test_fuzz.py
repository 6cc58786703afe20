"""Damaged copies of good files are read or refused, and never crash a reader.

Set AVERTED_FUZZ=2000 for a long search with new random examples.
"""

import contextlib
import io
import json
import os
import re
import shutil
from dataclasses import replace

import polars as pl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from engine.model import estimate
from pipelines.case.inputs import read_inputs
from pipelines.messages.problems import BadInput
from pipelines.scenarios import collection
from tests.kit import EXAMPLES, ROOT, Place
from tests.pipelines.test_import import SHAPES, US

LONG = int(os.environ.get("AVERTED_FUZZ", "0"))
DEMO = ROOT / "raw_data" / "demo"
SERVICES = b"organisation,country,year,method,quantity\nExample Clinics,Kenya,2025,pill,1300\n"
PIECES = [
    *(
        b'"',
        b",",
        b";",
        b"\t",
        b"\n",
        b"\r",
        b"\x00",
        b"\xff\xfe",
        b"\xe9",
        b"=",
        b"[",
        b"]",
        b"{",
        b"}",
        b"%",
        b"-",
        b".",
    ),
    *(
        b"",
        b"0",
        b"1e400",
        b"nan",
        b"9" * 30,
        b"1970",
        b"2060",
        b"true",
        b"null",
        b"[]",
        b"{}",
        b'""',
        b"Total",
        "٣²".encode(),
    ),
]
EXTREMES = (
    b"0 1 0.0000001 0.5 0.93 92 100 1000 9999999999 1900 1960 1971 2024 2026 2060 2100".split()
)
INPUTS = {
    "inputs/services/own.csv": b"organisation;country;method;2020;2021\nB;Niger;Jadelle;1 200,5;7\n",
    "inputs/services/own.xls": (EXAMPLES / "services.xls").read_bytes(),
    "inputs/services/own.ods": (EXAMPLES / "services.ods").read_bytes(),
    "inputs/overrides.csv": b"country,parameter,method,year,value,lower,upper\nKE,mmr,,2025,300,200,400\n,wastage,pill,,0.1,,\n",
    "inputs/methods.csv": b"method,like,duration,cyp_factor\nnew,implant_5yr,7,4.5\n",
    "inputs/surveys.csv": b"country,year,women,lapm,short_term,traditional,unmet_need\nKE,2022,all,18,24,5,14\n",
    "inputs/baseline.csv": b"organisation,country,year,method,prevalence,women\nC,MWI,2020,iud_10yr,6.5,all\n",
    "inputs/spending.csv": b"organisation,country,year,amount,currency\nExample Clinics,KE,2025,100,USD\n",
    "averted.toml": b'first_year = 2021\nprice_year = 2019\n[ranges]\nmmr = [0.8, 1.2]\n[schedules]\nrefresh = "0 3 1 8 *"\n',
} | {
    f"inputs/scenarios/{file.name}": file.read_bytes()
    for file in sorted(DEMO.glob("inputs/scenarios/*"))
}
EDITS = st.lists(
    st.tuples(st.floats(0, 1), st.integers(0, 6), st.sampled_from(PIECES)), min_size=1, max_size=3
)
searching = settings(max_examples=LONG or 6, derandomize=not LONG)


def damaged(content, edits):
    for where, dropped, piece in edits:
        start = int(where * len(content))
        content = content[:start] + piece + content[start + dropped :]
    return content


@pytest.fixture(scope="module")
def scratch(tmp_path_factory, starter):
    return Place.create(tmp_path_factory.mktemp("fuzz"), starter)


def emptied(place):
    shutil.rmtree(place.inputs)
    place.write("averted.toml", "")
    place.write("inputs/services/services.csv", SERVICES)
    return place


def read(place, starter, name, content):
    emptied(place).write(name, content)
    with contextlib.suppress(BadInput), contextlib.redirect_stderr(io.StringIO()):
        inputs = read_inputs(place, starter)
        assert inputs.case.services["quantity"].is_finite().all()
        if inputs.case.services.height:
            case = replace(inputs.case, options=replace(inputs.case.options, draws=20))
            for table in estimate(case).values():
                assert all(column.is_finite().all() for column in table.select(pl.col(pl.Float64)))
        tables = collection.tables(inputs.scenarios, starter)
        assert tables["scenario_results"]["value"].is_finite().all()
        for details in tables["scenario_warnings"]["details"]:
            json.loads(details)


@pytest.mark.parametrize("name", INPUTS)
@searching
@given(edits=EDITS)
def test_inputs(scratch, starter, name, edits):
    read(scratch, starter, name, damaged(INPUTS[name], edits))


@pytest.mark.parametrize("name", [name for name in INPUTS if name.endswith((".csv", ".toml"))])
@searching
@given(
    numbers=st.lists(st.tuples(st.integers(0, 999), st.sampled_from(EXTREMES)), max_size=4),
    lines=st.sets(st.integers(0, 25), max_size=2),
)
def test_extreme_numbers_and_missing_lines(scratch, starter, name, numbers, lines):
    kept = b"\n".join(line for n, line in enumerate(INPUTS[name].split(b"\n")) if n not in lines)
    parts = re.split(rb"(?<![\w.])(\d+(?:\.\d+)?)(?![\w.])", kept)
    for position, number in numbers * (len(parts) > 1):
        parts[1 + 2 * (position % (len(parts) // 2))] = number
    read(scratch, starter, name, b"".join(parts))


@pytest.mark.parametrize("shape", SHAPES)
@searching
@given(edits=EDITS)
def test_exports(scratch, shape, edits):
    export = emptied(scratch).write("export.csv", damaged(SHAPES[shape].encode(), edits))
    assert scratch.do("import", export, *US).code in (0, 2)
