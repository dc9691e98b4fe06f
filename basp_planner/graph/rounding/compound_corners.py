"""Compound corners: two corners that lie so close together that they are better rounded as one.

A chamfer, a jog, and a short arc between two lines are such pairs. Rounded separately, each corner
gets only a part of the short lane between them, and the vehicle has to crawl. `pipeline` adds the
compound corners beside the single ones, and the search takes whichever is quicker. A rounding's
*trim* is the length that it replaces on either side of its corner.
"""

import math

import numpy as np

from basp_planner.arrays import Array, joined, matches, record, table
from basp_planner.geometry.segments import turn_over
from basp_planner.graph.lane_table import sum_by_lane
from basp_planner.graph.rounding.corners import SHALLOW_ANGLE
from basp_planner.graph.rounding.records import CORNER, HEAD, NOT_DESIGNED, LaneLayout
from basp_planner.graph.rounding.selection import MIN_TIME_SAVED

# Two corners are close if the gap between them is this share of the trims that they would like.
_CLOSE = 0.7
_VERY_CLOSE = 0.1
# Between two junctions the pairs are many. Beyond this number, only the very close are taken.
_FEW_PAIRS = 2
_TRIM_PER_DEVIATION = 4  # a rounding deviates by about its trim times its angle, over this
_MAX_ANGLE = 1.1 * math.pi  # [rad] of a compound corner
_MAX_MIDDLE_LANES = 999

# Corner `second` follows corner `first`, with `count` lanes between them.
_PAIR = record(
    first="i4",
    second="i4",
    count="i4",
    gap="f8",  # [m] the length of those lanes
    turn="f8",  # [rad] the change of heading along them
)


def compound_corners(layout: LaneLayout, time_lost: Array) -> Array:
    """Return a CORNER record for each two corners whose roundings would be in each other's way.

    `time_lost` is the time [s] that each corner costs with its narrowest rounding.
    """
    corners = layout.corners
    angle = np.maximum(abs(corners["angle"]), 1e-12)
    allowed_trim = _TRIM_PER_DEVIATION * layout.limits.max_deviation / angle
    wanted_trim = np.maximum(np.minimum(corners["max_trim"], allowed_trim), corners["min_trim"])
    is_bypassed = layout.lanes["bypassed"]  # the curve of their bend serves these lanes better
    may_pair = ~is_bypassed[corners["before"]] & ~is_bypassed[corners["after"]]
    may_pair &= ~corners["has_required_heading"]
    pairs = _pairs_within(layout, np.where(may_pair, _CLOSE * wanted_trim, np.nan))
    first = corners[pairs["first"]]
    second = corners[pairs["second"]]

    compound = table(CORNER, len(pairs), before=first["before"], after=second["after"])
    compound["middle"] = first["after"]
    compound["middle_count"] = pairs["count"]
    compound["angle"] = first["angle"] + pairs["turn"] + second["angle"]
    compound["max_trim"] = first["max_trim"] + second["max_trim"]
    compound["widest"] = NOT_DESIGNED

    corners_into_middle = np.diff(layout.first_joining)[first["after"]]
    corners_out_of_middle = np.diff(layout.first_leaving)[second["before"]]
    is_one_of_few = corners_into_middle * corners_out_of_middle <= _FEW_PAIRS
    wanted_gap = wanted_trim[pairs["first"]] + wanted_trim[pairs["second"]]
    is_very_close = pairs["gap"] < _VERY_CLOSE * wanted_gap
    is_costly = (time_lost > MIN_TIME_SAVED) | (angle >= SHALLOW_ANGLE)
    can_gain = is_costly[pairs["first"]] | is_costly[pairs["second"]]
    is_useful = (is_very_close | is_one_of_few) & can_gain & (abs(compound["angle"]) < _MAX_ANGLE)
    return compound[is_useful]


def _pairs_within(layout: LaneLayout, room: Array) -> Array:
    """Return a _PAIR for each two corners that are nearer than the sum of their `room` [m].

    A corner whose room is NaN is in no pair. This walks on from all corners at once, one lane a round.
    """
    lanes, corners = layout.lanes, layout.corners
    segment_turn = turn_over(layout.segments, layout.segments["length"])
    lane_turn = np.where(lanes["point"], 0.0, sum_by_lane(lanes, segment_turn))
    starting = np.flatnonzero(room > 0)
    largest_room = room[starting].max(initial=0)

    walks = table(_PAIR, len(starting), first=starting)
    lane = corners["after"][starting]  # the lane that each walk is on
    found = [walks[:0]]
    for count in range(1, _MAX_MIDDLE_LANES + 1):
        walks["count"] = count
        walks["gap"] += lanes["length"][lane]
        walks["turn"] += lane_turn[lane]
        is_in_range = walks["gap"] < room[walks["first"]] + largest_room
        walks, lane = walks[is_in_range], lane[is_in_range]
        if not len(walks):
            break

        walk, second = matches(lane, corners["before"], len(lanes))
        pairs = walks[walk]
        pairs["second"] = second
        found.append(pairs[pairs["gap"] < room[pairs["first"]] + room[second]])

        link = layout.links[lane, HEAD]
        goes_on_smoothly = (link["lane"] >= 0) & (link["kink_trim"] == 0)
        walks, lane = walks[goes_on_smoothly], link["lane"][goes_on_smoothly]
    return joined(found)
