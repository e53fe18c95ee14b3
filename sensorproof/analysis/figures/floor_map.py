"""Maps of a field: each design's sensors, and a measured series over the floor."""

from collections.abc import Iterator
from typing import Any, Literal

import numpy as np
from matplotlib import colormaps
from matplotlib.artist import setp
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import Normalize
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator, PercentFormatter

from sensorproof.analysis.figures.chart import INK, MUTED, Chart, design_colour, fitted, short
from sensorproof.analysis.figures.floor_canvas import HEAVY, Canvas
from sensorproof.analysis.results import AS_MODELLED, PlaceMap, Results, StressRecord
from sensorproof.core.arrays import Floats, Ints
from sensorproof.scenarios.design import Design

_OTHER_STRESSES = 2
_LAYERS = 4
_LABELLED_SENSORS = 60
_REGION_COLOURS = ("#88CCEE", "#DDCC77", "#CC6677", "#44AA99", "#AA4499", "#999933")

Better = Literal["lower", "higher"]


def design_maps(results: Results) -> Iterator[Chart]:
    """A plan of each design. Circles show a sensor's `radius`, or the drawing's `ranges`."""
    if "points" not in results.scenario.drawing:
        return
    canvas = Canvas(results)
    caption = "Grey dots are the points to watch"
    if "regions" in canvas.drawing:
        caption = "Small dots are the points to watch, coloured by region"
    caption += ", larger where demand is higher." if "demand" in canvas.drawing else "."
    if canvas.drawing.get("ranges") or any(s.radius for d in results.designs for s in d.sensors):
        mark = "A wedge or a circle" if "views" in canvas.drawing else "A circle"
        caption += f" {mark} shows how far a sensor reaches where no wall is in the way."
    stacked = canvas.sites.shape[1] == 3 and np.ptp(canvas.sites[:, 2]) > 0
    if stacked:
        caption += f" Seen from above; numbers are the sensors' heights in {canvas.unit}."
    for design in results.designs:
        figure, (axes,) = canvas.layout()
        colour, positions = design_colour(results, design.name), canvas.positions(design)
        canvas.draw_ranges(axes, design, colour)
        canvas.draw_sensors(axes, design, positions, colour, "white", 1.3)
        _draw_points(axes, canvas)
        if stacked and len(positions) <= _LABELLED_SENSORS:
            canvas.label_heights(axes, positions)
        count = len(design.sensors)
        axes.set_title(
            fitted(f"{short(design.name, 30)}: {count:,} sensor{'s' * (count != 1)}", figure)
        )
        if axes.get_legend_handles_labels()[0]:
            key = figure.legend(loc="outside lower center", ncols=3, fontsize=9, handletextpad=0.2)
            for handle in filter(None, key.legend_handles):
                setp(handle, sizes=[40])
        yield Chart(f"sensors-{design.name}", "Where the sensors go", caption, figure)


def _draw_points(axes: Axes, canvas: Canvas) -> None:
    count = len(canvas.points)
    size = float(np.clip(1500 / count, 0.8, 22))
    demand = np.array(canvas.drawing.get("demand", np.ones(count)))
    sizes = size * np.clip(demand / demand.mean(), 0.3, 6)
    regions = np.array(canvas.drawing.get("regions", [""] * count))
    names = sorted(set(regions.tolist()) - {""})
    for rank, name in enumerate(["", *names]):
        rows = regions == name
        axes.scatter(
            canvas.points[rows, 0],
            canvas.points[rows, 1],
            s=sizes[rows] * (2 if name else 1),
            color=_REGION_COLOURS[(rank - 1) % len(_REGION_COLOURS)] if name else MUTED,
            alpha=1 if name or count < 100 else 0.6,
            linewidths=0,
            label=name if len(names) <= len(_REGION_COLOURS) else "",
            zorder=3,
            rasterized=count > HEAVY,
        )


def place_maps(
    results: Results, series: str, title: str, caption: str, unit: str, better: Better
) -> Iterator[Chart]:
    """A heat map of `series` for each design, as modelled and under the two stresses that make
    it worst. Dark is worse. `unit` is "%" for a share; "m" is shown in the user's unit."""
    if "points" not in results.scenario.drawing:
        return
    canvas = Canvas(results)
    maps = [found for found in results.maps if found.series == series and _values(found).size]
    stresses = _stresses_to_show(results, maps, better)
    if not stresses:
        return
    factor, label = (float(canvas.scaled(1)), canvas.unit) if unit == "m" else (1.0, unit)
    maps = [found for found in maps if found.stress in {stress.name for stress in stresses}]
    scale, extend = _shared_scale(np.concatenate([_values(m) for m in maps]) * factor, unit, better)
    caption += " Darker is worse, on one scale for all these maps. White marks are sensors."
    for stress in stresses:
        places = canvas.scaled(stress.place_coordinates)
        for found in (found for found in maps if found.stress == stress.name):
            values = np.array(found.values, dtype=np.float64) * factor
            design = results.design(found.design)
            heading = f"{short(design.name, 30)}, {short(stress.name, 30)}"
            figure = _heat_map(canvas, design, heading, places, values, scale)
            bar = figure.colorbar(
                scale, ax=figure.axes, location="bottom", extend=extend, aspect=35, pad=0.02
            )
            bar.locator = MaxNLocator(5)
            if unit == "%":
                bar.formatter = PercentFormatter(1)
            bar.set_label(title if label in ("", "%") else f"{title} ({label})")
            name = f"{series}-{stress.name}-{found.design}"
            yield Chart(name, f"{title}: {stress.name}", caption, figure)


def _values(found: PlaceMap) -> Floats:
    return np.array([value for value in found.values if value is not None], dtype=np.float64)


def _stresses_to_show(results: Results, maps: list[PlaceMap], better: Better) -> list[StressRecord]:
    means = {
        name: float(np.mean([_values(found).mean() for found in maps if found.stress == name]))
        for name in {found.stress for found in maps}
    }
    others = [s.name for s in results.stresses if s.name in means and s.name != AS_MODELLED]
    worst = sorted(others, key=means.__getitem__, reverse=better == "lower")[:_OTHER_STRESSES]
    return [s for s in results.stresses if s.name in means and s.name in (AS_MODELLED, *worst)]


def _shared_scale(values: Floats, unit: str, better: Better) -> tuple[ScalarMappable, Any]:
    """A colour scale that a few huge values do not flatten, and the end that cuts them off."""
    low, high, usual = float(values.min()), float(values.max()), float(np.quantile(values, 0.97))
    extend = "neither"
    if unit != "%" and usual > low and high - low > 2 * (usual - low):
        high, extend = usual, "max"
    if high - low <= 1e-9 * abs(high):
        low, high = min(low, 0.0), max(high, 1.0 if unit == "%" or high <= 0 else 0.0)
    colours = colormaps["viridis_r" if better == "lower" else "viridis"]
    return ScalarMappable(Normalize(low, high), colours), extend


def _heat_map(
    canvas: Canvas,
    design: Design,
    heading: str,
    places: Floats,
    values: Floats,
    scale: ScalarMappable,
) -> Figure:
    """One plan view; for places at several heights, one for each of a few layers."""
    heights = places[:, 2] if places.shape[1] == 3 else np.zeros(len(places))
    levels = np.unique(heights)
    bands = np.array_split(levels, min(len(levels), _LAYERS))
    lattice = _lattice(places)
    half = np.array([np.diff(edges[:2])[0] / 2 for edges, _ in lattice]) if lattice else 0
    corners = np.vstack([places[:, :2].min(axis=0) - half, places[:, :2].max(axis=0) + half])
    figure, panels = canvas.layout(len(bands), corners)
    at_points = places.shape == canvas.points.shape and np.allclose(
        places, canvas.points, atol=0.01
    )
    sensors = canvas.positions(design)
    middles = np.array([band.mean() for band in bands])
    layer = np.abs(sensors[:, -1:] - middles).argmin(axis=1)
    for number, (axes, band) in enumerate(zip(panels, bands, strict=True)):
        rows = np.isin(heights, band) & ~np.isnan(values)
        if lattice:
            cells = _draw_cells(axes, lattice, np.flatnonzero(rows), values, scale)
            if not at_points:  # a point off the walkable area must still be seen
                canvas.keep_to_floor(axes, cells)
        else:
            _draw_dots(axes, places[rows], values[rows], scale, len(bands))
        here = np.where((layer == number)[:, None], sensors, np.nan)
        canvas.draw_sensors(axes, design, here, "white", INK, 0.7 if len(bands) == 1 else 0.5)
        if len(bands) > 1:
            span = " to ".join(dict.fromkeys(f"{height:.3g}" for height in band[[0, -1]]))
            axes.set_title(f"height {span} {canvas.unit}", fontweight="normal", fontsize=9)
    if len(bands) > 1:
        figure.suptitle(fitted(heading, figure), x=0.02, ha="left", fontsize=10, fontweight="bold")
    else:
        panels[0].set_title(fitted(heading, figure))
    return figure


def _lattice(places: Floats) -> list[tuple[Floats, Ints]]:
    """For x and y, the cells' edges and each place's cell; empty unless places lie on a grid."""
    found, filled = [], len(np.unique(places[:, :2], axis=0))
    for along in places[:, :2].T:
        gaps = np.diff(np.unique(along))
        gaps = gaps[gaps > 1e-4 * np.ptp(along)]
        if not gaps.size:
            return []
        # Stored coordinates may be rounded, so the step is taken from the whole span.
        step = np.ptp(along) / np.round(gaps / gaps.min()).sum()
        steps = (along - along.min()) / step
        if np.abs(steps - steps.round()).max() > 0.05:
            return []
        edges = along.min() + (np.arange(round(steps.max()) + 2) - 0.5) * step
        found.append((edges, steps.round().astype(np.int64)))
    cells = (len(found[0][0]) - 1) * (len(found[1][0]) - 1)
    return found if filled >= cells * (0.05 if filled > 100 else 0.6) else []


def _draw_cells(
    axes: Axes,
    lattice: list[tuple[Floats, Ints]],
    rows: Ints,
    values: Floats,
    scale: ScalarMappable,
) -> Any:
    (x_edges, x), (y_edges, y) = lattice
    totals, counts = np.zeros((2, len(y_edges) - 1, len(x_edges) - 1))
    np.add.at(totals, (y[rows], x[rows]), values[rows])
    np.add.at(counts, (y[rows], x[rows]), 1)
    return axes.imshow(
        np.ma.masked_array(totals / np.maximum(counts, 1), counts == 0),
        cmap=scale.get_cmap(),
        norm=Normalize(*scale.get_clim()),
        origin="lower",
        extent=(x_edges[0], x_edges[-1], y_edges[0], y_edges[-1]),
        interpolation="nearest",
        zorder=1,
    )


def _draw_dots(
    axes: Axes, places: Floats, values: Floats, scale: ScalarMappable, panels: int
) -> None:
    axes.scatter(
        places[:, 0],
        places[:, 1],
        c=values,
        s=float(np.clip(20_000 / max(len(places), 1), 14, 130)) / min(panels, 2),
        cmap=scale.get_cmap(),
        norm=Normalize(*scale.get_clim()),
        linewidths=0,
        zorder=3,
        rasterized=len(places) > HEAVY,
    )
