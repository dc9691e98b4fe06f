"""Find the corners that can be rounded, and how far along each leg the rounding reaches."""

from dataclasses import dataclass

import numpy as np

from basp_planner.arrays import Array, expand, offsets
from basp_planner.geometry.segments import advance, biarcs, wrap
from basp_planner.graph.junctions import meetings
from basp_planner.graph.lanes import Lanes
from basp_planner.graph.tables import Places
from basp_planner.graph.turning import is_barred, tolerance
from basp_planner.model.vehicle import Vehicle

_SMALLEST_RADIUS = 0.001  # [m] anything tighter is a turn on the spot in disguise
_SHRINK, _TRIES = 0.8, 25


@dataclass(frozen=True)
class Corners:
    """Rounded corners, each from lane `before` to lane `after`, trimming both by `trim` [m].

    Between the two may lie `hop_count` point lanes, listed in `hops` from `first_hop`.
    """

    before: Array
    after: Array
    trim: Array
    first_hop: Array
    hop_count: Array
    hops: Array


def find_corners(lanes: Lanes, places: Places, vehicle: Vehicle) -> Corners:
    """Return the widest rounding that fits each corner."""
    rows = lanes.table
    free = np.full(len(lanes.xy), vehicle.max_corner_deviation > 0)
    free[: len(places.xy)] &= np.isnan(places.required_heading)
    arriving = np.flatnonzero(~rows["point"] & free[rows["head"]]).astype(np.int32)
    leaving = np.flatnonzero(~rows["point"] & free[rows["tail"]] & (rows["dwell"] == 0)).astype(
        np.int32
    )
    head, tail = (2 * rows[end] + rows["reverse"] for end in ("head", "tail"))
    key_count = 2 * len(lanes.xy)
    i, j = meetings(head[arriving], tail[leaving], key_count)

    # Bridge 0 is the empty one, for lanes that meet directly.
    bridges = [[], *_bridges(rows, free, tail, head)]
    entries = np.array([tail[hops[0]] for hops in bridges[1:]], int)
    exits = np.array([head[hops[-1]] for hops in bridges[1:]], int)
    onto, crossed = meetings(head[arriving], entries, key_count)
    pair, off = meetings(exits[crossed], tail[leaving], key_count)
    before, after = arriving[np.append(i, onto[pair])], leaving[np.append(j, off)]
    bridge = np.append(np.zeros(len(i), np.int32), crossed[pair] + 1)
    hop_count = np.array(list(map(len, bridges)))
    hops = np.array([hop for bridge_hops in bridges for hop in bridge_hops], int)
    bridge_barred = np.zeros(len(bridges), np.uint8)
    owner, _ = expand(hop_count, hop_count)
    np.bitwise_or.at(bridge_barred, owner, rows["barred_in"][hops] | rows["barred_out"][hops])

    angle = wrap(rows["heading_in"][after] - rows["heading_out"][before])
    barred = rows["barred_out"][before] | rows["barred_in"][after] | bridge_barred[bridge]
    # An arc tangent to two lines at `trim` from their corner passes it at trim * tan(angle / 4).
    size = np.maximum(abs(angle), 1e-12)
    trim = np.minimum(rows["length"][before], rows["length"][after]) / 2
    trim = np.minimum(trim, vehicle.max_corner_deviation / np.tan(size / 4))
    least_radius = max(vehicle.min_turning_radius, _SMALLEST_RADIUS) * (1 - 1e-9)
    fits = (size > tolerance(vehicle)) & ~is_barred(angle, barred)
    fits &= trim >= least_radius * np.tan(size / 2)

    plain = rows["straight"][before] & rows["straight"][after] & (bridge == 0)
    pending = np.flatnonzero(fits & ~plain)
    for _ in range(_TRIES):
        stray, peak = _misfit(lanes, before[pending], after[pending], trim[pending])
        good = (stray <= vehicle.max_corner_deviation * (1 + 1e-6)) & (
            peak * least_radius <= 1 + 1e-6
        )
        pending = pending[~good]
        if not len(pending):
            break
        slight = stray[~good] < 1.02 * vehicle.max_corner_deviation
        trim[pending] *= np.where(slight & (peak[~good] * least_radius <= 1), 0.98, _SHRINK)
    fits[pending] = False
    before, after, bridge = before[fits], after[fits], bridge[fits]
    first_hop, hop_count = offsets(hop_count).astype(np.int32), hop_count.astype(np.int32)
    return Corners(before, after, trim[fits], first_hop[bridge], hop_count[bridge], hops)


def rounding(lanes: Lanes, before: Array, after: Array, trim: Array) -> tuple[Array, Array]:
    """Return the two halves of each rounding. Between straight legs they form one circular arc."""
    start = _pose(lanes, before, lanes.table["length"][before] - trim)
    return biarcs(start, _pose(lanes, after, trim))


def _pose(lanes: Lanes, lane: Array, distance: Array) -> tuple[Array, Array, Array]:
    stretch = lanes.stretches[lanes.stretch_at(lane, distance)]
    return advance(stretch, distance - stretch["start"])


def _misfit(lanes: Lanes, before: Array, after: Array, trim: Array) -> tuple[Array, Array]:
    """Return how far [m] each rounding strays from its legs, and its largest curvature [1/m]."""
    halves = rounding(lanes, before, after, trim)
    starts = lanes.table["length"][before] - trim, 0
    stray = np.zeros(len(trim))
    for half, lane, start in zip(halves, (before, after), starts, strict=True):
        for fraction in np.linspace(0, 1, 9):
            x, y, _ = advance(half, fraction * half["length"])
            leg_x, leg_y, _ = _pose(lanes, lane, start + fraction * trim)
            stray = np.maximum(stray, np.hypot(x - leg_x, y - leg_y))
    return stray, np.maximum(halves[0]["peak"], halves[1]["peak"])


def _bridges(rows: Array, free: Array, tail: Array, head: Array) -> list[list[int]]:
    """Return a shortest chain of point lanes between each two places that such lanes connect."""
    usable = rows["point"] & (rows["dwell"] == 0) & free[rows["tail"]] & free[rows["head"]]
    onward: dict[int, dict[int, int]] = {}
    for lane in np.flatnonzero(usable).tolist():
        onward.setdefault(int(tail[lane]), {}).setdefault(int(head[lane]), lane)
    bridges = []
    for start in onward:
        chains: dict[int, list[int]] = {start: []}
        queue = [start]
        for place in queue:
            for reached, lane in onward.get(place, {}).items():
                if reached not in chains and len(chains) < 32:  # bounds a pathological cluster
                    chains[reached] = [*chains[place], lane]
                    bridges.append(chains[reached])
                    queue.append(reached)
    return bridges
