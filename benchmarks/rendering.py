"""A batch of reports, against bare WeasyPrint on the same pages in one process. Prints Markdown.

python -m benchmarks.rendering [REPORTS]
"""

import sys
import tempfile
from pathlib import Path

from benchmarks import workspace
from benchmarks.measuring import process, timed
from pipelines.reporting import standing
from pipelines.workspace import Workspace
from reports import pdf


def main(folder: Path, count: int) -> None:
    place = Workspace(workspace.write(folder, count, draws=500))
    process("-m", "averted", "run", "--no-reports", "-w", folder)

    def batch() -> None:
        standing.conclude(place, [standing.write(place, standing.wanted(place))])

    new, unchanged = timed(batch), timed(batch)
    pages = [page.read_text(encoding="utf-8") for page in place.reports.glob("made-up*.html")]
    html, options, _ = pdf.toolkit()
    bare = timed(lambda: [html(string=page).write_pdf(**options) for page in pages])
    print(
        f"| {len(pages)} reports | Seconds | Over bare WeasyPrint | Target |\n| --- | ---: | ---: | --- |"
    )
    print(f"| Bare WeasyPrint, one process | {bare:.1f} | 1 | |")
    print(f"| Our batch, from the warehouse | {new:.1f} | {new / bare:.2f} | 1 at most |")
    print(f"| The same batch, unchanged | {unchanged:.1f} | {unchanged / bare:.3f} | under 0.1 |")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        main(Path(scratch).resolve(), int(sys.argv[1]) if sys.argv[1:] else 30)
