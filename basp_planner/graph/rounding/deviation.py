"""Measure the deviation of a rounding: its greatest distance from the drawing that it replaces.

`design` calls this for each transition that it tries, to keep `max_corner_deviation`. The drawing
is the corner's path (`corner_path`), on which s [m] is the distance from the corner. The distance
between the two curves is sampled at evenly spaced *probes*, with a margin for what lies between
them, and measured exactly at each kink of the drawing.
"""

from typing import NamedTuple

from basp_planner.geometry.transitions import (
    PathState,
    Transition,
    advance_state,
    clothoid_of,
    offset_from,
)
from basp_planner.graph.rounding.corner_path import CornerPath, segment_at, slot_at, state_at
from basp_planner.graph.rounding.records import TAIL, LaneLayout
from basp_planner.jit import inline, routine

_INTERVALS = 15  # between the evenly spaced probes
_PROBE_MARGIN = 1.04  # the most by which the distance may exceed that at the probes
_PROJECTION_STEPS = 4  # towards a nearest point
# A projection is finished once its next step is under this share of the transition's length.
_ROUGH_PROJECTION = 0.03
_FINE_PROJECTION = 0.002


class PlacedTransition(NamedTuple):
    """A transition in its place, and the part of the corner's path that it replaces."""

    curve: Transition
    start: PathState
    begin: float  # [m] along the path
    end: float


class _ClothoidStarts(NamedTuple):
    """A transition, with the state in which each of its three clothoids starts."""

    curve: Transition
    first: PathState
    second: PathState
    third: PathState


@routine
def deviation_of(
    layout: LaneLayout, path: CornerPath, placed: PlacedTransition, may_swing_wide: bool
) -> float:
    """Return how far [m] the drawing gets from a transition.

    If the transition `may_swing_wide`, how far it gets from the drawing is measured too.
    """
    begin, end = placed.begin, placed.end
    length = placed.curve.length
    clothoids = _clothoid_starts(placed)
    worst = 0.0
    worst_share = 0.0

    # A tight bend makes a sharp peak, so it gets two extra probes, to either side of the worst.
    extra_probes = 2 if may_swing_wide else 0
    for probe in range(_INTERVALS + 1 + extra_probes):
        is_extra = probe > _INTERVALS
        share = probe / _INTERVALS
        if is_extra:
            shift = -0.5 if probe == _INTERVALS + 1 else 0.5
            share = min(max(worst_share + shift / _INTERVALS, 0.0), 1.0)
        s = begin + share * (end - begin)
        if is_extra and path.middle_length == 0 and abs(s) < 1e-9:
            continue  # the corner itself is measured exactly below, and needs no margin
        along = share * length
        drawn = state_at(layout, path, s, s > 0).point
        distance = _distance_to_transition(clothoids, drawn, along, _ROUGH_PROJECTION)
        if may_swing_wide and 0 < share < 1:
            driven = _state_along(clothoids, along).point
            distance = max(distance, _distance_to_path(layout, path, placed, driven, s))
        distance = _PROBE_MARGIN * (distance + _deviation_of_lane(layout, path, s))
        if distance > worst and not is_extra:
            worst_share = share
        worst = max(worst, distance)

    first_slot = slot_at(path, begin, past_corner=False)
    for slot in path.slots[first_slot + 1 : slot_at(path, end, past_corner=True) + 1]:
        s = slot["start"]
        is_corner = s == 0 or s == path.middle_length
        if is_corner or layout.links[slot["lane"], TAIL]["kink_trim"]:
            along = length * (s - begin) / (end - begin)
            drawn = state_at(layout, path, s, s > 0).point
            distance = _distance_to_transition(clothoids, drawn, along, _FINE_PROJECTION)
            worst = max(worst, distance + _deviation_of_lane(layout, path, s))
    return worst


@routine
def _deviation_of_lane(layout: LaneLayout, path: CornerPath, s: float) -> float:
    """Return how far [m] the path itself may be from the drawing at `s`, if it is a smoothed bend."""
    slot = path.slots[slot_at(path, s, s > 0)]
    return layout.segments[segment_at(layout, slot["lane"], s - slot["start"])]["deviation"]


@inline
def _clothoid_starts(placed: PlacedTransition) -> _ClothoidStarts:
    length, k_in, k_out = clothoid_of(placed.curve, 0)
    second = advance_state(placed.start, (k_out - k_in) / length, length)
    length, k_in, k_out = clothoid_of(placed.curve, 1)
    third = advance_state(second, (k_out - k_in) / length, length)
    return _ClothoidStarts(placed.curve, placed.start, second, third)


@inline
def _state_along(clothoids: _ClothoidStarts, along: float) -> PathState:
    """Return the state at `along` [m] from the start of a transition."""
    curve = clothoids.curve
    second_from = curve.ramp * curve.length
    third_from = curve.length - second_from
    if along >= third_from:
        index = 2
        start = clothoids.third
        along -= third_from
    elif along >= second_from:
        index = 1
        start = clothoids.second
        along -= second_from
    else:
        index = 0
        start = clothoids.first
    length, k_in, k_out = clothoid_of(curve, index)
    return advance_state(start, (k_out - k_in) / length, along)


@routine
def _distance_to_transition(
    clothoids: _ClothoidStarts, point: complex, along: float, precision: float
) -> float:
    """Return the distance [m] from `point` to a transition, searching from `along` [m] on it.

    The osculating circle stands in for the curve over the share `precision` of its length.
    """
    length = clothoids.curve.length
    nearest = abs(point - clothoids.first.point)
    for _ in range(_PROJECTION_STEPS):
        state = _state_along(clothoids, along)
        ahead, aside = offset_from(state, point)
        if abs(ahead) < precision * length:
            return aside
        nearest = min(nearest, abs(point - state.point))
        along = min(max(along + ahead, 0.0), length)
    return nearest


@routine
def _distance_to_path(
    layout: LaneLayout, path: CornerPath, placed: PlacedTransition, point: complex, guess: float
) -> float:
    """Return the distance [m] from `point` to the replaced part of the path, searching from s = `guess`."""
    nearest = abs(point - placed.start.point)
    # The entry, the middle and the exit are searched one by one, as there are kinks between them.
    for low, high, past_corner in (
        (placed.begin, 0.0, False),
        (0.0, path.middle_length - 1e-9, True),
        (path.middle_length, placed.end, True),
    ):
        if not high >= low:
            continue
        s = min(max(guess, low), high)
        for _ in range(_PROJECTION_STEPS):
            state = state_at(layout, path, s, past_corner)
            nearest = min(nearest, abs(point - state.point))
            ahead, _aside = offset_from(state, point)
            previous = s
            s = min(max(s + ahead, low), high)
            if abs(s - previous) < 1e-6:
                break
    return nearest
