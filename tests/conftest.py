import gzip
import shutil
from dataclasses import replace
from unittest import mock

import pytest
from filelock import FileLock
from hypothesis import HealthCheck, settings

import averted
from pipelines.editions.edition import keep_edition
from pipelines.reference.packaged import RAW_DATA
from pipelines.reporting import loading, rendering
from pipelines.steps import start_of_warehouse
from pipelines.workspace import Workspace
from tests import kit, publishers

settings.register_profile(
    "quick",
    max_examples=25,
    derandomize=True,
    deadline=None,
    database=None,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("quick")
STYLE_OF = loading.style_of


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    for item in items:
        if "refreshed" in item.fixturenames:
            item.add_marker(pytest.mark.slow)


@pytest.fixture(autouse=True)
def _quick_pdfs(request, monkeypatch):
    """Only the tests that are about WeasyPrint's PDFs wait for them."""
    if kit.needs_pango.mark not in request.node.own_markers:
        monkeypatch.setattr(
            loading, "style_of", lambda *given: replace(STYLE_OF(*given), renderer="plutoprint")
        )
        monkeypatch.setattr(rendering, "prepare", lambda renderer: None)


@pytest.fixture(scope="session")
def once(tmp_path_factory, worker_id):
    """once(name, build) gives a folder that is built once for all the test processes."""
    base = tmp_path_factory.getbasetemp()
    root = base if worker_id == "master" else base.parent

    def get(name, build):
        folder, done = root / name, root / f"{name}.done"
        with FileLock(root / f"{name}.lock"):
            if not done.exists():
                shutil.rmtree(folder, ignore_errors=True)
                build(folder)
                done.touch()
        return folder

    return get


@pytest.fixture(scope="session")
def starter(once):
    def build(folder):
        start_of_warehouse(Workspace(folder), keep_edition(Workspace(folder), "starter"))

    folder = once("starter", build)
    return keep_edition(Workspace(folder), "starter")


@pytest.fixture(scope="session")
def case_of(starter):
    return lambda *args, **named: kit.case_of(starter, *args, **named)


@pytest.fixture
def place(tmp_path, starter):
    """An empty workspace that already has the starter edition. Its path is an awkward one."""
    return kit.Place.create(tmp_path / "Santé d'été [1]", starter)


@pytest.fixture(scope="session")
def demo(once, starter):
    def build(folder):
        place = kit.Place.create(folder, starter)
        shutil.copytree(RAW_DATA / "demo", folder, dirs_exist_ok=True)
        with mock.patch.object(loading, "style_of", STYLE_OF):
            place.run(reports=True)

    return kit.Place(once("demo", build))


@pytest.fixture
def stored(tmp_path):
    """A copy of the workspace that the first release stored."""
    place = kit.Place(kit.ROOT / "tests" / "stored" / "format_1").copy_to(tmp_path / "stored")
    place.warehouse.write_bytes(gzip.decompress((place.root / "warehouse.duckdb.gz").read_bytes()))
    return place


@pytest.fixture
def server(monkeypatch):
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    with publishers.loopback_server() as running:
        yield running


@pytest.fixture(scope="session")
def refreshed(once, starter):
    """A workspace with the edition "2026", made from the publishers' files."""

    def build(folder):
        place = kit.Place.create(folder, starter)
        done = place.do("refresh", "--edition", "2026", "--from", kit.SHARED / "sources")
        assert done.code == 0, done.err
        place.write("refresh.log", done.out)

    return kit.Place(once("refreshed", build))


@pytest.fixture
def workspace(tmp_path):
    """An empty one, as the library opens it."""
    (tmp_path / "inputs").mkdir()
    return averted.open(tmp_path)
