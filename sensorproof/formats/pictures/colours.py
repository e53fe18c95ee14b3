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
        smooth = np.asarray(cv2.medianBlur(pixels, max(5, int(broad / 3) | 1)), np.uint8)
        flat = cv2.morphologyEx(smooth, cv2.MORPH_GRADIENT, np.ones((3, 3), np.uint8))
        colours = [paper_colour(pixels)]
        for colour in commonest(smooth[near(np.asarray(flat, np.uint8), (0, 0, 0))], 24, 0.001):
            area = near(smooth, colour)
            new = all(apart(colour, other) > SAME for other in colours)
            if new and masks.share(masks.opened(area, broad), area) > 0.3:
                colours.append(colour)
        colours += [c for c in named if all(apart(c, other) > 2 * SAME for other in colours)]
        labels = np.full(pixels.shape[:2], -1, np.int8)
        for number, colour in reversed(list(enumerate(colours))):
            # A blurred edge passes through other colours, but never for more than a pixel or two.
            own = near(pixels, colour)
            labels[masks.opened(own, 2) | (own & near(smooth, colour))] = number
        bare = labels >= 0
        if not bare.any():
            return cls(colours, np.zeros_like(labels), bare)
        _, nearest = cv2.distanceTransformWithLabels(
            (~bare).view(np.uint8), cv2.DIST_L2, 3, labelType=cv2.DIST_LABEL_PIXEL
        )
        return cls(colours, labels[bare][nearest - 1], bare)

    def strokes(self, pixels: Pixels, colour: Colour, least: float = 0.5) -> Bools:
        """Where a pen of this colour covers at least that share of a pixel."""
        under = np.array(self.colours, np.float32)[self.labels[~self.bare]]
        pen, seen = np.array(colour, np.float32) - under, pixels[~self.bare] - under
        contrast = np.linalg.norm(pen, axis=1).clip(1)
        cover = np.einsum("ij,ij->i", pen, seen) / contrast**2
        off = np.linalg.norm(seen - cover[:, None] * pen, axis=1)
        found = near(pixels, colour)
        found[~self.bare] |= (cover >= least) & (cover < 1.3) & (off < SAME + 0.12 * contrast)
        return found
