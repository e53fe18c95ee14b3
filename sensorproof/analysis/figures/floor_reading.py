"""A picture of what was understood of a floor, over its source."""

from collections.abc import Sequence
from itertools import cycle
from pathlib import Path
from typing import Any

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from matplotlib.offsetbox import AnchoredOffsetbox, AuxTransformBox, HPacker, TextArea
from matplotlib.patches import PathPatch, Rectangle
from matplotlib.path import Path as Outline
from matplotlib.ticker import MaxNLocator

from sensorproof.analysis.figures.chart import COLOURS, INK, MUTED, STYLE, fitted, new_figure, short
from sensorproof.analysis.figures.floor_canvas import draw_backdrop
from sensorproof.core.arrays import Floats
from sensorproof.core.errors import InputError, with_article
from sensorproof.scenarios.base import Scenario
from sensorproof.scenarios.field.floor import Floor, Rings, rings
from sensorproof.scenarios.field.materials import PLAIN
from sensorproof.scenarios.field.scenario import FieldScenario

_SUFFIXES = (".png", ".jpg", ".jpeg", ".svg", ".pdf")
_INCHES = 12.0
_BLUE, _RED, _GREEN, _PINK = COLOURS[:4]
_MATERIALS = ("#56B4E9", "#332288", "#882255", "#999933", "#E69F00", "#117733")
_DOUBTS_SHOWN = 3


def save_reading(scenario: Scenario, path: Path) -> None:
    """Draw a scenario's floor, walls, doors, sites and points over the plan that they came from.

    Args:
        scenario: Of any kind that covers an area. It need not have a floor.
        path: The file to write: PNG, JPEG, SVG or PDF, by its suffix.
    """
    if not isinstance(scenario, FieldScenario):
        raise InputError(
            f"{with_article(scenario.kind).capitalize()} study has no floor to draw",
            remedy="Leave out --picture",
        )
    if path.suffix.lower() not in _SUFFIXES:
        raise InputError(
            "no picture can be written in this format",
            file=path,
            remedy="End its name in .png, .jpg, .svg or .pdf",
        )
    with matplotlib.rc_context(STYLE):
        figure = _figure(scenario)
        try:
            path.parent.mkdir(parents=True, exist_ok=True)
            figure.savefig(path, dpi=150)
        except OSError as error:
            raise InputError(
                f"the picture cannot be written ({error.strerror})",
                file=path,
                remedy="Choose another place",
            ) from None


def _figure(scenario: FieldScenario) -> Figure:
    frame, floor = scenario.frame, scenario.floor
    sites = scenario.sites.coordinates[scenario.allowed_sites, :2] / frame.metres
    points = scenario.points.coordinates[:, :2] / frame.metres
    low, high = _view(np.vstack([sites, points]), floor, frame.metres)
    aspect = (high - low)[1] / (high - low)[0]
    width = _INCHES if aspect < 0.9 else max(8.0, 0.9 * _INCHES / aspect)
    figure = new_figure(width, float(np.clip((width - 0.8) * aspect, 1.5, _INCHES)) + 1.6)
    axes = figure.subplots()
    if floor:
        _draw_floor(axes, floor, frame.metres)
    marks: tuple[tuple[Floats, str, dict[str, Any]], ...] = (
        (points, "points", {"color": _BLUE, "linewidths": 0, "s": _size(points) / 2}),
        (
            sites,
            "sites",
            {
                "facecolors": "none",
                "edgecolors": _RED,
                "marker": "s",
                "linewidths": 0.6,
                "s": _size(sites) * 2,
            },
        ),
    )
    for spots, name, style in marks:
        axes.scatter(spots[:, 0], spots[:, 1], label=f"{len(spots):,} {name}", zorder=4, **style)
    east, north = ("east", "north") if frame.origin else ("x", "y")
    axes.set(xlim=(low[0], high[0]), ylim=(low[1], high[1]), aspect="equal")
    axes.set(xlabel=f"{east} ({frame.unit})", ylabel=f"{north} ({frame.unit})")
    axes.ticklabel_format(useOffset=False, style="plain")
    _draw_scale_bar(axes, (high - low)[0], frame.unit)
    if floor and floor.reading and (doubts := floor.reading.doubts[:_DOUBTS_SHOWN]):
        text = "\n".join(fitted(f"Warning: {doubt}", figure) for doubt in doubts)
        figure.suptitle(text, x=0.01, ha="left", fontsize=10, color=_RED)
    figure.legend(loc="outside lower center", ncols=int(width // 2), fontsize=9)
    return figure


def _size(spots: Floats) -> float:
    return float(np.clip(6000 / max(len(spots), 1), 2, 30))


def _view(spots: Floats, floor: Floor | None, metres: float) -> tuple[Floats, Floats]:
    """The floor, and as much of its source as shows what was left out without dwarfing it."""
    shown = np.vstack([spots, *(piece[0] / metres for piece in (floor.outline if floor else ()))])
    low, high = shown.min(axis=0), shown.max(axis=0)
    across = (high - low).max() or 10
    if floor and (reading := floor.reading):
        edges = reading.backdrop.bounds if reading.backdrop else reading.linework
        source = np.reshape(edges, (-1, 2)) / metres
        near = source[((source >= low - across / 2) & (source <= high + across / 2)).all(axis=1)]
        shown = np.vstack([shown, near])
    return shown.min(axis=0) - 0.03 * across, shown.max(axis=0) + 0.03 * across


def _area(pieces: Sequence[Rings], metres: float, **style: Any) -> PathPatch:
    closed = [Outline(ring / metres, closed=True) for piece in pieces for ring in piece]
    return PathPatch(Outline.make_compound_path(*closed), linewidth=0, zorder=1, **style)


def _draw_floor(axes: Axes, floor: Floor, metres: float) -> None:
    def draw_lines(segments: Floats, **style: Any) -> None:
        if len(segments):
            axes.add_collection(LineCollection(list(segments / metres), **style), autolim=False)

    reading = floor.reading
    if reading and reading.backdrop:
        draw_backdrop(axes, reading.backdrop.image, np.array(reading.backdrop.bounds) / metres)
    elif reading:
        faint = {"colors": "#b9c0c9", "linewidths": 0.35, "rasterized": True}
        draw_lines(reading.linework, label="source", zorder=0.5, **faint)
    axes.add_patch(_area(floor.pieces, metres, facecolor=(_GREEN, 0.18), label="walkable"))
    if blocked := rings(floor.extent.difference(floor.walkable)):
        axes.add_patch(_area(blocked, metres, facecolor=(MUTED, 0.4), label="not walkable"))
    materials = np.zeros(len(floor.walls)) if floor.wall_material is None else floor.wall_material
    low = np.isfinite(np.inf if floor.wall_height is None else floor.wall_height)
    colours = cycle(_MATERIALS)
    for number, material in enumerate(floor.materials):
        plain = material.name == PLAIN.name
        colour = INK if plain else next(colours)
        name = f"{short(material.name)} walls" if len(floor.materials) > 1 or not plain else "walls"
        for rows, dashes, label in ((~low, "-", name), (low, ":", f"low {name}")):
            walls = floor.walls[rows & (materials == number)]
            style = {"colors": colour, "linewidths": 0.8 if plain else 1.4, "linestyles": dashes}
            draw_lines(walls, zorder=2, label=label, **style)
    if reading:
        label = f"{len(reading.doors):,} doors"
        draw_lines(reading.doors, colors=_PINK, linewidths=2.5, zorder=3, label=label)


def _draw_scale_bar(axes: Axes, width: float, unit: str) -> None:
    ticks = MaxNLocator(8, steps=[1, 2, 5, 10]).tick_values(0, width)
    length = float(ticks[1] - ticks[0])
    bar = AuxTransformBox(axes.transData)
    bar.add_artist(Rectangle((0, 0), length, width / 250, color=INK))
    both = HPacker(children=[bar, TextArea(f"{length:,g} {unit}")], align="center", pad=0, sep=5)
    where: dict[str, Any] = {"bbox_to_anchor": (1, 1), "bbox_transform": axes.transAxes}
    axes.add_artist(AnchoredOffsetbox("lower right", child=both, frameon=False, pad=0, **where))
