"""Posted against actual travel times, from a survey of trips."""

from collections import Counter
from collections.abc import Iterator

import numpy as np
from matplotlib.axis import Axis
from matplotlib.ticker import MaxNLocator

from sensorproof.analysis.figures.chart import INK, MUTED, Chart, design_colour, new_figure
from sensorproof.analysis.results import Results
from sensorproof.analysis.survey_records import SurveyDetails

_TITLE = "Posted and actual travel times"


def clock_labels(axis: Axis) -> None:
    """For an axis in hours."""
    axis.set_major_locator(MaxNLocator(7, steps=[1, 2.5, 5, 10]))
    axis.set_major_formatter(lambda h, _: "{}:{:02}".format(*divmod(round(h * 60) % 1440, 60)))


def trip_charts(results: Results, survey: SurveyDetails) -> Iterator[Chart]:
    days, hour, actual, posted, simulated = (
        np.array(survey.drawing[key]) for key in ("day", "hour", "actual", "posted", "simulated")
    )
    colour, top = design_colour(results, survey.design), 1.05 * max(actual.max(), posted.max())
    ((day, _),) = Counter(days.tolist()).most_common(1)
    caption = (
        "Each dot is a measured trip. Below the diagonal, the driver was promised too short a time."
        + f" The course in time is that of day {day}." * (len(set(days)) > 1)
    )

    figure = new_figure(4.2, 3.6)
    axes = figure.subplots()
    axes.axline((0, 0), slope=1, color=MUTED, lw=1)
    axes.plot(actual, posted, "o", color=colour, ms=3.5, alpha=0.6, mew=0)
    axes.set(xlim=(0, top), ylim=(0, top), xlabel="Actual time (s)", ylabel="Posted time (s)")
    yield Chart(f"survey-{survey.survey}-posted", _TITLE, caption, figure, survey.section)

    figure, own = new_figure(5, 3.6), days == day
    axes = figure.subplots()
    axes.plot(hour[own], actual[own], "o", color=MUTED, ms=3, mew=0, label="actual")
    axes.plot(hour[own], simulated[own], color=INK, lw=1, ls="--", label="simulated")
    axes.step(hour[own], posted[own], where="mid", color=colour, label="posted")
    axes.set(xlabel="Time of entry", ylabel="Travel time (s)")
    axes.set_ylim(bottom=0)
    clock_labels(axes.xaxis)
    figure.legend(loc="outside upper center", ncols=3, fontsize=9)
    yield Chart(f"survey-{survey.survey}-course", _TITLE, caption, figure, survey.section)
