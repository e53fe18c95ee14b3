"""The figures of an impact study."""

from collections.abc import Iterator

import numpy as np

from sensorproof.analysis.figures.chart import (
    FAINT,
    Chart,
    design_colour,
    design_dashes,
    design_marker,
    label_axis,
    new_figure,
    short,
)
from sensorproof.analysis.figures.floor_map import design_maps, place_maps
from sensorproof.analysis.results import AS_MODELLED, Results
from sensorproof.scenarios.design import Design

_EVENTS, _SENSORS = 10, 15
_RAREST = 1e-4


def impact_charts(results: Results) -> Iterator[Chart]:
    unit = results.metric("impact").unit
    yield _exceedance(results, unit)
    yield from _worst_events(results, unit)
    yield from design_maps(results)
    caption = "Each event's mean impact, where the event begins."
    yield from place_maps(results, "impact", "Impact of each event", caption, unit, "lower")
    yield from (_noticed(results, design) for design in results.designs if design.sensors)


def _exceedance(results: Results, unit: str) -> Chart:
    figure = new_figure(height=3.6)
    axes, rarest = figure.subplots(), 0.1
    for design in results.designs:
        impacts, chances = np.array(design.details["exceedance"]).T
        rarest = min(rarest, chances[0])
        axes.step(
            np.concatenate([impacts[:1], impacts, [0]]),
            np.concatenate([[_RAREST / 10], chances, [1]]),
            where="post",
            color=design_colour(results, design.name),
            linestyle=design_dashes(results, design.name),
            label=f" {short(design.name)}",  # a leading underscore would hide it
        )
    axes.set(yscale="log", ylim=(max(rarest / 2, _RAREST), 1.2), xlim=(0, None))
    axes.minorticks_off()
    axes.locator_params(axis="x", nbins=5)
    label_axis(axes.xaxis, "impact", unit)
    label_axis(axes.yaxis, "events with at least this impact", "%")
    axes.grid(color=FAINT)
    figure.legend(loc="outside lower center", ncols=2)
    caption = (
        "How often an event's impact reaches each size, worked out exactly with sensors failing "
        "as modelled. Lower is better; the right end is where the bad days are."
    )
    return Chart("impact-exceedance", "How bad it can get", caption, figure)


def _worst_events(results: Results, unit: str) -> Iterator[Chart]:
    maps = [own for own in results.maps if (own.series, own.stress) == ("impact", AS_MODELLED)]
    if not maps:
        return
    names = next(own.place_ids for own in results.stresses if own.name == AS_MODELLED)
    values = np.nan_to_num(np.array([own.values for own in maps], dtype=np.float64))
    rows = np.argsort(-values.max(axis=0), kind="stable")[:_EVENTS]
    figure = new_figure(height=1.5 + 0.24 * len(rows))
    axes = figure.subplots()
    for rank, (own, impacts) in enumerate(zip(maps, values[:, rows], strict=True)):
        axes.plot(
            impacts,
            np.arange(len(rows)) + 0.5 * ((rank + 0.5) / len(maps) - 0.5),
            design_marker(results, own.design),
            color=design_colour(results, own.design),
            markersize=5,
            label=f" {short(own.design)}",
        )
    axes.set_yticks(range(len(rows)), [short(names[row], 16) for row in rows])
    axes.set(ylim=(len(rows) - 0.5, -0.5), xlim=(0, None), ylabel="Event")
    axes.locator_params(axis="x", nbins=5)
    label_axis(axes.xaxis, "mean impact", unit)
    axes.grid(color=FAINT)
    figure.legend(loc="outside lower center", ncols=2)
    caption = "The events with the largest simulated mean impact under any design, as modelled."
    yield Chart("impact-worst-events", "The worst events", caption, figure)


def _noticed(results: Results, design: Design) -> Chart:
    shares = sorted(design.details["noticed"].items(), key=lambda own: -own[1])[:_SENSORS]
    figure = new_figure(height=1.1 + 0.22 * len(shares))
    axes = figure.subplots()
    axes.barh(
        range(len(shares)), [own[1] for own in shares], color=design_colour(results, design.name)
    )
    axes.set_yticks(range(len(shares)), [short(own[0], 16) for own in shares])
    axes.invert_yaxis()
    axes.set_title(short(design.name, 40))
    axes.locator_params(axis="x", nbins=5)
    label_axis(axes.xaxis, "share of events", "%")
    caption = (
        "The share of events for which each sensor is the working one with the least impact. "
        f"At most {_SENSORS} sensors are shown."
    )
    return Chart(f"impact-sensors-{design.name}", "What each sensor catches", caption, figure)
