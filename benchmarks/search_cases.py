"""The floors and roads on which `best` and `cheapest` are measured."""

from typing import Any

import numpy as np

from benchmarks.public_data import DATA

Keys = dict[str, Any]

_ANCHORS = {
    "kind": "trilateration",
    "site_height": 3,
    "point_height": 1.2,
    "p_fail": 0.1,
    "sensors_used": 4,
    "accuracy": {"model": "log_range"},
    "wall_effect": 2,
}
IN_USE = {
    "name": "in use",
    "targets": {"model": "waypoint", "count": 30, "dwell": "3 min"},
    "noise": {"model": "uwb"},
    "simulation": {"anchors": 6},
}
WALKING = {"replications": 150, "duration": "20 min", "sample_interval": "20 s"}


def anchors(floor: Keys, **keys: Any) -> Keys:
    return _ANCHORS | {"floor": floor} | keys


MALL = anchors(
    {
        "path": DATA / "mall" / "geojson_map.json",
        "mounting": "walls",
        "site_spacing": 8,
        "point_spacing": 4,
        "min_width": 1.5,
    },
    max_range=60,
    max_sensors=120,
)
PIER = anchors(
    {
        "path": DATA / "sfo-pier-g" / "boarding_area_G.geojson",
        "site_spacing": 6,
        "point_spacing": 4,
    },
    max_range=40,
    max_sensors=36,
)
I405 = {
    "kind": "corridor",
    "speeds": DATA / "pems-i405-2019" / "Speed_*.xlsx",
    "position_unit": "mi",
    "speed_unit": "mph",
    "free_flow_speed": 65,
    "max_sensors": 8,
    "p_fail": 0.1,
    "evaluation_days": [f"2019-04-{day:02}" for day in range(8, 13)],
}

# No constant of the search was chosen on the cases below.
WESTPORT = anchors(
    {
        "path": DATA / "floor-plans" / "westport" / "floor-2.geojson",
        "site_spacing": 4,
        "point_spacing": 3,
    },
    max_range=40,
    max_sensors=30,
)
I24 = {
    "kind": "corridor",
    "speeds": DATA / "i24-motion" / "speed_mph.csv.gz",
    "position_unit": "mi",
    "speed_unit": "mph",
    "direction": "decreasing",
    "free_flow_speed": 70,
    "site_count": 87,
    "max_sensors": 10,
    "p_fail": {"hub": 60.69, "far": 0.15},
}
GENERATED_ROAD = {
    "kind": "corridor",
    "traffic": {"days": 4},
    "site_count": 40,
    "max_sensors": 7,
    "p_fail": 0.1,
}


def warehouse(sites: int = 3000, points: int = 5000, seed: int = 3) -> Keys:
    """A 400 by 250 m hall with sites at random, and points that crowd into some parts of it."""
    random, size = np.random.default_rng(seed), np.array([400.0, 250.0])
    centres = random.random((12, 2)) * size
    crowded = centres[random.integers(12, size=points)] + random.normal(0, 30, (points, 2))
    spots = np.where(
        ((crowded > 0) & (crowded < size)).all(axis=1)[:, None],
        crowded,
        random.random((points, 2)) * size,
    )
    mounts = random.random((sites, 2)) * size
    return _ANCHORS | {
        "sites": {"id": np.arange(sites)} | dict(zip("xy", mounts.T, strict=True)),
        "points": dict(zip("xy", spots.T, strict=True)),
        "max_range": 25,
        "max_sensors": 500,
    }
