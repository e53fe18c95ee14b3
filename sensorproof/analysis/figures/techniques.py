"""Figures of positioning techniques: geometry beside error, clock paths, and cost."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from matplotlib.collections import LineCollection

from sensorproof.analysis.figures.chart import (
    INK,
    Chart,
    design_colour,
    design_marker,
    fitted,
    label_axis,
    new_figure,
    short,
)
from sensorproof.analysis.figures.floor_canvas import Canvas
from sensorproof.analysis.figures.floor_map import place_maps
from sensorproof.analysis.results import PlaceMap, Results
from sensorproof.core.units import METRES
from sensorproof.scenarios.design import Design

_DILUTION_UNITS = {"aoa": "m per degree"}


def technique_of(results: Results, design: Design) -> str:
    offered: list[str] = results.scenario.drawing.get("techniques", ["ranging"])
    return next((sensor.type for sensor in design.sensors if sensor.type), offered[0])


def dilution_beside_error(results: Results) -> Iterator[Chart]:
    """Under the stress with the largest error. Designs of one technique share their scales."""
    errors: dict[str, list[float]] = {}
    for found in results.maps:
        if found.series == "fix_error":
            errors.setdefault(found.stress, []).extend(v for v in found.values if v is not None)
    if not (means := {name: float(np.median(own)) for name, own in errors.items() if own}):
        return
    stress = max(means, key=means.__getitem__)
    title = f"Dilution of precision beside the error: {stress}"
    caption = (
        "Dilution of precision is what geometry alone makes of noise: the RMS error of a fix for "
        "each unit of error in every reading. Beside it is the realized error. Where both are "
        "dark, move or add anchors; where only the error is, look for walls and bias. Both are "
        "means over unambiguous fixes, and places with none are blank. White marks are anchors."
    )
    techniques = {design.name: technique_of(results, design) for design in results.designs}
    for technique in dict.fromkeys(techniques.values()):
        maps = [m for m in results.maps if (m.stress, techniques[m.design]) == (stress, technique)]
        unit = _DILUTION_UNITS.get(technique, "")
        sides = [_maps(results, maps, "dilution", "Dilution of precision", unit)]
        if means[stress] > 0:
            sides.append(_maps(results, maps, "fix_error", "Mean error of fixes", "m"))
        for pair in zip(*sides, strict=True):
            yield from (replace(chart, title=title, caption=caption) for chart in pair)


def _maps(
    results: Results, maps: list[PlaceMap], series: str, label: str, unit: str
) -> Iterator[Chart]:
    return place_maps(results.model_copy(update={"maps": maps}), series, label, "", unit, "lower")


def clock_maps(results: Results) -> Iterator[Chart]:
    """How each design that needs a common clock passes it on."""
    for design in results.designs:
        if not (sources := design.details.get("clock_from")):
            continue
        canvas, colour = Canvas(results), design_colour(results, design.name)
        sites = (sensor.site for sensor in design.sensors)
        at = dict(zip(sites, canvas.positions(design)[:, :2], strict=True))
        figure, (axes,) = canvas.layout()
        hops = [(at[own], at[source]) for own, source in sources.items() if own != source]
        axes.add_collection(LineCollection(hops, colors=colour, linewidths=0.7, zorder=3))
        size = float(np.clip(1500 / len(at), 9, 40))
        for label, marker, shade, scale, members in (
            ("master", "*", INK, 4, [own for own, source in sources.items() if own == source]),
            ("synchronised", "o", colour, 1, [own for own, s in sources.items() if own != s]),
            ("cut off", "X", INK, 1.5, [own for own in at if own not in sources]),
        ):
            if members:
                x, y = np.array([at[own] for own in members]).T
                keys = {"marker": marker, "color": shade, "label": f"{label} ({len(members)})"}
                axes.scatter(x, y, s=size * scale, linewidths=0, zorder=5, **keys)  # type: ignore[arg-type]
        axes.set_title(fitted(short(design.name, 40), figure))
        figure.legend(loc="outside lower center", ncols=3, fontsize=9, handletextpad=0.2)
        yield Chart(
            f"clock-{design.name}",
            "How anchors get the clock",
            "With every anchor working, each follows a path with the fewest hops to a master. "
            "When a relay fails, those beyond it take another path if there is one.",
            figure,
        )


def techniques_by_cost(results: Results) -> Iterator[Chart]:
    """Where designs differ in technique: what each costs and achieves, under each stress."""
    techniques = {design.name: technique_of(results, design) for design in results.designs}
    if len(set(techniques.values())) < 2 or not results.recommendation:
        return
    metric = next(own for own in results.metrics if own.name == results.recommendation.metric)
    unit, factor = metric.unit, 1.0
    if unit == "m":
        unit, factor = results.scenario.unit, 1 / METRES[results.scenario.unit]
    for stress in results.recommendation.stresses:
        figure = new_figure(height=3.2 + 0.2 * len(techniques))
        axes = figure.subplots()
        for design in results.designs:
            if row := results.comparison(design.name, stress, metric.name):
                colour, marker = (
                    design_colour(results, design.name),
                    design_marker(results, design.name),
                )
                label = f"{short(design.name)}: {len(design.sensors)} anchors"
                label += f", {techniques[design.name]}"
                axes.plot([design.cost] * 2, np.multiply(row.ci, factor), color=colour)
                axes.plot(design.cost, row.realized * factor, marker, color=colour, label=label)
        axes.set(title=short(stress, 45), xlabel="Cost")
        axes.set_xlim(0, 1.1 * max(design.cost for design in results.designs) or 1)
        label_axis(axes.yaxis, metric.label, unit)
        axes.grid()
        figure.legend(loc="outside lower center", fontsize=9)
        yield Chart(
            f"techniques-{stress}",
            "Techniques, by cost",
            "Each design meets the same targets and the same failures, with the noise of its own "
            "technique. Lines are 95% intervals.",
            figure,
        )
