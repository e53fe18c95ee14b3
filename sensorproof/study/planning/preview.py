"""A plan's picture before it has a scale, so that two places in it can be pointed at."""

from pathlib import Path

from sensorproof.formats.plans.drawing import Backdrop


def preview_picture(path: str | Path, page: int | None = None) -> Backdrop:
    """A small PNG of a picture, PDF or SVG, with bounds in the units of a `KnownDistance`.

    Args:
        path: The plan's file.
        page: Of a PDF or a TIFF that has several.
    """
    from PIL import Image

    from sensorproof.formats.pictures.backdrop import backdrop
    from sensorproof.formats.pictures.pixels import open_picture

    picture = open_picture(Path(path), page)
    return backdrop(Image.fromarray(picture.shown), (0, 0, *picture.size))
