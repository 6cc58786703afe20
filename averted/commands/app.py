"""`averted app`: the whole job in a browser, on this computer only."""

import sys
import threading
import webbrowser
from contextlib import suppress
from pathlib import Path

from averted import console
from averted.app.server import Server
from averted.app.site import Site
from pipelines.workspace import Workspace


def app(folder: Path, port: int, *, browser: bool) -> None:
    """An empty folder becomes a workspace on the first page."""
    site = Site(Workspace(folder.resolve()))
    if folder.is_file() or any(
        not path.is_relative_to(site.demo.root) for path in _some_files(site.home)
    ):
        Workspace.open(folder)
    site.home.root.mkdir(parents=True, exist_ok=True)
    server = Server(site, port)
    console.result(server.address)
    sys.stdout.flush()
    console.note(
        "averted is open in your browser, at the address above. Keep this window open. Ctrl+C stops."
    )
    if browser:
        threading.Thread(target=webbrowser.open, args=(server.address,), daemon=True).start()
    with suppress(KeyboardInterrupt):
        server.serve()


def _some_files(workspace: Workspace) -> list[Path]:
    return [
        path
        for path in workspace.root.glob("[!.]*")
        if path.is_dir() or path.suffix not in (".ini", ".db")
    ]
