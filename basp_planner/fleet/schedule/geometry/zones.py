"""The zones of the track network, and which of them conflict.

A zone is the convex hull of a sweep of `body`. Two zones conflict if they overlap on a level, or
if each covers a cabin of one lift. `tracks` adds and discards zones, and `traffic.schedule` turns
their conflicts into reservations.
"""

from collections import defaultdict
from collections.abc import Callable

import numpy as np
import shapely

from basp_planner.arrays import Array, blocks, group_offsets, record, table
from basp_planner.fleet.schedule.geometry.body import SweepSamples, VehicleBody
from basp_planner.fleet.schedule.geometry.levels import LevelTable
from basp_planner.fleet.schedule.geometry.polygon_index import PolygonIndex
from basp_planner.fleet.schedule.geometry.record_pool import RecordPool

_SWEEPS_AT_ONCE = 20_000  # which bounds the temporary arrays
_HASH_GRID = 1e5  # [1/m] points that round to the same multiple of its inverse are the same
_HASH_FACTORS = np.array([0x9E3779B97F4A7C15, 0xC2B2AE3D27D4EB4F, 0xD6E8FEB86659FD93], np.uint64)

_ZONE = record(
    key="u8",  # the hash of its sweep and its levels
    lower_level="i2",
    upper_level="i2",  # differs from the lower on an edge between levels
)


class ZoneTable:
    """All zones by number. Equal sweeps share one, and conflicts are worked out at first use.

    Attributes:
        on_growth: Is called with the zones whose lists of conflicts have just become longer.
        on_discard: Is called with the zones that have just been discarded.
    """

    def __init__(self, levels: LevelTable) -> None:
        self.on_growth: Callable[[Array], None] = lambda _: None
        self.on_discard: Callable[[Array], None] = lambda _: None
        # The two pools are changed alike, so a zone has the same row in both.
        self._zones = RecordPool(_ZONE)
        self._polygons = RecordPool(np.dtype(object))
        self._index = PolygonIndex()
        self._zone_of_key: dict[int, int] = {}
        self._known_conflicts: dict[int, Array] = {}

        self._cabins = levels.cabins
        cabin_points = shapely.points(np.column_stack((self._cabins["x"], self._cabins["y"])))
        self._cabin_tree = shapely.STRtree(cabin_points)
        self._zones_in_lift: dict[int, set[int]] = defaultdict(set)
        self._lifts_of_zone: dict[int, set[int]] = defaultdict(set)

    def __len__(self) -> int:
        """Return one more than the highest number that a zone has had."""
        return self._zones.size

    @property
    def polygons(self) -> Array:
        """A view of each zone's polygon, or None for a discarded one. Copy it to keep it."""
        return self._polygons.used

    def add(self, body: VehicleBody, samples: SweepSamples, owners: Array) -> Array:
        """Return the zone of each sweep in `samples`, and add those that are new.

        `owners` has a MOVE or VERTEX record for each sweep, which gives its levels.
        """
        zones = np.empty(len(owners), np.int32)
        first_sample = group_offsets(samples.sweep, len(owners))
        added = [np.zeros(0, int)]
        for block in blocks(len(owners), _SWEEPS_AT_ONCE):
            bounds = first_sample[block.start : block.stop + 1]
            corners = body.corners(samples.take(slice(bounds[0], bounds[-1])))
            bounds = bounds - bounds[0]
            records = _zone_records(corners, bounds, owners[block])
            added.append(self._add_unknown(records, corners, bounds))
            zones[block] = [self._zone_of_key[key] for key in records["key"].tolist()]
        new_zones = np.concatenate(added)
        if len(new_zones):
            self._index.add(new_zones)
            self._note_lifts(new_zones)
            self._extend_known_conflicts(new_zones)
        return zones

    def _add_unknown(self, records: Array, corners: Array, bounds: Array) -> Array:
        """Add a zone for each key among the `records` that has none, and return those zones."""
        first_with_key: dict[int, int] = {}
        for sweep, key in enumerate(records["key"].tolist()):
            if key not in self._zone_of_key:
                first_with_key.setdefault(key, sweep)
        if not first_with_key:
            return np.zeros(0, int)
        sweeps = np.array(list(first_with_key.values()))
        zones = self._zones.insert(records[sweeps], may_reuse=True)
        self._polygons.insert(_hulls(corners, bounds, sweeps), may_reuse=True)
        self._zone_of_key.update(zip(first_with_key, zones.tolist(), strict=True))
        return zones

    def _note_lifts(self, zones: Array) -> None:
        index, cabin = self._cabin_tree.query(self._polygons.rows[zones], "intersects")
        covering, cabins = zones[index], self._cabins[cabin]
        is_inside = self._is_on_level(covering, cabins["level"])
        lifts = cabins["lift"][is_inside].tolist()
        for zone, lift in zip(covering[is_inside].tolist(), lifts, strict=True):
            self._zones_in_lift[lift].add(zone)
            self._lifts_of_zone[zone].add(lift)

    def _extend_known_conflicts(self, new_zones: Array) -> None:
        """Put new zones into the lists of conflicts that have been worked out already."""
        known = self._known_conflicts
        if not known:
            return
        grown = set()
        for zone, others in zip(new_zones.tolist(), self._find_conflicts(new_zones), strict=True):
            for other in known.keys() & others.tolist():
                known[other] = np.append(known[other], np.int32(zone))
                grown.add(other)
        self.on_growth(np.array(sorted(grown), int))

    def discard(self, zones: Array) -> None:
        """Remove zones that no move or vertex has any more. Their numbers will be used again."""
        known = self._known_conflicts
        _, nearby = self._index.query(self.polygons, self._polygons.rows[zones], None)
        neighbours = set(nearby.tolist())
        for zone in zones.tolist():
            for lift in self._lifts_of_zone.pop(zone, ()):
                self._zones_in_lift[lift].remove(zone)
                neighbours |= self._zones_in_lift[lift]
            known.pop(zone, None)
            del self._zone_of_key[int(self._zones.rows["key"][zone])]
            self._zones.discard(zone)
            self._polygons.discard(zone)
        is_kept = np.ones(len(self), bool)
        is_kept[zones] = False
        for neighbour in known.keys() & neighbours:
            known[neighbour] = known[neighbour][is_kept[known[neighbour]]]
        self._polygons.rows[zones] = None
        self._index.remove(zones)
        self.on_discard(zones)

    def conflicts_of(self, zones: list[int]) -> list[Array]:
        """Return for each zone those that conflict with it, itself included."""
        known = self._known_conflicts
        if missing := sorted(set(zones).difference(known)):
            known.update(zip(missing, self._find_conflicts(np.array(missing)), strict=True))
        return [known[zone] for zone in zones]

    def conflicting_with(self, zones: list[int]) -> Array:
        """Return the zones that conflict with any of these, sorted."""
        return np.unique(np.concatenate([np.zeros(0, int), *self.conflicts_of(zones)]))

    def under_footprint(self, outline: shapely.Geometry, levels: list[int]) -> Array:
        """Return the zones that conflict with an outline on these levels, some perhaps twice."""
        _, overlapping = self._index.query(self.polygons, np.array([outline]), "intersects")
        found = [overlapping[self._is_on_level(overlapping, np.array(level))] for level in levels]
        cabins = self._cabins[self._cabin_tree.query(outline, "intersects")]
        for lift in cabins["lift"][np.isin(cabins["level"], levels)].tolist():
            found.append(np.fromiter(self._zones_in_lift[lift], int))
        return np.concatenate([np.zeros(0, int), *found])

    def _is_on_level(self, zones: Array, level: Array) -> Array:
        rows = self._zones.rows
        return (rows["lower_level"][zones] == level) | (rows["upper_level"][zones] == level)

    def _find_conflicts(self, zones: Array) -> list[Array]:
        index, other = self._index.query(self.polygons, self._polygons.rows[zones], "intersects")
        rows, own = self._zones.rows, zones[index]
        shares_level = self._is_on_level(other, rows["lower_level"][own])
        shares_level |= self._is_on_level(other, rows["upper_level"][own])
        index = index[shares_level]
        other = other[shares_level].astype(np.int32)
        order = np.lexsort((other, index))
        conflicts = np.split(other[order], group_offsets(index, len(zones))[1:-1])
        for position, zone in enumerate(zones.tolist()):
            for lift in self._lifts_of_zone.get(zone, ()):
                in_lift = np.fromiter(self._zones_in_lift[lift], np.int32)
                conflicts[position] = np.union1d(conflicts[position], in_lift)
        return conflicts


def _zone_records(corners: Array, bounds: Array, owners: Array) -> Array:
    """Return a record for each sweep. Sweep i has the rows of `corners` from `bounds[i]` to the next."""
    lower, upper = np.sort([owners["level"], owners["other_level"]], axis=0)
    keys = np.add.reduceat(_hashes(corners).sum(axis=1), bounds[:-1])
    keys += _hashes(lower + 1j * upper)
    return table(_ZONE, len(keys), key=keys, lower_level=lower, upper_level=upper)


def _hulls(corners: Array, bounds: Array, sweeps: Array) -> Array:
    """Return the convex hulls of some of the sweeps, whose numbers must be sorted."""
    hull_of_sweep = np.full(len(bounds) - 1, -1)
    hull_of_sweep[sweeps] = np.arange(len(sweeps))
    hull_of_sample = hull_of_sweep.repeat(np.diff(bounds))
    is_wanted = hull_of_sample >= 0
    points = corners[is_wanted].reshape(-1, 1).view(float)
    hull_of_point = hull_of_sample[is_wanted].repeat(corners.shape[1])
    return shapely.convex_hull(shapely.linestrings(points, indices=hull_of_point))


def _hashes(points: Array) -> Array:
    """Return 64 well-mixed bits for each point x + iy. Their sum names a set of points, in any order."""
    x = np.rint(points.real * _HASH_GRID).astype(np.int64).view(np.uint64)
    y = np.rint(points.imag * _HASH_GRID).astype(np.int64).view(np.uint64)
    x_factor, y_factor, mixer = _HASH_FACTORS
    bits = x * x_factor + np.uint64(1)
    bits = _folded(bits, 32) * mixer + y * y_factor
    bits = _folded(bits, 32) * mixer + x_factor
    return _folded(_folded(bits, 29) * mixer, 32)


def _folded(bits: Array, shift: int) -> Array:
    """Return bits with the high ones mixed into the low ones, which a product never does."""
    return bits ^ (bits >> np.uint64(shift))
