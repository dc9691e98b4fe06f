"""The arrays on which the kernels find, design and write the roundings of corners.

A *corner* is a step in heading (a *kink*) or in curvature between two lanes. A *rounding* is the
curve that replaces it, together with the same length, the *trim*, of the lanes on either *side*:
the entry and the exit. It may reach through several lanes there, by following their links.
"""

from typing import Any, NamedTuple

import numpy as np

from basp_planner.arrays import Array, record
from basp_planner.geometry.segments import SHAPE
from basp_planner.geometry.transitions import Transition
from basp_planner.graph.bounds import KinematicLimits
from basp_planner.graph.steering_bounds import MAX_CELLS
from basp_planner.jit import inline

# How a lane goes on at one of its ends: `links[lane, TAIL]` or `links[lane, HEAD]`.
LINK = record(
    lane="i4",  # the lane that continues it, into which a rounding may reach; or -1
    junction="?",  # routes may also come or go by another lane here
    uniform="?",  # the lane itself is one line or circular arc, which ends exactly at its positions
    kink_trim="f8",  # [m] that a slight kink between the two lanes needs for its own rounding, or 0
)
TAIL = 0
HEAD = 1

# A corner from lane `before` to lane `after`. A *compound* corner is two corners that are rounded
# as one. It has *middle* lanes, which lie between the two.
CORNER = record(
    before="i4",
    after="i4",
    middle="i4",  # the first of the middle lanes, or -1
    middle_count="i2",
    fixed_side="u1",  # ENTRY or EXIT, if the rounding must leave that side as drawn; or NO_SIDE
    has_required_heading="?",  # it lies on a node with a required heading
    omits_stop="?",  # the graph has no stop for it, as its roundings serve every route through it
    angle="f8",  # [rad] the change of heading from the end of `before` to the start of `after`
    max_trim="f8",  # [m] beyond which a wider rounding gains nothing
    min_trim="f8",  # [m] that the vehicle's turning radius needs
    widest="f8",  # [m] the trim of its widest rounding; 0 if it has none; or NOT_DESIGNED
    cover="f8",  # [m] from it, within which a start or goal may do better with a narrower rounding
)
NO_SIDE = 0
ENTRY = 1
EXIT = 2
NOT_DESIGNED = -1

_DESIGN_FIELDS = {
    "trim": "f8",  # [m]
    "time": "f8",  # [s] that the rounding costs
    **dict.fromkeys(Transition._fields, "f8"),
}

# A rounding in its place. It is a Transition with a *pad* at either end, which is usually empty. A
# pad continues the transition's curvature, to carry the rounding past a slight kink.
ROUNDING = record(
    corner="i4",
    lane_in="i4",  # the lane that it leaves
    lane_out="i4",  # the lane that it joins
    at_in="f8",  # [m] along `lane_in`
    at_out="f8",  # [m] along `lane_out`
    begin="f8",  # [m] the same two places along the corner's path, on which the corner is at 0
    end="f8",
    pad_in="f8",  # [m]
    pad_out="f8",
    **_DESIGN_FIELDS,
)

# A design that serves every corner of the same shape. The five fields after `job` are its key.
CACHED_DESIGN = record(
    job="i8",  # the job that made it, and that alone may use it; or EVERY_JOB; or 0 if it is empty
    angle="f8",
    k_in="f8",
    k_out="f8",
    gear_and_side="f8",
    max_trim="f8",
    **_DESIGN_FIELDS,
)
EVERY_JOB = -1
DESIGN_CACHE_SIZE = 4093  # a prime

# A piece of a rounding that is being timed, with w [m^2/s^2] at its ends. See `tables.PIECE`.
TIMED_PIECE = record(length="f8", w_max="f8", up="f8", down="f8", w_in="f8", w_out="f8")

# One lane of a corner's path, and the distance [m] along that path at which it starts.
PATH_SLOT = record(lane="i8", start="f8")
MAX_LANES = 8192  # on either side of a corner, and in its middle

SMALLEST_TRIM = 1e-4  # [m] that is worth designing
NODE_MARGIN = 1e-8  # [m] that keeps an end of a rounding on the intended side of a node

_SHARE_BUCKETS = 64


class LaneLayout(NamedTuple):
    """The lanes of a graph, with the links and the corners between them."""

    lanes: Array  # LANE records
    segments: Array  # LANE_SEGMENT records
    links: Array  # (lanes, 2) LINK records
    corners: Array  # CORNER records, sorted by `before`
    first_leaving: Array  # (lanes + 1,) where the corners at each lane's head start in `corners`
    first_joining: Array  # (lanes + 1,) where those at each lane's tail start in `joining`
    joining: Array  # the numbers of the corners, sorted by `after`
    limits: KinematicLimits


def lookahead_of(layout: LaneLayout) -> float:
    """Return the greatest distance [m] from any corner at which its roundings matter."""
    largest_cover = layout.corners["cover"].max(initial=0)
    return float(largest_cover + layout.links["kink_trim"].max(initial=0))


class RoundingWorkspace(NamedTuple):
    """The arrays in which one thread at a time designs roundings, since kernels cannot allocate."""

    slots: Array  # PATH_SLOT records, for one corner's path
    design_cache: Array  # CACHED_DESIGN records, as a hash table
    job: Array  # (1,) the number of the current job, which is never 0. Raising it empties the cache
    shares: Array  # the trims [m] that one corner's neighbours leave it
    shapes: Array  # the five SHAPE records of one rounding
    pieces: Array  # the TIMED_PIECE records of one rounding


def new_workspace() -> RoundingWorkspace:
    """Return a workspace with an empty cache."""
    return RoundingWorkspace(
        slots=np.empty(3 * MAX_LANES, PATH_SLOT),
        design_cache=np.zeros(DESIGN_CACHE_SIZE, CACHED_DESIGN),
        job=np.ones(1, np.int64),
        shares=np.empty(_SHARE_BUCKETS),
        shapes=np.empty(5, SHAPE),
        pieces=np.empty(3 * MAX_CELLS, TIMED_PIECE),
    )


@inline
def store_curve(row: Any, curve: Transition) -> None:
    """Write a transition into a ROUNDING or CACHED_DESIGN record."""
    row["length"], row["ramp"], row["k0"], row["k1"], row["k2"], row["k3"] = curve


@inline
def stored_curve(row: Any) -> Transition:
    """Return the transition in a ROUNDING or CACHED_DESIGN record."""
    return Transition(row["length"], row["ramp"], row["k0"], row["k1"], row["k2"], row["k3"])


@inline
def record_at(records: Array, index: int) -> Any:
    """Return `records[index]`, or the last record if the array is too short.

    A kernel that runs out of room writes there and goes on counting, so that it can be run again.
    """
    return records[min(index, len(records) - 1)]
