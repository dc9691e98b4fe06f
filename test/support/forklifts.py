"""Forklifts of several kinds, an aisle with stations to reverse into, and a judge of their drives."""

import math
from functools import cache
from typing import NamedTuple

import numpy as np
import pytest

from basp_planner import Planner, Vehicle
from basp_planner.model.vehicle import in_profile
from support.build import document, roadmap_of
from support.closed_loop import DT, Loop, cross_track

PALLET = 700.0  # [kg]
FORKLIFT = {
    "max_speed": 1.5,
    "max_reverse_speed": 0.6,
    "max_acceleration": 0.5,
    "max_deceleration": 0.5,
    "max_angular_speed": 0.6,
    "max_corner_deviation": 0.3,
    "wheelbase": 1.2,
    "max_steering_rate": 0.6,
}
LOADED = {"max_speed": 1.0, "max_reverse_speed": 0.4, "max_acceleration": 0.3}
VEHICLES = {
    "forklift": Vehicle(**FORKLIFT, profiles={"loaded": LOADED}),
    "steers to 1 rad": Vehicle(**FORKLIFT, max_steering_angle=1.0, profiles={"loaded": LOADED}),
    "long, slow to steer": Vehicle(
        **FORKLIFT | {"wheelbase": 1.8, "max_steering_rate": 0.4},
        profiles={"loaded": LOADED | {"max_steering_rate": 0.25}},
    ),
    "jerk-limited": Vehicle(
        **FORKLIFT, max_jerk=1.0, profiles={"loaded": LOADED | {"max_jerk": 0.4}}
    ),
}


def _aisle():
    """Return an aisle along x, with stations on its right that can be entered only in reverse.

    Arcs lead to `near` and to `far`. The way to `square` has a right angle, and no curve.
    """
    nodes = {"home": (0, 0)}
    edges = []
    for name, x, radius, depth in (("near", 4.0, 1.5, 1.0), ("far", 12.0, 2.5, 0.5)):
        nodes[f"{name}_past"] = (x + radius, 0)
        nodes[f"{name}_mouth"] = (x, -radius)
        nodes[name] = (x, -radius - depth)
        arc = {"length": radius * math.pi / 2, "curvature": 1 / radius}
        curve = {"type": "arcs", "start_heading": math.pi, "segments": [arc]}
        edges += [
            (f"{name}_past-{name}_mouth", {"curve": curve, "two_way": True, "driving": "either"}),
            (f"{name}_mouth-{name}", {"driving": "backward", "turn_at_end": "none"}),
            f"{name}-{name}_mouth",
        ]
    nodes |= {"square_mouth": (8, 0), "square": (8, -2.5)}
    edges += [("square_mouth-square", {"driving": "backward"}), "square-square_mouth"]
    along = ("home-near_past", "near_past-square_mouth", "square_mouth-far_past")
    edges += [(name, {"two_way": True, "driving": "either"}) for name in along]
    return document(nodes, edges)


AISLE = _aisle()


@cache
def aisle_planner(name):
    return Planner(roadmap_of(AISLE), VEHICLES[name])


def physical_tricycle(start, **settings):
    pytest.importorskip("mujoco")
    from support.physics import PhysicalTricycle  # only those who drive it need MuJoCo

    return PhysicalTricycle(start, **settings)


def commanded_angles(commands, wheelbase):
    """Return the angles [rad] that ros2_control's tricycle controller reads from these Twists."""
    return np.array(
        [
            math.atan(rate * wheelbase / speed) if speed else np.sign(rate) * math.pi / 2
            for speed, rate in commands
        ]
    )


def steering_demand(commands, wheelbase):
    """Return the largest angle [rad] and rate [rad/s] in `commands`, where None is silence."""
    is_sent = np.array([command is not None for command in commands])
    angles = commanded_angles([command or (0, 0) for command in commands], wheelbase)
    steps = abs(np.diff(angles))[is_sent[1:] & is_sent[:-1]]
    return abs(angles).max(), steps.max(initial=0) / DT


def assert_keeps_limits(commands, vehicle):
    """Check the steering limits and the others, but for what pointing a wheel at rest adds."""
    angle, steering_rate = steering_demand(commands, vehicle.wheelbase)
    assert angle <= (vehicle.max_steering_angle or math.pi / 2) + 1e-9
    assert steering_rate <= (vehicle.max_steering_rate or math.inf) + 1e-3
    speed, rate = np.array([command or (0, 0) for command in commands]).T
    gain = np.diff(abs(speed)) / DT
    slack = 1e-3
    assert -vehicle.max_reverse_speed - slack <= speed.min()
    assert speed.max() <= vehicle.max_speed + slack
    assert -vehicle.max_deceleration - slack <= gain.min()
    assert gain.max() <= vehicle.max_acceleration + slack
    assert abs(rate).max() <= vehicle.max_angular_speed + slack
    assert abs(np.diff(rate)).max() / DT <= vehicle.max_angular_acceleration + slack
    assert abs(speed * rate).max() <= vehicle.max_lateral_acceleration + slack


class Docking(NamedTuple):
    """How a station was entered. Errors are of the true pose."""

    reason: str
    off_goal: float  # [m]
    off_heading: float  # [rad]
    off_path: float  # [m]
    steering_rate: float  # the highest commanded, as a fraction of the limit
    entry_speed: float  # [m/s] half a metre from the station
    driven_time: float  # [s]
    planned_time: float  # [s]


def forklift_loop(name, base=physical_tricycle, start="home", measured=False, **settings):
    """Return a closed loop with one of VEHICLES in the aisle."""
    loop = Loop(aisle_planner(name), start, base=base, vehicle=VEHICLES[name], **settings)
    loop.has_wheel_angle = measured
    return loop


def dock(loop, station, profile=""):
    """Drive from where the vehicle is into `station`, and check that the commands keep its limits."""
    first = len(loop.truth)
    loop.drive(station, profile=profile)
    drive, why = loop.finish()
    assert drive.routes, why
    vehicle = in_profile(loop.planner.vehicle, profile)
    commands = loop.commands[first:]
    assert_keeps_limits(commands, vehicle)
    node = loop.planner.roadmap.nodes[station]
    points = loop.points[first:]
    distances = np.hypot(*(points - (node.x, node.y)).T)
    return Docking(
        why.reason,
        float(distances[-1]),
        abs(math.remainder(loop.truth[-1].yaw - math.pi / 2, math.tau)),
        float(cross_track(points, loop.follower.last_execution.route.trajectory)),
        steering_demand(commands, vehicle.wheelbase)[1] / vehicle.max_steering_rate,
        loop.truth[first + int(np.argmax(distances < 0.5))].speed,
        drive.driven_time,
        drive.planned_time,
    )
