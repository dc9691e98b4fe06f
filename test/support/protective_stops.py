"""Goals driven while a safety controller stops and slows the base at random moments."""

import math
from typing import NamedTuple

import numpy as np

from support.build import planner_for
from support.closed_loop import DT, Loop, cross_track
from support.following import planner_on, seeded_route

LOW_COMMAND = 0.3  # [m/s]


def _quarter_circle(radius):
    segment = {"length": radius * math.pi / 2, "curvature": 1 / radius}
    return {"curve": {"type": "arcs", "start_heading": 0, "segments": [segment]}}


# A run-up, a fast bend, a corner, and a bend that is driven backwards.
SLALOM = (
    {"a": (0, 0), "b": (9, 0), "c": (13, 4), "d": (13, 7), "e": (10, 7), "f": (12, 9)},
    [
        "a-b",
        ("b-c", _quarter_circle(4)),
        "c-d",
        "d-e",
        ("e-f", _quarter_circle(2) | {"driving": "backward"}),
    ],
)


class Outcome(NamedTuple):
    """How a goal went. Distances [m] are of the true position."""

    reason: str
    stops: int
    in_bends: int  # of those stops
    in_reverse: int
    reaction: float  # [s] the longest from a stop's start until the command stays low
    rise: float  # the steepest rise of the command, over max_acceleration
    off_path: float
    off_goal: float


def hold_back(loop, limit, seconds):
    """Limit the base to `limit` [m/s] for a time. Return the speeds [m/s] commanded meanwhile."""
    first = len(loop.commands)
    loop.simulator.safety_limit = limit
    loop.run(seconds)
    loop.simulator.safety_limit = math.inf
    return abs(loop.sent[first:, 0])


def reaction_time(speeds):
    """Return the time [s] after which the commanded speeds stay low."""
    return DT * (np.flatnonzero(speeds >= LOW_COMMAND).max(initial=-1) + 1)


def is_in_bend(state):
    return abs(state.speed) > 0.1 and abs(state.angular_speed) > 0.1


def is_reversing(state):
    return state.speed < -0.1


def _drive_to_a_random_moment(loop, random):
    """Half of the moments are the first after some time in a bend or in reverse, as those are rare."""
    loop.run(random.uniform(0.0, 8.0))
    if random.random() < 0.5:
        for _ in range(round(10 / DT)):
            if is_in_bend(loop.truth[-1]) or is_reversing(loop.truth[-1]):
                break
            loop.step()
        loop.run(random.uniform(0.0, 0.8))


def disturbed_drive(planner, route, seed, **base):
    """Drive to the end of `route` as a goal, with a stop or a slow-down every few seconds."""
    random, path = np.random.default_rng(seed), route.sample(0.01)
    loop = Loop(planner, route.node_ids[0], float(path.yaw[0]), seed=seed, **base)
    loop.follower.level = planner.roadmap.nodes[route.node_ids[0]].level
    loop.drive(route.node_ids[-1])
    loop.run(0.2)
    assert loop.follower.execution, loop.endings
    driven = loop.follower.execution.route.trajectory  # from the measured pose, so it may differ
    stopped_at, reaction = [], 0.0
    while loop.follower.active_drive:
        assert len(loop.truth) < 200_000, "the goal does not end"
        _drive_to_a_random_moment(loop, random)
        if random.random() < 0.4:
            hold_back(loop, random.uniform(0.1, 0.8), random.uniform(0.3, 6.0))
        elif loop.follower.active_drive:
            stopped_at.append(loop.truth[-1])
            speeds = hold_back(loop, 0.0, random.uniform(0.3, 4.0))
            reaction = max(reaction, reaction_time(speeds))
    why = loop.finish()[1]
    return Outcome(
        why.reason,
        len(stopped_at),
        sum(map(is_in_bend, stopped_at)),
        sum(map(is_reversing, stopped_at)),
        reaction,
        np.diff(abs(loop.sent[:, 0])).max() / DT / planner.vehicle.max_acceleration,
        cross_track(loop.points, driven),
        math.dist(loop.points[-1], (path.x[-1], path.y[-1])),
    )


def trial(file, kind, seed):
    """Drive a seeded route on the roadmap in `file`."""
    planner = planner_on(file, **kind.vehicle)
    return disturbed_drive(planner, seeded_route(planner, seed), seed, **kind.base)


def slalom_trial(kind, seed):
    planner = planner_for(*SLALOM, **kind.vehicle)
    return disturbed_drive(planner, planner.plan("a", "f"), seed, **kind.base)
