"""The trilateration kind's figures: where the anchors are, and how well they locate."""

from collections.abc import Iterator

from sensorproof.analysis.figures.chart import (
    MUTED,
    Chart,
    design_colour,
    design_marker,
    new_figure,
    short,
)
from sensorproof.analysis.figures.floor_map import design_maps, place_maps
from sensorproof.analysis.figures.positioning_surveys import positioning_survey_charts
from sensorproof.analysis.figures.techniques import (
    clock_maps,
    dilution_beside_error,
    techniques_by_cost,
)
from sensorproof.analysis.results import Results
from sensorproof.core.units import METRES


def trilateration_charts(results: Results) -> Iterator[Chart]:
    yield from techniques_by_cost(results)
    yield from positioning_survey_charts(results)
    yield from design_maps(results)
    yield from clock_maps(results)
    yield from place_maps(
        results,
        "within_tolerance",
        "Attempts fixed within the tolerance",
        "The share of attempts that give one position, no further off than the tolerance.",
        "%",
        "higher",
    )
    yield from place_maps(
        results,
        "fix_share",
        "Attempts with a fix",
        "The share of attempts that give one unambiguous position. It falls where too few anchors "
        "are heard, and where the nearest ones stand in a line.",
        "%",
        "higher",
    )
    yield from place_maps(
        results,
        "error",
        "Mean position error",
        "The mean error of all attempts. An ambiguous attempt counts by the solution that a "
        "receiver would pick, and a failed one by the centre of the anchors heard.",
        "m",
        "lower",
    )
    yield from dilution_beside_error(results)
    yield from place_maps(
        results,
        "on_track_share",
        "Time on track",
        "The share of the time for which the filter has a track that is not lost.",
        "%",
        "higher",
    )
    for stress in results.stresses:
        yield from _error_beside_bound(results, stress.name)


def _error_beside_bound(results: Results, stress: str) -> Iterator[Chart]:
    rows = [
        (design.name, error, bound)
        for design in results.designs
        if (error := results.comparison(design.name, stress, "rms_error"))
        and (bound := results.comparison(design.name, stress, "cramer_rao"))
        and bound.realized > 1e-9
    ]
    if not rows:
        return
    unit = results.scenario.unit
    figure = new_figure(height=1.2 + 0.35 * len(rows))
    axes = figure.subplots()
    for row, (name, error, bound) in enumerate(rows):
        least, realized, low, high = (
            value / METRES[unit] for value in (bound.realized, error.realized, *error.ci)
        )
        colour = design_colour(results, name)
        axes.barh(row, least, height=0.55, color=MUTED, alpha=0.3, linewidth=0)
        axes.plot([low, high], [row, row], color=colour)
        axes.plot(realized, row, design_marker(results, name), color=colour)
    axes.set_yticks(range(len(rows)), [short(name) for name, _, _ in rows])
    axes.set(title=short(stress, 45), xlabel=f"RMS error of unambiguous fixes ({unit})")
    axes.set(xlim=(0, None), ylim=(len(rows) - 0.4, -0.6))
    axes.grid(axis="x")
    yield Chart(
        f"bound-{stress}",
        "Error beside the best possible",
        "Markers are the realized error, with its 95% interval. Bars are the Cramér-Rao bound for "
        "the same fixes: the least that an unbiased estimator could have with those anchors and "
        "that noise. A marker far beyond its bar points to biased ranges, faults or mirror images; "
        "a long bar points to the layout. Under heavy noise least squares is biased, and can fall "
        "short of the bar.",
        figure,
    )
