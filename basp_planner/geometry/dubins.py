"""Dubins paths: the shortest paths between two poses for a given turning radius, driving forwards.

Such a path has three parts: a turn, a straight line or a turn the other way, and a turn. Each turn
goes left (L) or right (R), which makes six *words*: LSL, LSR, RSL, RSR, LRL and RLR.
`curves.Dubins` draws an edge with the shortest of them.
"""

import math
from collections.abc import Iterator

Parts = list[tuple[float, float]]  # each a length and a curvature
PlanarPose = tuple[float, float, float]  # x, y and heading

_LEFT = 1
_RIGHT = -1


def shortest_dubins(start: PlanarPose, end: PlanarPose, radius: float) -> Parts:
    """Return the shortest Dubins path as lengths [m] and curvatures [1/m], with no empty parts."""
    start_x, start_y, start_heading = start
    end_x, end_y, end_heading = end
    goal = (end_x - start_x) / radius, (end_y - start_y) / radius, end_heading
    best = min(_words(start_heading, goal), key=lambda word: sum(length for length, _ in word))
    return [(length * radius, curvature / radius) for length, curvature in best if length > 1e-9]


def _words(heading: float, goal: PlanarPose) -> Iterator[Parts]:
    """Yield each path that exists from the origin to `goal`, for a radius of 1."""
    goal_x, goal_y, goal_heading = goal
    for first in (_LEFT, _RIGHT):
        for last in (_LEFT, _RIGHT):
            # From the centre of the first turning circle to that of the last.
            dx = goal_x - last * math.sin(goal_heading) + first * math.sin(heading)
            dy = goal_y + last * math.cos(goal_heading) - first * math.cos(heading)
            distance = math.hypot(dx, dy)
            bearing = math.atan2(dy, dx) if distance > 1e-9 else heading

            # A line from one circle to the other. Opposite turns need circles that do not overlap.
            if first == last or distance >= 2 - 1e-12:
                straight = math.sqrt(max(distance**2 - (first - last) ** 2, 0))
                tangent = bearing + math.atan2(first - last, straight)
                yield [
                    _turn(heading, tangent, first),
                    (straight, 0),
                    _turn(tangent, goal_heading, last),
                ]

            # A third circle that touches both.
            if first == last and distance <= 4:
                swing = first * (math.acos(distance / 4) + math.pi / 2)
                onto_middle = bearing + swing
                off_middle = bearing - swing
                yield [
                    _turn(heading, onto_middle, first),
                    _turn(onto_middle, off_middle, -first),
                    _turn(off_middle, goal_heading, last),
                ]


def _turn(from_heading: float, to_heading: float, side: int) -> tuple[float, float]:
    """Return the length and curvature of a turn to one side, at a radius of 1."""
    angle = (side * (to_heading - from_heading)) % math.tau
    if angle > math.tau - 1e-7:  # no turn at all, but for a rounding error
        angle = 0.0
    return angle, side
