"""Reads the model space of a DXF drawing, in the unit that its sizes bear out."""

from pathlib import Path
from typing import Any

from sensorproof.core.errors import InputError, Notes, listing
from sensorproof.core.units import METRES, LengthUnit
from sensorproof.formats.plans.drawing import Drawing
from sensorproof.formats.plans.dxf_entities import Entities
from sensorproof.formats.plans.keys import PlanKeys
from sensorproof.formats.plans.units import judge_unit, measure

_SAG = 0.02
"""Metres by which the lines that stand for a curve may stray from it."""
_MAY_BE_WALLS = ("AEC", "ACAD_PROXY", "3DSOLID", "REGION", "MESH", "PDF", "DWF", "DGN")


def read_dxf(keys: PlanKeys, unit: LengthUnit, notes: Notes) -> Drawing:
    path, stated = keys.path, keys.stated_metres(unit)
    try:
        document = _open(path, notes)
        own = _own_unit(document, path)
        metres = stated or (own[1] if own else METRES[unit])
        entities = Entities(path, _SAG / metres, lambda other: _open(other, notes))
        features = entities.features(document)
    except InputError:
        raise
    except Exception as error:  # damaged files end in errors of every sort inside the parser
        reason = str(error)[:120] or type(error).__name__
        raise InputError(
            f"this is not a readable DXF file ({reason})",
            file=path,
            remedy="Save it again from the CAD program as DXF",
        ) from None
    _describe(entities, path, notes)
    if stated:
        claim = "is read at the study's scale"
    else:
        claim = (
            f"says that it is in {own[0]}" if own else f"states no unit, and the study's is {unit}"
        )
    sizes = measure([feature for feature in features if not feature.marker])
    if better := judge_unit(sizes, metres, claim, path, notes, settled=bool(stated)):
        return Drawing(features, METRES[better], linework=True, guesses={"unit": better})
    if own and not stated:
        notes.tell(f"{path.name} is drawn in {own[0]}.")
    elif not stated:
        notes.warn(
            f"{path.name} states no unit that is known, so it is read in {unit}. "
            "Set scenario.floor.unit to say which."
        )
    return Drawing(features, metres, linework=True, guesses={} if own or stated else {"unit": unit})


def _open(path: Path, notes: Notes) -> Any:
    from ezdxf import filemanagement, recover
    from ezdxf.lldxf.const import DXFStructureError

    try:
        return filemanagement.readfile(path)
    except (DXFStructureError, UnicodeError, OSError):
        # Recovery would make half a floor of a file that is cut short.
        if not path.read_bytes().rstrip(b" \t\r\n\x1a\0").endswith(b"EOF"):
            raise
    document, _ = recover.readfile(path)
    notes.warn(f"{path.name} breaks the rules of DXF, and was repaired: parts may be missing.")
    return document


def _own_unit(document: Any, path: Path) -> tuple[str, float] | None:
    """Its name and its metres."""
    from ezdxf import units
    from ezdxf.enums import InsertUnits

    code = document.header.get("$INSUNITS", 0)
    # The parser makes up a header, in metres, for a file that has none.
    if b"$INSUNITS" not in path.read_bytes() or not 0 < code <= max(InsertUnits):
        return None
    name = InsertUnits(code).name.lower()
    if name.startswith("ussurvey"):
        feet = {"feet": 1, "inch": 1 / 12, "yard": 3, "mile": 5280}[name[-4:]]
        return f"US survey {name[-4:]}", feet * 1200 / 3937
    if not (factor := units.METER_FACTOR[code]):
        return None
    return name, next((m for m in METRES.values() if abs(m * factor - 1) < 1e-6), 1 / factor)


def _describe(entities: Entities, path: Path, notes: Notes) -> None:
    if entities.skipped:
        counts = (f"{count:,} {what}" for what, count in entities.skipped.most_common())
        notes.tell(f"{path.name}: not used: {listing(counts)}.")
    if entities.attached:
        notes.tell(f"{path.name}: external references are read from {listing(entities.attached)}.")
    if entities.missing:
        notes.warn(
            f"{path.name} has an external reference that is missing: {listing(entities.missing)}. "
            "Bind it in the CAD program, or put it beside the drawing as a DXF file."
        )
    if unread := [kind for kind in entities.skipped if kind.startswith(_MAY_BE_WALLS)]:
        notes.warn(
            f"{path.name} has {listing(unread)} objects, which are not read. If they are walls, "
            "export the plan as 2-D lines."
        )
