"""Writes a study for a floor plan, with what was guessed of the plan spelled out as keys."""

import json
import os
import textwrap
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import jinja2
import numpy as np

from sensorproof.core.errors import InputError, Notes, listing, suggestion, with_article
from sensorproof.scenarios.base import Scenario
from sensorproof.scenarios.field import FieldSettings
from sensorproof.scenarios.field.plans.spacing import round_spacing
from sensorproof.study.radios import RADIOS
from sensorproof.study.reading.validation import validate
from sensorproof.study.stresses import problems_under

FloorKeys = str | Path | Mapping[str, Any]
"""A plan's path, or the keys of `[scenario.floor]`."""


@dataclass(frozen=True)
class StudyDraft:
    """A study that has not been written to a file yet."""

    text: str
    """The content of its `study.toml`."""
    doubts: tuple[str, ...]
    """Why the plan may have been misread. The text repeats them as comments."""


@dataclass(frozen=True)
class _Starter:
    """Goes with a kind's template in `floor_starters`."""

    sites: int
    """About as many are generated."""
    points: int
    takes_radio: bool = False


# Where walls block sensing, each point has a site of its own, so that some design serves them all.
_STARTERS = {
    "trilateration": _Starter(400, 500, takes_radio=True),
    "coverage": _Starter(500, 500),
    "detection": _Starter(500, 500),
    "discrimination": _Starter(100, 100),
}


class _BareField(FieldSettings):
    """Sites, points and floor, before any kind's sensors are known."""

    def build(self, notes: Notes) -> Scenario:
        raise TypeError("a bare field has a layout, but no scenario")


def draft(
    kind: str,
    source: Mapping[str, Any],
    radio: str | None,
    folder: Path,
) -> StudyDraft:
    """`source` holds `floor`, or else the tables; its paths start at the working folder."""
    starter = _STARTERS.get(kind)
    if radio is not None and not (starter and starter.takes_radio):
        raise InputError(
            f"{with_article(kind).capitalize()} study has no radio to choose",
            remedy="Leave out --radio",
        )
    if not starter:
        raise InputError(
            f"No {kind} study can be written for a floor plan",
            remedy=f"Leave out --floor, or choose from {listing(_STARTERS)}",
        )
    if radio is not None and radio not in RADIOS:
        raise InputError(f"There is no radio '{radio}'", remedy=suggestion(radio, RADIOS))
    notes = Notes()
    settings = validate(_BareField, source, "scenario", Path())
    with problems_under("scenario"):
        layout = settings.layout(notes)
    points, floor = layout.points, layout.floor
    spans = np.ptp(points.coordinates[:, :2], axis=0)
    area = floor.walkable.area if floor else float(spans.prod())
    stated: dict[str, Any] = {}
    guesses: dict[str, Any] = {}
    doubts: tuple[str, ...] = ()
    title = f"{kind.capitalize()} study"
    if settings.floor and floor and floor.reading:
        stated = settings.floor.model_dump(mode="json", exclude_unset=True, exclude_none=True)
        stated["path"] = _seen_from(folder, settings.floor.path)
        guesses = {**floor.reading.guesses, **_spacings(area, starter, settings, notes)}
        guesses = {key: value for key, value in guesses.items() if key not in stated}
        doubts = floor.reading.doubts
        title += f" of {settings.floor.path.stem}"[:80]
    spacing = {**guesses, **stated}
    text = _template(kind).render(
        kind=kind,
        title=title,
        stated=stated,
        guesses=guesses,
        doubts=doubts,
        radio=RADIOS[radio or "uwb"],
        area=area,
        demand=area / spacing["point_spacing"] ** 2
        if "point_spacing" in spacing
        else float(points.demand.sum()),
        whole_floor="point_spacing" in spacing,
        step=spacing.get("site_spacing") or (area / len(layout.sites)) ** 0.5,
    )
    return StudyDraft(text, doubts)


def _spacings(
    area: float, starter: _Starter, settings: FieldSettings, notes: Notes
) -> dict[str, float]:
    """For the sites and points that are generated, and not marked in the plan."""
    spacings = {
        f"{name}_spacing": round_spacing(max(0.5, (area / count) ** 0.5))
        for name, count in (("site", starter.sites), ("point", starter.points))
        if any(f"{name}s are generated" in fact for fact in notes.facts)
    }
    if settings.floor and settings.floor.mounting == "walls":
        spacings.pop("site_spacing", None)
    return spacings


def _seen_from(folder: Path, plan: Path) -> str:
    """Relative if the two are near each other, so that they can be moved together."""
    plan = plan.parent.resolve() / plan.name
    try:
        relative = Path(os.path.relpath(plan, folder.resolve()))
    except ValueError:  # on another drive
        return plan.as_posix()
    return (relative if relative.parts.count("..") <= 1 else plan).as_posix()


def _template(kind: str) -> jinja2.Template:
    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(Path(__file__).parent / "floor_starters"),
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        keep_trailing_newline=True,
    )
    environment.filters |= {"toml": _toml, "comment": _comment}
    return environment.get_template(f"{kind}.toml.j2")


def _toml(value: Any, digits: int = 12) -> str:
    if isinstance(value, Mapping):
        pairs = (
            f"{k if k.isidentifier() and k.isascii() else _toml(k)} = {_toml(v)}"
            for k, v in value.items()
        )
        return f"{{ {', '.join(pairs)} }}"
    if isinstance(value, list | tuple):
        return f"[{', '.join(map(_toml, value))}]"
    if isinstance(value, float):
        return f"{float(f'{value:.{digits}g}'):.12g}"
    return json.dumps(value, ensure_ascii=False).replace("\x7f", r"\u007f")


def _comment(text: str) -> str:
    printable = "".join(letter if letter.isprintable() else " " for letter in text)
    return textwrap.fill(printable, 100, initial_indent="# ", subsequent_indent="# ")
