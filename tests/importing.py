"""Imports an export, and answers its questions in turn."""

import polars as pl

import averted
from tests.kit import EXAMPLES

J, N, D, PILL = "implant_5yr", "implant_3yr", "injectable_3m", "pill"
P = "Facility,Period,"


def outcome(workspace, export, *answers, year=None, method=None, **options):
    """The totals by method, or one method's by year, after these answers in turn; and the questions."""
    if isinstance(export, str):
        path = (
            EXAMPLES / "exports" / export if export.endswith(".csv") else workspace.folder / "e.csv"
        )
        if not export.endswith(".csv"):
            path.write_text(export, encoding="utf-8")
        export = path
    options = {"organisation": "X", "country": "Kenya", "dry_run": True} | options
    asked, given, left = [], {}, list(answers)
    while True:
        try:
            services = workspace.import_file(export, answers=given, **options).services
        except averted.Unanswered as stopped:
            asked += stopped.questions
            if len(left) < len(stopped.questions):
                return None, asked
            given |= {question.id: left.pop(0) for question in stopped.questions}
        else:
            rows = services.filter(year=year) if year else services
            rows = rows.filter(method=method) if method else rows
            return dict(
                rows.group_by("year" if method else "method").agg(pl.sum("quantity")).rows()
            ), asked
