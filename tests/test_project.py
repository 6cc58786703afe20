import ast
import subprocess
import sys
import zipfile

import pytest

from tests.kit import ROOT

_FILES_CLOCK_NETWORK = {"os", "io", "pathlib", "time", "datetime", "socket", "urllib", "random"}


def imports(package):
    found = set()
    for file in (ROOT / package).rglob("*.py"):
        for node in ast.walk(ast.parse(file.read_text(encoding="utf-8"))):
            if isinstance(node, ast.Import):
                found |= {alias.name for alias in node.names}
            elif isinstance(node, ast.ImportFrom):
                found.add(node.module)
    return found


def test_the_engine_imports_only_polars_and_numpy():
    tops = {name.partition(".")[0] for name in imports("engine")}
    assert tops - sys.stdlib_module_names == {"engine", "numpy", "polars"}
    assert not tops & _FILES_CLOCK_NETWORK


def test_reports_import_only_the_engines_types():
    ours = {name for name in imports("reports") if name.startswith(("engine", "pipelines"))}
    assert ours <= {"engine.indicators", "engine.methods", "engine.parameters"}


@pytest.fixture(scope="module")
def unpacked_wheel(tmp_path_factory):
    folder = tmp_path_factory.mktemp("wheel")
    subprocess.run(
        [sys.executable, "-m", "hatchling", "build", "-t", "wheel", "-d", folder],
        cwd=ROOT,
        check=True,
    )
    with zipfile.ZipFile(next(folder.glob("*.whl"))) as wheel:
        wheel.extractall(folder / "site")
    return folder / "site"


def test_the_wheel_runs_the_demo_away_from_the_checkout(unpacked_wheel, tmp_path):
    tops = {path.name for path in unpacked_wheel.iterdir() if path.suffix != ".dist-info"}
    assert tops == {"engine", "reports", "pipelines"}
    script = (
        "import sys, pipelines.cli as c; assert c.__file__.startswith(sys.argv.pop()); c.main()"
    )
    done = subprocess.run(
        [sys.executable, "-c", script, "demo", tmp_path, unpacked_wheel],
        cwd=unpacked_wheel,
        capture_output=True,
        text=True,
    )
    assert done.returncode == 0, done.stderr
    assert (tmp_path / "reports" / "example-clinics_KEN.html").is_file()
