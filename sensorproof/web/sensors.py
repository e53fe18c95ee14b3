"""What the user does to the sensors of the design in hand."""

from collections.abc import AsyncIterator, Sequence
from contextlib import asynccontextmanager
from typing import Any

import numpy as np
import shapely

import sensorproof as sp
from sensorproof.web import edits, views
from sensorproof.web.folder import Snapshot
from sensorproof.web.processes import CancellableJob
from sensorproof.web.session import Session

Spot = Sequence[float]
"""x and y in the drawing: metres on a floor."""
_CHOICES = ("type", "radius", "heading", "tilt")


def to_user(view: views.View, spots: Sequence[Spot]) -> list[list[float]]:
    digits = 8 if view.frame.origin else 6 if view.frame.metres > 9 else 2
    return list(view.frame.to_user(spots).round(digits).tolist())


def positions(session: Session) -> Any:
    """Of the sensors, in the drawing."""
    assert session.view
    assert session.forecast
    coordinates, ends = session.forecast.coordinates, session.view.ends
    return views.on_road(coordinates, ends) if ends else coordinates[:, :2]


def corners(view: views.View, shape: Any) -> Any:
    """Of a wall or an area that the study draws, in the drawing."""
    if isinstance(shape, dict) and "line" in shape:
        return view.frame.to_metres(shape["line"])
    rows = shape["area"] if isinstance(shape, dict) else shape
    if len(rows) == 2:
        (left, bottom), (right, top) = rows
        rows = [(left, bottom), (right, bottom), (right, top), (left, top)]
    return view.frame.to_metres(rows)


def is_locked(session: Session, number: int) -> bool:
    assert session.view
    assert session.forecast
    required = session.forecast.sensors[number].site in session.view.required
    return required or number in session.now.locked


@asynccontextmanager
async def _editing(session: Session) -> AsyncIterator[tuple[Any, Snapshot]]:
    """A design that comes from a method or a table is copied first, and stays as it is."""
    async with session.editing("sensors") as (document, step):
        if not session.is_listed:
            step.design = edits.add_design(document, f"{step.design}, edited", session.sensors)
        listed = edits.design_table(document, step.design)["sensors"]
        yield listed if listed else listed.multiline(True), step


def _place(session: Session, spot: Spot, snap: bool, moved: int | None) -> edits.Keys:
    view, forecast = session.view, session.forecast
    assert view
    assert forecast
    if snap or not view.anywhere:
        taken = [own.site for number, own in enumerate(forecast.sensors) if number != moved]
        distances = np.linalg.norm(view.sites - spot, axis=1)
        distances[np.isin(view.site_ids, taken)] = np.inf
        if not np.isfinite(distances).any():
            raise sp.InputError("Every site holds a sensor already")
        nearest = int(distances.argmin())
        if view.metres is None or not view.anywhere:
            return {"site": view.site_ids[nearest]}
        spot = view.sites[nearest]
    for area in edits.get(session.document, "scenario", "floor", "no_sensors") or ():
        if shapely.contains_xy(shapely.Polygon(corners(view, area)), *spot):
            raise sp.InputError("No sensor may go in this area", place="scenario.floor.no_sensors")
    return dict(zip("xy", to_user(view, [spot])[0], strict=True))


def _as_table(sensor: Any) -> edits.Keys:
    if isinstance(sensor, list):
        return dict(zip("xyz", sensor, strict=False))
    return dict(sensor) if isinstance(sensor, dict) else {"site": sensor}


async def move(session: Session, number: int, spot: Spot, snap: bool) -> None:
    async with _editing(session) as (listed, _):
        assert session.view
        if is_locked(session, number):
            raise sp.InputError(f"Sensor {number + 1} is locked", remedy="Unlock it to move it")
        place, own = _place(session, spot, snap, number), _as_table(session.sensors[number])
        kept: tuple[str, ...] = _CHOICES
        if "x" in place:  # with its height, and any name of its own
            named = "x" in own and str(own.get("site")) not in session.view.site_ids
            kept += ("z", "site") if named else ("z",)
        listed[number] = edits.inline(place | {key: own[key] for key in kept if key in own})


async def step_along(session: Session, number: int, direction: Spot) -> None:
    """To the nearest free site that lies that way."""
    assert session.view
    assert session.forecast
    offsets = session.view.sites - positions(session)[number]
    distances, taken = np.linalg.norm(offsets, axis=1), [s.site for s in session.forecast.sensors]
    ahead = (offsets @ direction > 0.7 * distances) & ~np.isin(session.view.site_ids, taken)
    if ahead.any():
        nearest = np.where(ahead, distances, np.inf).argmin()
        await move(session, number, session.view.sites[nearest], snap=True)


async def add(session: Session, spot: Spot, snap: bool) -> None:
    """Of the same sort as the last one."""
    async with _editing(session) as (listed, _):
        assert session.view
        assert session.forecast
        like = vars((session.view.offers[:1] + session.forecast.sensors)[-1])
        choices = {key: like[key] for key in _CHOICES if like[key] is not None}
        listed.append(edits.inline(_place(session, spot, snap, None) | choices))


async def remove(session: Session, number: int) -> None:
    async with _editing(session) as (listed, step):
        del listed[number]
        step.off, step.locked = (
            [n - (n > number) for n in own if n != number] for own in (step.off, step.locked)
        )


async def refit(session: Session, number: int, offer: sp.Sensor) -> None:
    """Give a sensor another type, radius or aim."""
    async with _editing(session) as (listed, _):
        listed[number] = _refitted(session.sensors[number], offer)


def _refitted(sensor: Any, offer: sp.Sensor) -> Any:
    keys = _as_table(sensor) | {key: getattr(offer, key) for key in _CHOICES}
    return edits.inline({key: value for key, value in keys.items() if value is not None})


async def turn(session: Session, number: int, steps: int) -> None:
    """Clockwise, through the headings that its type offers."""
    async with _editing(session) as (listed, _):
        assert session.view
        assert session.forecast
        own = session.forecast.sensors[number]
        if own.heading is None:
            raise sp.InputError("This sensor works alike in all directions, so it cannot be turned")
        offers = [o for o in session.view.offers if (o.type, o.tilt) == (own.type, own.tilt)]
        offers.sort(key=lambda offer: ((offer.heading or 0) - (own.heading or 0)) % 360)
        listed[number] = _refitted(session.sensors[number], offers[steps % len(offers)])


async def toggle(session: Session, number: int, mark: str) -> None:
    """`mark` is "off" or "locked"."""
    async with session.editing("sensors") as (_, step):
        setattr(step, mark, sorted({*getattr(step, mark)} ^ {number}))


async def choose_design(session: Session, name: str) -> None:
    async with session.editing("sensors") as (_, step):
        step.design, step.off, step.locked = name, [], []


async def copy_design(session: Session) -> None:
    async with session.editing("sensors") as (document, step):
        step.design = edits.add_design(document, f"{step.design}, copy", session.sensors)


async def delete_design(session: Session) -> None:
    async with session.editing("study") as (document, step):
        if len(names := session.design_names) == 1:
            raise sp.InputError("A study needs at least one design")
        edits.remove(document, "design", names.index(step.design))
        step.off, step.locked = [], []


async def _job(session: Session, **request: Any) -> Any:
    async with session.lock:  # so that it reads the study after any change that is under way
        session.refuse_during_job()
        session.job = CancellableJob({"study": str(session.path), **request})
    try:
        return await session.job.result()
    finally:
        session.job = None


async def find(session: Session, time_limit: float, *, keep_locked: bool) -> str:
    """Adds the cheapest design to the study, and returns what the search says of it."""
    keep = [session.sensors[number] for number in session.now.locked] if keep_locked else []
    held, lost = (
        positions(session)[session.now.locked] if keep else [],
        edits.survive(session.document),
    )
    found = await _job(session, keep=keep, survive=lost, time_limit=time_limit)
    if found is None:
        return "Cancelled. Nothing was changed."
    async with session.editing("sensors") as (document, step):
        how = f'first found by method = "cheapest", survive = {lost}'
        name = "around the locked" if keep else "cheapest"
        step.design = edits.add_design(document, name, found["sensors"], how)
        step.off, step.locked = [], []
    for spot in held:
        session.now.locked.append(int(np.linalg.norm(positions(session) - spot, axis=1).argmin()))
    session.announce("sensors")
    return " ".join(found["notes"])


async def run(session: Session) -> str:
    if all(own.get("sensors") == [] for own in edits.tables(session.document, "design") or [{}]):
        raise sp.InputError("There is no sensor to test", remedy="Find a design, or add sensors")
    if await _job(session, out=str(session.out)) is None:
        return "Cancelled. The next run carries on from the work that was stored."
    session.load_results()
    await session.refresh()
    session.announce("study")
    return ""
