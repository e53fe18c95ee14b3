"""Why a design's figures may be too good: the stations that it leans on, and the ground truth."""

from collections.abc import Mapping, Sequence
from typing import Literal

from sensorproof.core.errors import listing
from sensorproof.formats.speeds.field import Station

Truth = Literal["stations", "segments", "corrected", "dense"]
"""What the vehicles' speeds rest on. Only a dense field shows what happens between detectors."""

_UNDERSTATED = {
    "stations": "The true travel times come only from the stations' own speeds, so errors are "
    "understated: detectors read too fast in queues, and miss what happens between them. "
    "A [[survey]] of measured trips shows by how much, and the scenario's `trips` corrects it.",
    "segments": "The true travel times come only from the segments' mean speeds, which the "
    "detectors are taken to read too, so errors are understated. A [[survey]] of measured trips "
    "shows by how much, and the scenario's `trips` corrects it.",
}


def truth_caveats(truth: Truth) -> list[str]:
    return [_UNDERSTATED[truth]] if truth in _UNDERSTATED else []


def station_caveats(stations: Sequence[Station], p_fail: Mapping[str, float]) -> list[str]:
    """`p_fail` is that of a design's sites."""
    used = [station for station in stations if station.id in p_fail]
    sentences = []
    if down := [s.id for s in used if not s.observed and p_fail[s.id] == 1]:
        sentences.append(f"Dead in the data, and counted as down: {_named(down)}.")
    doubtful = [s for s in used if s.observed < 0.5 and p_fail[s.id] < 1 - s.observed - 1e-9]
    if doubtful:
        shares = [f"{s.id} ({s.observed:.0%} observed)" for s in doubtful]
        sentences.append(
            f"Dead or mostly imputed in the data, yet counted as working: {_named(shares)}. "
            'Plan a repair, or set p_fail = "observed" to design around them.'
        )
    if stuck := [s.id for s in used if s.unchanging]:
        sentences.append(f"Perhaps stuck, since the speed never changes: {_named(stuck)}.")
    return sentences


def _named(stations: Sequence[str]) -> str:
    return f"station{'s' * (len(stations) > 1)} {listing(stations, 40)}"
