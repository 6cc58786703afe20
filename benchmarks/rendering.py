"""Reports: a batch against bare WeasyPrint, and one programme from a changed figure to its PDF."""

import shutil
from pathlib import Path

from pypdf import PdfReader

from benchmarks import workspace
from benchmarks.measuring import process, timed
from pipelines.reporting import rendering, standing
from pipelines.workspace import Workspace

_BARE = """
import pathlib, sys
from reports import pdf
html, options, _ = pdf.toolkit()
for page in pathlib.Path(sys.argv[1]).glob("made-up*.html"):
    html(string=page.read_text(encoding="utf-8")).write_pdf(**options)
"""


def batch(folder: Path, count: int) -> dict[str, float]:
    """Seconds for each renderer, from the warehouse and with its workers' start, and for `bare` WeasyPrint."""
    place, seconds, openings = Workspace(workspace.write(folder, count, draws=500)), {}, set()
    process("-m", "averted", "run", "--no-reports", "-w", folder)
    for name in ("plutoprint", "weasyprint"):
        place.settings.write_text(f'[report]\nrenderer = "{name}"')
        shutil.rmtree(place.reports, ignore_errors=True)
        seconds[name] = timed(
            lambda: standing.conclude(place, [standing.write(place, standing.wanted(place))])
        )
        rendering.release()
        openings.add(tuple(map(_opening, sorted(place.reports.glob("*.pdf")))))
    if len(openings) != 1 or len(set(openings.pop())) != count:
        raise SystemExit("The two renderers' reports do not open with the same figures.")
    return seconds | {"bare": process("-c", _BARE, place.reports).seconds}


def _opening(path: Path) -> str:
    text = "".join(PdfReader(path).pages[0].extract_text().split())
    return text.partition("anestimated")[2][:150]


def after_a_change(folder: Path) -> float:
    """Seconds for `averted run`, at the default settings: the faster of three."""
    place, seconds, openings = Workspace(folder), [], set()
    for times in range(1, 5):
        rows = workspace.services(1)
        rows.with_columns(rows["quantity"] * times).write_csv(place.services / "services.csv")
        seconds.append(process("-m", "averted", "run", "-w", folder).seconds)
        openings.add(_opening(next(place.reports.glob("*.pdf"))))
    if len(openings) != len(seconds):
        raise SystemExit("A changed figure did not reach the PDF.")
    return min(seconds[1:])
