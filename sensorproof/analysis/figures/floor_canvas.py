"""The axes of a field's map, with its floor and sensors, in the user's unit."""

import base64
import io
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection, PatchCollection
from matplotlib.figure import Figure
from matplotlib.patches import Circle, Patch, PathPatch, Wedge
from matplotlib.path import Path
from matplotlib.ticker import MaxNLocator
from PIL import Image

from sensorproof.analysis.figures.chart import FAINT, INK, MUTED, new_figure
from sensorproof.analysis.results import Results
from sensorproof.core.arrays import Floats
from sensorproof.core.units import METRES
from sensorproof.scenarios.design import Design
from sensorproof.scenarios.sites import Sensor

HEAVY = 1200
"""A layer of more marks is stored as pixels, to keep the report small."""
_WIDTH = 5.0
_PLOT_WIDTH = 4.3
_SHAPES = "o^sDvPX*"


def draw_backdrop(axes: Axes, image: bytes, bounds: Floats) -> None:
    """A plan's picture, faint, under all else. `bounds` are its left, bottom, right and top."""
    with Image.open(io.BytesIO(image), formats=("PNG", "JPEG")) as picture:
        faint = np.asarray(picture.convert("RGB").point(lambda shade: 153 + 0.4 * shade))
    left, bottom, right, top = bounds
    axes.imshow(faint, extent=(left, right, bottom, top), zorder=-1, interpolation_stage="rgba")


class Canvas:
    """What all maps of one study share. Every length here is in the user's unit."""

    def __init__(self, results: Results) -> None:
        record = results.scenario
        self.unit, self._record = record.unit, record
        self.drawing = record.drawing
        self.sites = self.scaled(record.site_coordinates)
        self.points = self.scaled(self.drawing["points"])
        self._rows = {site: row for row, site in enumerate(record.site_ids)}
        self._floor = self.drawing.get("floor")
        outline = [piece[0] for piece in self._floor["outline"]] if self._floor else []
        self.extent = np.vstack([self.sites[:, :2], self.points[:, :2], *map(self.scaled, outline)])
        sensors = {self._sort(sensor) for design in results.designs for sensor in design.sensors}
        self._sorts = sorted(sensors)

    def scaled(self, metres: Any) -> Floats:
        return np.asarray(metres, dtype=np.float64) / METRES[self.unit]

    def layout(self, panels: int = 1, extra: Floats | None = None) -> tuple[Figure, list[Axes]]:
        """A figure of plan views, with the floor drawn. `extra` positions are in view too."""
        shown = self.extent if extra is None else np.vstack([self.extent, extra[:, :2]])
        low, high = shown.min(axis=0), shown.max(axis=0)
        margin = 0.04 * ((high - low).max() or 10)
        low, high = low - margin, high + margin
        aspect = (high - low)[1] / (high - low)[0]
        columns = 1 if aspect < 0.35 else min(panels, 2)
        rows = -(-panels // columns)
        height = rows * (float(np.clip(_PLOT_WIDTH / columns * aspect, 0.5, 4.3)) + 0.25)
        figure = new_figure(_WIDTH, height + 1.15)
        grid = figure.subplots(rows, columns, squeeze=False, sharex=True, sharey=True).ravel()
        for spare in grid[panels:]:
            spare.remove()
        east, north = ("east", "north") if self._record.origin else ("x", "y")
        for number, axes in enumerate(grid[:panels]):
            axes.set(xlim=(low[0], high[0]), ylim=(low[1], high[1]), aspect="equal")
            ticks: dict[str, Any] = {"steps": [1, 2, 5, 10], "min_n_ticks": 1}
            axes.xaxis.set_major_locator(MaxNLocator(6 // columns, **ticks))
            axes.yaxis.set_major_locator(MaxNLocator("auto", **ticks))
            if number + columns >= panels:
                axes.set_xlabel(f"{east} ({self.unit})")
                axes.tick_params(labelbottom=True)
            if number % columns == 0:
                axes.set_ylabel(f"{north} ({self.unit})")
            self._draw_floor(axes)
        return figure, list(grid[:panels])

    def _path(self, polygons: list[Any]) -> Path:
        rings = [Path(self.scaled(ring), closed=True) for polygon in polygons for ring in polygon]
        return Path.make_compound_path(*rings)

    def _draw_floor(self, axes: Axes) -> None:
        if not self._floor:
            return
        if backdrop := self.drawing.get("backdrop"):
            image = base64.b64decode(backdrop["image"])
            draw_backdrop(axes, image, self.scaled(backdrop["bounds"]))
        else:
            for layer, colour in (("outline", FAINT), ("walkable", "white")):
                area = self._path(self._floor[layer])
                axes.add_artist(PathPatch(area, fc=colour, lw=0, zorder=0))
        walls = [self.scaled(line) for line in self._floor["walls"]]
        width = 0.9 if len(walls) < 50 else 0.4
        lines = LineCollection(walls, colors=MUTED, linewidths=width, zorder=2)
        lines.set_rasterized(len(walls) > HEAVY)
        axes.add_collection(lines, autolim=False)

    def keep_to_floor(self, axes: Axes, artist: Any) -> None:
        if self._floor:
            artist.set_clip_path(self._path(self._floor["walkable"]), axes.transData)

    def positions(self, design: Design) -> Floats:
        return self.sites[[self._rows[sensor.site] for sensor in design.sensors]]

    @staticmethod
    def _sort(sensor: Sensor) -> tuple[str, float]:
        return sensor.type or "", sensor.radius or 0.0

    def draw_sensors(
        self, axes: Axes, design: Design, positions: Floats, face: str, edge: str, scale: float = 1
    ) -> None:
        """A marker for each type or radius, the same in every design. NaN hides a sensor."""
        size = scale * float(np.clip(1500 / (len(positions) or 1), 9, 48))
        for rank, sort in enumerate(self._sorts):
            rows = [row for row, sensor in enumerate(design.sensors) if self._sort(sensor) == sort]
            if rows:
                name = sort[0] or (f"radius {sort[1]:g} {self.unit}" if sort[1] else "sensor")
                axes.scatter(
                    positions[rows, 0],
                    positions[rows, 1],
                    s=size,
                    marker=_SHAPES[rank % len(_SHAPES)],
                    facecolors=face,
                    edgecolors=edge,
                    linewidths=0.8 if size > 20 else 0.5,
                    label=f"{name} ({len(rows):,})",
                    zorder=5,
                    rasterized=len(rows) > HEAVY,
                )

    def draw_ranges(self, axes: Axes, design: Design, colour: str) -> None:
        ranges = self.drawing.get("ranges", {})
        radii = [
            s.radius or float(self.scaled(ranges.get(s.type or "", 0))) for s in design.sensors
        ]
        centres = self.positions(design)[:, :2]
        circles = [
            self._reach(sensor, (x, y), r)
            for sensor, (x, y), r in zip(design.sensors, centres, radii, strict=True)
            if r
        ]
        if not circles:
            return
        # Fainter where many overlap, so that their sum stays pale.
        area = max(float(np.ptp(self.extent, axis=0).prod()), np.pi * max(radii) ** 2)
        turns = [self._view(sensor) / 360 for sensor in design.sensors]
        depth = max(1.0, np.pi * float(np.square(radii) @ turns) / area)
        face, edge = (colour, 0.12 / depth), (colour, 0.6 / depth**0.5)
        discs = PatchCollection(circles, facecolor=face, edgecolor=edge, linewidth=0.6, zorder=1)
        discs.set_rasterized(len(circles) > HEAVY / 4)
        axes.add_collection(discs, autolim=False)
        turn = np.radians(np.array([sensor.heading for sensor in design.sensors], np.float64))
        if (aimed := np.isfinite(turn)).any():
            x, y = centres[aimed].T
            arrows: dict[str, Any] = {"units": "inches", "scale": 4, "width": 0.018, "zorder": 4}
            axes.quiver(x, y, np.sin(turn[aimed]), np.cos(turn[aimed]), color=INK, **arrows)

    def _view(self, sensor: Sensor) -> float:
        views = self.drawing.get("views", {})
        return 360.0 if sensor.heading is None else float(views.get(sensor.type, 360))

    def _reach(self, sensor: Sensor, centre: tuple[float, float], radius: float) -> Patch:
        if sensor.heading is None:
            return Circle(centre, radius)
        axis, half = 90 - sensor.heading, self._view(sensor) / 2
        return Wedge(centre, radius, axis - half, axis + half)

    def label_heights(self, axes: Axes, positions: Floats) -> None:
        """Beside each spot in the plan, the heights of the sensors there."""
        for x, y in np.unique(positions[:, :2], axis=0):
            heights = np.sort(positions[(positions[:, :2] == (x, y)).all(axis=1), 2])
            inwards = -1 if x > self.extent[:, 0].mean() else 1
            axes.annotate(
                ", ".join(f"{height:.3g}" for height in heights),
                (x, y),
                xytext=(4 * inwards, 4),
                textcoords="offset points",
                ha="left" if inwards > 0 else "right",
                fontsize=8,
                color=INK,
                zorder=6,
            )
