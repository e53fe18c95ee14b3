"""Cost against performance around a `cheapest` design, and where a nearest design falls short."""

from collections.abc import Iterator

import numpy as np
from matplotlib.figure import Figure

from sensorproof.analysis import wording
from sensorproof.analysis.figures.chart import (
    FAINT,
    INK,
    MUTED,
    Chart,
    design_colour,
    fitted,
    label_axis,
    new_figure,
    short,
)
from sensorproof.analysis.figures.floor_canvas import HEAVY, Canvas
from sensorproof.analysis.results import Results
from sensorproof.analysis.search_records import CostCurve, Shortfall, search_record
from sensorproof.core.units import METRES
from sensorproof.scenarios.design import Design

_MARKERS = {"met": "o", "unsure": "D", "missed": "X"}
_SHORT = "#CC3311"


def search_charts(results: Results, design: Design) -> Iterator[Chart]:
    record, number = search_record(design), results.designs.index(design) + 1
    caption = (
        "Each point is a design of its own, played on the run's replications, with its 95% "
        "interval. The dashed line is the requirement."
    )
    for rank, curve in enumerate(results.cost_curves, 1):
        if curve.design == design.name and curve.chosen.value is not None:
            figure = _cost_curve(curve, design_colour(results, design.name))
            yield Chart(f"cost-curve-{rank}", "A few sensors more or fewer", caption, figure)
    caption = "Red marks the places at which the design does worst against the requirement."
    for rank, shortfall in enumerate(record.shortfalls if record else (), 1):
        draw = _on_the_floor if len(shortfall.places[0]) > 1 else _along_the_road
        figure = draw(results, design, shortfall)
        title = f"{wording.sentence(shortfall.requirement)}, {short(shortfall.stress, 30)}"
        figure.axes[0].set_title(fitted(title, figure))
        figure.legend(loc="outside lower center", ncols=3, fontsize=9)
        yield Chart(f"shortfall-{number}-{rank}", "Where it falls short", caption, figure)


def _cost_curve(curve: CostCurve, colour: str) -> Figure:
    figure = new_figure()
    axes = figure.subplots()
    points = [point for point in curve.points if point.value is not None]
    axes.plot([p.cost for p in points], [p.value or 0.0 for p in points], color=FAINT, lw=2)
    axes.axhline(curve.limit, color=INK, ls="--", lw=1)
    labelled = set()
    for point in points:
        own, label = colour if point.chosen else MUTED, "chosen" if point.chosen else point.verdict
        if point.ci:
            axes.vlines(point.cost, *point.ci, color=own, lw=1.5)
        marker, shown = _MARKERS[point.verdict], None if label in labelled else label
        axes.plot(
            point.cost, point.value or 0.0, marker, color=own, ms=6 + 3 * point.chosen, label=shown
        )
        labelled.add(label)
    by_count = all(point.cost == point.sensors for point in points)
    ticks = [wording.amount(p.cost) + ("" if by_count else f"\n({p.sensors})") for p in points]
    axes.set_xticks([point.cost for point in points], ticks)
    axes.set_xlabel("Sensors" if by_count else "Cost (sensors)")
    label_axis(axes.yaxis, curve.measure, curve.unit)
    lost = f", after the worst {curve.survive} lost" if curve.survive else ""
    axes.set_title(fitted(f"{short(curve.stress, 30)}{lost}", figure))
    figure.legend(loc="outside lower center", ncols=4, fontsize=9)
    return figure


def _on_the_floor(results: Results, design: Design, shortfall: Shortfall) -> Figure:
    canvas = Canvas(results)
    places = canvas.scaled(shortfall.places)
    figure, (axes,) = canvas.layout(extra=places)
    size = float(np.clip(3000 / len(canvas.points), 6, 60))
    axes.scatter(
        places[:, 0],
        places[:, 1],
        s=size,
        color=_SHORT,
        marker="s",
        alpha=0.7,
        linewidths=0,
        label="falls short",
        zorder=3,
        rasterized=len(places) > HEAVY,
    )
    canvas.draw_sensors(axes, design, canvas.positions(design), "white", INK)
    return figure


def _along_the_road(results: Results, design: Design, shortfall: Shortfall) -> Figure:
    scenario, figure = results.scenario, new_figure(5, 1.8)
    axes, metres = figure.subplots(), METRES[results.scenario.unit]
    sites = dict(zip(scenario.site_ids, scenario.site_coordinates, strict=True))
    for label, places, marker, colour in (
        ("site", scenario.site_coordinates, ".", FAINT),
        ("sensor", [sites[sensor.site] for sensor in design.sensors], "o", INK),
        ("falls short", shortfall.places, "s", _SHORT),
    ):
        along = [place[0] / metres for place in places]
        axes.plot(along, np.zeros(len(along)), marker, color=colour, label=label)
    axes.set(xlabel=f"Position ({scenario.unit})", yticks=[])
    axes.spines["left"].set_visible(False)
    return figure
