"""The base of everything that a study file can configure."""

import contextlib
import glob
from pathlib import Path
from typing import Annotated, Any

from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    ValidationError,
    ValidationInfo,
    ValidatorFunctionWrapHandler,
    WrapValidator,
    field_validator,
)

from sensorproof.core import limits
from sensorproof.core.units import parse_duration


class Settings(BaseModel):
    """Validated, frozen keys. A docstring under a field becomes its text in the JSON Schema."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False, defer_build=True)

    def given_keys(self) -> dict[str, Any]:
        """The keys that were set, as in a study's table."""
        return {
            field.alias or name: getattr(self, name)
            for name, field in type(self).model_fields.items()
            if name in self.model_fields_set
        }

    @field_validator("*")
    @classmethod
    def _not_huge(cls, value: Any) -> Any:
        for number in value.values() if isinstance(value, dict) else as_list(value):
            if isinstance(number, float) and abs(number) > limits.NUMBER:
                raise ValueError(f"numbers go up to {limits.NUMBER:g}")
        return value


def _beside_study(path: Path, info: ValidationInfo) -> Path:
    folder = Path((info.context or {}).get("folder", "."))
    with contextlib.suppress(RuntimeError):  # "~old.csv" names no user's home
        path = path.expanduser()
    return folder / path


def matching_files(pattern: Path) -> list[Path]:
    """The files that a path or a pattern names, sorted. Folders that exist are taken literally."""
    if pattern.exists():
        return [pattern]
    root = next(parent for parent in pattern.absolute().parents if parent.exists())
    tail = pattern.absolute().relative_to(root)
    return sorted(root / name for name in glob.glob(str(tail), root_dir=root))


def from_percent(value: Any) -> Any:
    if isinstance(value, str) and value.strip().endswith("%"):
        return float(value.strip().removesuffix("%")) / 100
    return value


def _as_text(value: Any) -> Any:
    return str(value) if isinstance(value, int) and not isinstance(value, bool) else value


def one_message(remedy: str) -> WrapValidator:
    """For a key of several types, in place of a complaint from each."""

    def check(value: Any, validate: ValidatorFunctionWrapHandler) -> Any:
        try:
            return validate(value)
        except ValidationError:
            raise ValueError(remedy) from None

    return WrapValidator(check)


def as_list(value: Any) -> Any:
    """Lets a key that takes a list take a single item too."""
    return value if isinstance(value, list | tuple) else [value]


InputPath = Annotated[Path, AfterValidator(_beside_study)]
"""A path relative to the study file."""

Probability = Annotated[
    float, Field(ge=0, le=1), BeforeValidator(from_percent, json_schema_input_type=float | str)
]
"""0.15 or "15%"."""

Duration = Annotated[
    float, Field(ge=0), BeforeValidator(parse_duration, json_schema_input_type=float | str)
]
"""Seconds, or text such as "90 min" or "3 d"."""

PositiveDuration = Annotated[Duration, Field(gt=0)]

Name = Annotated[str, BeforeValidator(_as_text, json_schema_input_type=str | int)]
"""An id; a whole number is taken as its digits."""

Names = Annotated[
    tuple[Name, ...], BeforeValidator(as_list, json_schema_input_type=Name | list[Name])
]
"""One name, or a list of them."""
