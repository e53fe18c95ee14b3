"""Where targets can walk, and the walls that stand between them and the sensors."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import shapely
from numpy.typing import NDArray

from sensorproof.core.arrays import Bools, Floats, Ints
from sensorproof.formats.plans.shapes import Shape as Shape
from sensorproof.formats.plans.shapes import parts as parts
from sensorproof.formats.plans.shapes import segments as segments
from sensorproof.scenarios.field.materials import PLAIN, Material
from sensorproof.scenarios.field.reading import FloorReading

Rings = tuple[Floats, ...]
"""A polygon's outer ring, then its holes."""

ON_WALL = 0.05
"""Metres. What is this near to a wall is mounted on it, and is not blocked by it."""
WALL_THICKNESS = 0.4
"""Metres. Lines that a link meets within this distance are the faces of one wall."""
LOSS_STEPS = 30
"""Losses add up as whole numbers, of which a plain wall has this many: tenths of a decibel."""


def rings(shape: Shape) -> tuple[Rings, ...]:
    """Polygons as arrays. Outer rings run anticlockwise, and holes clockwise."""
    return tuple(
        tuple(shapely.get_coordinates(ring) for ring in (polygon.exterior, *polygon.interiors))
        for polygon in parts(shapely.orient_polygons(shape), 2)
    )


def onto(area: Shape, positions: Floats) -> tuple[Floats, Ints]:
    """Positions moved to the nearest place in an area, and which of its polygons each is in."""
    pieces, spots = np.array(parts(area, 2)), shapely.points(positions[:, :2])
    _, piece = shapely.STRtree(pieces).query_nearest(spots, all_matches=False)
    shapely.prepare(pieces)
    off = np.flatnonzero(~shapely.intersects(pieces[piece], spots))
    moves = shapely.shortest_line(spots[off], pieces[piece[off]])
    moved = positions.copy()
    moved[off, :2] = shapely.get_coordinates(moves)[1::2]
    return moved, piece


def walkable_area(outline: Shape, solid: list[Shape], min_width: float) -> Shape:
    """Strips narrower than `min_width` are not walkable."""
    free = outline.difference(shapely.union_all(solid)) if solid else outline
    if min_width:
        # A little under half, so that a passage of exactly this width stays open.
        half = 0.499 * min_width
        core = free.buffer(-half, join_style="mitre")
        free = core.buffer(half, join_style="mitre").intersection(free)
    roomy = [piece for piece in parts(free, 2) if piece.area > (2 * min_width) ** 2]
    return shapely.MultiPolygon(roomy).simplify(1e-6).normalize()


def joined(lines: list[Shape]) -> Floats:
    """As few straight segments as make up these lines."""
    merged = shapely.line_merge(shapely.union_all(lines))
    return segments([merged.simplify(1e-6)])


@dataclass(frozen=True, eq=False)
class Floor:
    """One storey, in metres. Heights are measured from it."""

    pieces: tuple[Rings, ...]
    """The walkable area."""
    outline: tuple[Rings, ...]
    walls: Floats
    """Straight segments, shape (walls, 2 ends, 2)."""
    reading: FloorReading | None = None
    """How it was read, if it comes from a file."""
    materials: tuple[Material, ...] = (PLAIN,)
    wall_material: Ints | None = None
    """Each segment's place in `materials`. By default the first."""
    wall_height: Floats | None = None
    """Infinite for a segment that reaches the ceiling, as all do by default."""
    wall_solid: Bools | None = None
    """Whether a segment is a face with the solid wall on its left. By default none is."""

    @classmethod
    def of(
        cls,
        outline: Shape,
        obstacles: Iterable[Shape] = (),
        walls: Iterable[Shape] = (),
        min_width: float = 0.0,
    ) -> "Floor":
        """From Shapely polygons and lines. Strips narrower than `min_width` are not walkable."""
        solid = list(obstacles)
        edges = [polygon.boundary for shape in (outline, *solid) for polygon in parts(shape, 2)]
        pieces = rings(walkable_area(outline, solid, min_width))
        return cls(pieces, rings(outline.normalize()), joined([*edges, *walls]))

    @cached_property
    def walkable(self) -> Shape:
        """The walkable area as a Shapely geometry."""
        return shapely.MultiPolygon([(piece[0], piece[1:]) for piece in self.pieces])

    @cached_property
    def extent(self) -> Shape:
        """All that the outline encloses, obstacles included."""
        return shapely.MultiPolygon([(piece[0], piece[1:]) for piece in self.outline])

    def clear_of_walls(self, clearance: float) -> Shape:
        """The walkable area, less all within `clearance` of a wall. Walls cut it into rooms."""
        lines = shapely.line_merge(shapely.multilinestrings(self.walls))
        # Square ends and mitred corners keep the number of corners low, for route finding.
        near = shapely.buffer(parts(lines, 1), clearance, cap_style="square", join_style="mitre")
        free = self.walkable.difference(shapely.union_all(near))
        return shapely.MultiPolygon(parts(free.simplify(clearance / 4), 2))

    def contains(self, positions: Floats) -> Bools:
        """Whether each position is on the walkable area, its edge included."""
        shapely.prepare(self.walkable)
        spots = shapely.points(positions[:, :2])
        return np.asarray(shapely.dwithin(self.walkable, spots, ON_WALL))

    def crossings(self, sources: Floats, targets: Floats) -> NDArray[np.uint8]:
        """How many walls each straight link passes through, shape (sources, targets).

        Walls are indexed once for each source, so pass the sensors first and many targets at once.
        """
        return self._along("count", sources, targets).astype(np.uint8)

    def blocked(self, sources: Floats, targets: Floats) -> Bools:
        """Whether each link meets a wall that light does not pass."""
        return self._along("opaque", sources, targets) > 0

    def losses(
        self, sources: Floats, targets: Floats, longest: float | None = None
    ) -> NDArray[np.uint16]:
        """Each link's loss, in steps of which a plain wall has `LOSS_STEPS`.

        A link longer than `longest` is not traced, and has none.
        """
        return self._along("loss", sources, targets, longest)

    def plain_walls(self, sources: Floats, targets: Floats, longest: float | None = None) -> Floats:
        """Each link's loss as a number of plain walls: a count, where none has a material."""
        return self.losses(sources, targets, longest) / np.float64(LOSS_STEPS)

    def paired_crossings(self, sources: Floats, rows: Ints, targets: Floats) -> NDArray[np.uint8]:
        """`crossings` for single links only: from `sources[rows[i]]` to `targets[i]`."""
        return self._paired("count", sources, rows, targets).astype(np.uint8)

    def paired_blocked(self, sources: Floats, rows: Ints, targets: Floats) -> Bools:
        """`blocked` for single links."""
        return self._paired("opaque", sources, rows, targets) > 0

    def paired_walls(self, sources: Floats, rows: Ints, targets: Floats) -> Floats:
        """`plain_walls` for single links."""
        return self._paired("loss", sources, rows, targets) / np.float64(LOSS_STEPS)

    def paired_excess(self, sources: Floats, rows: Ints, targets: Floats) -> Floats:
        """The metres that walls of a known material add to a time of flight on each link."""
        return self._paired("excess", sources, rows, targets) / np.float64(1000)

    @cached_property
    def _weighted(self) -> dict[str, Floats]:
        """For each quantity, the walls that have any of it, as the kernel takes them."""
        count = len(self.walls)
        material = np.zeros(count, np.int64) if self.wall_material is None else self.wall_material
        height = np.full(count, np.inf) if self.wall_height is None else self.wall_height
        solid = np.zeros(count) if self.wall_solid is None else self.wall_solid
        weights = {
            "count": [1 for _ in self.materials],
            "opaque": [int(not m.transparent) for m in self.materials],
            "loss": [round(m.loss_db / PLAIN.loss_db * LOSS_STEPS) for m in self.materials],
            "excess": [round(1000 * m.excess) for m in self.materials],
        }
        tables = {
            name: np.column_stack(
                [self.walls.reshape(-1, 4), np.take(own, material), height, solid]
            )
            for name, own in weights.items()
        }
        return {name: np.ascontiguousarray(rows[rows[:, 4] > 0]) for name, rows in tables.items()}

    def _along(
        self, quantity: str, sources: Floats, targets: Floats, longest: float | None = None
    ) -> NDArray[np.uint16]:
        from sensorproof.scenarios.field.crossings import add_crossings

        walls, any_one = self._weighted[quantity], quantity == "opaque"
        limit = np.inf if longest is None else longest * (1 + 1e-9)
        return add_crossings(walls, sources, targets, ON_WALL, WALL_THICKNESS, any_one, limit)

    def _paired(
        self, quantity: str, sources: Floats, rows: Ints, targets: Floats
    ) -> NDArray[np.uint16]:
        sums = np.zeros(len(rows), dtype=np.uint16)
        if len(self._weighted[quantity]):
            order = np.argsort(rows, kind="stable")
            for links in np.split(order, np.flatnonzero(np.diff(rows[order])) + 1):
                sums[links] = self._along(
                    quantity, sources[rows[links[:1]]], targets[links]
                ).ravel()
        return sums

    def drawing(self) -> dict[str, Any]:
        """Outline, walkable area and walls as JSON data, with no more detail than a map shows."""
        left, bottom, right, top = self.extent.bounds
        tolerance = max(right - left, top - bottom) / 2000
        digits = int(np.ceil(-np.log10(tolerance)))

        def listed(shape: Shape) -> list[Any]:
            polygons = rings(shape.simplify(tolerance))
            return [[ring.round(digits).tolist() for ring in polygon] for polygon in polygons]

        lines = shapely.line_merge(shapely.multilinestrings(self.walls)).simplify(tolerance)
        return {
            "outline": listed(self.extent),
            "walkable": listed(self.walkable),
            "walls": [
                shapely.get_coordinates(line).round(digits).tolist()
                for line in parts(lines, 1)
                if line.length > tolerance
            ],
        }
