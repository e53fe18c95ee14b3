"""A positioning survey: where the errors are, and how subsets of the anchors rank."""

from collections.abc import Iterator, Sequence

import numpy as np
from matplotlib import colormaps, ticker
from matplotlib.axes import Axes
from matplotlib.colors import BoundaryNorm, Normalize

from sensorproof.analysis.figures.chart import INK, MUTED, Chart, new_figure
from sensorproof.analysis.figures.floor_canvas import Canvas
from sensorproof.analysis.results import Results
from sensorproof.analysis.survey_records import SubsetRanking
from sensorproof.core.arrays import Floats


def positioning_survey_charts(results: Results) -> Iterator[Chart]:
    for details in results.survey_details:
        canvas, name = Canvas(results), details.section
        places = canvas.scaled(details.drawing["places"])
        figure, panels = canvas.layout(2, places)
        anchors = canvas.positions(results.design(details.design))
        draw_error_maps(panels, places, anchors, canvas.unit)
        caption = "The median error at each surveyed place. Triangles are anchors."
        yield Chart(f"{name} map", "Place by place", caption, figure, name)
        if details.ranking:
            figure = new_figure(height=4.0)
            draw_ranking(figure.add_subplot(), details.ranking)
            caption = (
                "Each dot is a subset of the anchors. A model is fit to choose between layouts if "
                "the dots rise together, and right about their errors if they lie on the line."
            )
            yield Chart(f"{name} subsets", "Subsets of the anchors", caption, figure, name)


def draw_error_maps(panels: Sequence[Axes], places: Floats, anchors: Floats, unit: str) -> None:
    """`places` has rows of x, y, and the measured and the simulated error."""
    scale = Normalize(0, max(float(np.quantile(places[:, 2:], 0.97)), 1e-3))
    size = float(np.clip(3000 / len(places), 10, 70))
    for axes, title, errors in zip(panels, ("Measured", "Simulated"), places.T[2:], strict=True):
        x, y = places.T[:2]
        dots = axes.scatter(
            x, y, size, errors, cmap="YlOrRd", norm=scale, ec=MUTED, lw=0.3, zorder=4
        )
        axes.scatter(anchors[:, 0], anchors[:, 1], 22, INK, marker="^", zorder=5)
        axes.set(title=title, aspect="equal")
    label = f"Median position error ({unit})"
    panels[0].figure.colorbar(dots, ax=list(panels), label=label, location="bottom", aspect=40)


def draw_ranking(axes: Axes, ranking: SubsetRanking) -> None:
    both = np.maximum([ranking.measured, ranking.simulated], 1e-3)
    sizes, shade = np.unique(ranking.sizes, return_inverse=True)
    colours = colormaps["viridis"].resampled(len(sizes) + 1)
    steps = BoundaryNorm(np.arange(len(sizes) + 2) - 0.5, colours.N)
    dots = axes.scatter(both[0], both[1], 16, shade, cmap=colours, norm=steps, linewidths=0)
    ends = (both.min() / 1.15, both.max() * 1.15)
    axes.plot(ends, ends, color=MUTED, linewidth=0.8, zorder=0)
    axes.set(xscale="log", yscale="log", xlim=ends, ylim=ends, aspect="equal")
    axes.set(xlabel="Measured median error (m)", ylabel="Simulated median error (m)")
    for axis in (axes.xaxis, axes.yaxis):
        near = ends[1] < 4 * ends[0]
        axis.set_major_locator(ticker.MaxNLocator(5) if near else ticker.LogLocator(subs=(1, 2, 5)))
        axis.set_major_formatter("{x:g}")
        axis.set_minor_locator(ticker.NullLocator())
    marks = dots.legend_elements(num=list(range(len(sizes))))[0]
    axes.legend(marks, map(str, sizes), title="Anchors", loc="upper left", handletextpad=0)
    if ranking.correlation is not None:
        axes.set_title(f"Rank correlation {ranking.correlation:.2f}")
