"""What the kernels that design and lay roundings work on."""

from typing import NamedTuple

import numpy as np

from basp_planner.arrays import Array, record
from basp_planner.geometry.segments import SHAPE
from basp_planner.graph.bounds import KinematicLimits

# How a lane goes on at one end. `links[lane, IN]` is its tail, and `links[lane, OUT]` its head.
LINK = record(
    lane="i4",  # into which a rounding may reach on from here, or -1
    junction="?",  # routes may come or go by another way
    uniform="?",  # the lane itself is one line or arc, which ends exactly at its positions
    kink="f8",  # [m] that a slight kink between the two needs for its own rounding, or 0
)
IN, OUT = 0, 1

# A kink or a step in curvature from lane `before` to lane `after`, or two of them close together.
CORNER = record(
    before="i4",
    after="i4",
    middle="i4",  # `middle_count` lanes lie between the two, from this one on
    middle_count="i2",
    kept="u1",  # a leg that the rounding must leave as it is
    held="?",  # it lies on a node with a required heading
    nonstop="?",  # the graph has no stop for it, as its roundings serve every way through
    angle="f8",  # [rad] from the end of `before` to the start of `after`
    reach="f8",  # [m] of either leg beyond which a wider rounding gains nothing
    need="f8",  # [m] of either leg that min_turning_radius takes
    widest="f8",  # [m] of either leg that its widest rounding takes; 0 if it has none
    cover="f8",  # [m] from it within which a start or goal may do better with a narrower one
)
KEEP_BEFORE, KEEP_AFTER = 1, 2

_DESIGN = "trim", "time", "length", "ramp", "k0", "k1", "k2", "k3"

# A rounding leaves `lane_in` and joins `lane_out`, at these distances [m] along them. It is a
# Transition, with a pad at either end that continues the leg unbent.
ROUNDING = record(
    corner="i4",
    lane_in="i4",
    lane_out="i4",
    **dict.fromkeys(["at_in", "at_out", "begin", "end", "pad_in", "pad_out"], "f8"),
    **dict.fromkeys(_DESIGN, "f8"),
)

# A design that holds for every corner of the same shape, in the job that made it, or in all if KEPT.
_KEY = ("angle", "k_in", "k_out", "gear_and_kept", "most")
KEPT = -1
MEMO = record(job="i8", **dict.fromkeys([*_KEY, *_DESIGN], "f8"))

# A lane of a corner's way, and where [m] it starts. The way's 0 is the end of lane `before`.
STAGE = record(lane="i8", start="f8")
MOST_LANES = 8192  # on either leg of a rounding, and between them

LEAST_TRIM = 1e-4  # [m]
CRUMB = 1e-8  # [m] that keeps an end of a rounding on the intended side of a node


class LaneLayout(NamedTuple):
    """The lanes and their corners. Corners are sorted by `before`; `joining` lists them by `after`."""

    lanes: Array
    stretches: Array
    links: Array
    corners: Array
    first_leaving: Array
    first_joining: Array
    joining: Array
    agility: KinematicLimits


def lookahead_of(layout: LaneLayout) -> float:
    """Return how far [m] from a corner its roundings matter, at most."""
    return float(layout.corners["cover"].max(initial=0) + layout.links["kink"].max(initial=0))


class RoundingWorkspace(NamedTuple):
    """Arrays that one thread at a time works in."""

    way: Array
    memo: Array
    job: Array  # one number, which is never 0
    shares: Array
    parts: Array


def new_workspace() -> RoundingWorkspace:
    """Return arrays to work in."""
    way = np.empty(3 * MOST_LANES, STAGE)
    return RoundingWorkspace(
        way, np.zeros(4093, MEMO), np.ones(1, np.int64), np.empty(64), np.empty(5, SHAPE)
    )
