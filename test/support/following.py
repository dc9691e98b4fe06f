"""Seeded routes, driven by vehicles and bases of many kinds."""

from functools import cache
from typing import NamedTuple

import numpy as np
import pytest

from basp_planner import NoRouteError, Planner, Route, Vehicle, load_roadmap
from support.build import CAR
from support.closed_loop import Loop, cross_track, route_trajectory_for

AGILE = {
    "max_speed": 3.0,
    "max_reverse_speed": 1.5,
    "max_acceleration": 1.5,
    "max_deceleration": 2.0,
    "max_lateral_acceleration": 2.0,
    "max_angular_speed": 2.5,
    "max_angular_acceleration": 4.0,
}
SLOW = {
    "max_speed": 0.15,
    "max_reverse_speed": 0.1,
    "max_acceleration": 0.05,
    "max_deceleration": 0.05,
    "max_angular_speed": 0.2,
    "max_angular_acceleration": 0.1,
}


def physical(start, **settings):
    pytest.importorskip("mujoco")
    from support.physics import PhysicalBase  # only those who drive it need MuJoCo

    return PhysicalBase(start, **settings)


class Kind(NamedTuple):
    """Arguments of Vehicle, and of Loop."""

    vehicle: dict = {}
    base: dict = {}


KINDS = {
    "default": Kind(),
    "yaw acceleration 0.7": Kind({"max_angular_acceleration": 0.7}),
    "yaw acceleration 0.5": Kind({"max_angular_acceleration": 0.5}),
    "yaw acceleration 0.3": Kind({"max_angular_acceleration": 0.3}),
    "yaw rate 1.5": Kind({"max_angular_speed": 1.5}),
    "car-like": Kind(CAR),
    "commands 0.2 s late": Kind(base={"command_delay": 0.2}),
    "MuJoCo, empty": Kind(base={"base": physical}),
    "MuJoCo, loaded": Kind(base={"base": physical, "load": 200.0}),
    "late, with poor odometry": Kind(
        base={"command_delay": 0.2, "every": 5, "position_noise": 0.01, "yaw_noise": 0.01}
    ),
    "actuator lag 0.4 s": Kind(base={"actuator_lag": 0.4}),
    "agile": Kind(AGILE),
    "agile, 0.2 s late": Kind(AGILE, {"command_delay": 0.2}),
    "slow": Kind(SLOW),
    "no reverse": Kind({"max_reverse_speed": 0.0}),
    "deviation 0": Kind({"max_corner_deviation": 0.0}),
}


class Trial(NamedTuple):
    """How a route was driven. Distances [m] are of the true position."""

    route: Route
    loop: Loop
    reason: str
    off_path: float
    off_goal: float
    driven_time: float


@cache
def planner_on(file, **vehicle):
    return Planner(load_roadmap(file), Vehicle(**vehicle))


def seeded_route(planner, seed):
    """Return the first of some random trips that has a route with a node on the way."""
    random = np.random.default_rng(seed)
    for _ in range(2000):
        start, goal = random.choice(list(planner.roadmap.nodes), 2, replace=False).tolist()
        yaw = random.uniform(-3, 3) if planner.vehicle.turn_in_place else None
        try:
            route = planner.plan(start, goal, start_heading=yaw)
        except NoRouteError:
            continue
        if len(route.node_ids) > 2:
            return route
    raise AssertionError("this vehicle has hardly a route here")


def drive(planner, route, **base):
    """Drive `route` with a follower that has not met the base before."""
    path = route.sample(0.01)
    loop = Loop(planner, route.node_ids[0], float(path.yaw[0]), **base)
    loop.follow(route_trajectory_for(planner, route))
    ended, why = loop.finish()
    off_goal = np.hypot(*(loop.points[-1] - (path.x[-1], path.y[-1])))
    off_path = cross_track(loop.points, path)
    return Trial(route, loop, why.reason, float(off_path), float(off_goal), ended.driven_time)


def trial(file, kind, seed):
    """Drive a seeded route on the roadmap in `file`."""
    planner = planner_on(file, **kind.vehicle)
    return drive(planner, seeded_route(planner, seed), seed=seed, **kind.base)
