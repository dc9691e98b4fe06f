"""A corner's path: the lanes on both sides of it, as drawn, on one scale of distance.

A rounding may reach through several linked lanes. This module lets `design`, `deviation` and
`arc_writer` treat them as one curve. The distance s [m] along it is 0 at the end of the corner's
lane `before`. The *entry* has negative s. The *middle* lanes of a compound corner come next, if
there are any, and then the *exit*:

    ... entry lanes, before | middle lanes | after, exit lanes ...
                          s = 0       s = middle_length

The heading may step at s = 0, so a lookup says which side of that it means. A rounding's *trim* is
the length that it replaces of the entry, and of the exit.
"""

import math
from typing import Any, NamedTuple

from basp_planner.arrays import Array, last_up_to
from basp_planner.geometry.transitions import PathState, state_of
from basp_planner.graph.rounding.records import (
    ENTRY,
    EXIT,
    HEAD,
    MAX_LANES,
    NODE_MARGIN,
    TAIL,
    LaneLayout,
)
from basp_planner.jit import inline, routine

# The slot of lane `before`. The entry is filled in downwards from here, and the rest upwards.
LAST_ENTRY_SLOT = MAX_LANES - 1

_HALF_TOLERANCE = 1e-6  # [m] by which a length may fall short of a half, and count as one

_last_up_to = inline(last_up_to)


class CornerPath(NamedTuple):
    """The lanes round one corner, in driving order."""

    slots: Array  # PATH_SLOT records, of which those from `first` to `last` are in use
    first: int
    first_exit: int  # the slot of the corner's lane `after`
    last: int
    middle_length: float  # [m] 0, unless it is a compound corner
    available_trim: float  # [m] the most that a rounding can take of these lanes
    uniform_trim: float  # [m] up to this trim, each side is a single line or circular arc


class RoundingSpan(NamedTuple):
    """The part of a corner's path that a rounding replaces."""

    begin: float  # [m] the s at which the rounding leaves the path
    end: float  # [m] the s at which it joins the path again
    pad_in: float  # [m] from `begin`, over which it keeps its curvature before the transition
    pad_out: float  # [m] the same after the transition, up to `end`


@routine
def corner_path(layout: LaneLayout, corner: Any, extent: float, slots: Array) -> CornerPath:
    """Return a corner's path, written into `slots`, with the lanes within `extent` [m] on each side."""
    lanes, links = layout.lanes, layout.links
    uniform_trim = math.inf

    first = LAST_ENTRY_SLOT + 1
    entry_length = 0.0
    lane = corner["before"]
    while lane >= 0 and entry_length < extent and first > 0:
        link = links[lane, TAIL]
        if not link["uniform"]:
            uniform_trim = min(uniform_trim, entry_length)
        entry_length += lanes[lane]["length"]
        first -= 1
        _fill_slot(slots[first], lane, -entry_length)
        if link["kink_trim"]:
            uniform_trim = min(uniform_trim, entry_length - link["kink_trim"])
        lane = link["lane"]

    last = LAST_ENTRY_SLOT
    middle_length = 0.0
    lane = corner["middle"]
    for _ in range(corner["middle_count"]):
        last += 1
        _fill_slot(slots[last], lane, middle_length)
        middle_length += lanes[lane]["length"]
        lane = links[lane, HEAD]["lane"]

    first_exit = last + 1
    exit_length = 0.0
    lane = corner["after"]
    while lane >= 0 and exit_length < extent and last + 1 < len(slots):
        link = links[lane, HEAD]
        if not link["uniform"]:
            uniform_trim = min(uniform_trim, exit_length)
        last += 1
        _fill_slot(slots[last], lane, middle_length + exit_length)
        exit_length += lanes[lane]["length"]
        if link["kink_trim"]:
            uniform_trim = min(uniform_trim, exit_length - link["kink_trim"])
        lane = link["lane"]

    if corner["middle_count"]:
        uniform_trim = 0.0
    # A side that stays as drawn puts no limit on the trim.
    entry_room = math.inf if corner["fixed_side"] == ENTRY else entry_length
    exit_room = math.inf if corner["fixed_side"] == EXIT else exit_length
    available_trim = min(entry_room, exit_room) - NODE_MARGIN
    return CornerPath(slots, first, first_exit, last, middle_length, available_trim, uniform_trim)


@inline
def _fill_slot(slot: Any, lane: int, start: float) -> None:
    slot["lane"] = lane
    slot["start"] = start


@inline
def slot_at(path: CornerPath, s: float, past_corner: bool) -> int:
    """Return the slot of the lane at `s` [m]: on the entry, or else `past_corner`."""
    starts = path.slots["start"]
    if not past_corner:
        return _last_up_to(starts, path.first, LAST_ENTRY_SLOT, s)
    first = path.first_exit if s >= path.middle_length else LAST_ENTRY_SLOT + 1
    return _last_up_to(starts, first, path.last, s)


@inline
def segment_at(layout: LaneLayout, lane: int, distance: float) -> int:
    """Return the number of the segment at `distance` [m] along a lane."""
    first = layout.lanes[lane]["first"]
    last = first + layout.lanes[lane]["count"] - 1
    return _last_up_to(layout.segments["start"], first, last, distance)


@routine
def state_at(layout: LaneLayout, path: CornerPath, s: float, past_corner: bool) -> PathState:
    """Return the point, heading and curvature at `s` [m]: on the entry, or else `past_corner`."""
    slot = path.slots[slot_at(path, s, past_corner)]
    distance = s - slot["start"]
    segment = layout.segments[segment_at(layout, slot["lane"], distance)]
    state = state_of(segment, distance - segment["start"])
    lane = layout.lanes[slot["lane"]]
    if lane["point"]:  # its segment's direction is only drawing noise
        return PathState(state.point, lane["heading_in"], lane["curvature_in"])
    return state


@routine
def span_of(
    layout: LaneLayout, path: CornerPath, corner: Any, trim: float, unpadded_side: int
) -> RoundingSpan:
    """Return the span of a rounding with this `trim` [m].

    An end just short of a slight kink would leave that kink no room for its own rounding, so a pad
    carries it out past the kink. A route that starts or finishes on one side does not drive that
    side's kink, and names it as the `unpadded_side`: ENTRY, EXIT or NO_SIDE.
    """
    begin = 0.0 if corner["fixed_side"] == ENTRY else -trim
    end = path.middle_length + (0.0 if corner["fixed_side"] == EXIT else trim)
    pad_in = 0.0 if unpadded_side == ENTRY else _entry_pad(layout, path, begin)
    pad_out = 0.0 if unpadded_side == EXIT else _exit_pad(layout, path, end)
    return RoundingSpan(begin - pad_in, end + pad_out, pad_in, pad_out)


@inline
def _entry_pad(layout: LaneLayout, path: CornerPath, begin: float) -> float:
    """Return the pad [m] before a transition that starts at `begin`.

    A kink needs none if it is left at least half of its distance from the corner.
    """
    trim = -begin
    for slot in range(slot_at(path, begin, past_corner=False), path.first, -1):
        distance = abs(path.slots[slot]["start"] - begin)
        if distance > trim - _HALF_TOLERANCE:
            break
        kink_trim = layout.links[path.slots[slot]["lane"], TAIL]["kink_trim"]
        if kink_trim:
            return distance + NODE_MARGIN if distance < kink_trim else 0.0
    return 0.0


@inline
def _exit_pad(layout: LaneLayout, path: CornerPath, end: float) -> float:
    """Return the pad [m] after a transition that finishes at `end`, by the same rule."""
    trim = end - path.middle_length
    for slot in range(slot_at(path, end, past_corner=True), path.last):
        distance = abs(path.slots[slot + 1]["start"] - end)
        if distance > trim - _HALF_TOLERANCE:
            break
        kink_trim = layout.links[path.slots[slot]["lane"], HEAD]["kink_trim"]
        if kink_trim:
            return distance + NODE_MARGIN if distance < kink_trim else 0.0
    return 0.0
