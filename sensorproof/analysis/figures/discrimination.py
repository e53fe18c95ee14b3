"""The figures of a discrimination study."""

from collections.abc import Iterator

import numpy as np
from matplotlib.collections import LineCollection
from matplotlib.ticker import PercentFormatter

from sensorproof.analysis.figures.chart import (
    INK,
    MUTED,
    Chart,
    design_colour,
    design_marker,
    fitted,
    new_figure,
    short,
)
from sensorproof.analysis.figures.floor_canvas import Canvas
from sensorproof.analysis.figures.floor_map import design_maps, place_maps
from sensorproof.analysis.results import Results
from sensorproof.scenarios.discrimination.scenario import regional


def discrimination_charts(results: Results) -> Iterator[Chart]:
    yield from design_maps(results)
    yield from _lookalike_maps(results)
    yield from _region_charts(results)
    yield from place_maps(
        results,
        "located_share",
        "Targets located",
        "How often the decoder names the right point.",
        "%",
        "higher",
    )
    yield from place_maps(
        results,
        "error_distance",
        "Error distance",
        "The mean distance from a target to the decoder's guess.",
        "m",
        "lower",
    )


def _lookalike_maps(results: Results) -> Iterator[Chart]:
    canvas = Canvas(results)
    for design in results.designs:
        if not (groups := design.details.get("lookalikes")):
            continue
        figure, (axes,) = canvas.layout()
        colour, points = design_colour(results, design.name), canvas.points[:, :2]
        spokes = [(points[row], points[group].mean(axis=0)) for group in groups for row in group]
        size = float(np.clip(3000 / len(points), 1, 22))
        alike = points[np.concatenate(groups)]
        axes.scatter(points[:, 0], points[:, 1], s=size / 2, color=MUTED, linewidths=0, zorder=3)
        axes.add_collection(LineCollection(spokes, colors=colour, zorder=4))
        axes.scatter(alike[:, 0], alike[:, 1], s=size, color=colour, zorder=4)
        canvas.draw_sensors(axes, design, canvas.positions(design), "white", INK, 0.7)
        axes.set_title(fitted(f"{short(design.name)}: {len(spokes):,} points share a code", figure))
        yield Chart(
            f"lookalikes-{design.name}",
            "Points that cannot be told apart",
            "Lines join points that have the same code with every sensor working. "
            "White marks are sensors.",
            figure,
        )


def _region_charts(results: Results) -> Iterator[Chart]:
    names = {metric.name for metric in results.metrics}
    known = sorted(set(results.scenario.drawing.get("regions", ())))
    regions = [region for region in known if regional("located_share", region) in names]
    for stress in results.stresses if regions else ():
        figure = new_figure(height=1.3 + len(regions) * (0.15 + 0.07 * len(results.designs)))
        axes = figure.subplots()
        for rank, design in enumerate(results.designs):
            shift = 0.7 * ((rank + 0.5) / len(results.designs) - 0.5)
            label = f" {short(design.name)}"  # a leading underscore would hide it
            colour = design_colour(results, design.name)
            for row, region in enumerate(regions):
                metric = regional("located_share", region)
                if found := results.comparison(design.name, stress.name, metric):
                    marker = design_marker(results, design.name)
                    axes.plot(found.ci, [row + shift] * 2, color=colour)
                    axes.plot(found.realized, row + shift, marker, color=colour, label=label, ms=5)
                    label = ""
        axes.set_yticks(range(len(regions)), [short(region) for region in regions])
        axes.set_yticks(np.arange(len(regions) - 1) + 0.5, minor=True)
        axes.tick_params(axis="y", which="both", length=0)
        axes.set(xlim=(-0.03, 1.03), ylim=(len(regions) - 0.5, -0.5), xlabel="targets located")
        axes.xaxis.set_major_formatter(PercentFormatter(1))
        axes.grid(axis="y", which="minor")
        axes.set_title(short(stress.name, 45))
        figure.legend(loc="outside lower center", ncols=3, fontsize=9, handletextpad=0.2)
        yield Chart(
            f"regions-{stress.name}",
            "Targets located in each region",
            "Simulated, with 95% intervals. A target is in the region of its nearest point.",
            figure,
        )
