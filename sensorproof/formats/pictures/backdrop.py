"""A picture, made small enough to be kept with the results."""

import io

from PIL import Image

from sensorproof.formats.plans.drawing import Backdrop

_SIDE = 1600
_COLOURS = 48


def backdrop(image: Image.Image, bounds: tuple[float, float, float, float]) -> Backdrop:
    small = image.convert("RGB")
    small.thumbnail((_SIDE, _SIDE))
    stored = io.BytesIO()
    small.quantize(_COLOURS, Image.Quantize.FASTOCTREE).save(stored, "PNG")
    left, bottom, right, top = map(float, bounds)
    return Backdrop(stored.getvalue(), (left, bottom, right, top))
