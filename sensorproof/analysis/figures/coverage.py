"""The figures of a coverage study."""

from collections.abc import Iterator

from sensorproof.analysis.figures.chart import (
    FAINT,
    Chart,
    design_colour,
    design_marker,
    label_axis,
    new_figure,
    short,
)
from sensorproof.analysis.figures.floor_map import design_maps, place_maps
from sensorproof.analysis.results import Results


def coverage_charts(results: Results) -> Iterator[Chart]:
    yield from design_maps(results)
    yield from place_maps(
        results,
        "covered",
        "Where coverage holds",
        "The share of the time that a target at each place had enough coverage.",
        "%",
        "higher",
    )
    if len(results.designs) > 1:
        yield from _cost_charts(results)


def _cost_charts(results: Results) -> Iterator[Chart]:
    for stress in results.stresses:
        figure = new_figure(5.0, 3.2)
        axes = figure.subplots()
        for design in results.designs:
            if found := results.comparison(design.name, stress.name, "covered_share"):
                colour = design_colour(results, design.name)
                axes.vlines(design.cost, *found.ci, color=colour)
                axes.plot(
                    design.cost,
                    found.realized,
                    design_marker(results, design.name),
                    color=colour,
                    label=f" {short(design.name)}",  # a leading underscore would hide it
                )
        if axes.lines:
            axes.set_title(short(stress.name, 45))
            label_axis(axes.xaxis, "cost", "")
            label_axis(axes.yaxis, "time with enough coverage", "%")
            axes.margins(0.1)
            axes.grid(color=FAINT)
            figure.legend(loc="outside lower center", ncols=3)
            yield Chart(
                f"cost-and-coverage-{stress.name}",
                "What more money buys",
                "Each design's cost against its simulated coverage, with the 95% interval.",
                figure,
            )
