"""The time that a rounding costs, by which `design` compares its attempts.

It is the time to brake for the rounding, to drive it and to speed up again, less that of driving
the lanes that it replaces at their own speeds. Here, w is the speed squared [m^2/s^2].
"""

import math

from basp_planner.arrays import Array
from basp_planner.geometry.transitions import Transition, clothoid_of
from basp_planner.graph.bounds import KinematicLimits, PieceBounds, piece_time, vehicle_bounds
from basp_planner.graph.steering_bounds import (
    bounded_clothoid,
    cell_numbers,
    is_slowed_by_steering,
    steering_cell,
)
from basp_planner.jit import inline, routine


@routine
def time_lost(
    limits: KinematicLimits,
    max_speed: float,
    curve: Transition,
    replaced_length: float,
    pieces: Array,
) -> float:
    """Return how much longer [s] a transition takes than `replaced_length` [m] at the sides' speeds.

    `pieces` is room for its TIMED_PIECE records.
    """
    entry = vehicle_bounds(limits, max_speed, curve.k0, curve.k0, 1.0)
    exit_side = vehicle_bounds(limits, max_speed, curve.k3, curve.k3, 1.0)
    count = _write_pieces(limits, max_speed, curve, pieces)

    # Find w at the ends of the pieces, by a forward pass and then a backward one.
    w = entry.w_max
    for piece in pieces[:count]:
        piece["w_in"] = min(w, piece["w_max"])
        w = min(piece["w_max"], piece["w_in"] + piece["up"] * piece["length"])
    w = w_exit = min(w, exit_side.w_max)
    for index in range(count - 1, -1, -1):
        piece = pieces[index]
        piece["w_out"] = w
        w = piece["w_in"] = min(piece["w_in"], w + piece["down"] * piece["length"])
    w_entry = w

    time = 0.0
    for piece in pieces[:count]:
        time += piece_time(
            piece["w_in"],
            piece["w_out"],
            piece["length"],
            piece["w_max"],
            piece["up"],
            piece["down"],
        )
    entry_speed = math.sqrt(entry.w_max)
    exit_speed = math.sqrt(exit_side.w_max)
    time += (entry_speed - math.sqrt(w_entry)) ** 2 / (entry.down * entry_speed)
    time += (exit_speed - math.sqrt(w_exit)) ** 2 / (exit_side.up * exit_speed)
    return time - replaced_length * (1 / entry_speed + 1 / exit_speed) / 2


@inline
def _write_pieces(
    limits: KinematicLimits, max_speed: float, curve: Transition, pieces: Array
) -> int:
    """Write a piece for each of a transition's clothoids, or for each of its cells. Return their number."""
    count = 0
    for index in range(3):
        length, k_in, k_out = clothoid_of(curve, index)
        clothoid = bounded_clothoid(limits, max_speed, k_in, k_out, length)
        if not is_slowed_by_steering(limits, clothoid):
            count = _append(pieces, count, length, clothoid.bounds)
            continue
        first, last = cell_numbers(limits, clothoid)
        for number in range(first, last + 1):
            cell = steering_cell(limits, clothoid, number)
            count = _append(pieces, count, cell.end - cell.begin, cell.bounds)
    return count


@inline
def _append(pieces: Array, count: int, length: float, bounds: PieceBounds) -> int:
    piece = pieces[count]
    piece["length"] = length
    piece["w_max"], piece["up"], piece["down"] = bounds
    return count + 1
