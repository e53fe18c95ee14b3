"""The installer's sheet: a plan with numbered sensors, where each goes, and what to buy."""

import math
from collections import Counter
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import jinja2
import numpy as np

from sensorproof.analysis import wording
from sensorproof.core.arrays import Floats
from sensorproof.core.errors import Notes
from sensorproof.scenarios.base import Scenario
from sensorproof.scenarios.sites import Sensor, require_coordinates
from sensorproof.study.planning.placing import placed
from sensorproof.study.study import Study

_COMPASS = (
    "north",
    "north-east",
    "east",
    "south-east",
    "south",
    "south-west",
    "west",
    "north-west",
)
_ON_WALL = 0.06
"""Metres."""
_SHORTEST_WALL = 0.5
"""Metres. Shorter pieces are jambs and the ends of walls, which are no use to measure from."""
_WIDTH, _HEIGHT, _MARGIN = 1000, 620, 24


def installer_sheet(study: Study, sensors: Sequence[Any], name: str = "design") -> str:
    """A printable HTML page: numbered sensors, their heights and distances from walls, and parts.

    Args:
        study: From `load_study`.
        sensors: As for `predict`, such as a `Design`'s `sensors`. They are numbered in this order.
        name: The design's, for the heading.
    """
    notes = Notes()
    scenario, chosen = placed(study, sensors, name, notes)
    require_coordinates(scenario.sites.coordinates, "an installer's sheet")
    placement, frame = tuple(chosen), scenario.frame
    at = scenario.sites.coordinates[scenario.site_rows(placement)]
    floor, digits = getattr(scenario, "floor", None), 7 if frame.origin else 2
    rows, prices = [], Counter[tuple[str, float]]()
    for candidate, sensor, spot in zip(chosen, scenario.sensors(placement), at, strict=True):
        user = frame.to_user(spot)[0]
        part = _part(sensor, frame.unit)
        prices[part, float(scenario.candidates.cost[candidate])] += 1
        walls = wall_distances(floor.walls, spot[:2]) if floor else []
        rows.append(
            {
                "site": "" if sensor.site.startswith("(") else sensor.site,
                "part": part,
                "at": [f"{value:.{digits}f}" for value in user[:2]],
                "height": f"{user[2]:.2f}" if len(user) > 2 else "",
                "aim": _aim(sensor),
                "walls": "; ".join(_spoken(*wall, frame.metres, frame.unit) for wall in walls),
            }
        )
    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(Path(__file__).parent),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
    )
    environment.filters["amount"] = wording.amount
    return environment.get_template("sheet.html.j2").render(
        title=study.title,
        name=name,
        unit=frame.unit,
        axes=frame.axes(min(at.shape[1], 2)),
        rows=rows,
        columns={key for row in rows for key, value in row.items() if value},
        parts=sorted(prices.items()),
        cost=scenario.cost(placement),
        warnings=[*notes.warnings, *scenario.caveats(tuple(sorted(placement)))],
        plan=_plan(scenario, at, [own.heading for own in scenario.sensors(placement)]),
    )


def wall_distances(walls: Floats, spot: Floats) -> list[tuple[float, str]]:
    """Metres to the nearest wall and to the nearest one across it, and which way each lies.

    A tape is held square to a wall, so only the walls that the spot faces count.
    """
    along = walls[:, 1] - walls[:, 0]
    length = np.linalg.norm(along, axis=1)
    walls, along, length = (own[length >= _SHORTEST_WALL] for own in (walls, along, length))
    along = along / length[:, None]
    run = ((spot - walls[:, 0]) * along).sum(axis=1)
    offsets = walls[:, 0] + along * run[:, None] - spot
    facing = (run >= -_ON_WALL) & (run <= length + _ON_WALL)
    distances = np.where(facing, np.linalg.norm(offsets, axis=1), np.inf)
    found: list[tuple[float, str]] = []
    while len(found) < 2 and np.isfinite(distances).any():
        nearest = int(distances.argmin())
        bearing = math.degrees(math.atan2(*offsets[nearest]))
        found.append((float(distances[nearest]), _COMPASS[round(bearing / 45) % 8]))
        distances[np.abs(along @ along[nearest]) > 0.87] = np.inf
    return found


def _spoken(distance: float, direction: str, metres: float, unit: str) -> str:
    if distance <= _ON_WALL:
        return "on the wall"
    return f"{distance / metres:.2f} {unit} from the wall to the {direction}"


def _part(sensor: Sensor, unit: str) -> str:
    return (sensor.type or "sensor") + (
        f", radius {sensor.radius:g} {unit}" if sensor.radius else ""
    )


def _aim(sensor: Sensor) -> str:
    aim = [f"heading {sensor.heading:g}°"] if sensor.heading is not None else []
    return ", ".join(aim + ([f"{sensor.tilt:g}° down"] if sensor.tilt else []))


def _apart(spots: list[list[float]], radius: float) -> list[list[float]]:
    """Where the numbers go: on their spots, or where those are crowded, as near as is free."""
    angles = np.arange(8) * math.pi / 4
    around = np.column_stack([np.cos(angles), np.sin(angles)]) * radius
    shifts, numbers = np.vstack([(0, 0), 2.1 * around, 3.5 * around]), np.array(spots)
    for row, spot in enumerate(numbers.copy()):
        others = np.delete(np.vstack([numbers, spots]), [row, len(spots) + row], axis=0)
        room = np.linalg.norm((spot + shifts)[:, None] - others, axis=2).min(axis=1, initial=np.inf)
        numbers[row] = spot + shifts[np.minimum(room, 2 * radius).argmax()]
    return list(numbers.round(1).tolist())


def _plan(scenario: Scenario, at: Floats, headings: Sequence[float | None]) -> dict[str, Any]:
    """In the coordinates of the page."""
    sites, drawing = scenario.sites.coordinates, scenario.drawing()
    lines = [np.array(line) for line in drawing.get("floor", {}).get("walls", ())]
    if sites.shape[1] == 1:
        sites, at = (np.column_stack([own, np.zeros(len(own))]) for own in (sites, at))
        lines = [np.array([[end, 0.0] for end in drawing["ends"]])]
    everything = np.concatenate([sites[:, :2], *lines])
    low, high = everything.min(axis=0), everything.max(axis=0)
    span = np.maximum(high - low, 1e-9)
    scale = min(_WIDTH / span[0], _HEIGHT / span[1], 1000.0)

    def on_page(rows: Floats) -> list[list[float]]:
        page = (rows[:, :2] - (low[0], high[1])) * (scale, -scale) + _MARGIN
        return list(page.round(1).tolist())

    def path(own: Sequence[Any]) -> str:
        return " ".join("M" + " ".join(f"{x},{y}" for x, y in on_page(np.array(r))) for r in own)

    bar = 10 ** math.floor(math.log10(max(span.max() / scenario.frame.metres / 3, 1e-3)))
    radius = 11 if len(at) < 60 else 7.5
    walkable = drawing.get("floor", {}).get("walkable", ())
    return {
        "width": span[0] * scale + 2 * _MARGIN,
        "height": span[1] * scale + 3 * _MARGIN,
        "walkable": path([ring for polygon in walkable for ring in polygon]),
        "walls": path(lines),
        "sensors": list(zip(on_page(at), _apart(on_page(at), radius), headings, strict=True)),
        "radius": radius,
        "bar": (bar, bar * scenario.frame.metres * scale),
    }
