"""Detectors over the space-time speed plot, and the k-shortest-path search's convergence."""

from collections.abc import Iterator

import numpy as np
from matplotlib.axes import Axes

from sensorproof.analysis.figures.chart import (
    FAINT,
    INK,
    MUTED,
    Chart,
    design_colour,
    design_marker,
    label_axis,
    new_figure,
    short,
)
from sensorproof.analysis.figures.trips import clock_labels, trip_charts
from sensorproof.analysis.results import Results
from sensorproof.core.units import METRES


def corridor_charts(results: Results) -> Iterator[Chart]:
    yield _detector_chart(results)
    yield from _path_charts(results)
    for survey in results.survey_details:
        yield from trip_charts(results, survey)


def _detector_chart(results: Results) -> Chart:
    scenario, drawing = results.scenario, results.scenario.drawing
    metres = METRES[scenario.unit]
    start, end = np.array(drawing["ends"]) / metres
    positions = np.array(scenario.site_coordinates)[:, 0] / metres
    position_of = dict(zip(scenario.site_ids, positions, strict=True))
    heights = [0.3 * len(results.designs) + 0.1, *([3.0] if "speeds" in drawing else []), 0.65]
    figure = new_figure(7.2, sum(heights) + 0.9)
    rows, *middle, risk = figure.subplots(len(heights), sharex=True, height_ratios=heights)

    for line, design in enumerate(results.designs):
        own = [position_of[sensor.site] for sensor in design.sensors]
        colour, marker = design_colour(results, design.name), design_marker(results, design.name)
        rows.plot(positions, np.full(len(positions), line), "|", color=FAINT, ms=7)
        # An unclipped line with no points would collapse the layout.
        rows.plot(
            own, [line] * len(own), marker, color=colour, mec="white", mew=0.5, clip_on=not own
        )
    rows.set_yticks(range(len(results.designs)), [short(d.name) for d in results.designs])
    rows.set_ylim(len(results.designs) - 0.5, -0.5)
    rows.spines[:].set_visible(False)
    rows.tick_params(length=0)

    caption = "Traffic runs from left to right. Grey ticks are the sites that were not chosen."
    if middle:
        _draw_speeds(middle[0], results, start, end)
        if results.recommendation:
            for sensor in results.design(results.recommendation.design).sensors:
                middle[0].axvline(position_of[sensor.site], color="white", lw=0.8, ls=(0, (4, 3)))
            caption += " Dashed lines are the recommended design's detectors."
        if drawing["days"] > 1:
            caption += f" The speeds are of day {drawing['day']}, the slowest of {drawing['days']}."

    risk.plot(positions, scenario.p_fail, ".", color=MUTED, ms=4, clip_on=False)
    risk.set(xlim=(start, end), ylim=(0, 1.1 * max(scenario.p_fail) or 0.1))
    risk.set_xlabel(f"Position ({scenario.unit})")
    risk.locator_params(axis="y", nbins=2)
    label_axis(risk.yaxis, "", "%")
    risk.set_ylabel("Chance\nof failure")
    figure.align_ylabels([*middle, risk])
    return Chart("detectors", "Where the detectors stand", caption, figure)


def _draw_speeds(axes: Axes, results: Results, start: float, end: float) -> None:
    drawing = results.scenario.drawing
    first, last = drawing["hours"]
    image = axes.imshow(
        drawing["speeds"],
        extent=(start, end, first, last),
        origin="lower",
        aspect="auto",
        cmap="cividis",
        vmin=0,
        vmax=np.percentile(drawing["speeds"], 99),
        interpolation="none",
    )
    axes.set_ylabel("Time of day")
    clock_labels(axes.yaxis)
    axes.figure.colorbar(image, ax=axes, label=f"Speed ({drawing['speed_unit']})", pad=0.02)


def _path_charts(results: Results) -> Iterator[Chart]:
    for number, design in enumerate(results.designs):
        if len(paths := design.details.get("paths", ())) < 2:
            continue
        rank, failure_free, best = np.array(paths).T
        figure = new_figure(5, 2.8)
        axes = figure.subplots()
        colour = design_colour(results, design.name)
        axes.step(rank, best, where="post", color=colour, label="best expected error so far")
        axes.plot(rank, failure_free, color=INK, ls="--", lw=1, label="this path, nothing failing")
        axes.set(title=short(design.name, 45), xlabel="Paths examined")
        label_axis(axes.yaxis, "link error", "s²")
        axes.legend(fontsize=9)
        yield Chart(
            f"paths-{number + 1}",
            "The k-shortest-path search",
            "The search stops when the lines cross. That is a rule of thumb and not a proof, "
            "because a failure can lower the error.",
            figure,
        )
