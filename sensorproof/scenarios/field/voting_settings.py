"""The keys of the kinds in which several sensors may have to agree."""

import re
from typing import Annotated, Any

import numpy as np
from pydantic import BeforeValidator, Field

from sensorproof.core.arrays import Ints
from sensorproof.core.errors import InputError, Notes, listing
from sensorproof.core.settings import Probability, Settings
from sensorproof.formats.tables import Column
from sensorproof.scenarios.field.layout import Layout

MOST_VOTES = 20
VOTES = Column("votes", required=False, minimum=1, blank_ok=True)


def _from_notation(value: Any) -> Any:
    found = re.fullmatch(r"(\d+)oon", value.lower()) if isinstance(value, str) else None
    return int(found[1]) if found else value


Votes = Annotated[
    int,
    Field(ge=1, le=MOST_VOTES),
    BeforeValidator(_from_notation, json_schema_input_type=int | str),
]


class VotingSettings(Settings):
    """A kind lists `VOTES` among its `point_columns`."""

    votes: Votes | None = None
    """How many of the sensors that see a point must agree, as 2 or "2ooN", unless the point has
    its own in a column `votes`."""
    false_alarm: Probability = 0.0
    """The chance that a working sensor is in alarm without cause, at any one moment."""

    def point_votes(self, layout: Layout, notes: Notes) -> Ints | None:
        """For each point of a `layout`, told to `notes`. None where nothing asks for votes."""
        own = layout.point_values["votes"]
        if self.votes is None and np.isnan(own).all():
            return None
        votes = np.where(np.isnan(own), self.votes or 1, own)
        if len(odd := np.flatnonzero((votes % 1 != 0) | (votes > MOST_VOTES))):
            raise InputError(
                f"the votes of {listing(layout.points.ids[row] for row in odd)} cannot be counted",
                place="scenario.points",
                remedy=f"Write a whole number from 1 to {MOST_VOTES}",
            )
        rules = listing(f"{count:g}ooN" for count in np.unique(votes))
        notes.tell(f"Voting is {rules}: so many of the sensors that see a point must agree.")
        return votes.astype(np.int64)
