"""A kind's starter study and its demo."""

import shutil
from collections.abc import Mapping
from pathlib import Path

from sensorproof.core.errors import InputError, Notes, listing, suggestion
from sensorproof.study.drafting import FloorKeys, StudyDraft, draft
from sensorproof.study.kind import Kind
from sensorproof.study.registry import KINDS


def _kind(name: str) -> Kind:
    if name not in KINDS:
        raise InputError(f"There is no kind '{name}'", remedy=suggestion(name, KINDS))
    return KINDS[name]


def demo_study(kind: str) -> Path:
    """The path of the study that `sensorproof demo` runs.

    Args:
        kind: Such as "corridor".
    """
    if not (path := _kind(kind).demo):
        raise InputError(f"The kind '{kind}' has no demo")
    return path


def draft_study(
    kind: str, floor: FloorKeys, *, radio: str | None = None, folder: str | Path = "."
) -> StudyDraft:
    """A commented study for a floor plan: a requirement, its cheapest design and the paper's.

    The plan is read, and whatever had to be guessed of it is written out as keys. Nothing is saved.

    Args:
        kind: Any kind that covers an area, such as "trilateration".
        floor: The plan's path, or the keys of `[scenario.floor]`, such as
            `{"path": "plan.png", "width": 60}`. Lengths are metres.
        radio: For trilateration: "uwb" (the default), "ble" or "wifi-rtt".
        folder: Where the study will be kept. It names the plan as seen from there.
    """
    keys = dict(floor) if isinstance(floor, Mapping) else floor
    return draft(_kind(kind).name, {"floor": keys}, radio, Path(folder))


def write_starter(
    kind: str,
    folder: Path,
    *,
    floor: FloorKeys | None = None,
    radio: str | None = None,
    notes: Notes | None = None,
) -> Path:
    """Write a commented study into a folder, and return its path.

    Args:
        kind: The kind of study.
        folder: Made if it does not exist. No file in it is overwritten.
        floor: As for `draft_study`. Without it, the study comes with sample tables.
        radio: As for `draft_study`.
        notes: Is warned of whatever was doubtful in the plan.
    """
    source, study = _kind(kind).starter, folder / "study.toml"
    files, text = [study], None
    if floor is None:
        if not source:
            raise InputError(f"The kind '{kind}' has no starter study")
        files = [path for path in sorted(source.iterdir()) if path.is_file()]
    if taken := [path.name for path in files if (folder / path.name).exists()]:
        raise InputError(
            f"{listing(taken)} would be overwritten", file=folder, remedy="Choose another folder"
        )
    if floor is not None:
        drafted = draft_study(kind, floor, radio=radio, folder=folder)
        files, text = [], drafted.text
        if notes:
            notes.warnings += drafted.doubts
    elif source and radio is not None:
        tables = {key: source / f"{key}.csv" for key in ("sites", "points")}
        text = draft(kind, tables, radio, folder).text
    try:
        folder.mkdir(parents=True, exist_ok=True)
        for path in files:
            shutil.copyfile(path, folder / path.name)
        if text is not None:
            study.write_text(text, encoding="utf-8")
    except OSError as error:
        raise InputError(
            f"this folder cannot be written ({error.strerror})",
            file=folder,
            remedy="Choose another",
        ) from None
    return study
