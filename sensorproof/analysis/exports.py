"""Results as tables and maps for other programs, in the user's own coordinates."""

import csv
import hashlib
import io
import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import fields
from typing import Any, cast

import numpy as np

from sensorproof.analysis.comparison import Trial
from sensorproof.analysis.results import Results
from sensorproof.core.units import LengthUnit
from sensorproof.scenarios.design import Design
from sensorproof.scenarios.frame import Frame
from sensorproof.scenarios.sites import Sensor

FORMAT = 1
"""Of every exported file; each CSV has it as its last column."""

_RESERVED_ON_WINDOWS = re.compile(r"(con|prn|aux|nul|com\d|lpt\d)(\..*)?", re.IGNORECASE)


def file_name(name: str) -> str:
    """The name itself where every system takes it; otherwise a safe one that stays distinct."""
    safe = (
        re.sub(r"[^\w+=,()@&%#'. -]", "_", name).strip(". ").encode()[:120].decode(errors="ignore")
    )
    if safe == name and not _RESERVED_ON_WINDOWS.fullmatch(name):
        return name
    return f"{safe.replace('.', '_')}-{hashlib.sha256(name.encode()).hexdigest()[:6]}"


def summary_csv(results: Results) -> Iterator[str]:
    rows = results.summary_rows()
    return csv_lines(list(rows[0]), (row.values() for row in rows))


def sensor_rows(results: Results, design: Design) -> list[dict[str, Any]]:
    scenario = results.scenario
    index = {site: row for row, site in enumerate(scenario.site_ids)}
    frame = Frame(cast(LengthUnit, scenario.unit), scenario.origin)
    axes = frame.axes(len(scenario.site_coordinates[0]))
    coordinates = frame.to_user(scenario.site_coordinates).round(9)
    return [
        {key: value for key, value in vars(sensor).items() if value is not None}
        | dict(zip(axes, coordinates[index[sensor.site]].tolist(), strict=True))
        | {"p_fail": float(f"{scenario.p_fail[index[sensor.site]]:.12g}")}
        for sensor in design.sensors
    ]


def design_csv(results: Results, design: Design) -> Iterator[str]:
    rows = sensor_rows(results, design)
    found = dict.fromkeys(key for row in rows for key in row) or {"site": None}
    own = [field.name for field in fields(Sensor) if field.name in found]
    header = list(dict.fromkeys([*own, *found]))
    return csv_lines(header, ([row.get(key, "") for key in header] for row in rows))


def design_geojson(results: Results, design: Design) -> dict[str, Any]:
    axes = Frame(origin=results.scenario.origin).axes(3)
    features = [
        {
            "type": "Feature",
            "geometry": {"type": "Point", "coordinates": [row[a] for a in axes if a in row]},
            "properties": {key: value for key, value in row.items() if key not in axes},
        }
        for row in sensor_rows(results, design)
    ]
    unit = "degrees" if results.scenario.origin else results.scenario.unit
    described = {"format": FORMAT, "name": design.name, "unit": unit}
    return {"type": "FeatureCollection", **described, "features": features}


def replications_csv(results: Results, trials: Sequence[Trial]) -> Iterator[str]:
    """A row for each playing. A replication has several where rare failures were forced."""
    names = [metric.name for metric in results.metrics]
    yield from csv_lines(["design", "stress", "replication", "weight", "sensors_down", *names], [])
    for trial in trials:
        tally, columns = trial.tally, dict.fromkeys(names, np.full(len(trial.tally.weight), np.nan))
        for index, metric in enumerate(trial.metrics):
            columns[metric.name] = np.where(tally.counts(index) > 0, tally.values(index), np.nan)
        table = np.column_stack([tally.playings[:, :3], *columns.values()])
        labels = _line([trial.design, trial.stress]).rstrip("\n")
        numbers = f",%d{',%.8g' * (table.shape[1] - 1)},{FORMAT}\n"
        for first in range(0, len(table), 10_000):
            rows = table[first : first + 10_000].tolist()
            yield "".join(labels + (numbers % tuple(row)).replace("nan", "") for row in rows)


def csv_lines(header: Sequence[str], rows: Iterable[Iterable[Any]]) -> Iterator[str]:
    yield _line([*header, "format"])
    for row in rows:
        yield _line([*row, FORMAT])


def _line(cells: Iterable[Any]) -> str:
    buffer = io.StringIO()
    csv.writer(buffer, lineterminator="\n").writerow(map(_as_text_in_spreadsheets, cells))
    return buffer.getvalue()


def _as_text_in_spreadsheets(cell: Any) -> Any:
    """An apostrophe keeps a name from being run as a formula. The table reader takes it off."""
    return f"'{cell}" if isinstance(cell, str) and re.match(r"'*[=+\-@\t\r]", cell) else cell
