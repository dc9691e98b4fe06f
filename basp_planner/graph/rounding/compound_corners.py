"""Double corners: two that are so close together that they are rounded as one.

A chamfer, a jog and a short arc between two lines are driven far better so.
"""

import math

import numpy as np

from basp_planner.arrays import Array, joined, matches, record, table
from basp_planner.geometry.segments import turn_over
from basp_planner.graph.rounding.corners import SHALLOW
from basp_planner.graph.rounding.records import CORNER, OUT, LaneLayout
from basp_planner.graph.rounding.selection import WORTH_IT

_CLOSE, _VERY_CLOSE = 0.7, 0.1  # of the room that two corners would like between them
_FEW_WAYS = 2  # between two junctions the pairs are many, and only the very close are worth it
_MOST_MIDDLE = 1000  # lanes

# Corner `second` follows `first` after `count` lanes, which are `gap` [m] long and turn by `turn`.
_PAIR = record(first="i4", second="i4", count="i4", gap="f8", turn="f8")


def compound_corners(layout: LaneLayout, loss: Array) -> Array:
    """Return a CORNER record for each two corners whose roundings would be in each other's way.

    `loss` is the time [s] that each corner costs with its narrowest rounding.
    """
    corners, lanes = layout.corners, layout.lanes
    size = np.maximum(abs(corners["angle"]), 1e-12)
    wish = np.minimum(corners["reach"], 4 * layout.agility.deviation / size)
    wish = np.maximum(wish, corners["need"])
    free = ~corners["held"] & ~lanes["bypassed"][corners["before"]]
    free &= ~lanes["bypassed"][corners["after"]]
    pairs = _pairs_within(layout, np.where(free, _CLOSE * wish, np.nan))

    one, other = corners[pairs["first"]], corners[pairs["second"]]
    ways = (
        np.diff(layout.first_joining)[one["after"]] * np.diff(layout.first_leaving)[other["before"]]
    )
    very_close = pairs["gap"] < _VERY_CLOSE * (wish[pairs["first"]] + wish[pairs["second"]])

    costly = (loss > WORTH_IT) | (size >= SHALLOW)
    useful = (very_close | (ways <= _FEW_WAYS)) & (costly[pairs["first"]] | costly[pairs["second"]])

    doubles = table(CORNER, len(pairs), before=one["before"], after=other["after"])
    doubles["middle"], doubles["middle_count"] = one["after"], pairs["count"]
    doubles["angle"] = one["angle"] + pairs["turn"] + other["angle"]
    doubles["reach"] = one["reach"] + other["reach"]
    return doubles[useful & (abs(doubles["angle"]) < 1.1 * math.pi)]


def _pairs_within(layout: LaneLayout, room: Array) -> Array:
    """Return the pairs of corners that are nearer than the sum of their `room` [m], if not NaN."""
    lanes, corners = layout.lanes, layout.corners
    turned = np.append(0, np.cumsum(turn_over(layout.stretches, layout.stretches["length"])))
    lane_turn = (turned[lanes["first"] + lanes["count"]] - turned[lanes["first"]]) * ~lanes["point"]
    first = np.flatnonzero(room > 0)
    walks, lane = table(_PAIR, len(first), first=first), corners["after"][first]
    longest, found = room[first].max(initial=0), [walks[:0]]
    for count in range(1, _MOST_MIDDLE):
        walks["count"] = count
        walks["gap"] += lanes["length"][lane]
        walks["turn"] += lane_turn[lane]
        near = walks["gap"] < room[walks["first"]] + longest
        walks, lane = walks[near], lane[near]
        if not len(walks):
            break
        index, second = matches(lane, corners["before"], len(lanes))
        pairs = walks[index]
        pairs["second"] = second
        found.append(pairs[pairs["gap"] < room[pairs["first"]] + room[second]])
        onward = layout.links[lane, OUT]
        goes_on = (onward["lane"] >= 0) & (onward["kink"] == 0)
        walks, lane = walks[goes_on], onward["lane"][goes_on]
    return joined(found)
