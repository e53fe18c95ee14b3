"""The files of a results folder: writing them, and reading them back."""

import json
import uuid
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from sensorproof.analysis import exports
from sensorproof.analysis.comparison import Trial
from sensorproof.analysis.report.charts import KindCharts, draw_share, figure_files
from sensorproof.analysis.report.page import render_page
from sensorproof.analysis.results import Results
from sensorproof.core.errors import InputError
from sensorproof.execution.folder import File, OutputFolder
from sensorproof.execution.workers.base import Job, Workers
from sensorproof.formats.files import open_bytes
from sensorproof.study.registry import KINDS


def result_files(
    results: Results, trials: Sequence[Trial] = (), workers: Workers | None = None
) -> Iterator[File]:
    """`results.json` comes last, so that whoever waits for it finds the rest in place."""
    for design in results.designs:
        stem = f"designs/{exports.file_name(design.name)}"
        yield f"{stem}.csv", exports.design_csv(results, design)
        if len(results.scenario.site_coordinates[0]) > 1:
            yield f"{stem}.geojson", [json.dumps(exports.design_geojson(results, design), indent=1)]
    if results.comparisons:
        yield "summary.csv", exports.summary_csv(results)
        if trials:
            yield "replications.csv", exports.replications_csv(results, trials)
        yield "report.html", [_report(results, workers)]
    yield "results.json", _json_lines(results.model_dump(mode="json"))


def load_results(folder: str | Path) -> Results:
    """Read the results that a run stored, by this release or an earlier one.

    Args:
        folder: A run's folder, or its `results.json`.
    """
    path = Path(folder) if Path(folder).is_file() else Path(folder) / "results.json"
    with open_bytes(path) as stream:
        stored = stream.read()
    try:
        return Results.model_validate_json(stored)
    except ValidationError as error:
        first = error.errors()[0]
        newer = first["loc"] == ("format",) and isinstance(first["input"], int)
        raise InputError(
            f"format {first['input']} is newer than this sensorproof reads"
            if newer
            else f"these are not sensorproof's results ({first['msg']})",
            file=path,
            place=".".join(map(str, first["loc"])),
            remedy="Upgrade sensorproof" if newer else "Run the study again",
        ) from None


def write_report(results: Results, out: str | Path, figures: str | None = None) -> Path:
    """Draw `report.html` in a folder and return its path.

    Args:
        results: From `simulate`, `run_study` or `load_results`.
        out: The folder. Unless it holds these results already, they are stored there too.
        figures: `"svg"`, `"pdf"` or `"png"`, to save each figure as a file as well.
    """
    if figures not in (None, "svg", "pdf", "png"):
        raise InputError(f"figures cannot be {figures}", remedy="Choose svg, pdf or png")
    if not results.comparisons:
        raise InputError(
            "these results hold designs only, so there is nothing to report",
            file=out,
            remedy="Use `sensorproof run` to simulate them",
        )
    with OutputFolder.claim(Path(out)) as folder:
        if (folder.path / "results.json").exists() and load_results(out) == results:
            folder.write([("report.html", [_report(results)])])
        else:
            folder.replace_all(result_files(results))
        if figures:
            drawn = figure_files(results, _kind_charts(results), figures)
            folder.write((f"figures/{name}", content) for name, content in drawn)
    return Path(out) / "report.html"


def _kind_charts(results: Results) -> KindCharts:
    kind = KINDS.get(results.scenario.kind)
    return kind.charts if kind else lambda results: ()


def _report(results: Results, workers: Workers | None = None) -> str:
    charts = _kind_charts(results)
    if not workers or workers.at_hand == 1:
        return render_page(results, draw_share(results, charts))
    shares, key = workers.at_hand, f"report {uuid.uuid4()}"
    jobs = [Job(draw_share, key, results, (charts, share, shares)) for share in range(shares)]
    return render_page(results, (figure for _, own in workers.map(jobs) for figure in own))


def _json_lines(document: dict[str, Any]) -> Iterator[str]:
    """A line for each record: readable and easy to compare, without a line for each number."""

    def text(value: Any) -> str:
        return json.dumps(value, ensure_ascii=False, allow_nan=False)

    for number, (key, value) in enumerate(document.items()):
        yield f"{',' if number else '{'}\n {text(key)}: "
        if isinstance(value, list) and value:
            yield "[\n  " + ",\n  ".join(map(text, value)) + "\n ]"
        else:
            yield text(value)
    yield "\n}\n"
