"""How far a transition and the drawing that it stands for get from each other."""

from typing import NamedTuple

from basp_planner.geometry.transitions import PathState, Transition, moved, offset_from, part_of
from basp_planner.graph.rounding.corner_path import CornerPath, stage_at, state_at, stretch_at
from basp_planner.graph.rounding.records import IN, LaneLayout
from basp_planner.jit import inline, routine

_PROBES = 15
_BETWEEN_PROBES = 1.04  # the most by which the distance may exceed that at the probes
_STEPS = 4  # towards a nearest point


class Laid(NamedTuple):
    """A transition from `start`, which stands for a way from `begin` to `end` [m]."""

    start: PathState
    curve: Transition
    begin: float
    end: float


class _Parts(NamedTuple):
    """A transition, with the state at which each of its three parts starts."""

    curve: Transition
    first: PathState
    second: PathState
    third: PathState


@routine
def deviation_of(layout: LaneLayout, way: CornerPath, laid: Laid, may_swing: bool) -> float:
    """Return how far [m] the drawing gets from the transition.

    If it `may_swing` wide, the transition's distance from the drawing counts too.
    """
    curve, begin, end = laid.curve, laid.begin, laid.end
    ramp, middle = part_of(curve, 0)[0], part_of(curve, 1)[0]
    second = moved(laid.start, (curve.k1 - curve.k0) / ramp, ramp)
    parts = _Parts(curve, laid.start, second, moved(second, (curve.k2 - curve.k1) / middle, middle))
    worst, peak = 0.0, 0.0
    for probe in range(_PROBES + (3 if may_swing else 1)):
        # The last two lie on either side of the worst so far, as a tight bend makes a sharp peak.
        share = probe / _PROBES
        if probe > _PROBES:
            share = min(max(peak + (probe - _PROBES - 1.5) / _PROBES, 0.0), 1.0)
        s, along = begin + share * (end - begin), share * curve.length
        if probe > _PROBES and way.gap == 0 and abs(s) < 1e-9:
            continue  # the corner itself is measured exactly below, and needs no margin
        off = _to_curve(parts, state_at(layout, way, s, s > 0).point, along, 0.03)
        if may_swing and 0 < share < 1:
            off = max(off, _to_way(layout, way, laid, _on_curve(parts, along).point, s))
        off = _BETWEEN_PROBES * (off + _lane_stray(layout, way, s))
        if off > worst and probe <= _PROBES:
            peak = share
        worst = max(worst, off)
    for index in range(stage_at(way, begin, False) + 1, stage_at(way, end, True) + 1):
        s, lane = way.stages[index]["start"], way.stages[index]["lane"]
        if s == 0 or s == way.gap or layout.links[lane, IN]["kink"]:
            along = curve.length * (s - begin) / (end - begin)
            off = _to_curve(parts, state_at(layout, way, s, s > 0).point, along, 0.002)
            worst = max(worst, off + _lane_stray(layout, way, s))
    return worst


@routine
def _lane_stray(layout: LaneLayout, way: CornerPath, s: float) -> float:
    """Return how far [m] the way itself may be from the drawing at `s`, being a bend's curve."""
    stage = way.stages[stage_at(way, s, s > 0)]
    return layout.stretches[stretch_at(layout, stage["lane"], s - stage["start"])]["stray"]


@inline
def _on_curve(parts: _Parts, along: float) -> PathState:
    curve = parts.curve
    ramp = curve.ramp * curve.length
    index, origin, into = 0, parts.first, along
    if along >= curve.length - ramp:
        index, origin, into = 2, parts.third, along - (curve.length - ramp)
    elif along >= ramp:
        index, origin, into = 1, parts.second, along - ramp
    length, before, after = part_of(curve, index)
    return moved(origin, (after - before) / length, into)


@routine
def _to_curve(parts: _Parts, point: complex, along: float, near: float) -> float:
    """Return the distance [m] from `point` to the transition, searching from `along` [m].

    The circle of curvature stands for the curve over the share `near` of its length.
    """
    length, least = parts.curve.length, abs(point - parts.first.point)
    for _ in range(_STEPS):
        state = _on_curve(parts, along)
        further, off = offset_from(state, point)
        if abs(further) < near * length:
            return off
        least, along = min(least, abs(point - state.point)), min(max(along + further, 0.0), length)
    return least


@routine
def _to_way(layout: LaneLayout, way: CornerPath, laid: Laid, point: complex, guess: float) -> float:
    """Return the distance [m] from `point` to the nearest of the way's legs and its middle."""
    least = abs(point - laid.start.point)
    for section in range(3):
        low = laid.begin if section == 0 else 0.0 if section == 1 else way.gap
        high = 0.0 if section == 0 else way.gap - 1e-9 if section == 1 else laid.end
        s = min(max(guess, low), high)
        for _ in range(_STEPS if high >= low else 0):
            state = state_at(layout, way, s, section > 0)
            least = min(least, abs(point - state.point))
            s, before = min(max(s + offset_from(state, point)[0], low), high), s
            if abs(s - before) < 1e-6:
                break
    return least
