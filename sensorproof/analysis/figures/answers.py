"""A figure for each answered question, and one for each requirement."""

from collections.abc import Iterator

import numpy as np
from matplotlib.figure import Figure

from sensorproof.analysis.figures.chart import (
    INK,
    MUTED,
    Chart,
    design_colour,
    design_dashes,
    design_marker,
    label_axis,
    new_figure,
    short,
)
from sensorproof.analysis.figures.outcomes import better_end
from sensorproof.analysis.results import Answer, Ranking, Results, SweepCurve

_MOST_ROWS = 25


def answer_charts(results: Results, answer: Answer, number: int) -> Iterator[Chart]:
    name, metric = f"question-{number}-{answer.ask}", results.metric(answer.metric)
    caption = f"Under “{answer.stress}”, with 95% intervals. {better_end(metric)}"
    if isinstance(answer, Ranking):
        if answer.rows:
            yield Chart(name, "", f"For “{answer.design}”. {caption}", _ranking(results, answer))
    elif answer.points:
        if answer.redesigned:
            caption += " Each design is optimized again at each value."
        yield Chart(name, "", caption, _curve(results, answer))
        if any(point.on_front for point in answer.points):
            yield Chart(f"{name}-front", "", caption, _front(results, answer))


def _ranking(results: Results, answer: Ranking) -> Figure:
    metric, rows = results.metric(answer.metric), answer.rows[:_MOST_ROWS]
    figure, colour = new_figure(5, 1.0 + 0.26 * len(rows)), design_colour(results, answer.design)
    axes = figure.subplots()
    lines, values = np.arange(len(rows)), [row.value for row in rows]
    if answer.changes:
        axes.barh(lines, values, color=colour, height=0.6)
        axes.axvline(0, color=MUTED, lw=0.8)
    else:
        axes.plot(values, lines, marker=design_marker(results, answer.design), color=colour, lw=0.6)
    axes.hlines(lines, *np.array([row.ci for row in rows]).T, color=INK, lw=1.2)
    labels = [
        row.label
        if answer.changes or not row.sensors
        else f"{row.label}: {', '.join(sensor.site for sensor in row.sensors)}"
        for row in rows
    ]
    axes.set_yticks(lines, [short(label, 26) for label in labels])
    axes.set_ylim(len(rows) - 0.4, -0.6)
    axes.locator_params(axis="x", nbins=4)
    axes.grid(axis="x")
    label = results.label(metric, answer.stress)
    label_axis(axes.xaxis, f"change in {label}" if answer.changes else label, metric.unit)
    return figure


def _curve(results: Results, answer: SweepCurve) -> Figure:
    figure, metric = new_figure(5, 3.4), results.metric(answer.metric)
    axes = figure.subplots()
    numeric = not any(isinstance(point.value, str | bool) for point in answer.points)
    for design in dict.fromkeys(point.design for point in answer.points):
        own = [point for point in answer.points if point.design == design]
        along = np.array([point.value if numeric else str(point.value) for point in own])
        colour = design_colour(results, design)
        axes.plot(
            along,
            [point.realized for point in own],
            color=colour,
            marker=design_marker(results, design),
            ls=design_dashes(results, design),
            label=short(design),
        )
        axes.fill_between(along, *np.array([p.ci for p in own]).T, color=colour, alpha=0.15, lw=0)
    for point in answer.breaks:
        if point.level is not None:
            axes.axvline(point.level, color=design_colour(results, point.design), ls=":", lw=1)
    levelled = any(point.level is not None for point in answer.breaks)
    axes.set_xlabel(
        answer.parameter + (" (dotted: where a requirement breaks)" if levelled else "")
    )
    label_axis(axes.yaxis, results.label(metric, answer.stress), metric.unit)
    axes.grid(axis="y")
    labelled = [line for line in axes.lines if not str(line.get_label()).startswith("_child")]
    axes.legend(labelled, [str(line.get_label()) for line in labelled], fontsize=9)
    return figure


def _front(results: Results, answer: SweepCurve) -> Figure:
    figure, metric = new_figure(5, 3.4), results.metric(answer.metric)
    axes = figure.subplots()
    front = sorted((point.cost, point.realized) for point in answer.points if point.on_front)
    axes.step(*np.array(front).T, where="post", color=INK, lw=1, label="best for the cost")
    for point in answer.points:
        colour = design_colour(results, point.design)
        axes.vlines(point.cost, *point.ci, color=colour, alpha=0.5)
        marker = design_marker(results, point.design)
        axes.plot(
            point.cost, point.realized, marker, color=colour, mfc=None if point.on_front else "w"
        )
    axes.set_xlabel("Cost")
    label_axis(axes.yaxis, results.label(metric, answer.stress), metric.unit)
    axes.grid(axis="y")
    axes.legend(fontsize=9)
    return figure


def requirement_charts(results: Results) -> Iterator[Chart]:
    texts = dict.fromkeys(check.requirement for check in results.requirements)
    for number, text in enumerate(texts, 1):
        own = [check for check in results.requirements if check.requirement == text]
        figure = new_figure(5, 1.1 + 0.26 * len(own))
        axes = figure.subplots()
        for line, check in enumerate(own):
            colour = design_colour(results, check.design)
            axes.barh(line, check.probability, color=colour, height=0.6)
            axes.hlines(line, *check.probability_ci, color=INK, lw=1.2)
        axes.set_yticks(
            range(len(own)), [f"{short(c.design, 14)}, {short(c.stress, 16)}" for c in own]
        )
        axes.set(ylim=(len(own) - 0.4, -0.6), xlim=(0, 1))
        figure.suptitle(short(text, 62), fontsize=10, fontweight="bold")
        label_axis(axes.xaxis, "replications that meet it", "%")
        yield Chart(
            f"requirement-{number}",
            "The chance of meeting each",
            "In a single replication, with 95% intervals.",
            figure,
        )
