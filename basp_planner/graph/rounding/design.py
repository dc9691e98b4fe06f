"""Design the quickest rounding of one corner within a given room."""

import math
from typing import Any, NamedTuple

from basp_planner.geometry.transitions import (
    PathState,
    Transition,
    corner_proportions,
    moved,
    part_of,
    peak_of,
    transition_between,
)
from basp_planner.graph.bounds import KinematicLimits, own_bounds, piece_time, top_speed
from basp_planner.graph.rounding.corner_path import Anchors, CornerPath, anchors_of, state_at
from basp_planner.graph.rounding.deviation import Laid, deviation_of
from basp_planner.graph.rounding.records import KEPT, LaneLayout, RoundingWorkspace
from basp_planner.jit import inline, routine

TOO_TIGHT = 1e9  # [s] times from here on belong to roundings that the vehicle cannot drive
_GOLDEN = (math.sqrt(5) - 1) / 2
_RAMPS = 0.04, 0.46  # the usual range of a transition's `ramp`
_LEAST_RAMP = 1e-7  # all but a circular arc, which is entered all but at rest
_STEP_RAMP = 0.28  # the best for a step in curvature alone
_NO_SWING = 0.3  # [rad] a single corner up to this is rounded close along its way


class RoundingProblem(NamedTuple):
    """A corner with its way, and the side on which a route starts or ends, as for `anchors_of`."""

    corner: Any
    way: CornerPath
    free_side: int


class RoundingDesign(NamedTuple):
    """A rounding that takes `trim` [m] of either leg, and the `time` [s] that it costs."""

    trim: float
    time: float
    curve: Transition


@inline
def no_design() -> RoundingDesign:
    """Return the design that stands for none."""
    return RoundingDesign(0.0, math.inf, Transition(0.0, 0.0, 0.0, 0.0, 0.0, 0.0))


@routine
def best_within(
    layout: LaneLayout, scratch: RoundingWorkspace, task: RoundingProblem, most: float
) -> RoundingDesign:
    """Return the quickest of the widest roundings that take up to `most` [m] of either leg."""
    corner = task.corner
    if most > task.way.plain:
        return _search_ramps(layout, task, most)
    before, after = layout.lanes[corner["before"]], layout.lanes[corner["after"]]
    angle, most_key = _coarse(corner["angle"]), _coarse(most)
    k_in, k_out = _coarse(before["curvature_out"]), _coarse(after["curvature_in"])
    mode = before["reverse"] + 2.0 * corner["kept"]
    mixed = (
        angle * 0.7548 + most_key * 0.5698 + k_in * 0.4301 + k_out * 0.3247 + mode * 977
    ) % 4093
    row = scratch.memo[min(int(mixed), len(scratch.memo) - 1)]
    is_valid = row["job"] == KEPT or row["job"] == scratch.job[0]
    known = row["angle"] == angle and row["most"] == most_key and row["gear_and_kept"] == mode
    if not (known and row["k_in"] == k_in and row["k_out"] == k_out and is_valid):
        design = _search_ramps(layout, task, most)
        if row["job"] == KEPT:
            return design
        row["job"] = scratch.job[0]
        row["angle"], row["most"], row["gear_and_kept"] = angle, most_key, mode
        row["k_in"], row["k_out"], row["trim"], row["time"] = k_in, k_out, design.trim, design.time
        store_curve(row, design.curve)
    return RoundingDesign(min(row["trim"], most), row["time"], stored_curve(row))


@inline
def _coarse(value: float) -> float:
    return (value * 1e10 + 0.5) // 1


@inline
def store_curve(row: Any, curve: Transition) -> None:
    """Write a transition into a record."""
    row["length"], row["ramp"], row["k0"], row["k1"], row["k2"], row["k3"] = curve


@inline
def stored_curve(row: Any) -> Transition:
    """Return the transition in a record."""
    return Transition(row["length"], row["ramp"], row["k0"], row["k1"], row["k2"], row["k3"])


@routine
def _search_ramps(layout: LaneLayout, task: RoundingProblem, most: float) -> RoundingDesign:
    """Return the best design by golden-section search over the logarithm of the ramp."""
    corner = task.corner
    before, after = layout.lanes[corner["before"]], layout.lanes[corner["after"]]
    step = abs(after["curvature_in"] - before["curvature_out"])
    if not corner["middle_count"] and abs(corner["angle"]) < 0.05 * step * most:
        design = _widest(layout, task, most, _STEP_RAMP)
        if design.time < TOO_TIGHT:
            return design
    low, high = math.log(_RAMPS[0]), math.log(_RAMPS[1])
    rounds = 7
    if layout.agility.min_radius > 0.01 * most:
        # Short ramps leave the most room for the turn itself. If they are too tight, all are.
        rounds, tightest = rounds + 3, _widest(layout, task, most, _RAMPS[0])
        if tightest.time == math.inf and not task.way.plain:
            return tightest
        if not tightest.time < TOO_TIGHT:
            tightest = _widest(layout, task, most, _LEAST_RAMP)
            if not tightest.time < TOO_TIGHT:
                return tightest
            low, high = math.log(_LEAST_RAMP), low
    else:
        tightest = no_design()
    x, y = high - _GOLDEN * (high - low), low + _GOLDEN * (high - low)
    at_x, at_y = _widest(layout, task, most, math.exp(x)), _widest(layout, task, most, math.exp(y))
    for _ in range(rounds - 2):
        if at_x.time == at_y.time == math.inf:
            break
        if at_x.time <= at_y.time:
            high, y, at_y = y, x, at_x
            x = high - _GOLDEN * (high - low)
            at_x = _widest(layout, task, most, math.exp(x))
        else:
            low, x, at_x = x, y, at_y
            y = low + _GOLDEN * (high - low)
            at_y = _widest(layout, task, most, math.exp(y))
    best = at_x if at_x.time <= at_y.time else at_y
    return best if best.time <= tightest.time else tightest


@routine
def _widest(layout: LaneLayout, task: RoundingProblem, most: float, ramp: float) -> RoundingDesign:
    """Return the widest rounding with this ramp that keeps the deviation."""
    corner, agility = task.corner, layout.agility
    before, after = layout.lanes[corner["before"]], layout.lanes[corner["after"]]
    straight = before["curvature_out"] == 0 and after["curvature_in"] == 0
    if straight and most <= task.way.plain and not corner["kept"]:
        length, cut = corner_proportions(corner["angle"], ramp)
        trim = min(most, agility.deviation / max(cut, 1e-30))
        bend = corner["angle"] / (1 - ramp) / (length * trim)
        curve = Transition(length * trim, ramp, 0.0, bend, bend, 0.0)
    else:
        trim, curve = _shrunk(layout, task, most, ramp)
        if trim == 0:
            return no_design()
    tightness = peak_of(curve) * agility.min_radius
    if tightness > 1 + 1e-6:
        return RoundingDesign(trim, TOO_TIGHT * tightness, curve)
    legs = trim * (1 if corner["kept"] else 2)
    return RoundingDesign(
        trim, _time_lost(agility, top_speed(agility, before["reverse"]), curve, legs), curve
    )


@routine
def _shrunk(
    layout: LaneLayout, task: RoundingProblem, most: float, ramp: float
) -> tuple[float, Transition]:
    """Return nearly the largest trim whose transition keeps the deviation, or 0, and that curve."""
    allowed = layout.agility.deviation
    may_swing = task.corner["middle_count"] > 0 or abs(task.corner["angle"]) > _NO_SWING
    found, best = 0.0, no_design().curve
    trim, power, last_trim, last_stray = most, 1.0, 0.0, 0.0
    for _ in range(6):
        anchors = anchors_of(layout, task.way, task.corner, trim, task.free_side)
        start, end = transition_ends(layout, task, anchors)
        curve = transition_between(start, end, ramp)
        if not curve.length > 0:
            trim *= 0.6
            continue
        laid = Laid(start, curve, anchors.begin + anchors.pad_in, anchors.end - anchors.pad_out)
        stray = max(deviation_of(layout, task.way, laid, may_swing), 1e-30)
        if stray <= allowed and trim > found:
            found, best = trim, curve
            if trim == most or stray > (0.99 if ramp > _LEAST_RAMP else 0.9995) * allowed:
                break
        # The stray grows as a power of the trim: the first between lines, the second along arcs.
        if last_trim and last_trim != trim:
            power = math.log(stray / last_stray) / math.log(trim / last_trim)
            if not power > 0.05:
                break
        last_trim, last_stray = trim, stray
        aim = (0.996 if ramp > _LEAST_RAMP else 0.9999) * allowed
        trim = min(trim * max(aim / stray, 1e-3) ** (1 / max(power, 0.5)), most)
    return found, best


@routine
def transition_ends(
    layout: LaneLayout, task: RoundingProblem, anchors: Anchors
) -> tuple[PathState, PathState]:
    """Return the states that the transition joins. Their headings differ by the way's whole turn."""
    corner = task.corner
    start = moved(state_at(layout, task.way, anchors.begin, False), 0.0, anchors.pad_in)
    end = moved(state_at(layout, task.way, anchors.end, True), 0.0, -anchors.pad_out)
    about = corner["angle"]
    about -= anchors.begin * (start.curvature + layout.lanes[corner["before"]]["curvature_out"]) / 2
    about += (
        (anchors.end - task.way.gap)
        * (end.curvature + layout.lanes[corner["after"]]["curvature_in"])
        / 2
    )
    circles = ((about - (end.heading - start.heading)) / math.tau + 0.5) // 1
    return start, PathState(end.point, end.heading + math.tau * circles, end.curvature)


@routine
def _time_lost(agility: KinematicLimits, top: float, curve: Transition, legs: float) -> float:
    """Return the time [s] that a rounding adds to `legs` [m] driven as fast as they allow."""
    ramp, middle = part_of(curve, 0)[0], part_of(curve, 1)[0]
    lead = own_bounds(agility, top, curve.k0, curve.k0, 1.0)
    one = own_bounds(agility, top, curve.k0, curve.k1, ramp)
    two = own_bounds(agility, top, curve.k1, curve.k2, middle)
    three = own_bounds(agility, top, curve.k2, curve.k3, ramp)
    tail = own_bounds(agility, top, curve.k3, curve.k3, 1.0)
    w0 = min(lead.w_max, one.w_max)
    w1 = min(one.w_max, two.w_max, w0 + one.up * ramp)
    w2 = min(two.w_max, three.w_max, w1 + two.up * middle)
    w3 = min(three.w_max, tail.w_max, w2 + three.up * ramp)
    w2 = min(w2, w3 + three.down * ramp)
    w1 = min(w1, w2 + two.down * middle)
    w0 = min(w0, w1 + one.down * ramp)
    time = piece_time(w0, w1, ramp, one.w_max, one.up, one.down)
    time += piece_time(w1, w2, middle, two.w_max, two.up, two.down)
    time += piece_time(w2, w3, ramp, three.w_max, three.up, three.down)
    speed_in, speed_out = math.sqrt(lead.w_max), math.sqrt(tail.w_max)
    time += (speed_in - math.sqrt(w0)) ** 2 / (lead.down * speed_in)
    time += (speed_out - math.sqrt(w3)) ** 2 / (tail.up * speed_out)
    return time - legs * (1 / speed_in + 1 / speed_out) / 2
