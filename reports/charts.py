"""Vector charts. Series differ in lightness, and a stack's key is in the stack's order."""

import io
import re
import zlib
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from functools import cache
from pathlib import Path
from textwrap import fill
from warnings import catch_warnings, filterwarnings

import matplotlib
import numpy as np
from markupsafe import Markup, escape
from matplotlib import font_manager
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from matplotlib.colors import to_rgb
from matplotlib.figure import Figure
from matplotlib.patches import Patch, PathPatch
from matplotlib.path import Path as Outline
from matplotlib.ticker import FuncFormatter, MaxNLocator

from reports.years import CALENDAR, Years

PALETTE = ("#10283d", "#2f9aa8", "#a9cfe8", "#8c3b12", "#e9a03b", "#6d6f75", "#e3dfd0")
"""Any two are at least 8 apart in CIE lightness, and neighbours at least 20."""

INK, RULE = "#22292f", "#d5d9dd"
WIDTH = 7.0
_LINES = (("-", "o"), ("--", "s"), (":", "^"), ("-.", "D"))
_LINE_COLOURS = (PALETTE[0], PALETTE[1], PALETTE[3], PALETTE[4], PALETTE[5])
Format = Callable[[float], str]
Series = Mapping[str, Sequence[float | None]]


@cache
def _load_font() -> None:
    font_manager.fontManager.addfont(Path(__file__).parent / "fonts" / "Inter-Regular.ttf")


@contextmanager
def _axes(height: float, left: float = 0.095, right: float = 0.73) -> Iterator[Axes]:
    _load_font()
    style = {
        "font.family": "Inter",
        "font.size": 8.5,
        "text.parse_math": False,
        "svg.fonttype": "none",
        "svg.hashsalt": "averted",
        "xtick.major.size": 0,
        "ytick.major.size": 0,
        "xtick.major.pad": 5,
    } | dict.fromkeys(("text.color", "xtick.color", "ytick.color"), INK)
    with matplotlib.rc_context(style), catch_warnings():  # type: ignore[arg-type]
        # The font only measures text here; the page finds its own glyphs for other scripts.
        filterwarnings("ignore", "Glyph .* missing")
        bottom = 0.3 / height
        figure = Figure(figsize=(WIDTH, height))
        axes = figure.add_axes((left, bottom, right - left, 1 - bottom - 0.1 / height))
        axes.set_frame_on(False)
        axes.set_axisbelow(True)
        yield axes


def _boxes(axes: Axes, corners: np.ndarray, colour: str, label: str) -> PolyCollection:
    """`corners` holds left, right, bottom and top, for each box."""
    left, right, bottom, top = np.nan_to_num(corners)
    outlines = np.array([(left, bottom), (left, top), (right, top), (right, bottom)])
    boxes = PolyCollection(
        list(outlines.transpose(2, 0, 1)), facecolor=colour, edgecolor="white", lw=0.5, label=label
    )
    axes.add_collection(boxes)
    return boxes


def _numbers(values: Sequence[float | None]) -> np.ndarray:
    return np.array(values, dtype=float)


def _finish_by_year(
    axes: Axes, years: Sequence[int], show: Format, kind: Years, *, upwards: bool
) -> None:
    axes.autoscale_view()
    low, high = axes.get_ylim()
    axes.set_ylim(0 if axes.dataLim.y0 >= 0 else low, high)
    margin = max(0.0, (4 - len(years)) / 2) + 0.6
    axes.set_xlim(years[0] - margin, years[-1] + margin)
    room = 7 if kind.are_financial else 11
    step = next(step for step in (1, 2, 5, 10, 20) if years[-1] - years[0] < room * step)
    ticks = [year for year in years if year % step == 0]
    axes.set_xticks(ticks, [kind.name(year) for year in ticks])
    axes.yaxis.set_major_locator(MaxNLocator(5, steps=[1, 2, 5, 10]))
    axes.yaxis.set_major_formatter(FuncFormatter(lambda value, _: show(value)))
    axes.grid(axis="y", color=RULE, linewidth=0.6)
    axes.axhline(0, color=INK, linewidth=0.8, clip_on=False)
    handles, labels = axes.get_legend_handles_labels()
    order = -1 if upwards else 1
    axes.legend(
        handles[::order],
        [
            fill(label.removeprefix(" "), 22 if upwards else 19, max_lines=3)
            for label in labels[::order]
        ],
        loc="center left",
        bbox_to_anchor=(1.0, 0.5),
        frameon=False,
        handlelength=1.3 if upwards else 2.2,
        handleheight=1.2,
        labelspacing=0.7,
    )


def _listed(label: str) -> str:
    # Matplotlib leaves a label that starts with an underscore out of the key.
    return f" {label}"


def stacked(
    years: Sequence[int],
    series: Series,
    colours: Sequence[str],
    show: Format,
    description: str,
    *,
    level: tuple[str, float] | None = None,
    height: float = 2.5,
    kind: Years = CALENDAR,
) -> Markup:
    with _axes(height) as axes:
        x, bottom = np.array(years, dtype=float), np.zeros(len(years))
        for (label, values), colour in zip(series.items(), colours, strict=False):
            top = bottom + np.nan_to_num(_numbers(values))
            _boxes(axes, np.array([x - 0.36, x + 0.36, bottom, top]), colour, _listed(label))
            bottom = top
        if level:
            axes.axhline(level[1], color="white", linewidth=2.4)
            axes.axhline(level[1], color=INK, linewidth=1.2, linestyle="--", label=level[0])
        _finish_by_year(axes, years, show, kind, upwards=True)
        return _svg(axes, description)


def paired(
    years: Sequence[int], series: Series, show: Format, description: str, kind: Years = CALENDAR
) -> Markup:
    with _axes(2.1) as axes:
        x = np.array(years, dtype=float)
        sides = ((-0.38, PALETTE[0]), (0.0, PALETTE[4]))
        for (label, values), (offset, colour) in zip(series.items(), sides, strict=True):
            corners = np.array([x + offset, x + offset + 0.38, 0 * x, _numbers(values)])
            _boxes(axes, corners, colour, _listed(label))
        _finish_by_year(axes, years, show, kind, upwards=False)
        return _svg(axes, description)


def lines(
    years: Sequence[int], series: Series, show: Format, description: str, kind: Years = CALENDAR
) -> Markup:
    with _axes(2.3) as axes:
        for number, (label, values) in enumerate(series.items()):
            dashes, marker = _LINES[number % len(_LINES)]
            colour = _LINE_COLOURS[number % len(_LINE_COLOURS)]
            axes.plot(
                years,
                _numbers(values),
                ls=dashes,
                marker=marker,
                ms=3.5,
                color=colour,
                label=_listed(label),
            )
        _finish_by_year(axes, years, show, kind, upwards=False)
        return _svg(axes, description)


def ranges(
    spans: Mapping[str, tuple[float, float]], centre: float, show: Format, description: str
) -> Markup:
    """Horizontal bars from low to high, the first on top, around a line at the centre."""
    with _axes(0.5 + 0.27 * len(spans), left=0.47, right=0.96) as axes:
        y = -np.arange(len(spans), dtype=float)
        low, high = np.array(list(spans.values())).T
        _boxes(axes, np.array([low, high, y - 0.32, y + 0.32]), PALETTE[1], "")
        axes.axvline(centre, color=INK, linewidth=1)
        axes.autoscale_view()
        axes.set_yticks(y, [fill(label, 56, max_lines=2) for label in spans])
        axes.xaxis.set_major_locator(MaxNLocator(5, steps=[1, 2, 5, 10]))
        axes.xaxis.set_major_formatter(FuncFormatter(lambda value, _: show(value)))
        axes.grid(axis="x", color=RULE, linewidth=0.6)
        return _svg(axes, description)


def bars(
    values: Mapping[str, float],
    show: Format,
    description: str,
    level: tuple[str, float] | None = None,
) -> Markup:
    """Horizontal bars, the first on top, and perhaps a line at some level."""
    with _axes(
        0.45 + (0.23 if len(values) < 25 else 0.132) * len(values), left=0.27, right=0.93
    ) as axes:
        y, ends = -np.arange(len(values), dtype=float), _numbers(list(values.values()))
        _boxes(axes, np.array([0 * y, ends, y - 0.38, y + 0.38]), PALETTE[1], "")
        axes.autoscale_view()
        axes.set_xlim(0, None)
        axes.set_ylim(y[-1] - 0.7, 0.7)
        axes.set_yticks(
            y,
            [label if len(label) <= 30 else f"{label[:29]}…" for label in values],
            size=8.5 if len(values) < 25 else 7.5,
        )
        axes.xaxis.set_major_locator(MaxNLocator(5, steps=[1, 2, 5, 10]))
        axes.xaxis.set_major_formatter(FuncFormatter(lambda value, _: show(value)))
        axes.grid(axis="x", color=RULE, linewidth=0.6)
        if level:
            axes.axvline(level[1], color=INK, linewidth=1, linestyle="--", label=level[0])
            axes.legend(loc="upper right", frameon=True, edgecolor="white", framealpha=1)
        return _svg(axes, description)


def choropleth(
    shapes: Sequence[tuple[list, str, str]], key: Mapping[str, str], title: str, description: str
) -> Markup:
    """Each shape is a GeoJSON MultiPolygon's coordinates, its colour and a short label."""
    rings = [
        [np.array(ring) for polygon in polygons for ring in _wound(polygon)]
        for polygons, _, _ in shapes
    ]
    points = np.concatenate([ring for own in rings for ring in own])
    in_degrees = np.abs(points).max() <= 360
    stretch = 1 / max(np.cos(np.radians(points[:, 1].mean())), 0.2) if in_degrees else 1
    width, height = np.ptp(points, axis=0)
    with _axes(
        float(np.clip(5 * stretch * height / (width or 1), 2.5, 5.2)), left=0.0, right=0.74
    ) as axes:
        for own, (_, colour, label) in zip(rings, shapes, strict=True):
            outline = Outline.make_compound_path(
                *(Outline([*ring, ring[0]], closed=True) for ring in own)
            )
            axes.add_artist(PathPatch(outline, facecolor=colour, edgecolor="white", lw=0.6))
            largest = max(own, key=lambda ring: np.ptp(ring, axis=0).prod())
            if label and np.ptp(largest, axis=0)[0] > width / 45:
                x, y = (largest.min(axis=0) + largest.max(axis=0)) / 2
                is_dark = sum(to_rgb(colour)) < 1.5
                axes.text(
                    x, y, label, ha="center", va="center", size=7, color="white" if is_dark else INK
                )
        axes.update_datalim(points)
        axes.margins(0.01)
        axes.autoscale_view()
        axes.set(aspect=stretch, xticks=[], yticks=[])
        handles = [Patch(facecolor=colour, label=fill(label, 20)) for label, colour in key.items()]
        axes.figure.legend(
            handles=handles,
            title=fill(title, 22),
            loc="center left",
            bbox_to_anchor=(0.76, 0.5),
            frameon=False,
            alignment="left",
        )
        return _svg(axes, description)


def _wound(polygon: list) -> Iterator[list]:
    """A hole is left unpainted only if it runs the other way round from its outline."""
    for number, ring in enumerate(polygon):
        x, y = np.array(ring).T
        is_clockwise = (x @ np.roll(y, -1) - y @ np.roll(x, -1)) < 0
        yield ring[::-1] if is_clockwise == (number == 0) else ring


def _svg(axes: Axes, description: str) -> Markup:
    """The chart as an element of the page, with its description as its text alternative."""
    drawn = io.StringIO()
    axes.figure.savefig(drawn, format="svg", transparent=True)  # type: ignore[union-attr]
    text = drawn.getvalue()
    box = re.findall(r'viewBox="([^"]+)"', text)[0]
    body = text[text.index('<g id="figure_1">') :]
    prefix = f"c{zlib.crc32(description.encode()):x}"
    body = re.sub(r"<[a-zA-Z][^>]*>", lambda tag: _inlined(tag[0], prefix), body)
    return Markup(
        f'<svg class="chart" role="img" viewBox="{box}" font-family="Inter, sans-serif">'
        f"<title>{escape(description)}</title>{body}"
    )


def _inlined(tag: str, prefix: str) -> str:
    """A tag fit to share a page: its ids its own, and attributes in place of a CSS style."""

    def attributes(style: re.Match[str]) -> str:
        pairs = (part.split(": ") for part in style[1].split("; "))
        return " ".join(f'{name}="{value}"' for name, value in pairs if name != "font-family")

    tag = re.sub(r'^<g id="[^"]+"', "<g", tag)
    tag = re.sub(r'( id="|url\(#|href="#)', rf"\1{prefix}", tag)
    return re.sub(r'style="([^"]+)"', attributes, tag)
