"""From a plan or an example to a study, and from one sort of sensor to another."""

from importlib import resources
from pathlib import Path
from typing import Any, NamedTuple

import tomlkit

import sensorproof as sp
from sensorproof.web import edits, sensors, views
from sensorproof.web.folder import PICTURE_SUFFIXES
from sensorproof.web.session import Session


class SensorChoice(NamedTuple):
    kind: str
    radio: str | None = None
    type_keys: edits.Keys | None = None
    """Added to the drafted sensor type."""


SENSORS = {
    "UWB anchors": SensorChoice("trilateration", "uwb"),
    "Bluetooth beacons": SensorChoice("trilateration", "ble"),
    "Wi-Fi RTT access points": SensorChoice("trilateration", "wifi-rtt"),
    "Cameras": SensorChoice(
        "coverage", type_keys={"name": "camera", "range": 20, "field_of_view": 90, "headings": 8}
    ),
    "Sensors with a range": SensorChoice("coverage"),
    "Detectors that may miss": SensorChoice("detection"),
    "Yes-or-no presence sensors": SensorChoice("discrimination"),
}
USUAL_SENSOR = next(iter(SENSORS))
EXAMPLES = {
    "Office floor": "office",
    "Freeway": "corridor",
    "Positioning grid": "trilateration",
    "Coverage": "coverage",
    "Detection": "detection",
    "Discrimination": "discrimination",
}


async def _drafted(session: Session, sensor: str, floor: edits.Keys) -> Any:
    choice, folder = SENSORS[sensor], session.folder.path
    floor = floor | {"path": str(folder / Path(floor["path"]).expanduser())}
    async with session.lock:
        text = await session.read(views.draft, choice.kind, floor, choice.radio, folder)
    document = tomlkit.parse(edits.for_the_page(text))
    if choice.type_keys:
        drafted = document.unwrap()["scenario"]["types"][0]
        edits.put(document, ("scenario", "types"), [drafted | choice.type_keys])
    return document


async def from_plan(session: Session, name: str, sensor: str, **floor: Any) -> None:
    """A picture waits for its scale. So does any plan that cannot be read as it stands."""
    session.refuse_during_job()
    plan = session.folder.inside(name)
    try:
        if floor or plan.suffix.lower() not in PICTURE_SUFFIXES:
            document = await _drafted(session, sensor, {"path": name, **floor})
            taken = (session.folder.path / "study.toml").exists()
            stem = plan.stem if taken else "study"
            return await session.create(f"{stem}.toml", tomlkit.dumps(document))
    except sp.InputError as error:
        if floor:
            raise
        await _wait(session, name, sensor, str(error))
    else:
        await _wait(session, name, sensor, "")


async def _wait(session: Session, name: str, sensor: str, problem: str) -> None:
    await session.open("")
    session.memory.waiting_plan, session.memory.sensor = name, sensor
    session.problem = session.worded(problem)
    session.remember()
    session.announce("study")


async def from_example(session: Session, name: str, sensor: str) -> None:
    if name != "office":
        async with session.lock:
            text = await session.read(views.demo, name)
        return await session.create(f"{name}.toml", text)
    plan = session.folder.unused("office.geojson")
    content = resources.files(__package__).joinpath("assets", "office.geojson").read_bytes()
    session.folder.write(plan, content)
    await from_plan(session, plan.name, sensor)


async def change_sensor(session: Session, sensor: str) -> None:
    """A new study of the same floor, since most keys and their sources go with the sensor."""
    assert session.view
    floor = session.document["scenario"]["floor"]
    floor = {"path": floor} if isinstance(floor, str) else dict(floor)
    floor.pop("frequency", None)
    if session.view.frame.unit != "m":
        raise sp.InputError(
            "the built-in sensors are described in metres",
            place="scenario.unit",
            remedy="Change the sensor's own figures below",
        )
    drafted, choice = await _drafted(session, sensor, floor), SENSORS[sensor]
    edits.set_survive(drafted, edits.survive(session.document), drafted["stress"][0]["name"])
    if choice.radio and session.view.kind == choice.kind and session.sensors:
        spots = sensors.to_user(session.view, sensors.positions(session))
        edits.add_design(drafted, session.now.design, [{"x": x, "y": y} for x, y in spots])
    name = f"{Path(floor['path']).stem}-{sensor.split()[0].lower()}.toml"
    await session.create(name, tomlkit.dumps(drafted), tab="need")
