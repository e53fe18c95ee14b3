"""Draws a topic's plots: the paper's values in ink, ours in colour."""

import numpy as np
from matplotlib.ticker import MaxNLocator

from sensorproof.analysis.figures.chart import (
    COLOURS,
    INK,
    MARKERS,
    Chart,
    label_axis,
    new_figure,
)
from sensorproof.claims.records import Plot

_SLOT = 0.2
"""Between the series of one named case, where cases are 1 apart."""


def plot_chart(plot: Plot) -> Chart:
    figure = new_figure(5.0, 3.5)
    axes, ours = figure.subplots(), zip(COLOURS, MARKERS, strict=False)
    named = isinstance(plot.x[0], str)
    places = np.arange(len(plot.x)) if named else np.array(plot.x)
    for number, series in enumerate(plot.series):
        colour, marker = (INK, "x") if series.published else next(ours)
        x = places + (named and not plot.joined) * _SLOT * (number - (len(plot.series) - 1) / 2)
        if series.low and series.high:
            axes.vlines(x, series.low, series.high, color=colour, linewidth=2, alpha=0.6)
        axes.plot(
            x,
            np.array(series.y, dtype=np.float64),
            color=colour,
            marker=marker,
            markersize=5,
            linestyle="-" if plot.joined else "",
            label=series.name,
        )
    label_axis(axes.xaxis, plot.x_label, "")
    label_axis(axes.yaxis, plot.y_label, plot.y_unit)
    if named:
        axes.xaxis.set_major_formatter(lambda place, _: str(plot.x[round(place)]))
        axes.set(xticks=places, xlim=(-0.5, len(places) - 0.5))
    else:
        axes.xaxis.set_major_locator(MaxNLocator(8, integer=True))
    if named or plot.joined:
        axes.set_ylim(bottom=min(0.0, axes.get_ylim()[0]))
    axes.grid(axis="y")
    figure.legend(loc="outside upper left", ncols=2)
    return Chart(plot.title, plot.title, plot.caption, figure)
