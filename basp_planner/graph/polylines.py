"""Find the polylines among the lanes: sequences of straight lanes that turn gently.

People draw a bend as one edge with many points, or as many short edges. Both become the same
polyline here, which runs on through nodes and junctions by the straightest way. `bends` then looks
for bends in each polyline. A *kink* is the change of heading from one lane to the next.
"""

from typing import NamedTuple

import numpy as np

from basp_planner.arrays import Array, least_in_groups
from basp_planner.geometry.segments import wrap
from basp_planner.graph.lane_table import LaneTable, is_junction, meeting_pairs, sum_by_lane
from basp_planner.graph.tables import PlaceTable
from basp_planner.graph.turning import ALMOST_U_TURN, SAME_HEADING, heading_tolerance, is_barred
from basp_planner.model.vehicle import Vehicle

MAX_BEND_KINK = 0.8  # [rad] a sharper kink is a corner, and no part of a bend
_NOISY_LENGTH = 0.06  # [m] between two lanes this short, a kink of any size may be noise
_MIN_KINKS = 2  # in a polyline


class LanePolyline(NamedTuple):
    """A sequence of n straight lanes, and the n + 1 *points* at which they start and end."""

    lanes: Array  # (n,) their numbers, in driving order
    positions: Array  # (n + 1,) the number of the position at each point
    stations: Array  # (n + 1,) [m] the distance of each point from the start
    kinks: Array  # (n + 1,) [rad] 0 where it runs straight on, and at its own two ends
    pinned: Array  # (n + 1,) the point must not move, as other lanes meet it
    has_rule: Array  # (n + 1,) a dwell, a required heading or a turn rule forbids smoothing here


def find_polylines(lanes: LaneTable, places: PlaceTable, vehicle: Vehicle) -> list[LanePolyline]:
    """Return the polylines that have two kinks or more, each as long as it can be."""
    rows = lanes.rows
    tolerance = heading_tolerance(vehicle)
    successor, kink = _straightest_successors(lanes, max(MAX_BEND_KINK, tolerance))
    if np.count_nonzero(kink) < _MIN_KINKS:
        return []
    has_predecessor = np.zeros(len(rows), bool)
    has_predecessor[successor[successor >= 0]] = True

    is_pinned = is_junction(lanes)
    is_pinned[rows["head"][successor < 0]] = True
    is_pinned[rows["tail"][~has_predecessor]] = True

    barred = rows["barred_out"] | rows["barred_in"][successor]
    has_rule_at_head = rows["dwell"][successor] > 0
    has_rule_at_head |= ~np.isnan(places.required_at(rows["head"]))
    has_rule_at_head |= is_barred(kink, barred) & (abs(kink) > tolerance)

    polylines = []
    for members in _sequences(successor.tolist(), has_predecessor, (kink != 0).tolist()):
        positions = np.append(rows["tail"][members[0]], rows["head"][members])
        polyline = LanePolyline(
            lanes=members,
            positions=positions,
            stations=np.append(0, np.cumsum(rows["length"][members])),
            kinks=np.concatenate(([0], kink[members[:-1]], [0])),
            pinned=is_pinned[positions],
            has_rule=np.append(False, has_rule_at_head[members]),
        )
        polylines.append(polyline)
    return polylines


def _straightest_successors(lanes: LaneTable, max_kink: float) -> tuple[Array, Array]:
    """Return for each lane the next lane of its polyline, or -1, and the kink [rad] between them.

    Two straight lanes follow each other if each is the other's straightest continuation.
    """
    rows = lanes.rows
    is_straight = (sum_by_lane(rows, lanes.segments["peak"] > 0) == 0) & ~rows["point"]
    straight = np.flatnonzero(is_straight).astype(np.int32)
    i, j = meeting_pairs(rows["head"][straight], rows["tail"][straight], len(lanes.xy))
    angle = wrap(rows["heading_in"][straight][j] - rows["heading_out"][straight][i])
    longer_length = np.maximum(rows["length"][straight][i], rows["length"][straight][j])
    is_gentle = abs(angle) <= np.where(longer_length <= _NOISY_LENGTH, ALMOST_U_TURN, max_kink)
    before = straight[i[is_gentle]]
    after = straight[j[is_gentle]]
    angle = angle[is_gentle]
    angle[abs(angle) <= SAME_HEADING] = 0

    successor = np.full(len(rows), -1)
    kink = np.zeros(len(rows))
    if angle.any():
        costs = [abs(angle).round(9)]
        pair = np.arange(len(angle))
        is_mutual = least_in_groups(before, costs, len(rows))[before] == pair
        is_mutual &= least_in_groups(after, costs, len(rows))[after] == pair
        successor[before[is_mutual]] = after[is_mutual]
        kink[before[is_mutual]] = angle[is_mutual]
    return successor, kink


def _sequences(
    successor: list[int], has_predecessor: Array, ends_in_kink: list[bool]
) -> list[Array]:
    """Return the sequences of successors that have enough kinks. A closed loop is opened at a kink."""
    first_lanes = np.flatnonzero(~has_predecessor).tolist()
    after_kinks = [successor[lane] for lane, has_kink in enumerate(ends_in_kink) if has_kink]
    is_taken = [False] * len(successor)
    sequences = []
    for lane in first_lanes + after_kinks:
        members = []
        while lane >= 0 and not is_taken[lane]:
            is_taken[lane] = True
            members.append(lane)
            lane = successor[lane]
        if sum(ends_in_kink[member] for member in members[:-1]) >= _MIN_KINKS:
            sequences.append(np.array(members))
    return sequences
