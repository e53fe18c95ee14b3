"""A picture, made small enough to be kept with the results."""

import io

import numpy as np
from PIL import Image, ImageOps

from sensorproof.formats.pictures import colours
from sensorproof.formats.plans.drawing import Backdrop

_SIDE = 1600
_COLOURS = 48


def backdrop(image: Image.Image, bounds: tuple[float, float, float, float]) -> Backdrop:
    small = image.convert("RGB")
    small.thumbnail((_SIDE, _SIDE))
    pixels = np.array(small)
    if max(paper := colours.paper_colour(pixels)) < 100:  # marks would be lost on a dark screen
        blank = colours.near(pixels, paper)
        pixels[blank], tinted = 255, blank.mean() < 0.75
        small = Image.fromarray(pixels) if tinted else ImageOps.invert(small)
    stored = io.BytesIO()
    small.quantize(_COLOURS).save(stored, "PNG")
    left, bottom, right, top = map(float, bounds)
    return Backdrop(stored.getvalue(), (left, bottom, right, top))
