"""What the models fitted to a user's data share: their file, and how they keep a distribution."""

from pathlib import Path
from typing import ClassVar, Literal, Self

import numpy as np
from pydantic import ValidationError

from sensorproof.core import limits
from sensorproof.core.arrays import Floats
from sensorproof.core.errors import InputError
from sensorproof.core.settings import Settings


class Calibration(Settings):
    """The contents of a calibration file."""

    called: ClassVar[str]
    fitted_to: ClassVar[str]
    most_bytes: ClassVar[int] = limits.STUDY_BYTES

    format: Literal[1]
    model: str

    @classmethod
    def read(cls, file: Path) -> Self:
        remedy = f"Make it with `sensorproof calibrate` from {cls.fitted_to}"
        try:
            limits.refuse_above(file.stat().st_size, cls.most_bytes, "bytes", remedy, file)
            return cls.model_validate_json(file.read_text("utf-8-sig", errors="replace"))
        except OSError as error:
            reason, place = f"cannot be read: {error.strerror}", ""
        except ValidationError as error:
            fault = min(error.errors(), key=lambda found: found["loc"] != ("model",))
            reason = f"is not {cls.called} of format 1: {fault['msg']}"
            place = ".".join(map(str, fault["loc"]))
        raise InputError(reason, file=file, place=place or None, remedy=remedy)

    def write(self, file: Path) -> None:
        """It replaces an earlier calibration of its own sort, and no other file."""
        try:
            if file.exists() and file.stat().st_size:
                with file.open("rb") as stream:
                    if f'"{self.model}"'.encode() not in stream.read(100):
                        problem = f"exists and is not {self.called}"
                        raise InputError(problem, file=file, remedy="Name another file")
            file.parent.mkdir(parents=True, exist_ok=True)
            file.write_text(self.model_dump_json(exclude_none=True) + "\n", encoding="utf-8")
        except OSError as error:
            problem = f"cannot be written: {error.strerror}"
            raise InputError(problem, file=file, remedy="Name another file") from None


def slice_means(values: Floats, slices: int) -> Floats:
    """The means of that many equal stretches of a sequence, which may be the shorter."""
    edges = np.linspace(0, len(values), slices + 1)
    totals = np.interp(edges, np.arange(len(values) + 1), np.append(0, np.cumsum(values)))
    return np.asarray(np.diff(totals) / np.diff(edges))
