"""The loop in Python. Keywords are the keys of the study file's tables."""

import warnings
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

from sensorproof.analysis.results import Results
from sensorproof.optimize.method import Method
from sensorproof.scenarios.base import Scenario
from sensorproof.scenarios.design import Design
from sensorproof.study.reading.loading import build_study
from sensorproof.study.run import run_study


def build_scenario(kind: str, **keys: Any) -> Scenario:
    """From the keys of `[scenario]`. A table may be a path, a data frame or a dict of columns."""
    study = build_study({"scenario": {"kind": kind, **keys}}, Path())
    for warning in study.notes.warnings:
        warnings.warn(warning, stacklevel=2)
    return study.scenario


def find_design(
    scenario: Scenario,
    name: str = "reliable",
    *,
    method: str | Method[Any] | None = None,
    seed: int = 0,
    **keys: Any,
) -> Design:
    """From the keys of a `[[design]]`, such as `time_limit`, `ignore_failures` or `sensors`."""
    table = {"name": name, "method": method, **keys}
    study = build_study({"scenario": scenario, "seed": seed, "design": [table]}, Path())
    return run_study(study, designs_only=True).designs[0]


def simulate(
    scenario: Scenario | Mapping[str, Any],
    designs: Design | Mapping[str, Any] | Iterable[Design | Mapping[str, Any]],
    stresses: Mapping[str, Any] | Iterable[Mapping[str, Any]] = (),
    *,
    seed: int = 0,
    out: str | Path | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    tables: Mapping[str, Any] | None = None,
    **simulation: Any,
) -> Results:
    """Play designs as modelled and under `stresses`, and compare outcome with promise.

    The scenario, designs and stresses may be the keys of their tables. Other keywords are those
    of `[simulation]`, such as `replications`. `tables` holds any other part of a study.
    """
    document = {
        **(tables or {}),
        "seed": seed,
        "scenario": scenario,
        "design": [designs] if isinstance(designs, Design | Mapping) else list(designs),
        "stress": [stresses] if isinstance(stresses, Mapping) else list(stresses),
        "simulation": simulation,
    }
    return run_study(build_study(document, Path()), out, workers=workers, scheduler=scheduler)
