"""Maps of a field: each design's sensors, and a measured series over the floor."""

from collections.abc import Iterator
from typing import Literal

from sensorproof.analysis.figures.chart import Chart
from sensorproof.analysis.results import Results


def design_maps(results: Results) -> Iterator[Chart]:
    yield from ()


def place_maps(
    results: Results,
    series: str,
    title: str,
    caption: str,
    unit: str,
    better: Literal["lower", "higher"],
) -> Iterator[Chart]:
    yield from ()
