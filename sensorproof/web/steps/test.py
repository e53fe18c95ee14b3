"""Step 5: the stress test, its designs side by side, and what to take away."""

from nicegui import ui

import sensorproof as sp
from sensorproof.analysis import wording
from sensorproof.web import sensors
from sensorproof.web.steps.step import Step
from sensorproof.web.widgets import button, cell, heading, hint, lines, row

_MOST_METRICS = 5


def build(step: Step) -> None:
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
        lines(choice.reasons, "fact")
        lines(choice.cautions, "message warning")
    with ui.element("table").classes("comparison"):
        with ui.element("tr"):
            for text in ("Simulated, with 95% intervals", *names):
                cell("th", text)
        with ui.element("tr"):
            cell("th", "Sensors and cost")
            for design in results.designs:
                cell("td", f"{len(design.sensors)}, costing {wording.amount(design.cost)}")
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
