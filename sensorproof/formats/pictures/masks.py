"""Operations on masks of pixels. Every length here is in pixels."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import Any

import cv2
import numpy as np
import shapely
from numpy.typing import NDArray

from sensorproof.core.arrays import Bools
from sensorproof.formats.plans.shapes import Shape, parts


def _bytes(mask: Bools) -> NDArray[np.uint8]:
    return np.ascontiguousarray(mask).view(np.uint8)


def grown(mask: Bools, by: float) -> Bools:
    side = 2 * round(by) + 1
    return np.asarray(cv2.dilate(_bytes(mask), np.ones((side, side), np.uint8)) > 0)


def widened(mask: Bools) -> Bools:
    """By one pixel, to the right and downwards."""
    return np.asarray(cv2.dilate(_bytes(mask), np.ones((2, 2), np.uint8)) > 0)


def opened(mask: Bools, width: float) -> Bools:
    """The parts that are at least this wide."""
    side = max(1, round(width))
    square = np.ones((side, side), np.uint8)
    core = cv2.erode(_bytes(mask), square, anchor=(0, 0), borderValue=(0,))
    return np.asarray(cv2.dilate(core, square, anchor=(side - 1, side - 1)) > 0)


def closed(mask: Bools, width: float) -> Bools:
    """With the gaps that are narrower than this."""
    margin = round(width) + 1
    return ~opened(~np.pad(mask, margin), width)[margin:-margin, margin:-margin]


def depth(mask: Bools) -> NDArray[np.float32]:
    """Each pixel's distance to the nearest that is not in the mask."""
    padded = np.pad(_bytes(mask), 1)
    return np.asarray(cv2.distanceTransform(padded, cv2.DIST_L2, 5)[1:-1, 1:-1], np.float32)


@dataclass(frozen=True, eq=False)
class Regions:
    """A mask's connected parts. Arrays have a row for each, after row 0 for all the rest."""

    labels: NDArray[Any]
    boxes: NDArray[Any]
    """Left, top, width and height."""
    areas: NDArray[Any]

    @classmethod
    def of(cls, mask: Bools, *, diagonal: bool = True) -> "Regions":
        _, labels, stats, _ = cv2.connectedComponentsWithStats(
            _bytes(mask), connectivity=8 if diagonal else 4
        )
        stats[0] = 0
        return cls(labels, stats[:, :4], stats[:, 4])

    @property
    def lengths(self) -> NDArray[Any]:
        return np.asarray(self.boxes[:, 2:].max(axis=1))

    def count(self, mask: Bools) -> NDArray[Any]:
        """How many of each region's pixels are in another mask."""
        return np.bincount(self.labels[mask], minlength=len(self.areas))

    def where(self, chosen: Bools) -> Bools:
        return np.asarray((chosen & (self.areas > 0))[self.labels])

    def largest(self, count: int) -> Iterator[tuple[int, Bools]]:
        for label in np.argsort(-self.areas, kind="stable")[:count]:
            if self.areas[label]:
                yield int(label), self.labels == label


def filled(mask: Bools) -> Bools:
    """With all that it surrounds."""
    padded = np.pad(_bytes(mask), 1)
    cv2.floodFill(padded, None, (0, 0), (2,))
    return np.asarray(padded[1:-1, 1:-1] != 2)


def enclosed(mask: Bools, gap: float) -> Bools:
    """With all that it surrounds once gaps of this width are closed."""
    reach = max(1, round(gap / 2))
    margin = reach + 1
    inside = ~grown(~filled(grown(np.pad(mask, margin), reach)), reach)
    return inside[margin:-margin, margin:-margin]


def rooms(mask: Bools, gaps: Iterable[float]) -> Bools:
    """The open space that it surrounds, once gaps of any of these widths are closed."""
    found = np.zeros_like(mask)
    for gap in gaps:
        reach = max(1, round(gap / 2))
        shut = grown(np.pad(mask, reach), reach)
        found |= grown(filled(shut) & ~shut, reach)[reach:-reach, reach:-reach]
    return found


def length(mask: Bools) -> int:
    """Of its edge."""
    return int(
        np.count_nonzero(mask[1:] ^ mask[:-1]) + np.count_nonzero(mask[:, 1:] ^ mask[:, :-1])
    )


def hull(mask: Bools) -> Bools:
    drawn = np.zeros(mask.shape, np.uint8)
    if mask.any():
        cv2.fillConvexPoly(drawn, cv2.convexHull(cv2.findNonZero(_bytes(mask))), (1,))
    return drawn > 0


def share(part: Bools, whole: Bools) -> float:
    """How much of `whole` is in `part`."""
    return int(np.count_nonzero(part & whole)) / max(1, int(np.count_nonzero(whole)))


def polygons(mask: Bools, tolerance: float = 1.0) -> list[Shape]:
    """The mask's areas, with x from the left and y up from the bottom."""
    # Contours run through the centres of pixels, so they are taken on a grid of pixels' corners.
    corners = _bytes(widened(np.pad(mask, ((0, 1), (0, 1)))))
    contours, tree = cv2.findContours(corners, cv2.RETR_CCOMP, cv2.CHAIN_APPROX_SIMPLE)
    rings: dict[int, list[Any]] = {}
    for number, contour in enumerate(contours):
        if len(contour) > 2:
            parent = int(tree[0, number, 3])
            ring = contour[:, 0] * (1.0, -1.0) + (0, len(mask))
            rings.setdefault(number if parent < 0 else parent, []).append(ring)
    found = (shapely.Polygon(outer, holes) for outer, *holes in rings.values())
    valid = (shapely.make_valid(shape, method="structure") for shape in found)
    return [part for shape in valid for part in parts(shape.simplify(tolerance), 2)]
