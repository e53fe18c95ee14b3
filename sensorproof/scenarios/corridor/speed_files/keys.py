"""The keys of `[scenario]` that say where speeds are, and how to read them."""

import re
from typing import Annotated, Any

from pydantic import BeforeValidator, Field, field_validator

from sensorproof.core.settings import Duration, InputPath, Name, PositiveDuration, Settings, as_list
from sensorproof.core.units import LengthUnit, SpeedUnit
from sensorproof.formats.tables import TableSource

Sources = Annotated[
    tuple[TableSource, ...],
    Field(min_length=1),
    BeforeValidator(as_list, json_schema_input_type=TableSource | list[TableSource]),
]


def freeway_name(text: str) -> str | None:
    """'405-N' for 'I405-N', 'I-405 NB' or '405 north'."""
    parts = re.fullmatch(r"[A-Z -]*?0*(\d+)S?[ -]*([NSEW])[A-Z]*", text.strip().upper())
    return f"{parts[1]}-{parts[2]}" if parts else None


class SpeedKeys(Settings):
    speeds: Sources | None = None
    """Measured speeds or trajectories: a path, a pattern, a table, or a list of them."""
    position_unit: LengthUnit | None = None
    """Of every position. By default what the speed files state, else metres."""
    speed_unit: SpeedUnit | None = None
    """Of every speed. By default what the speed files state, else m/s."""
    stations: TableSource | None = None
    """Positions for speeds given by station: `id,position`, PeMS metadata or SUMO's loops."""
    freeway: str | None = None
    """The freeway and direction to take from PeMS Clearinghouse files, such as "405-N"."""
    network: InputPath | None = None
    """The SUMO network, which gives the lengths of the edges."""
    route: tuple[Name, ...] = ()
    """The corridor's SUMO edges in driving order. By default the main line."""
    cell_length: float | None = Field(None, gt=0)
    """Trajectories are averaged over cells this long, in the position unit. About 100 m."""
    cell_duration: PositiveDuration = 30.0
    """Trajectories are averaged over cells that last this long."""
    longest_gap: Duration = 900.0
    """The longest gap in the speeds that is filled by interpolation in time."""

    @field_validator("freeway")
    @classmethod
    def _number_and_direction(cls, text: str | None) -> str | None:
        if text is not None and not freeway_name(text):
            raise ValueError('give a number and a direction, such as "405-N"')
        return text and freeway_name(text)

    @field_validator("route", mode="before", json_schema_input_type=str | list[str | int])
    @classmethod
    def _as_in_sumo(cls, edges: Any) -> Any:
        return edges.split() if isinstance(edges, str) else edges
