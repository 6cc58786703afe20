"""Times the import's page on a large export, from each request to its whole answer."""

import os
import random
import re
import threading
import time
from functools import partial
from pathlib import Path

import httpx
import polars as pl

from averted.app.server import Server
from averted.app.site import Site
from benchmarks.measuring import timed
from benchmarks.scale import require_same
from pipelines.workspace import Workspace

PRODUCTS = ["Jadelle", "Implanon", "Copper IUD", "DMPA injections", "Sayana Press"]
PRODUCTS += ["COC cycles", "Male condoms", "Female condoms", "Implants", "Implant removals"]


def export(rows: int) -> pl.DataFrame:
    """A made-up row for each clinic, month and product."""
    draw = random.Random(1).randrange
    return pl.DataFrame(
        {
            "District": [f"District {n // 4000}" for n in range(rows)],
            "Facility": [f"Clinic {n // 200}" for n in range(rows)],
            "Period": [
                f"{2023 + n // 10 % 20 // 12}-{n // 10 % 20 % 12 + 1:02}" for n in range(rows)
            ],
            "Product": [PRODUCTS[n % 10] for n in range(rows)],
            "Requested": [draw(90) for _ in range(rows)],
            "Dispensed": [draw(60) for _ in range(rows)],
        }
    )


def clicks(root: Path, rows: int) -> tuple[float, dict[str, float]]:
    """Seconds for the first reading, and for each kind of click."""
    (root / "inputs").mkdir()
    (root / "averted.toml").write_text('[app]\norganisation = "A"\ncountry = "KEN"')
    os.environ["no_proxy"] = "127.0.0.1"
    server, table = Server(Site(Workspace(root))), export(rows)
    threading.Thread(target=server.serve, daemon=True).start()
    base = server.address.partition("/?")[0]
    with httpx.Client(base_url=base, follow_redirects=True, timeout=600, trust_env=False) as client:

        def finished(reply: httpx.Response) -> httpx.Response:
            while job := re.search(r'data-job="(\w+)"', reply.text):
                while client.get(f"/progress/{job[1]}").json() is not None:
                    time.sleep(0.02)
                reply = client.get(reply.url)
            return reply.raise_for_status()

        client.get(server.address)
        content, start = table.write_csv().encode(), time.perf_counter()
        own = {"organisation": "A", "country": "KEN"}
        page = finished(client.post("/import", data=own, files={"file": ("e.csv", content)}))
        first, path = time.perf_counter() - start, page.url.path

        def send(at: str, sent: dict[str, str]) -> None:
            finished(client.request("POST" if sent else "GET", f"{path}?at={at}", data=sent))

        steps: dict[str, tuple[str, dict[str, str]]] = {
            "Choosing a cell": ("F150000", {}),
            "Choosing a column": ("B", {}),
            "Giving a label its method": ("", {"label0": '"implant_4yr"'}),
            "Leaving out a place": ("B2", {"gesture": "without"}),
            "Taking that back": ("", {"undo": "1"}),
            "Making another column the quantity": (
                "E",
                {"gesture": "role", "value": "quantity alone"},
            ),
        }
        seconds = {}
        for name, (at, sent) in steps.items():
            seconds[name] = timed(partial(send, at, sent))
            # The page asks for this by itself, once it is shown.
            client.post(f"{path}/finish")
        finished(client.post(path, data={"confirm": "1"}))
    server.stop()
    found = pl.read_csv(root / "inputs/services/imported.csv")["quantity"].sum()
    given = table.filter(pl.col("Product") != "Implant removals")["Requested"].sum()
    require_same("the export and its services", float(given), float(found))
    return first, seconds
