import doctest
import importlib
import os
import re
import subprocess
import sys
import tomllib
import zipfile

import pytest

from tests.kit import ROOT

STORED = ROOT / "tests" / "stored" / "first_release"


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


@pytest.mark.slow
def test_the_wheel_runs_the_demo_away_from_the_checkout(unpacked_wheel, tmp_path):
    tops = {path.name for path in unpacked_wheel.iterdir() if path.suffix != ".dist-info"}
    assert tops == {"averted", "engine", "reports", "pipelines"}
    script = "import sys, averted.cli as c; assert c.__file__.startswith(sys.argv.pop()); c.main()"
    one = ("--organisation", "Example Clinics", "--country", "KEN", "--kind", "programme")
    for command in (("demo", tmp_path), ("report", "-w", tmp_path, *one)):
        done = subprocess.run(
            [sys.executable, "-c", script, *command, unpacked_wheel],
            cwd=unpacked_wheel,
            capture_output=True,
            text=True,
        )
        assert done.returncode == 0, done.stderr
    assert list(tmp_path.glob("reports/chosen/example-clinics_KEN*.html"))
    assert [
        len(list(tmp_path.glob(f"reports/answers/*_{code}.pdf"))) for code in ("en", "fr", "es")
    ] == [4] * 3


def test_the_librarys_first_example_runs_from_the_wheel_and_leaves_no_trace(
    unpacked_wheel, tmp_path
):
    first = re.findall(
        r"(?s)```pycon\n(.*?)```", (ROOT / "docs" / "library.md").read_text("utf-8")
    )[0]
    example = (
        doctest.script_from_examples(first)
        + "print(tables['results'].select('users', 'pregnancies_averted'))\n"
    )
    after = (
        "import sys; assert averted.__file__.startswith(sys.argv[1]); repr(tables)\n"
        "assert not {'dagster', 'weasyprint', 'pandas'} & set(sys.modules)"
    )
    done = subprocess.run(
        [sys.executable, "-c", example + after, unpacked_wheel],
        cwd=tmp_path,
        env=os.environ
        | {"PYTHONPATH": str(unpacked_wheel), "TMPDIR": str(tmp_path), "HOME": str(tmp_path)},
        capture_output=True,
        encoding="utf-8",
    )
    assert (done.returncode, done.stderr) == (0, "")
    assert re.search(r"100\.0\W+32\.0", done.stdout)
    assert list(tmp_path.iterdir()) == []
    assert all(
        (unpacked_wheel / "averted" / "app" / name).is_file()
        for name in ("static/app.js", "templates/page.html", "locales/fr.po")
    )


@pytest.mark.parametrize("release", ["first_release", "second_release"])
def test_every_module_of_a_release_still_imports(release):
    for name in (STORED.parent / release / "modules.txt").read_text().split():
        if name.endswith("build_starter"):  # It needs packages that only `make starter` installs.
            continue
        module = importlib.import_module(name)
        assert module is sys.modules[module.__name__]
    from pipelines import settings
    from pipelines.workspace import settings as moved

    assert settings is moved


def test_the_first_releases_example_runs_unchanged(capsys):
    exec((STORED / "example.txt").read_text(), {})
    assert re.search(r"100\.0\W+32\.0", capsys.readouterr().out)


def test_the_manual_draws_the_folders_in_the_order_that_is_enforced():
    contracts = tomllib.loads((ROOT / "pyproject.toml").read_text())["tool"]["importlinter"]
    layers = " | ".join(reversed(contracts["contracts"][1]["layers"])).split(" | ")
    drawn = re.findall(
        r"(?m)^│ . (\w+)(?:/|\.py) ", (ROOT / "docs/architecture.md").read_text("utf-8")
    )
    assert drawn == layers
