"""What surrounds every command: the parsing of its options, and what is printed when it fails."""

import atexit
import gc
import io
import os
import sys
from typing import Any

import typer
from typer.core import TyperCommand

from averted import console
from pipelines.messages import progress
from pipelines.messages.problems import BadInput, Failure, advice_on
from pipelines.messages.spelling import counted

PROBLEMS_SHOWN = 500


class Command(TyperCommand):
    """Refuses an option of one value that is given twice, of which only the last would count."""

    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        *_, given = self.make_parser(ctx).parse_args(list(args))
        for option in given:
            if given.count(option) > 1 and not (
                option.multiple or getattr(option, "is_flag", False)
            ):
                raise BadInput.at(
                    option.opts[0], "this option takes one value, and is given twice. Keep one."
                )
        return super().parse_args(ctx, args)


def start(app: typer.Typer) -> None:
    # Collecting garbage among the libraries' objects would take a fifth of a small run.
    gc.set_threshold(50_000, 20, 100)
    atexit.register(gc.freeze)
    # Our matrices are too small to share out, and a second thread would spin while DuckDB waits.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(encoding="utf-8", errors="replace")
    try:
        with progress.listening(console.Terminal()):
            app(prog_name="averted")
    except BadInput as refusal:
        for problem in refusal.problems[:PROBLEMS_SHOWN]:
            console.note(str(problem))
        if len(refusal.problems) > PROBLEMS_SHOWN:
            console.note(f"... and {len(refusal.problems) - PROBLEMS_SHOWN:,} more.")
        if len(refusal.problems) > 1:
            console.note(f"\n{counted(len(refusal.problems), 'problem')} to put right.")
        sys.exit(2)
    except Failure as failure:
        console.note(str(failure))
        sys.exit(1)
    except Exception as error:
        if (advice := advice_on(error)) is None:
            raise
        console.note(advice)
        sys.exit(1)
