"""The keys of `[scenario]` that say where speeds are, and how to read them."""

from typing import Annotated, Any

from pydantic import BeforeValidator, Field, field_validator

from sensorproof.core.settings import Duration, InputPath, Name, PositiveDuration, Settings, as_list
from sensorproof.core.units import LengthUnit, SpeedUnit
from sensorproof.formats.speeds.clocks import parse_start, zone_named
from sensorproof.formats.tables import TableSource

Sources = Annotated[
    tuple[TableSource, ...],
    Field(min_length=1),
    BeforeValidator(as_list, json_schema_input_type=TableSource | list[TableSource]),
]


class SpeedKeys(Settings):
    speeds: Sources | None = None
    """Measured speeds or trajectories: a path, a pattern, a table, or a list of them."""
    position_unit: LengthUnit | None = None
    """Of every position. By default what the speed files state, else metres."""
    speed_unit: SpeedUnit | None = None
    """Of every speed. By default what the speed files state, else m/s."""
    stations: Sources | None = None
    """Where the stations are, in one or more files: `id` with `position`, or with `longitude` and
    `latitude`; PeMS metadata; a TMC identification table; or SUMO's loops."""
    freeway: Name | None = Field(None, min_length=1)
    """The road and direction to take, such as "405-N", where the speeds are of several."""
    time_step: PositiveDuration | None = None
    """The time from one speed to the next. By default the grid that the times lie on."""
    start_time: str | None = None
    """When the first row begins in a table without times, such as "2012-03-01 00:00". Times
    that begin at 0 count from it too."""
    time_zone: str | None = None
    """The road's time zone, such as "America/Los_Angeles". UTC and Unix times are converted to it,
    and local times are followed through changes of the clocks."""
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

    @field_validator("start_time", mode="before", json_schema_input_type=str)
    @classmethod
    def _a_time(cls, value: Any) -> Any:
        if value is not None:
            parse_start(str(value))
        return None if value is None else str(value)

    @field_validator("time_zone")
    @classmethod
    def _a_zone(cls, name: str | None) -> str | None:
        return name and zone_named(name).key

    @field_validator("route", mode="before", json_schema_input_type=str | list[str | int])
    @classmethod
    def _as_in_sumo(cls, edges: Any) -> Any:
        return edges.split() if isinstance(edges, str) else edges
