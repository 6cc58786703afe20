"""Reads areas' outlines from GeoJSON, and matches them by name. We ship no borders."""

import json
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import numpy as np
import polars as pl

from pipelines.intake.areas import Names
from pipelines.messages.problems import BadInput, Findings
from pipelines.messages.spelling import listed, quoted
from pipelines.tables import limits
from pipelines.tables.files import read_bytes
from reports.typed_text import decoded

OUTLINES = pl.Schema(dict.fromkeys(("country", "area", "polygons", "source"), pl.String()))
STEPS = 1500
"""Points are thinned to a grid of this many steps across the whole map, which is finer than print."""


def read_outlines(
    path: Path, label: str, areas: Mapping[str, Names], findings: Findings
) -> pl.DataFrame:
    """`areas` are each country's. The name is whichever property of the features matches most."""
    content = read_bytes(path, label)
    limits.require(label, len(content), limits.JSON_BYTES, "bytes")
    try:
        document = json.loads(decoded(content))
        features = [
            (dict(f.get("properties") or {}), list(_polygons(f.get("geometry"))))
            for f in document["features"]
        ]
    except (ValueError, KeyError, TypeError, AttributeError, IndexError, RecursionError):
        raise BadInput.at(
            label,
            "this is not a GeoJSON FeatureCollection of polygons. Save it as one, from QGIS for example.",
        ) from None
    features = [feature for feature in features if feature[1]]

    def matches(key: str) -> list[list[tuple[str, str]]]:
        names = [str(properties.get(key) or "") for properties, _ in features]
        return [
            [(c, area) for c, known in areas.items() if (area := known.find(name))]
            for name in names
        ]

    keys = sorted({key for properties, _ in features for key in properties})
    key = max(
        keys, key=lambda key: len({*(m for found in matches(key) for m in found)}), default=""
    )
    found = matches(key)
    if not any(found):
        findings.remark(label, "none of its outlines has the name of an area, so there is no map.")
        return OUTLINES.to_frame()
    if lost := [
        quoted(str(p.get(key))) for (p, _), own in zip(features, found, strict=True) if not own
    ]:
        findings.remark(
            label, f"these outlines match no area, and are not drawn: {listed(lost, most=20)}."
        )
    points = np.concatenate(
        [ring for _, polygons in features for polygon in polygons for ring in polygon]
    )
    step = np.ptp(points, axis=0).max() / STEPS or 1
    drawn: dict[tuple[str, str], list] = {}
    for (_, polygons), own in zip(features, found, strict=True):
        for area in own:
            drawn.setdefault(area, []).extend(
                [_thinned(ring, step) for ring in polygon] for polygon in polygons
            )
    source = next(
        (str(document[k])[:300] for k in ("source", "attribution", "name") if document.get(k)),
        label,
    )
    rows = [
        (*area, json.dumps(polygons, separators=(",", ":")), source)
        for area, polygons in drawn.items()
    ]
    return pl.DataFrame(rows, OUTLINES, orient="row")


def _polygons(geometry: Any) -> Iterator[list[np.ndarray]]:
    kind = geometry and geometry["type"]
    for part in geometry["geometries"] if kind == "GeometryCollection" else ():
        yield from _polygons(part)
    if kind in ("Polygon", "MultiPolygon"):
        for polygon in [geometry["coordinates"]] if kind == "Polygon" else geometry["coordinates"]:
            rings = [np.array(ring, float)[:, :2] for ring in polygon if len(ring) > 2]
            if not all(np.isfinite(ring).all() and ring.shape[1] == 2 for ring in rings):
                raise ValueError
            yield from [rings] if rings else []


def _thinned(ring: np.ndarray, step: float) -> list[list[float]]:
    snapped = np.round(ring / step)
    moves = np.append(True, np.diff(snapped, axis=0).any(axis=1))
    return (snapped[moves] * step if moves.sum() > 3 else ring[:50]).round(6).tolist()
