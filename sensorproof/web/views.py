"""What the page shows of a study, as plain values. These functions run outside the server."""

import base64
import io
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

import sensorproof as sp

ROAD_LENGTH, _SPEED_MAP = 100.0, (5.0, 52.0)
"""A corridor is drawn this long, under a speed map between these heights."""


@dataclass(frozen=True, eq=False)
class View:
    title: str
    kind: str
    facts: list[str]
    warnings: list[str]
    metrics: tuple[sp.Metric, ...]
    deciding: sp.Metric
    requirements: tuple[sp.Requirement, ...]
    stresses: dict[str, str]
    """Descriptions by name."""
    designs: dict[str, list[dict[str, Any]] | None]
    """The sensors by the design's name; None for one that a method has yet to make."""
    frame: sp.Frame
    site_ids: tuple[str, ...]
    sites: Any
    """Of the sites that a design may use, in the drawing's coordinates."""
    required: frozenset[str]
    offers: tuple[sp.Sensor, ...]
    """What one site can hold."""
    anywhere: bool
    """Whether a sensor may stand where there is no site."""
    ends: tuple[float, float] | None
    """A corridor's, in metres."""
    scene: dict[str, Any] | None
    """For `canvas.js`. None where the study has no coordinates."""
    layers: list[dict[str, Any]] = field(default_factory=list)
    levels: tuple[str, ...] = ()
    metres: float | None = None
    """In one unit of the plan's file, if there is one."""


_opened: dict[str, sp.Study] = {}


def prepare() -> None:
    """Import the library while the user is still choosing a plan."""
    sp.predict  # noqa: B018


def load(path: Path) -> View:
    """The study stays open for `forecast` and `sheet`. After an error, the one before it does."""
    study = sp.load_study(path)
    view = _view(study)
    _opened["study"] = study
    return view


def forecast(sensors: list[Any], stress: str | None, off: list[int], survive: int) -> sp.Forecast:
    return sp.predict(_opened["study"], sensors, stress, off=off, survive=survive)


def sheet(sensors: list[Any], name: str) -> str:
    return sp.installer_sheet(_opened["study"], sensors, name)


def draft(kind: str, floor: dict[str, Any], radio: str | None, folder: Path) -> str:
    return sp.draft_study(kind, floor, radio=radio, folder=folder).text


def demo(kind: str) -> str:
    return sp.demo_study(kind).read_text(encoding="utf-8")


def picture(path: Path, page: int | None) -> dict[str, Any]:
    """The scene of a picture that has no scale yet."""
    preview = sp.preview_picture(path, page)
    return {"bounds": preview.bounds, "backdrop": _image(preview.image, preview.bounds)}


def on_road(metres: Any, ends: tuple[float, float]) -> Any:
    """Positions along a corridor as rows of the drawing's coordinates."""
    along = (np.ravel(metres) - ends[0]) / (ends[1] - ends[0]) * ROAD_LENGTH
    return np.column_stack([along, np.zeros(len(along))])


def _view(study: sp.Study) -> View:
    scenario = study.scenario
    drawing, allowed = scenario.drawing(), scenario.allowed_sites
    ends, sites = drawing.get("ends"), scenario.sites.coordinates[allowed]
    floor = getattr(scenario, "floor", None)
    reading, scene = floor.reading if floor else None, None
    if ends:
        sites = on_road(sites, ends)
        scene = _road_scene(drawing, scenario.frame)
    elif sites.shape[1] > 1 and len(sites):
        sites = sites[:, :2]
        scene = _floor_scene(drawing, sites, reading)
    if scene:
        scene |= {"sites": sites.round(3).tolist(), "views": drawing.get("views", {})}
    first = scenario.sites.coordinates[:1], np.zeros(1, np.int64)
    return View(
        title=study.title,
        kind=study.kind.name,
        facts=study.notes.facts,
        warnings=study.notes.warnings,
        metrics=study.metrics,
        deciding=study.deciding_metric,
        requirements=study.outline.requirement,
        stresses={own.name: own.plan.description for own in study.stresses},
        designs={
            own.name: sp.sensor_tables(study, own.source)
            if isinstance(own.source, sp.Design)
            else None
            for own in study.designs
        },
        frame=scenario.frame,
        site_ids=tuple(scenario.sites.ids[row] for row in allowed),
        sites=sites,
        required=frozenset(scenario.sites.ids[row] for row in scenario.constraints.required),
        offers=scenario.sensors(
            tuple(np.flatnonzero(np.isin(scenario.candidates.site, allowed[:1])))
        ),
        anywhere=bool(scene and scenario.with_given_sites([""], *first)),
        ends=ends,
        scene=scene,
        layers=[vars(layer) for layer in reading.layers] if reading else [],
        levels=reading.levels if reading else (),
        metres=reading.metres if reading else None,
    )


def _floor_scene(
    drawing: dict[str, Any], sites: Any, reading: sp.FloorReading | None
) -> dict[str, Any]:
    floor = drawing.get("floor", {})
    outline = [ring for polygon in floor.get("outline", ()) for ring in polygon]
    points = np.array(drawing.get("points") or sites)[:, :2]
    everything = np.concatenate([sites, points, *outline])
    low, high = everything.min(axis=0), everything.max(axis=0)
    margin = 0.0 if floor else 0.08 * (high - low).max() + 0.01
    scene = {
        "bounds": [*(low - margin).tolist(), *(high + margin).tolist()],
        "outline": outline,
        "walkable": [ring for polygon in floor.get("walkable", ()) for ring in polygon],
        "walls": floor.get("walls", []),
    }
    if reading and reading.backdrop:
        scene["backdrop"] = _image(reading.backdrop.image, reading.backdrop.bounds)
    elif reading:
        scene["linework"] = reading.linework[:40_000].round(2).tolist()
    return scene | {"doors": reading.doors.round(2).tolist() if reading else []}


def _road_scene(drawing: dict[str, Any], frame: sp.Frame) -> dict[str, Any]:
    from matplotlib import colormaps
    from PIL import Image

    (start, end), (bottom, top) = drawing["ends"], _SPEED_MAP
    labels = [
        [
            ROAD_LENGTH * share,
            -4,
            f"{(start + share * (end - start)) / frame.metres:.4g} {frame.unit}",
        ]
        for share in np.linspace(0, 1, 6).tolist()
    ]
    scene: dict[str, Any] = {"road": True, "walls": [[[0, 0], [ROAD_LENGTH, 0]]], "labels": labels}
    if "speeds" not in drawing:
        return scene | {"bounds": [-6, -15, ROAD_LENGTH + 6, 15]}
    speeds, stored = np.array(drawing["speeds"])[::-1], io.BytesIO()
    Image.fromarray(colormaps["viridis"](speeds / speeds.max(), bytes=True)).save(stored, "PNG")
    for share in np.linspace(0, 1, 5).tolist():
        minutes = round(60 * np.interp(share, (0, 1), drawing["hours"]))
        labels.append(
            [-4, bottom + share * (top - bottom), f"{minutes // 60 % 24}:{minutes % 60:02}"]
        )
    return scene | {
        "bounds": [-8, -6, ROAD_LENGTH + 4, top + 1],
        "backdrop": _image(stored.getvalue(), (0, bottom, ROAD_LENGTH, top)),
        "legend": {
            "label": f"Speed on the slowest day ({drawing['day']}). Traffic runs to the right",
            "ends": ["0", f"{speeds.max()} {drawing['speed_unit']}"],
        },
    }


def _image(content: bytes, bounds: Any) -> dict[str, Any]:
    return {"url": f"data:image/png;base64,{base64.b64encode(content).decode()}", "bounds": bounds}
