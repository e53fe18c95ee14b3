"""Names of roads with their direction, such as "405-N", and the choice of one."""

import re
from collections.abc import Iterable
from typing import Literal

from sensorproof.core.errors import InputError, listing

Direction = Literal["increasing", "decreasing"]

_COMPASS = r"(N|S|E|W)(?:B|/B|(?:ORTH|OUTH|AST|EST)?[ -]?(?:BOUND)?)"


def compass(text: str) -> str | None:
    """'N' for 'N', 'NB' or 'northbound'."""
    parts = re.fullmatch(_COMPASS, text.strip(" .").upper())
    return parts[1] if parts else None


def road_name(road: str, heading: str) -> str:
    """From the two columns of a table. Either may be blank."""
    return "-".join(
        filter(None, (road.upper().removesuffix(".0"), compass(heading) or heading.upper()))
    )


def freeway_name(text: str) -> str | None:
    """'405-N' for 'I405-N', 'I-405 NB' or '405 north'."""
    parts = re.fullmatch(r"[A-Z -]*?0*(\d+)S?[ -]*([NSEW])[A-Z]*", text.strip().upper())
    return f"{parts[1]}-{parts[2]}" if parts else None


def _parts(name: str) -> tuple[str, str, str]:
    """The road's class, the rest of its name, and its compass direction."""
    name = name.strip().upper()
    ending = re.search(rf"(?:^|(?<=\d)|(?<=\dS)|[ -]+){_COMPASS}$", name)
    road = re.sub(r"[\W_]+", "", name[: ending.start()] if ending else name)
    numbered = re.fullmatch(r"([A-Z]*?)0*(\d.*?)S?", road)
    heading = ending[1] if ending else ""
    return (numbered[1], numbered[2], heading) if numbered else ("", road, heading)


def same_road(one: str, other: str) -> bool:
    """Whether the names agree in all that both state: "405-N" is "I-405 NB", and not "US-405-N"
    once it is called I-405."""
    return all(a == b or not (a and b) for a, b in zip(_parts(one), _parts(other), strict=True))


def milepost_direction(road: str | None) -> Direction | None:
    """Mileposts grow to the north and to the east."""
    heading = _parts(road)[2] if road else ""
    return None if not heading else "increasing" if heading in "NE" else "decreasing"


def choose_road(roads: Iterable[str], wanted: str | None, file: object = None) -> str:
    """The one of `roads` that is `wanted`, or the only one."""
    names = sorted(set(roads))
    fitting = [name for name in names if wanted is None or same_road(name, wanted)]
    if wanted and len(fitting) > 1:
        fitting = [name for name in fitting if _parts(name) == _parts(wanted)] or fitting
    if len({_parts(name) for name in fitting}) == 1:
        return fitting[0]
    raise InputError(
        f"the speeds are of {listing(fitting or names, 40)}"
        + (", which are not one road and direction" if fitting else f", not {wanted}"),
        file=None if file is None else str(file),
        place="scenario.freeway" if file is None else None,
        remedy=f'Choose one, as in freeway = "{(fitting or names)[0]}"',
    )
