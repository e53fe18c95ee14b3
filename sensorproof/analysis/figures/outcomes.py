"""Figures that every kind shares: promise against outcome, distributions, and convergence."""

from collections.abc import Iterator, Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.ticker import LogLocator, NullFormatter

from sensorproof.analysis import wording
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
from sensorproof.analysis.results import Distribution, Results
from sensorproof.core.metrics import Metric

_LOG_SCALE_FROM = 30
"""Values that span more than this factor are drawn on a logarithmic axis."""


def promise_charts(results: Results, metric: Metric) -> Iterator[Chart]:
    rows = [row for row in results.comparisons if row.metric == metric.name]
    shown = ((r.nominal, r.expected, r.predicted, r.realized, *r.ci) for r in rows)
    values = [value for own in shown for value in own if value is not None]
    for number, stress in enumerate(dict.fromkeys(row.stress for row in rows)):
        own = [row for row in rows if row.stress == stress]
        figure = new_figure(5, 1.35 + 0.36 * len(own))
        axes = figure.subplots()
        for line, row in enumerate(own):
            colour = design_colour(results, row.design)
            axes.plot(row.ci, [line, line], color=colour, lw=3, alpha=0.55, solid_capstyle="butt")
            axes.plot(row.realized, line, design_marker(results, row.design), color=colour)
            if row.nominal is not None:
                axes.plot(row.nominal, line, "o", mfc="none", mec=MUTED, ms=9)
            if row.expected is not None:
                axes.plot(row.expected, line, "|", color=INK, ms=17, mew=1.4)
            if row.predicted is not None:
                axes.plot(row.predicted, line, "x", color=INK, ms=7)
        axes.set_yticks(range(len(own)), [short(row.design) for row in own])
        axes.set(ylim=(len(own) - 0.4, -0.6), title=short(stress, 45))
        axes.update_datalim([(min(values), 0), (max(values), 0)])
        _scale(axes, values, metric.unit, results.label(metric, stress))
        axes.grid(axis="x")
        marks = {
            "all working": Line2D([], [], ls="", marker="o", mfc="none", mec=MUTED, ms=9),
            "expected": Line2D([], [], ls="", marker="|", color=INK, ms=12, mew=1.4),
            "estimate": Line2D([], [], ls="", marker="x", color=INK, ms=7),
            "realized": Line2D([], [], marker="o", color=MUTED, lw=3),
        }
        for mark, key in zip(list(marks), ("nominal", "expected", "predicted"), strict=False):
            if all(getattr(row, key) is None for row in own):
                del marks[mark]
        figure.legend(marks.values(), marks, loc="outside lower center", ncols=4, fontsize=9)
        yield Chart(
            f"promise-{metric.name}-{number + 1}",
            wording.sentence(metric.label),
            f"{better_end(metric)} The bar is the 95% interval of the realized value.",
            figure,
        )


def better_end(metric: Metric) -> str:
    return f"{'Nearer zero' if metric.better == 'zero' else metric.better.capitalize()} is better."


def distribution_charts(results: Results) -> Iterator[Chart]:
    metric = results.deciding_metric
    yield from _tail_charts(
        results,
        results.spreads,
        metric,
        f"{wording.sentence(metric.label)} in a single replication",
        "An average hides bad days. Each curve gives the share of replications that came out "
        "worse than a value.",
        "replications",
    )
    for series, metric in {
        m.series: m for m in results.metrics if m.statistic == "quantile"
    }.items():
        label = metric.label.removeprefix("median ").rpartition("percentile ")[2]
        yield from _tail_charts(
            results,
            [row for row in results.distributions if row.series == series],
            Metric(series, label, metric.unit, metric.better),
            f"{wording.sentence(label)} in a single measurement",
            "Each curve gives the share of all measurements that came out worse than a value.",
            "measurements",
        )


def _tail_charts(
    results: Results,
    rows: Sequence[Distribution],
    metric: Metric,
    title: str,
    caption: str,
    of: str,
) -> Iterator[Chart]:
    for number, stress in enumerate(dict.fromkeys(row.stress for row in rows)):
        own = [row for row in rows if row.stress == stress]
        if all(row.quantiles[0] == row.quantiles[-1] for row in own):
            continue
        figure = new_figure(5, 3.1)
        axes = figure.subplots()
        for row in own:
            levels = np.array(row.levels)
            axes.plot(
                row.quantiles,
                levels if metric.better == "higher" else 1 - levels,
                color=design_colour(results, row.design),
                ls=design_dashes(results, row.design),
                label=short(row.design),
            )
        axes.set(yscale="log", ylim=(0.001, 1.1), title=short(stress, 45))
        axes.set_yticks([0.001, 0.01, 0.1, 1], ["0.1%", "1%", "10%", "100%"])
        axes.set_ylabel(f"Share of {of} worse")
        # Only a long tail calls for a logarithmic axis, and the better half would stretch it.
        shown = [value for row in own for value in row.quantiles[len(row.quantiles) // 2 :]]
        _scale(axes, shown, metric.unit, metric.label)
        if axes.get_xscale() == "log":
            axes.set_xlim(left=min(shown) / 3)
        axes.grid()
        axes.legend(axes.lines, [str(line.get_label()) for line in axes.lines], fontsize=9)
        yield Chart(f"{of}-{metric.name}-{number + 1}", title, caption, figure)


def convergence_charts(results: Results) -> Iterator[Chart]:
    for number, design in enumerate(results.designs):
        if len(design.trace) < 2:
            continue
        points = np.array(
            [*design.trace, (design.seconds, *design.trace[-1][1:])], dtype=np.float64
        )
        seconds, best, bound = points.T
        seconds = np.maximum.accumulate(seconds)
        figure = new_figure(5, 2.8)
        axes = figure.subplots()
        colour = design_colour(results, design.name)
        axes.step(seconds, best, where="post", color=colour, marker=".", label="best design")
        if np.isfinite(bound).any():
            axes.step(seconds, bound, where="post", color=INK, ls="--", lw=1, label="bound")
        # The first guesses can be far off; keep the end of the search readable.
        reach = 3 * max(abs(design.objective), abs(design.bound or 0))
        low, high = axes.get_ylim()
        if reach and high - low > 2 * reach:
            axes.set_ylim(max(low, design.objective - reach), min(high, design.objective + reach))
        axes.set(title=short(design.name, 45), xlabel="Search time (s)", xlim=(0, None))
        label_axis(axes.yaxis, design.goal.label, design.goal.unit)
        axes.yaxis.label.set_fontsize(9)
        figure.legend(loc="outside lower center", ncols=2, fontsize=9)
        yield Chart(
            f"convergence-{number + 1}",
            "The search",
            "No design can beat the bound. Where the two lines meet, the design is proved optimal.",
            figure,
        )


def _scale(axes: Axes, values: Sequence[float], unit: str, label: str) -> None:
    if unit != "%" and 0 < min(values) < max(values) / _LOG_SCALE_FROM:
        axes.set_xscale("log")
        axes.xaxis.set_major_locator(LogLocator(numticks=6))
        axes.xaxis.set_minor_formatter(NullFormatter())
    else:
        axes.locator_params(axis="x", nbins=5)
    axes.autoscale_view(scaley=False)
    label_axis(axes.xaxis, label, unit)
