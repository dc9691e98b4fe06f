"""Make a vehicle that follows an itinerary turn on the spot the planned way round.

Such a vehicle is told only which yaw to take, and turns to it the short way. Where an edge forbids one
sense, the plan may turn the long way. The itinerary then gets *intermediate yaws*, each a short turn from
the last.
"""

import math
from typing import NamedTuple

import numpy as np

from basp_planner.geometry.segments import wrap
from basp_planner.planning.motion import Motion

PLAIN_TURN = 2.5  # [rad] a vehicle turns by this much the short way, whatever its errors
_NEARLY_HALF_TURN = math.pi - 0.1
_OVER_HALF_TURN = math.pi + 1e-6
_SAME_YAW = 0.02  # [rad]


class PlannedTurn(NamedTuple):
    """A turn on the spot."""

    yaw: float  # [rad] before it
    angle: float  # [rad] counter-clockwise if positive


class IntermediateYaws(NamedTuple):
    """The yaws [rad] to take at one waypoint, besides any that the waypoint prescribes."""

    before: list[float]  # on the way to the prescribed yaw
    after: list[float]  # on the way from it to the next edge


def turns_between(motion: Motion, arc_before: int, arc_after: int) -> list[PlannedTurn]:
    """Return the turns that the plan makes between two of its arcs, given as indices in `motion.arcs`."""
    first, stop = np.searchsorted(motion.phases["arc"], [arc_before + 1, arc_after])
    phases = motion.phases[first:stop]
    mean_rates = phases["turn_rate"] + phases["turn_acceleration"] * phases["duration"] / 2
    angles = phases["duration"] * mean_rates
    arcs, first_phases = np.unique(phases["arc"], return_index=True)
    return [
        PlannedTurn(float(yaw), float(angles[phases["arc"] == arc].sum()))
        for arc, yaw in zip(arcs, phases["yaw"][first_phases], strict=True)
    ]


def intermediate_yaws(
    turns: list[PlannedTurn], prescribed: float | None, has_rule: bool
) -> IntermediateYaws:
    """Return the yaws within those turns that a vehicle would otherwise make the other way round.

    `prescribed` is the waypoint's own yaw, if it has one. A half turn may go either way, unless the place
    `has_rule` on the sense.
    """
    longest_unaided = _NEARLY_HALF_TURN if has_rule else _OVER_HALF_TURN
    yaws = IntermediateYaws([], [])
    is_past_prescribed = prescribed is None
    for yaw, angle in turns:
        if prescribed is not None and abs(wrap(yaw - prescribed)) < _SAME_YAW:
            is_past_prescribed = True
        if abs(angle) > longest_unaided:
            count = math.ceil(abs(angle) / PLAIN_TURN)
            steps = [float(wrap(yaw + angle * step / count)) for step in range(1, count)]
            (yaws.after if is_past_prescribed else yaws.before).extend(steps)
    return yaws
