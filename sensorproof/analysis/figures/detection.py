"""The detection kind's figures: maps, and what one or two broken sensors leave."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator
from numpy.typing import ArrayLike

from sensorproof.analysis.figures.chart import (
    MUTED,
    Chart,
    design_colour,
    design_marker,
    new_figure,
    short,
)
from sensorproof.analysis.figures.floor_map import design_maps, place_maps
from sensorproof.analysis.results import Results

_TITLE = "When sensors break"
_CAPTION = (
    "The chance of detection at the weakest point, worked out exactly for every way in which one "
    "or two sensors can break. In the first chart a mark is the typical case and its line reaches "
    "down to the worst. The second shows each sensor's loss alone, the most harmful first."
)


def detection_charts(results: Results) -> Iterator[Chart]:
    yield from design_maps(results)
    yield from place_maps(
        results,
        "detection_probability",
        "Where targets are detected",
        "The share of looks in which some sensor detects a target.",
        "%",
        "higher",
    )
    analyses = {d.name: d.details["broken"] for d in results.designs if d.details.get("broken")}
    if analyses := {name: records for name, records in analyses.items() if len(records) > 1}:
        yield _by_number_broken(results, analyses)
        yield _by_sensor(results, analyses)


def _by_number_broken(results: Results, analyses: dict[str, list[dict[str, Any]]]) -> Chart:
    figure = new_figure(height=3.6)
    axes = figure.subplots()
    for rank, (name, records) in enumerate(analyses.items()):
        across = np.arange(len(records)) + 0.6 * ((rank + 0.5) / len(analyses) - 0.5)
        typical = _chance([record["minimum_strength"] for record in records])
        worst = _chance([record["worst_strength"] for record in records])
        colour = design_colour(results, name)
        axes.vlines(across, worst, typical, colour, linewidth=2)
        axes.plot(across, typical, design_marker(results, name), color=colour)
    axes.set_xticks([0, 1, 2], ["none", "one", "two"])
    axes.set_xlabel("Sensors broken")
    _finish(axes, results, list(analyses))
    return Chart("broken-sensors", _TITLE, _CAPTION, figure)


def _by_sensor(results: Results, analyses: dict[str, list[dict[str, Any]]]) -> Chart:
    figure = new_figure(height=3.6)
    axes = figure.subplots()
    for name, records in analyses.items():
        left = _chance(sorted(records[1]["minimum_strength_without"].values()))
        axes.plot(
            1 + np.arange(len(left)),
            left,
            color=design_colour(results, name),
            marker=design_marker(results, name),
            markersize=4,
            markevery=1 + len(left) // 40,
        )
    axes.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
    axes.set_xlabel("The one sensor broken, by rank")
    _finish(axes, results, list(analyses))
    return Chart("broken-sensors-each", _TITLE, _CAPTION, figure)


def _chance(strengths: ArrayLike) -> Any:
    return -np.expm1(-np.asarray(strengths))


def _finish(axes: Axes, results: Results, names: list[str]) -> None:
    handles, labels = list(axes.lines), list(map(short, names))
    strictest, loosest = results.scenario.drawing["max_miss"]
    if strictest == loosest:
        handles.append(axes.axhline(1 - strictest, color=MUTED, linestyle="--", linewidth=1))
        labels.append("required")
    axes.yaxis.set_major_formatter(lambda share, _: f"{100 * share:.6g}%")
    axes.set_ylabel("Detection at the weakest point")
    axes.grid(axis="y")
    axes.figure.legend(handles, labels, loc="outside upper left", ncols=3)
