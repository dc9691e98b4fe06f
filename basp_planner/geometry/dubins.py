"""Shortest paths of bounded curvature between two poses."""

import math
from collections.abc import Iterator

Parts = list[tuple[float, float]]
Pose = tuple[float, float, float]


def shortest_dubins(start: Pose, end: Pose, radius: float) -> Parts:
    """Return the shortest of the six Dubins words, as (length, curvature) parts."""
    goal = ((end[0] - start[0]) / radius, (end[1] - start[1]) / radius, end[2])
    best = min(_words(start[2], goal), key=lambda word: sum(length for length, _ in word))
    return [(length * radius, side / radius) for length, side in best if length > 1e-9]


def _words(heading: float, goal: Pose) -> Iterator[Parts]:
    """Yield each word that exists, for unit radius and a start at the origin. Left is +1."""
    for first in (1, -1):
        for last in (1, -1):
            # From the centre of the first turning circle to that of the last.
            dx = goal[0] - last * math.sin(goal[2]) + first * math.sin(heading)
            dy = goal[1] + last * math.cos(goal[2]) - first * math.cos(heading)
            gap = math.hypot(dx, dy)
            bearing = math.atan2(dy, dx) if gap > 1e-9 else heading
            if first == last or gap >= 2 - 1e-12:
                straight = math.sqrt(max(gap**2 - (first - last) ** 2, 0))
                tangent = bearing + math.atan2(first - last, straight)
                yield [_turn(heading, tangent, first), (straight, 0), _turn(tangent, goal[2], last)]
            if first == last and gap <= 4:
                swing = first * (math.acos(gap / 4) + math.pi / 2)
                enter, leave = bearing + swing, bearing - swing
                yield [
                    _turn(heading, enter, first),
                    _turn(enter, leave, -first),
                    _turn(leave, goal[2], last),
                ]


def _turn(start: float, end: float, side: int) -> tuple[float, float]:
    angle = (side * (end - start)) % math.tau
    return (0.0 if angle > math.tau - 1e-7 else angle), side
