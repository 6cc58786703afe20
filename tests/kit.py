"""What the tests build cases and workspaces with."""

import contextlib
import ctypes.util
import html
import io
import os
import re
import shutil
import socket
import subprocess
import sys
import textwrap
import time
import tomllib
from dataclasses import dataclass, replace
from pathlib import Path
from unittest import mock

import polars as pl
import pytest
from pypdf import PdfReader

from averted import cli
from engine import case as engine_case
from engine import model
from engine.case import OVERRIDE, RULES, SERVICES, Case, Options, conform
from pipelines.case.inputs import read_inputs
from pipelines.editions.prices import Prices
from pipelines.editions.rules import default_rules
from pipelines.messages.problems import BadInput
from pipelines.quality.inputs import about_inputs
from pipelines.quality.results import about_results
from pipelines.warehouse.connection import connect
from pipelines.workspace import Workspace
from pipelines.workspace.settings import Settings

ROOT = Path(__file__).parent.parent
EXAMPLES = ROOT / "tests" / "examples"
SHARED = ROOT.parent / "shared"
HEADER = "organisation,country,year,method,quantity\n"
needs_shared = pytest.mark.skipif(
    not (SHARED / "sources").is_dir(), reason="the publishers' files are not in ../shared"
)
_DEFAULTS = {}


def _has_pango():
    return bool(ctypes.util.find_library("pango-1.0") or ctypes.util.find_library("libpango-1.0-0"))


needs_pango = pytest.mark.skipif(not _has_pango(), reason="the Pango library is not installed")


def example(name):
    return tomllib.loads((EXAMPLES / f"{name}.toml").read_text(encoding="utf-8"))


def frame(rows, schema):
    """Rows as tuples in the schema's order, or as dicts with some of its columns."""
    rows = [row if isinstance(row, dict) else dict(zip(schema, row, strict=True)) for row in rows]
    return conform(pl.DataFrame(rows, infer_schema_length=None), schema)


def override(parameter, value, **keys):
    return {
        "parameter": parameter,
        "value": float(value),
        "source": "test",
        "level": OVERRIDE,
    } | keys


def case_of(edition, services, overrides=(), *, price_year=2019, **others):
    """A case on the edition's defaults. Keywords are options, or rows of the other inputs."""
    inputs = {
        name: frame(others.pop(name), getattr(engine_case, name.upper()))
        for name in ("profiles", "baselines", "surveys", "spending", "ranges")
        if name in others
    }
    services = frame(services, SERVICES)
    countries = frozenset([*services["country"], *inputs.get("baselines", services)["country"]])
    if (countries, price_year) not in _DEFAULTS:
        settings = Settings(price_year=price_year)
        prices = Prices(settings, edition.prices.collect())
        _DEFAULTS[countries, price_year] = default_rules(
            edition.defaults, countries, settings, prices, {}
        )
    rules = pl.concat([_DEFAULTS[countries, price_year], frame(overrides, RULES)])
    return Case(services, rules, Options(**others), **inputs)


def column(table, name, **wanted):
    rows = table.filter(**wanted) if wanted else table
    return rows.sort("year")[name].to_list()


@dataclass
class Done:
    code: int
    out: str
    err: str


def averted(*arguments):
    """Run the command line in this process."""
    out, err = io.StringIO(), io.StringIO()
    with (
        mock.patch.object(sys, "argv", ["averted", *map(str, arguments)]),
        contextlib.redirect_stdout(out),
        contextlib.redirect_stderr(err),
        pytest.raises(SystemExit) as stop,
    ):
        cli.main()
    return Done(stop.value.code or 0, out.getvalue(), err.getvalue())


def command_line(*arguments):
    return [sys.executable, "-m", "averted", *map(str, arguments)]


def in_new_process(*arguments, **options):
    return subprocess.run(
        command_line(*arguments), capture_output=True, encoding="utf-8", cwd=ROOT, **options
    )


def free_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


def wait_for(condition, seconds=240):
    deadline = time.monotonic() + seconds
    while not (found := condition()):
        assert time.monotonic() < deadline, "it never happened"
        time.sleep(0.02)
    return found


def three_figures(number):
    return f"{float(f'{number:.3g}'):,.0f}"


def page_text(path):
    body = path.read_text(encoding="utf-8").partition("<body")[2]
    return " ".join(html.unescape(re.sub("<[^>]+>", " ", body)).split())


def pdf_text(path):
    return " ".join(" ".join(page.extract_text() for page in PdfReader(path).pages).split())


@dataclass(frozen=True)
class Place(Workspace):
    """A workspace that a test writes to and runs."""

    @classmethod
    def create(cls, folder, starter):
        shutil.copytree(starter.folder, folder / ".averted" / "starter")
        kept = (work / "edition_warehouse" for work in (starter.folder.parent, folder / ".averted"))
        shutil.copytree(*kept, copy_function=os.link)
        (folder / "inputs" / "services").mkdir(parents=True)
        return cls(folder)

    def copy_to(self, folder):
        shutil.copytree(self.root, folder)
        return Place(folder)

    def write(self, name, content):
        path = self.root / name
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(
            content if isinstance(content, bytes) else textwrap.dedent(content).encode()
        )
        return path

    def serve(self, *rows, name="services.csv"):
        return self.write(f"inputs/services/{name}", HEADER + "\n".join(rows) + "\n")

    def do(self, *arguments):
        return averted(*arguments, "-w", self.root)

    def run(self, *arguments, reports=False):
        done = self.do("run", *arguments, *([] if reports else ["--no-reports"]))
        assert done.code == 0, done.err
        return done

    def read(self):
        return read_inputs(self)

    def estimate(self):
        """The result tables and the warnings, without a run or intervals."""
        inputs = self.read()
        case = inputs.case
        programmes = model.lay_out(replace(case, options=replace(case.options, draws=0)))
        tables = model.result_tables(programmes)
        found = about_results(programmes, tables, inputs.settings, inputs.prices.year)
        return tables | {"warnings": pl.concat([about_inputs(inputs), found])}

    def warned(self, code):
        """Each warning of one kind, as "organisation: message"."""
        rows = self.estimate()["warnings"].filter(code=code)
        return [f"{name}: {text}" for name, text in rows.select("organisation", "message").rows()]

    def page(self, name, *arguments):
        """The text of one chosen report, from the warehouse."""
        folder = self.root / "pages"
        done = self.do("report", "--out", folder, *arguments)
        assert done.code == 0, done.err
        return page_text(folder / f"{name}.html")

    def scenario(self, text, name="plan"):
        """The scenario's outcome, without a run."""
        self.write(f"inputs/scenarios/{name}.toml", text)
        return self.read().scenarios[name]

    def problems(self):
        with pytest.raises(BadInput) as refusal:
            self.read()
        return [str(problem) for problem in refusal.value.problems]

    def sql(self, text):
        with connect(self.warehouse) as connection:
            return connection.execute(text).fetchall()

    def value(self, text):
        ((found,),) = self.sql(text)
        return found
