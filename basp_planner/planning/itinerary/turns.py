"""The turns on the spot of a route, and the yaws that make a vehicle turn the planned way round."""

import math
from typing import NamedTuple

import numpy as np

from basp_planner.geometry.segments import wrap
from basp_planner.planning.motion import Motion

PLAIN_TURN = 2.5  # [rad] a vehicle turns by this much the short way, whatever its errors
_NEARLY_HALF = math.pi - 0.1


class PlannedTurn(NamedTuple):
    """A turn by `angle` from `yaw` [rad], counter-clockwise if positive."""

    yaw: float
    angle: float


class IntermediateYaws(NamedTuple):
    """Yaws [rad] to take at one place, before and after the one that is prescribed there."""

    before: list[float]
    after: list[float]


def turns_between(motion: Motion, last: int, first: int) -> list[PlannedTurn]:
    """Return the turns after the route's arc `last`, and before its arc `first`."""
    phases = motion.phases
    phases = phases[slice(*np.searchsorted(phases["arc"], [last + 1, first]))]
    turned = phases["duration"] * (
        phases["turn_rate"] + phases["turn_acceleration"] * phases["duration"] / 2
    )
    arcs, starts = np.unique(phases["arc"], return_index=True)
    angles = [float(turned[phases["arc"] == arc].sum()) for arc in arcs]
    return [
        PlannedTurn(float(yaw), angle)
        for yaw, angle in zip(phases["yaw"][starts], angles, strict=True)
    ]


def intermediate_yaws(
    turns: list[PlannedTurn], prescribed: float | None, has_rule: bool
) -> IntermediateYaws:
    """Return the yaws within those turns that a vehicle would otherwise make the other way round.

    A half turn may go either way, unless the place `has_rule` on the sense.
    """
    guides, reached = IntermediateYaws([], []), prescribed is None
    for yaw, angle in turns:
        reached = reached or abs(wrap(yaw - (prescribed or 0.0))) < 0.02
        if abs(angle) > (_NEARLY_HALF if has_rule else math.pi + 1e-6):
            count = math.ceil(abs(angle) / PLAIN_TURN)
            steps = [float(wrap(yaw + angle * step / count)) for step in range(1, count)]
            (guides.after if reached else guides.before).extend(steps)
    return guides
