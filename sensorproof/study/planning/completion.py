"""The cheapest design that keeps some sensors where they are."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from sensorproof.core.errors import Notes
from sensorproof.execution.progress import Progress
from sensorproof.scenarios.design import Design
from sensorproof.study.planning.placing import placed
from sensorproof.study.run import open_runner
from sensorproof.study.search.cheapest import Cheapest
from sensorproof.study.study import DesignPlan, Study


def find_cheapest(
    study: Study,
    keep: Sequence[Any] = (),
    *,
    survive: int = 0,
    time_limit: float = 30.0,
    workers: int | None = None,
    progress: Progress | None = None,
) -> tuple[Design, list[dict[str, Any]]]:
    """Find the least cost that meets a study's requirements, around the sensors to keep.

    Args:
        study: From `load_study`. Its own designs play no part.
        keep: As for `predict`. These places hold a sensor, whose type and heading may change.
        survive: The requirements must also hold with the worst this many sensors lost.
        time_limit: Seconds.
        workers: Processes to use. By default one for each core.
        progress: Is told what is being done.

    Returns:
        The design, and its sensors as `sensor_tables` gives them.
    """
    scenario, kept = placed(study, keep, "kept", Notes())
    rows, limits = set(scenario.site_rows(tuple(kept)).tolist()), scenario.constraints
    limits = replace(
        limits,
        required=tuple(sorted(rows.union(limits.required))),
        forbidden=tuple(row for row in limits.forbidden if row not in rows),
        given=tuple(row for row in limits.given if row not in rows),
    )
    whole, study = study, replace(study, scenario=replace(scenario, constraints=limits))
    study = replace(study, stresses=tuple(study.prepare(own.plan) for own in study.stresses))
    method = Cheapest(survive=survive)
    plan = DesignPlan("cheapest", method, "cheapest", time_limit)
    method.check(study, plan)
    with open_runner(None, workers, None, progress) as (runner, _):
        design = method.design(study, plan, {}, runner)
    return design, _tables(study, design, whole)


def sensor_tables(study: Study, design: Design) -> list[dict[str, Any]]:
    """A design's sensors as a study file lists them.

    On a floor they are given by their coordinates, which outlast a change to the generated sites.

    Args:
        study: From `load_study`.
        design: One made for that study.
    """
    return _tables(study, design, study)


def _tables(study: Study, design: Design, whole: Study) -> list[dict[str, Any]]:
    scenario, tables = study.scenario, []
    generated = getattr(scenario, "floor", None) is not None
    for sensor in scenario.sensors(scenario.placement(design.sensors)):
        row, table = scenario.sites.index[sensor.site], dict(vars(sensor))
        own = whole.scenario.sites.index.get(sensor.site)
        if generated or own is None or own in whole.scenario.constraints.given:
            at = scenario.frame.to_user(scenario.sites.coordinates[row])[0].tolist()
            digits = (
                (8, 8, 3) if scenario.frame.origin else (6 if scenario.frame.metres > 9 else 3,) * 3
            )
            del table["site"]
            table = dict(zip("xyz", map(round, at, digits), strict=False)) | table
        tables.append({key: value for key, value in table.items() if value is not None})
    return tables
