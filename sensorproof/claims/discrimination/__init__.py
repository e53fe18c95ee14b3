"""Chiu and Lin: sensor counts, radii, graded quality, and what a failure does to a code."""

from collections.abc import Iterator

from sensorproof.analysis.claims.records import Topic
from sensorproof.claims.bench import Bench, Published
from sensorproof.claims.discrimination import counts, quality, radii

_CHECKS = {
    "sensor counts": counts.sensor_counts,
    "density against radius": radii.density,
    "differential quality": quality.differential,
    "placement limits": radii.placement_limits,
    "ID-CODE": counts.against_id_code,
    "one failure": quality.one_failure,
}


def check(bench: Bench, paper: Published) -> Iterator[Topic]:
    for name, topic in _CHECKS.items():
        bench.begin(f"Discrimination: {name}")
        yield topic(bench, paper)
