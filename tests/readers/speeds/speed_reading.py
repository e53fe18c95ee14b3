"""Reading speeds in one call, for the tests of each format."""

from sensorproof.core.errors import Notes
from sensorproof.formats.speeds import SpeedFileSettings

MILE, MPH = 1609.344, 0.44704
METRIC = {"position_unit": "m", "speed_unit": "m/s"}


def read(speeds, direction=None, **keys):
    """The data, and all that was said about it: facts, then warnings."""
    notes = Notes()
    data = SpeedFileSettings(speeds=speeds, **keys).read_speeds(notes, direction)
    return data, " ".join(notes.facts), " ".join(notes.warnings)


def write(folder, text, name="speeds.csv"):
    (folder / name).write_text(text)
    return folder / name
