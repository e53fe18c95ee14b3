"""Step 5: the stress test, its designs side by side, and what to take away."""

from collections.abc import Iterable
from typing import Any
from urllib.parse import quote

import numpy as np
from nicegui import ui

import sensorproof as sp
from sensorproof.analysis import wording
from sensorproof.web import sensors
from sensorproof.web.steps.step import StepPanel
from sensorproof.web.widgets import button, cell, heading, hint, lines, row

_MOST_METRICS = 5


def build(step: StepPanel) -> None:
    session = step.session
    heading("Stress test")
    hint("Simulates every design under every stress, as “sensorproof run” does.")
    button("Run the stress test", lambda: message.attempt(sensors.run(session)), main=True)
    message = step.message()
    if (results := session.results) and results.comparisons:
        heading("Report")
        _links("report", "/report.html")
        hint(f"The tables and the designs' files are in {session.out.name}.")
        with step.text:
            stale = ui.label("The study has changed since this run. Run the stress test again.")
            stale.classes("message warning")
            _comparison(results)
        step.updates.append(
            lambda: stale.set_visibility(results.provenance.study != session.now.text)
        )
    if step.view.scene:
        heading("Installer's sheet")
        step.design_choice()
        links = _links("sheet", "/installer-sheet.html")
        step.updates.append(lambda: links.set_visibility(bool(session.sensors)))


def _links(what: str, address: str) -> ui.element:
    with row() as links:
        ui.link(f"Download the {what}", address).props["download"] = address.lstrip("/")
        ui.link(f"Open the {what}", address, new_tab=True)
    return links


def _comparison(results: sp.Results) -> None:
    names, choice = [design.name for design in results.designs], results.recommendation
    if choice:
        heading(f"Recommended: {choice.design}")
        lines([wording.SURENESS[choice.confidence]], "sentence")
        lines((own for own in choice.reasons if own not in choice.cautions), "fact")
        lines(choice.cautions, "message warning")
    with ui.element("table").classes("comparison"):
        with ui.element("tr"):
            for text in ("Simulated, with 95% intervals", *names):
                cell("th", text)
        with ui.element("tr"):
            cell("th", "Sensors and cost")
            for design in results.designs:
                cell("td", f"{len(design.sensors)}, costing {wording.amount(design.cost)}")
        _layouts(results)
        _requirements(results, names)
        metrics = dict.fromkeys([results.deciding_metric, *results.metrics])
        for stress in reversed(results.stresses):
            with ui.element("tr").classes("group"):
                for text in (f"Under “{stress.name}”", *[""] * len(names)):
                    cell("th", text)
            for metric in [own for own in metrics if not own.context][:_MOST_METRICS]:
                _metric(results, names, stress.name, metric)
    for answer in results.answers:
        heading(answer.title)
        lines(answer.findings, "fact")
    lines(results.warnings, "message warning")


def _layouts(results: sp.Results) -> None:
    """A small plan of each design."""
    scenario = results.scenario
    if not (sites := np.array(scenario.site_coordinates)).size:
        return
    sites = np.pad(sites, ((0, 0), (0, 1)))[:, :2]  # a road has one coordinate
    walls = [np.array(line) for line in scenario.drawing.get("floor", {}).get("walls", ())]
    low, high = (end(np.concatenate([sites, *walls]), axis=0) for end in (np.min, np.max))
    scale = 280 / ((high - low).max() or 1)

    def path(parts: Iterable[Any]) -> str:
        drawn = ((own - (low[0], high[1])) * (scale, -scale) + 6 for own in parts)
        return "".join("M" + " ".join(f"{x:.1f},{y:.1f}" for x, y in own) for own in drawn)

    width, height = (high - low) * scale + 12
    plan = path(walls or sites[:, None].repeat(2, axis=1))
    with ui.element("tr"):
        cell("th", "Layout")
        for design in results.designs:
            rows = [scenario.site_ids.index(own.site) for own in design.sensors]
            picture = (
                f'<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 {width} {height}" '
                f'fill="none" stroke-linecap="round"><path d="{plan}" stroke="#566070"/>'
                f'<path d="{path(sites[[row, row]] for row in rows)}" stroke="#14508c" '
                'stroke-width="7"/></svg>'
            )
            with ui.element("td"):
                address = f"data:image/svg+xml,{quote(picture)}"
                ui.element("img").props.update(src=address, alt=f"Layout of {design.name}")


def _requirements(results: sp.Results, names: list[str]) -> None:
    checks = {(own.requirement, own.stress, own.design): own for own in results.requirements}
    for requirement, stress in dict.fromkeys(key[:2] for key in checks):
        with ui.element("tr"):
            cell("th", f"Need: {requirement}, under “{stress}”")
            for name in names:
                verdict = own.verdict if (own := checks.get((requirement, stress, name))) else "–"
                cell("td", verdict, verdict)


def _metric(results: sp.Results, names: list[str], stress: str, metric: sp.Metric) -> None:
    if not any(rows := [results.comparison(name, stress, metric.name) for name in names]):
        return
    with ui.element("tr"):
        cell("th", wording.sentence(results.label(metric, stress)))
        for own in rows:
            with ui.element("td"):
                ui.label(wording.quantity(own.realized if own else None, metric.unit))
                hint(wording.span(own.ci, metric.unit) if own else "")
