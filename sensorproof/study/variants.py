"""Where a scenario offers types that no design mixes, each design has a narrower study."""

from collections.abc import Sequence
from dataclasses import replace

from sensorproof.core.errors import InputError, Notes, listing
from sensorproof.scenarios.base import Scenario
from sensorproof.scenarios.sites import Sensor
from sensorproof.study.study import Study


def checked_type(scenario: Scenario, name: str | None) -> str | None:
    """A design's `technique`, where there is a choice. By default it is the first."""
    offered = scenario.exclusive_types
    if name is not None and name not in offered:
        raise InputError(
            f"the scenario offers no technique '{name}'",
            place="technique",
            remedy=f"Use one of {listing(offered)}, or list it in scenario.technique"
            if offered
            else "Remove this key: only trilateration has techniques",
        )
    return name or offered[0] if len(offered) > 1 else None


def narrowed(study: Study, name: str | None) -> Study:
    """With only the type `name`. Its stresses meet the same worlds as the whole study's."""
    if (name := checked_type(study.scenario, name)) is None:
        return study
    variant = replace(study, scenario=study.scenario.of_type(name), notes=Notes())
    stresses = tuple(variant.prepare(stress.plan) for stress in study.stresses)
    return replace(variant, stresses=stresses, notes=study.notes)


def type_of(scenario: Scenario, sensors: Sequence[Sensor]) -> str | None:
    """The exclusive type that these sensors name, if they name one."""
    return next((own.type for own in sensors if own.type in scenario.exclusive_types), None)
