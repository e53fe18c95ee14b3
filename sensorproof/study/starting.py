"""A kind's starter study and its demo."""

import shutil
from pathlib import Path

from sensorproof.core.errors import InputError, listing, suggestion
from sensorproof.study.kind import Kind
from sensorproof.study.registry import KINDS


def _kind(name: str) -> Kind:
    if name not in KINDS:
        raise InputError(f"There is no kind '{name}'", remedy=suggestion(name, KINDS))
    return KINDS[name]


def demo_study(kind: str) -> Path:
    if not (path := _kind(kind).demo):
        raise InputError(f"The kind '{kind}' has no demo")
    return path


def write_starter(kind: str, folder: Path) -> Path:
    """Copy a commented study and its sample tables into a folder. Returns the study's path."""
    if not (source := _kind(kind).starter):
        raise InputError(f"The kind '{kind}' has no starter study")
    files = [path for path in sorted(source.iterdir()) if path.is_file()]
    if taken := [path.name for path in files if (folder / path.name).exists()]:
        raise InputError(
            f"{listing(taken)} would be overwritten", file=folder, remedy="Choose another folder"
        )
    try:
        folder.mkdir(parents=True, exist_ok=True)
        for path in files:
            shutil.copyfile(path, folder / path.name)
    except OSError as error:
        raise InputError(
            f"this folder cannot be written ({error.strerror})",
            file=folder,
            remedy="Choose another",
        ) from None
    return folder / "study.toml"
