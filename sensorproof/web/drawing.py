"""The right of the page: the headline estimate, the drawing, and the tools that work on it."""

from collections.abc import Callable
from typing import Any

import numpy as np
from nicegui import ui

import sensorproof as sp
from sensorproof.analysis import wording
from sensorproof.web import edits, sensors, views
from sensorproof.web.session import Session
from sensorproof.web.widgets import Message, PlanCanvas

_IMPORTANT = 5
"""What the demand in an area that matters most is multiplied by."""
_FLOOR_TOOLS = {
    "wall": "add_walls",
    "erase": "erase_walls",
    "bar": "no_sensors",
    "demand": "demand",
}
_POINTING = "or move the cross with the arrow keys and press Enter"
_HINTS = {
    "look": "Drag to pan, and scroll or press + and − to zoom.",
    "scale": f"Click two places whose distance you know, {_POINTING}.",
    "wall": f"Click the wall's two ends, {_POINTING}.",
    "add": f"Click where a sensor goes, {_POINTING}.",
    "move": "Drag a sensor, or double-click to add one. Keys: N next, arrows move, Delete, "
    "O off, L lock, R turn.",
}


class DrawingPane:
    def __init__(self, session: Session) -> None:
        self.session, self.tool, self.snap, self.material = session, "look", False, "plain"
        self.selected: int | None = None
        self.measured: list[list[float]] | None = None
        self.on_measure: Callable[[], None] = lambda: None
        self.on_select: Callable[[], None] = lambda: None
        self.picture_height = 0.0
        self.page: int | None = None
        """Of a picture that has no scale yet."""
        self._places: Any = None
        with ui.element("div").classes("headline").props("role=status") as self._headline:
            self._figure = ui.label().classes("figure")
            with ui.element("div"):
                self._what, self._detail = ui.label(), ui.label().classes("hint")
        self.canvas = PlanCanvas().on("ready", self.draw_scene).on("act", self._act)
        with ui.element("div").classes("below"):
            self._hint, self.message = ui.label().classes("hint"), Message(session)

    def use(self, tool: str) -> None:
        self.tool = tool
        self._hint.set_text(_HINTS.get(tool, f"Click two opposite corners, {_POINTING}."))
        self.canvas.run_method("use", tool, self.snap or not self._anywhere)

    @property
    def _anywhere(self) -> bool:
        return bool(self.session.view and self.session.view.anywhere)

    def select(self, number: int | None) -> None:
        self.selected = number
        self.canvas.run_method("select", number)
        self.on_select()

    async def draw_scene(self) -> None:
        session, scene = self.session, None
        if session.view and session.view.scene:
            scene = session.view.scene | {"drawn": self._drawn(session.view)}
        elif (name := session.memory.waiting_plan) and not session.problem:
            try:
                scene = await session.read(views.picture, session.folder.inside(name), self.page)
                self.picture_height = scene["bounds"][3]
            except sp.SensorproofError as error:
                self.message.say(session.worded(error), error=True)
        self._places = self.measured = None
        self.canvas.run_method("setScene", scene)
        self.use(self.tool)
        self.draw_sensors()

    def _drawn(self, view: views.View) -> list[dict[str, Any]]:
        return [
            {"key": key, "corners": sensors.corners(view, shape).tolist()}
            for key in ("erase_walls", "no_sensors", "demand")
            for shape in edits.get(self.session.document, "scenario", "floor", key) or ()
        ]

    def draw_sensors(self) -> None:
        session, forecast = self.session, self.session.forecast
        self._write_headline(forecast)
        if not (forecast and session.view and session.view.scene):
            return
        if self.selected is not None and self.selected >= len(forecast.sensors):
            self.select(None)
        marks = [
            {"x": x, "y": y, "type": own.type, "heading": own.heading}
            | {"off": number in session.now.off, "locked": sensors.is_locked(session, number)}
            for number, (own, (x, y)) in enumerate(
                zip(forecast.sensors, sensors.positions(session).tolist(), strict=True)
            )
        ]
        self.canvas.run_method(
            "setSensors", marks, None if session.view.ends else self._map(forecast)
        )

    def _map(self, forecast: sp.Forecast) -> dict[str, Any] | None:
        if self.session.memory.tab == "plan":  # the map would hide what was understood
            return None
        metric, values, places = forecast.map_metric, forecast.by_place, forecast.places
        if metric is None or values is None or places is None:
            return None
        # A place where no target was sampled takes the colour of its neighbours.
        places, values = places[np.isfinite(values)], values[np.isfinite(values)]
        low, high = 0.0, 1.0 if metric.unit == "%" else float(values.max()) or 1.0
        worst, best = (low, high) if metric.better == "higher" else (high, low)
        # Of places above one another, the worst is shown.
        places, column = np.unique(places[:, :2].round(3), axis=0, return_inverse=True)
        shares = np.ones(len(places))
        np.minimum.at(shares, column.ravel(), (values - worst) / (best - worst))
        fresh = self._places is None or not np.array_equal(places, self._places)
        self._places = places
        return {
            "places": places.tolist() if fresh else None,
            "shares": shares.round(2).tolist(),
            "legend": {
                "label": f"Estimated: {metric.label}",
                "ends": [wording.quantity(end, metric.unit) for end in (worst, best)],
            },
        }

    def _write_headline(self, forecast: sp.Forecast | None) -> None:
        self._headline.set_visibility(bool(forecast and forecast.sensors))
        if not forecast:
            return
        metric, wanted, session = forecast.metric, forecast.requirement, self.session
        self._figure.set_text(wording.quantity(forecast.value, metric.unit))
        self._figure.classes(replace=f"figure {'missed' if forecast.meets is False else ''}")
        lost = edits.survive(session.document)
        down = f", after the worst loss of {wording.counted(lost, 'sensor')}" if lost else ""
        self._what.set_text(f"Estimate of {metric.label}, under “{forecast.stress}”{down}")
        parts = [wording.counted(len(forecast.sensors), "sensor")]
        parts += [f"{len(session.now.off)} switched off"] if session.now.off else []
        parts += [f"cost {wording.amount(forecast.cost)}"]
        if wanted and forecast.meets is not None:
            limit = wording.quantity(wanted.limit, metric.unit)
            parts.append(f"{'meets' if forecast.meets else 'misses'} the need of {limit}")
        self._detail.set_text(f"{' · '.join(parts)}. Only the stress test simulates.")

    async def _act(self, event: Any) -> None:
        if await self.message.attempt(self.perform(**event.args)):
            if (forecast := self.session.forecast) and forecast.warnings:
                self.message.say(" ".join(forecast.warnings), error=True)
        else:
            self.draw_sensors()  # a sensor that was dragged in vain goes back

    async def perform(self, action: str, number: int | None = None, at: Any = None) -> None:
        session = self.session
        if action == "scale":
            self.measured = at
            self.on_measure()
        elif action in _FLOOR_TOOLS:
            await self._draw(action, at)
        elif action == "select":
            self.select(number)
        elif action == "add" and session.forecast:
            await sensors.add(session, at, self.snap)
            self.select(len(session.sensors) - 1)
        elif number is not None and session.forecast and number < len(session.sensors):
            await self._change(action, number, at)

    async def _change(self, action: str, number: int, at: Any) -> None:
        if action == "move":
            await sensors.move(self.session, number, at, self.snap)
        elif action == "step":
            await sensors.step_along(self.session, number, at)
        elif action == "remove":
            await sensors.remove(self.session, number)
        elif action in ("left", "right"):
            await sensors.turn(self.session, number, 1 if action == "right" else -1)
        elif action in ("off", "locked"):
            await sensors.toggle(self.session, number, action)

    async def _draw(self, tool: str, at: Any) -> None:
        assert self.session.view
        shape: Any = sensors.to_user(self.session.view, at)
        if tool == "demand":
            shape = {"area": shape, "demand": _IMPORTANT}
        elif tool == "wall":
            shape = {"line": shape} | (
                {"material": self.material} if self.material != "plain" else {}
            )
        async with self.session.editing("plan") as (document, _):
            edits.draw(document, _FLOOR_TOOLS[tool], shape)
