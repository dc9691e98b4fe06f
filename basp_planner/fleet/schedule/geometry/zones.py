"""Convex areas that bodies sweep, and which of them overlap."""

from collections import defaultdict
from collections.abc import Callable

import numpy as np
import shapely

from basp_planner.arrays import Array, blocks, group_offsets
from basp_planner.fleet.schedule.geometry.body import SweepSamples, VehicleBody
from basp_planner.fleet.schedule.geometry.levels import LevelTable
from basp_planner.fleet.schedule.geometry.records import RecordPool

_UNINDEXED = 300  # zones that are compared one by one, before the index is built again
_GRID = 1e5  # points that agree to the inverse of this [m] are the same
_MIX = np.array([0x9E3779B97F4A7C15, 0xC2B2AE3D27D4EB4F, 0xD6E8FEB86659FD93], np.uint64)


class ZoneTable:
    """Equal sweeps share a zone. A zone's conflicts are worked out when it is first used.

    `on_growth` gets the zones whose lists of conflicts have just become longer.
    """

    def __init__(self, levels: LevelTable) -> None:
        self.on_growth: Callable[[Array], None] = lambda _: None
        self._polygons, self._levels = RecordPool(np.dtype(object)), RecordPool(np.dtype(np.int16))
        self._other_levels = RecordPool(np.dtype(np.int16))
        self._numbers: dict[int, int] = {}
        self._near: dict[int, Array] = {}
        self._tree, self._indexed = shapely.STRtree([]), 0
        self._cabins, self._cabin_tree = levels.cabins, shapely.STRtree(levels.cabin_points())
        self._in_shaft: dict[int, list[int]] = defaultdict(list)
        self._shafts_of: dict[int, set[int]] = defaultdict(set)

    def __len__(self) -> int:
        return self._polygons.size

    def add(self, body: VehicleBody, poses: SweepSamples, rows: Array) -> Array:
        """Return the zones of the sweeps in `poses`. Their owners index `rows`, which have levels."""
        before, numbers = len(self), np.empty(len(rows), np.int32)
        first = group_offsets(poses.owner, len(rows))
        for part in blocks(len(rows), 20_000):
            starts = first[part.start : part.stop + 1]
            points = body.corners(
                SweepSamples(*(column[starts[0] : starts[-1]] for column in poses))
            )
            numbers[part] = self._add(points, starts - starts[0], rows[part])
        if len(self) > before:
            fresh = np.arange(before, len(self))
            self._note_shafts(fresh)
            self._link(fresh)
        return numbers

    def _add(self, points: Array, first: Array, rows: Array) -> list[int]:
        low, high = np.sort([rows["level"], rows["other_level"]], axis=0)
        keys = np.add.reduceat(_hashes(points).sum(axis=1), first[:-1])
        keys += _hashes(low + 1j * high)
        before, known = len(self), self._numbers
        numbers = [known.setdefault(key, len(known)) for key in keys.tolist()]
        values, sweeps = np.unique(numbers, return_index=True)
        if len(sweeps := sweeps[values >= before]):
            zone = np.full(len(rows), -1)
            zone[sweeps] = np.arange(len(sweeps))
            owner = zone.repeat(np.diff(first))
            outline = points[owner >= 0].reshape(-1, 1).view(float)
            lines = shapely.linestrings(outline, indices=owner[owner >= 0].repeat(points.shape[1]))
            self._polygons.add(shapely.convex_hull(lines))
            self._levels.add(low[sweeps])
            self._other_levels.add(high[sweeps])
        return numbers

    def _note_shafts(self, zones: Array) -> None:
        own, cabin = self._cabin_tree.query(self._polygons.rows[zones], "intersects")
        zone, cabins = zones[own], self._cabins[cabin]
        here = self._is_on(zone, cabins["level"])
        for number, shaft in zip(zone[here].tolist(), cabins["shaft"][here].tolist(), strict=True):
            self._in_shaft[shaft].append(number)
            self._shafts_of[number].add(shaft)

    def _link(self, fresh: Array) -> None:
        """Put new zones into the lists that exist already."""
        if not self._near:
            return
        grown = set()
        for zone, near in zip(fresh.tolist(), self._conflicts(fresh), strict=True):
            for other in self._near.keys() & near.tolist():
                self._near[other] = np.append(self._near[other], np.int32(zone))
                grown.add(other)
        self.on_growth(np.array(sorted(grown), int))

    def conflicts_of(self, zones: list[int]) -> list[Array]:
        """Return for each zone those that conflict with it, itself included."""
        if missing := sorted(set(zones).difference(self._near)):
            self._near.update(zip(missing, self._conflicts(np.array(missing)), strict=True))
        return [self._near[zone] for zone in zones]

    def conflicting_with(self, zones: list[int]) -> Array:
        """Return the zones that conflict with any of these, sorted."""
        return np.unique(np.concatenate([np.zeros(0, int), *self.conflicts_of(zones)]))

    def _is_on(self, zones: Array, level: Array) -> Array:
        return (self._levels.rows[zones] == level) | (self._other_levels.rows[zones] == level)

    @property
    def polygons(self) -> Array:
        """Each zone's polygon. The array stays valid, but lacks the zones that are added later."""
        return self._polygons.used

    def under_footprint(self, polygon: shapely.Geometry, levels: list[int]) -> Array:
        """Return the zones that a body with this outline would conflict with."""
        other = self._overlapping(np.array([polygon]))[1]
        found = [other[self._is_on(other, np.array(level))] for level in levels]
        cabins = self._cabins[self._cabin_tree.query(polygon, "intersects")]
        shafts = cabins["shaft"][np.isin(cabins["level"], levels)].tolist()
        return np.concatenate([other[:0], *found, *(self._in_shaft[shaft] for shaft in shafts)])

    def _overlapping(self, shapes: Array) -> tuple[Array, Array]:
        """Return the pairs of a shape's index and a zone that it overlaps, on any level."""
        polygons = self._polygons.used
        if len(self) - self._indexed > _UNINDEXED:
            self._tree, self._indexed = shapely.STRtree(polygons), len(self)
        own, other = self._tree.query(shapes, "intersects")
        late = shapely.STRtree(polygons[self._indexed :]).query(shapes, "intersects")
        return np.append(own, late[0]), np.append(other, late[1] + self._indexed)

    def _conflicts(self, zones: Array) -> list[Array]:
        own, other = self._overlapping(self._polygons.rows[zones])
        shares = self._is_on(other, self._levels.rows[zones[own]])
        shares |= self._is_on(other, self._other_levels.rows[zones[own]])
        own, other = own[shares], other[shares].astype(np.int32)
        order = np.lexsort((other, own))
        lists = np.split(other[order], group_offsets(own, len(zones))[1:-1])
        for index, zone in enumerate(zones.tolist()):
            for shaft in self._shafts_of.get(zone, ()):  # a lift holds one vehicle
                lists[index] = np.union1d(lists[index], self._in_shaft[shaft]).astype(np.int32)
        return lists

    near = conflicts_of  # RENAMED
    barred_by = conflicting_with  # RENAMED
    under = under_footprint  # RENAMED


def _hashes(points: Array) -> Array:
    """Return 64 bits for each complex point. Their sum names a set of points, in any order."""
    x, y = (np.rint(v * _GRID).astype(np.int64).view(np.uint64) for v in (points.real, points.imag))
    bits = x * _MIX[0] + np.uint64(1)
    for mixed in (y * _MIX[1], _MIX[0]):
        bits = (bits ^ (bits >> np.uint64(32))) * _MIX[2] + mixed
    bits = (bits ^ (bits >> np.uint64(29))) * _MIX[2]
    return bits ^ (bits >> np.uint64(32))
