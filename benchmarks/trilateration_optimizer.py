"""The default trilateration optimizer on the paper's grids, the concourse, and large fields."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from benchmarks.measurement import Measurement
from benchmarks.meters import in_own_process
from sensorproof.core.errors import Notes
from sensorproof.optimize.design import solve_design
from sensorproof.optimize.trilateration import TrilaterationExact
from sensorproof.scenarios.design import Design
from sensorproof.scenarios.trilateration import TrilaterationSettings

GRIDS = ("2x3", "3x3", "4x4", "5x5", "6x6", "7x7", "8x8")
TABLE_2 = (
    (0.01, 0.1),
    (0.2, 0.1),
    (0.5, 0.1),
    (0.01, 0.025),
    (0.01, 0.05),
    (0.01, 0.2),
    (0.01, 0.4),
)
"""The paper's failure probabilities and values of accuracy."""


def _solve(time_limit: float, **keys: Any) -> Design:
    scenario = TrilaterationSettings(**keys).build(Notes())
    return solve_design(scenario, TrilaterationExact(), time_limit=time_limit)


def _gap(design: Design) -> float:
    return np.inf if design.gap is None else 100 * design.gap


def _summary(design: Design) -> str:
    return f"{design.status}, {len(design.sensors)} sensors, objective {design.objective:,.2f}"


def _solve_large() -> Design:
    """5,000 sites and points at random on 300 × 300 m."""
    random, count = np.random.default_rng(0), 5000

    def table(**columns: tuple[float, float]) -> dict[str, Any]:
        spans = {"x": (0, 300), "y": (0, 300), **columns}
        drawn = {name: random.uniform(*span, count) for name, span in spans.items()}
        return {"id": [f"n{row}" for row in range(count)], **drawn}

    sites, points = table(cost=(5, 15), p_fail=(0.05, 0.3)), table(demand=(1, 19))
    return _solve(100, sites=sites, points=points, accuracy_value=3)


def measure() -> Iterator[Measurement]:
    _solve(60, case="grid-5x5", max_sensors=6)  # compiles
    for grid in GRIDS:
        design = _solve(60, case=f"grid-{grid}")
        seconds = design.seconds if design.status == "optimal" else np.inf
        yield Measurement(
            f"grid {grid}: time to a proof", seconds, "s", "at most", 60, _summary(design)
        )
    for p_fail, value in TABLE_2:
        design = _solve(60, case="concourse", p_fail=p_fail, accuracy_value=value)
        what = f"concourse, p = {p_fail}, value {value}: gap within 60 s"
        detail = f"{_summary(design)}, {design.seconds:.1f} s"
        yield Measurement(what, _gap(design), "%", "at most", 0.5, detail)

    design, seconds, gigabytes = in_own_process(_solve_large)
    what = "5,000 sites and 5,000 points"
    yield Measurement(f"{what}: time to a design and a bound", seconds, "s", "at most", 120)
    yield Measurement(f"{what}: peak memory", gigabytes, "GB", "at most", 2)
    yield Measurement(f"{what}: gap", _gap(design), "%", detail=_summary(design))
