"""The few colours that a plan is drawn in, and which pixels have each."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import cv2
import numpy as np
from numpy.typing import NDArray

from sensorproof.core.arrays import Bools
from sensorproof.formats.pictures import masks
from sensorproof.formats.pictures.pixels import Pixels

Colour = tuple[int, ...]
"""Red, green and blue, from 0 to 255."""

SAME = 14
"""Colours no further apart than this, in red, green and blue, are taken for one."""
_SAMPLE = 200_000


def from_hex(text: str) -> Colour:
    return tuple(bytes.fromhex(text[1:]))


def to_hex(colour: Colour) -> str:
    return "#" + bytes(colour).hex()


def apart(first: Colour, second: Colour) -> float:
    return float(np.linalg.norm(np.subtract(first, second)))


def near(pixels: Pixels, colour: Colour, within: float = SAME) -> Bools:
    """Whether each of red, green and blue is about that near."""
    low, high = np.subtract(colour, 0.7 * within), np.add(colour, 0.7 * within)
    return np.asarray(cv2.inRange(pixels, low, high) > 0)


def commonest(rows: Pixels, most: int, least_share: float, within: float = SAME) -> list[Colour]:
    """The commonest colours in rows of pixels, no two of them within `within` of each other."""
    left = rows[:: len(rows) // _SAMPLE + 1].astype(np.int64)
    least = max(1.0, least_share * len(left))
    found: list[Colour] = []
    while len(found) < most and len(left):
        cells = (left >> 3) @ (1024, 32, 1)
        peak = np.median(left[cells == np.bincount(cells).argmax()], axis=0)
        close = np.linalg.norm(left - peak, axis=1) <= 1.3 * within
        if close.sum() < least:
            break
        found.append(tuple(int(value) for value in peak))
        left = left[~close]
    return found


def paper_colour(pixels: Pixels) -> Colour:
    """The commonest colour near the edges, unless that is only a wall or a frame along them."""
    rim = np.ones(pixels.shape[:2], dtype=bool)
    inset = max(1, min(rim.shape) // 16)
    rim[inset:-inset, inset:-inset] = False
    colours = commonest(pixels[rim], 3, 0.0)
    return next((c for c in colours if near(pixels, c).mean() > 0.2), colours[0])


def evenly_lit(pixels: Pixels) -> Pixels:
    """A scan or a photograph with its grain smoothed and its paper white. Others are unchanged."""
    small = pixels[:: len(pixels) // 200 + 1, :: pixels.shape[1] // 200 + 1].astype(np.float64)
    grey = small.mean(axis=2)
    if np.median(grey) < 110 or np.mean(np.abs(np.diff(grey, axis=1)) < 0.1) > 0.6:
        return pixels

    def terms(shape: tuple[int, ...]) -> NDArray[Any]:
        y, x = np.meshgrid(*(np.linspace(-1, 1, count) for count in shape), indexing="ij")
        return np.stack([x**0, x, y, x * x, x * y, y * y], axis=-1)

    basis, paper = terms(grey.shape), grey >= np.quantile(grey, 0.3)
    for _ in range(5):
        light = basis @ np.linalg.lstsq(basis[paper], small[paper])[0]
        paper = grey >= light.mean(axis=2) - 6
    gain = cv2.resize((255 / light.clip(60)).astype(np.float32), pixels.shape[1::-1])
    lit = (cv2.bilateralFilter(pixels, 5, 40, 2) * gain).clip(0, 255).astype(np.uint8)
    lit[near(lit, (255, 255, 255), 2 * SAME)] = 255
    return np.asarray(lit)


@dataclass(frozen=True, eq=False)
class Fills:
    """The colours of broad areas, as if no line or letter were drawn over them."""

    colours: list[Colour]
    """The paper's comes first."""
    labels: NDArray[Any]
    """The number of each pixel's colour; under a line, that of the nearest area."""
    bare: Bools
    """Where nothing is drawn over them."""

    @classmethod
    def of(cls, pixels: Pixels, broad: float, named: Sequence[Colour]) -> "Fills":
        """A fill has areas `broad` pixels wide, or is `named`."""
        spread = cv2.morphologyEx(pixels, cv2.MORPH_GRADIENT, np.ones((2, 2), np.uint8))
        flat = near(np.asarray(spread, np.uint8), (0, 0, 0))
        colours = [paper_colour(pixels)]
        for colour in commonest(pixels[flat], 24, 0.001):
            own = masks.opened(near(pixels, colour), 2)
            area = masks.closed(own, max(3, broad / 5))  # across the lines of tiles or hatching
            new = all(apart(colour, other) > SAME for other in colours)
            if new and masks.share(masks.opened(area, broad), area) > 0.3:
                colours.append(colour)
        colours += [c for c in named if all(apart(c, other) > SAME for other in colours)]
        labels = np.full(pixels.shape[:2], -1, np.int8)
        for number, colour in reversed(list(enumerate(colours))):
            # A blurred edge passes through other colours, but never for more than a pixel.
            labels[masks.opened(near(pixels, colour), 2)] = number
        bare = labels >= 0
        if not bare.any():
            return cls(colours, np.zeros_like(labels), bare)
        _, nearest = cv2.distanceTransformWithLabels(
            (~bare).view(np.uint8), cv2.DIST_L2, 3, labelType=cv2.DIST_LABEL_PIXEL
        )
        return cls(colours, labels[bare][nearest.astype(np.int32) - 1], bare)

    def pens(self, pixels: Pixels) -> list[Colour]:
        """The commonest colours along the middles of lines, whose edges are blurred."""
        under = np.array(self.colours, np.uint8)[self.labels]
        contrast = cv2.absdiff(pixels, under).max(axis=2)
        peak = cv2.dilate(contrast, np.ones((3, 3), np.uint8))
        middles = (contrast > 3 * SAME) & (contrast >= 0.9 * peak)
        return commonest(pixels[middles], 8, 0.01, 2 * SAME)

    def cover(self, pixels: Pixels, pen: Colour) -> NDArray[np.float32]:
        """How much of each pixel a pen covers: 0 under another hue, over 1 under a darker shade."""
        under = np.array(self.colours, np.float32)[self.labels[~self.bare]]
        full, seen = np.array(pen, np.float32) - under, pixels[~self.bare] - under
        contrast = np.linalg.norm(full, axis=1).clip(1)
        part = np.einsum("ij,ij->i", full, seen) / contrast**2
        off = np.linalg.norm(seen - part[:, None] * full, axis=1)
        cover = np.zeros(self.bare.shape, np.float32)
        cover[~self.bare] = part * (off < SAME + 0.15 * contrast * part.clip(0, 1))
        cover[near(pixels, pen)] = 1
        return cover

    def strokes(self, pixels: Pixels, pen: Colour) -> tuple[Bools, Bools]:
        """A pen's lines at their true width, where they are half as dark as in their middle; and
        all that it touched, however faintly, which leaves no break in a fine line."""
        cover = self.cover(pixels, pen)
        own = near(pixels, pen, 2 * SAME)
        if masks.share(masks.opened(own, 4), own) > 0.5:
            cover[cover > 1.25] = 0  # lines in a darker shade of a solid colour are another pen
        peak = cv2.dilate(cover, np.ones((3, 3), np.uint8))
        touched = cover >= min(0.5, 3 * SAME / max(1.0, apart(pen, self.colours[0])))
        return touched & (cover >= 0.5 * peak), touched
