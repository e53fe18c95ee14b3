"""A feedback search round by round, and the sensors that it moved."""

from collections.abc import Iterator

import numpy as np
from matplotlib.figure import Figure

from sensorproof.analysis.feedback import FeedbackRecord
from sensorproof.analysis.figures.chart import (
    FAINT,
    INK,
    MUTED,
    Chart,
    design_colour,
    label_axis,
    new_figure,
)
from sensorproof.analysis.results import Results
from sensorproof.core.units import METRES
from sensorproof.scenarios.design import Design


def feedback_charts(results: Results, design: Design, record: FeedbackRecord) -> Iterator[Chart]:
    title, number = "Round by round, and what moved", results.designs.index(design) + 1
    caption = (
        "Each round's design meets the best so far on replications that neither has seen, "
        "and replaces it only by winning there."
    )
    if any(done.after is not None for done in record.rounds):
        yield Chart(f"feedback-rounds-{number}", title, caption, _rounds(results, design, record))
    if record.improved and results.scenario.site_coordinates[0]:
        yield Chart(f"feedback-moves-{number}", title, caption, _moves(results, design, record))


def _rounds(results: Results, design: Design, record: FeedbackRecord) -> Figure:
    figure, colour = new_figure(), design_colour(results, design.name)
    axes = figure.subplots()
    rows = [(n, r.before, r.after, r.kept) for n, r in enumerate(record.rounds, 1)]
    number, before, after, kept = np.array(rows, dtype=np.float64).T
    axes.vlines(number, before, after, color=FAINT, lw=3)
    axes.plot(number, before, "_", color=MUTED, ms=9, label="before")
    axes.plot(number[kept > 0], after[kept > 0], "o", color=colour, label="after, kept")
    axes.plot(number[kept == 0], after[kept == 0], "x", color=MUTED, label="after, dropped")
    axes.set(xlabel="Round", xlim=(0.5, len(number) + 0.5))
    axes.locator_params(axis="x", integer=True, min_n_ticks=1)
    label_axis(axes.yaxis, record.label, results.metric(record.metric).unit)
    figure.legend(loc="outside lower center", ncols=3, fontsize=9)
    return figure


def _moves(results: Results, design: Design, record: FeedbackRecord) -> Figure:
    scenario = results.scenario
    places = np.array(scenario.site_coordinates) / METRES[scenario.unit]
    on_a_line = places.shape[1] == 1
    places = np.column_stack([places[:, 0], 0 * places[:, 0] if on_a_line else places[:, 1]])
    row_of = {site: row for row, site in enumerate(scenario.site_ids)}
    figure = new_figure(5, 1.6 if on_a_line else 3.2)
    axes = figure.subplots()
    axes.plot(*places.T, ".", color=FAINT, rasterized=len(places) > 500)
    old = new = set(design.sensors)
    for done in reversed(record.rounds):  # the start itself need not be among these results
        if done.kept:
            old = old.difference(done.added).union(done.removed)
    for label, sensors, marker, colour in (
        ("stayed", old & new, "s", MUTED),
        ("added", new - old, "o", design_colour(results, design.name)),
        ("removed", old - new, "x", INK),
    ):
        rows = sorted(row_of[sensor.site] for sensor in sensors)
        axes.plot(*places[rows].T, marker, color=colour, mew=1.5, label=label)
    if on_a_line:
        axes.set(xlabel=f"Position ({scenario.unit})", yticks=[], xlim=places[[0, -1], 0])
        axes.spines["left"].set_visible(False)
        for line in axes.lines:
            line.set_clip_on(False)
    else:
        axes.set(xlabel=f"x ({scenario.unit})", ylabel=f"y ({scenario.unit})")
        axes.set_aspect("equal", adjustable="datalim")
    figure.legend(loc="outside lower center", ncols=3, fontsize=9)
    return figure
