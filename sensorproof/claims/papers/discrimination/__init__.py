"""Chiu and Lin: sensor counts, radii, graded quality, and what a failure does to a code."""

from collections.abc import Iterator

from sensorproof.claims.audit import Audit, Published
from sensorproof.claims.papers.discrimination import counts, quality, radii
from sensorproof.claims.records import Topic

_CHECKS = {
    "sensor counts": counts.sensor_counts,
    "density against radius": radii.density,
    "differential quality": quality.differential,
    "placement limits": radii.placement_limits,
    "ID-CODE": counts.against_id_code,
    "one failure": quality.one_failure,
}


def check(audit: Audit, paper: Published) -> Iterator[Topic]:
    for name, topic in _CHECKS.items():
        audit.begin(f"Discrimination: {name}")
        yield topic(audit, paper)
