"""Measured beside simulated, in figures that serve every kind."""

from collections.abc import Iterator

import numpy as np
from matplotlib.axes import Axes

from sensorproof.analysis.figures.chart import COLOURS, INK, Chart, label_axis, new_figure
from sensorproof.analysis.survey_records import SurveyCurves, SurveyDetails

_SHOWN = 0.985
"""The axis ends near this quantile, so that a few wild values cannot squash the rest."""


def survey_charts(details: SurveyDetails) -> Iterator[Chart]:
    for curves in details.curves:
        figure = new_figure()
        draw_curves(figure.add_subplot(), curves)
        caption = "The share of samples at or below each value. The two curves should lie together."
        yield Chart(f"{details.section} {curves.label}", "Both distributions", caption, figure)


def draw_curves(axes: Axes, curves: SurveyCurves) -> None:
    levels = (np.arange(len(curves.measured)) + 0.5) / len(curves.measured)
    axes.plot(curves.measured, levels, color=INK, label="measured")
    axes.plot(curves.simulated, levels, color=COLOURS[1], linestyle="--", label="simulated")
    both = np.array([curves.measured, curves.simulated])
    low = min(both[:, levels >= 1 - _SHOWN].min(), 0.0)
    high = max(both[:, levels <= _SHOWN].max(), low + 1e-3)
    axes.set(xlim=(1.05 * low, high + 0.05 * (high - low)), ylim=(0, 1.01))
    label_axis(axes.xaxis, curves.label, curves.unit)
    label_axis(axes.yaxis, "share at or below", "%")
    axes.grid()
    axes.legend(loc="lower right")
