"""The limits of a vehicle, which every plan and command keeps, and its time to turn on the spot."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from basp_planner.model.settings import check, setting

_TINY_RATE = 1e-300  # [rad/s] guards the division for a turn by no angle


@dataclass(frozen=True, kw_only=True)
class Vehicle:
    """A vehicle's limits, in SI units. An invalid one raises RequestError."""

    max_speed: float = setting(1.7, "Top speed [m/s]")
    max_acceleration: float = setting(0.28, "Hardest speeding up [m/s^2]")
    max_deceleration: float = setting(0.19, "Hardest braking, as a positive number [m/s^2]")
    max_lateral_acceleration: float = setting(0.56, "Sideways acceleration in bends [m/s^2]")
    max_angular_speed: float = setting(1.0, "Yaw rate, in bends and on the spot [rad/s]")
    max_reverse_speed: float = setting(0.5, "Top speed backwards; 0 forbids reversing [m/s]", 0)
    max_angular_acceleration: float = setting(1.0, "Change of the yaw rate [rad/s^2]")
    turn_in_place: bool = setting(True, "Whether it can turn on the spot")
    min_turning_radius: float = setting(0.0, "Tightest bend that it can drive [m]", 0)
    max_corner_deviation: float = setting(0.05, "How far it may cut a corner; 0 never does [m]", 0)
    heading_tolerance: float = setting(0.01, "Largest kink that is no corner [rad]", 0, math.pi / 2)
    avoid_reversing: bool = setting(False, "Reverse only where an edge or the route demands it")
    # The body matters to fleets alone.
    length: float = setting(1.2, "Length of the body [m]", 0.01, 1e3)
    width: float = setting(0.8, "Width of the body [m]", 0.01, 1e3)
    body_offset: float = setting(
        0.0, "How far ahead of the path's point its centre is [m]", -1e3, 1e3
    )
    radius: float = setting(0.0, "Above 0, the body is this disc [m]", 0, 1e3)
    clearance: float = setting(0.1, "Added on every side of the body [m]", 0, 1e3)

    def __post_init__(self) -> None:
        check(self, "vehicle.")


def turn_time(vehicle: Vehicle, angle: Any) -> Any:
    """Return the time [s] in which `vehicle` turns by `angle` [rad] on the spot, rest to rest."""
    rate = peak_turn_rate(vehicle, angle)
    return rate / vehicle.max_angular_acceleration + abs(angle) / np.maximum(rate, _TINY_RATE)


def peak_turn_rate(vehicle: Vehicle, angle: Any) -> Any:
    """Return the highest yaw rate [rad/s] in the quickest turn by `angle` on the spot."""
    unlimited = np.sqrt(abs(angle) * vehicle.max_angular_acceleration)
    return np.minimum(unlimited, vehicle.max_angular_speed)
