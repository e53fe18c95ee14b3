"""Fills the page's template from stored results."""

import functools
from collections.abc import Iterable
from typing import Any

import jinja2

from sensorproof.analysis import exports, wording
from sensorproof.analysis.feedback import feedback_records
from sensorproof.analysis.figures.chart import design_colour
from sensorproof.analysis.figures.outcomes import better_end
from sensorproof.analysis.report.charts import Drawn, by_section
from sensorproof.analysis.results import Results
from sensorproof.analysis.search_records import search_record
from sensorproof.analysis.summary import leading_metrics, summarise
from sensorproof.analysis.survey_records import survey_verdict


@functools.cache
def templates() -> jinja2.Environment:
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("sensorproof.analysis.report"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.policies["json.dumps_kwargs"] = {"separators": (",", ":")}
    environment.globals.update(
        wording=wording,
        exports=exports,
        design_colour=design_colour,
        better_end=better_end,
        summarise=summarise,
        leading_metrics=leading_metrics,
    )
    environment.globals.update(survey_verdict=survey_verdict, search_record=search_record)
    environment.filters["sentence"] = wording.full_sentence
    return environment


def render_page(results: Results, figures: Iterable[Drawn]) -> str:
    page = templates().get_template("report.html")
    charts = by_section(figures)
    return page.render(
        results=results,
        charts=charts,
        feedback=feedback_records(results),
        replay=_replay_data(results),
    )


def render_summary(results: Results) -> str:
    """The recommendation and one table, for a notebook."""
    return templates().get_template("notebook.html").render(results=results)


Results.notebook_view = render_summary


def _replay_data(results: Results) -> dict[str, Any] | None:
    if not results.replays:
        return None
    scenario, design = results.scenario, results.design(results.replays[0].design)
    place_of = dict(zip(scenario.site_ids, scenario.site_coordinates, strict=True))
    return {
        "films": [film.model_dump(exclude={"design"}) for film in results.replays],
        "sensors": [place_of[sensor.site] for sensor in design.sensors],
        "colour": design_colour(results, design.name),
        "floor": scenario.drawing.get("floor"),
        "ends": scenario.drawing.get("ends"),
    }
