"""Stored results for a field, with a made-up series: the distance to the nearest sensor."""

import numpy as np

from sensorproof.analysis.results import (
    AS_MODELLED,
    PlaceMap,
    Provenance,
    Results,
    ScenarioRecord,
    StressRecord,
)
from sensorproof.core.errors import Notes
from sensorproof.scenarios.design import Design
from sensorproof.sim.simulator import Conditions
from sensorproof.sim.targets import SamplingOptions, Targets


def field_results(scenario, designs, stresses=None, **drawing):
    """`designs` are sensors by name; `stresses` are a target model and a factor by name."""
    records, maps = [], []
    for stress, (model, factor) in ({AS_MODELLED: (None, 1)} | (stresses or {})).items():
        places = Targets(scenario, Conditions(SamplingOptions(), model), Notes()).places
        records.append(
            StressRecord(
                name=stress,
                description="",
                replications=1,
                place_ids=list(places.ids),
                place_coordinates=places.coordinates.round(3).tolist(),
            )
        )
        for name, sensors in designs.items():
            at = scenario.sites.coordinates[scenario.sites.find(s.site for s in sensors)]
            distances = np.linalg.norm(places.coordinates[:, None] - at, axis=2)
            values = (factor * distances.min(axis=1, initial=1000)).tolist()
            maps.append(PlaceMap(design=name, stress=stress, series="gap", values=values))
    return Results(
        title="maps",
        designs=[
            Design(name, tuple(sensors), 1, 1, None, "given", 0, scenario.goal)
            for name, sensors in designs.items()
        ],
        stresses=records,
        maps=maps,
        provenance=Provenance.model_construct(),
        scenario=ScenarioRecord(
            kind=scenario.kind,
            facts=[],
            site_ids=list(scenario.sites.ids),
            site_coordinates=scenario.sites.coordinates.tolist(),
            p_fail=scenario.sites.p_fail.tolist(),
            unit=scenario.frame.unit,
            origin=scenario.frame.origin,
            drawing=scenario.drawing() | drawing,
        ),
    )
