"""The limits of a vehicle, which every plan and command keeps, and what follows from them.

A *load profile* is a named set of limits that differ from the vehicle's own, as under a pallet.
A *steered* vehicle has a `wheelbase`: it is a tricycle or a car, whose path is that of the middle of its
fixed axle. Its steering angle is atan(wheelbase * curvature), and a right angle in a turn on the spot.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from basp_planner.errors import RequestError, listing, quoted, suggestion
from basp_planner.model.frozen_mapping import FrozenMapping
from basp_planner.model.settings import check, setting, setting_fields

# The two names that an edge's `profiles` can have, beside those of the vehicle's profiles.
UNLOADED = "unloaded"  # the vehicle with its own limits
ANY_LOAD = "any_load"  # every other profile

_RIGHT_ANGLE = math.pi / 2 - 1e-3  # [rad] so that a steering angle written as 1.57 is one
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
    # The body matters to fleets and to the wall check, and changes no route.
    length: float = setting(1.2, "Length of the body [m]", 0.01, 1e3)
    width: float = setting(0.8, "Width of the body [m]", 0.01, 1e3)
    body_offset: float = setting(
        0.0, "How far ahead of the path's point its centre is [m]", -1e3, 1e3
    )
    radius: float = setting(0.0, "Above 0, the body is this disc [m]", 0, 1e3)
    clearance: float = setting(0.1, "Added on every side of the body [m]", 0, 1e3)
    # None is no limit.
    max_jerk: float | None = setting(None, "Change of the acceleration [m/s^3]", 1e-3, kind=float)
    wheelbase: float | None = setting(
        None, "From the fixed axle to the steered wheel [m]", 0.01, 1e3, float
    )
    max_steering_angle: float | None = setting(
        None, "Of the steered wheel, to either side [rad]", 1e-3, math.pi, float
    )
    max_steering_rate: float | None = setting(
        None, "Change of the steering angle [rad/s]", 1e-3, kind=float
    )
    # For each load profile's name, the fields that differ.
    profiles: Mapping[str, Mapping[str, Any]] = field(default_factory=dict, hash=False)

    def __post_init__(self) -> None:
        check(self, "vehicle.")
        for name in ("max_steering_angle", "max_steering_rate"):
            if getattr(self, name) is not None and self.wheelbase is None:
                raise RequestError(
                    f"vehicle.{name} needs a wheelbase: the distance [m] from the fixed axle "
                    "to the steered wheel"
                )
        object.__setattr__(self, "profiles", _checked_profiles(self))


SETTING_NAMES = tuple(item.name for item in setting_fields(Vehicle))  # all fields but `profiles`
BODY_NAMES = ("length", "width", "body_offset", "radius", "clearance")  # these change no route


def _checked_profiles(vehicle: Vehicle) -> FrozenMapping:
    """Return a copy of the vehicle's profiles with each value in its type, or raise RequestError."""
    if not isinstance(vehicle.profiles, Mapping):
        raise RequestError(
            "vehicle.profiles must give each profile's name the fields that differ, "
            f"as in {{'loaded': {{'max_speed': 1.0}}}}, not {quoted(vehicle.profiles)}"
        )
    profiles = vehicle.profiles.items()
    return FrozenMapping({name: _checked_profile(vehicle, name, own) for name, own in profiles})


def _checked_profile(vehicle: Vehicle, name: Any, changes: Any) -> FrozenMapping:
    is_valid_name = isinstance(name, str) and name and name.isprintable() and "." not in name
    if not is_valid_name:
        raise RequestError(
            f"vehicle.profiles has the name {quoted(name)}; a name must be text with no dot"
        )
    where = f"vehicle.profiles.{name}"
    if name == ANY_LOAD:
        raise RequestError(f"{where}: on an edge this name means every load, so choose another")
    if not isinstance(changes, Mapping):
        raise RequestError(f"{where} must be the fields that differ, not {quoted(changes)}")
    if name == UNLOADED and changes:
        raise RequestError(f"{where}: this profile is the vehicle's own fields, so set them there")
    for key in changes:
        if key not in SETTING_NAMES:
            advice = suggestion(str(key), SETTING_NAMES)
            raise RequestError(f"{where} has unknown field {quoted(key)}{advice}")
    try:
        in_this_profile = replace(vehicle, profiles={}, **changes)
    except RequestError as error:
        raise RequestError(f"{where}.{str(error).removeprefix('vehicle.')}") from None
    if in_this_profile.radius and changes.keys() & {"length", "width"}:
        raise RequestError(
            f"{where} has a length or a width, but its body is a disc of radius "
            f"{in_this_profile.radius:g} m; give the profile 'radius: 0' to make it a rectangle"
        )
    return FrozenMapping({key: getattr(in_this_profile, key) for key in changes})


def profile_names(vehicle: Vehicle) -> list[str]:
    """Return `UNLOADED`, and then the names of the vehicle's other profiles."""
    return list(dict.fromkeys([UNLOADED, *vehicle.profiles]))


def check_profile_name(vehicle: Vehicle, profile: Any) -> None:
    """Raise RequestError unless the vehicle has this profile. None and "" mean its own limits."""
    is_text = isinstance(profile, str)
    if profile is None or (is_text and (profile in ("", UNLOADED) or profile in vehicle.profiles)):
        return
    names = profile_names(vehicle)
    raise RequestError(f"unknown profile {quoted(profile)}; the vehicle has {listing(names, 12)}")


def in_profile(vehicle: Vehicle, profile: str | None) -> Vehicle:
    """Return the vehicle as it is in a load profile, with no profiles of its own."""
    check_profile_name(vehicle, profile)
    if not vehicle.profiles:
        return vehicle
    return replace(vehicle, profiles={}, **vehicle.profiles.get(profile or "", {}))


def can_turn_in_place(vehicle: Vehicle) -> bool:
    """Whether it may turn on the spot, and can steer far enough to do so."""
    angle = vehicle.max_steering_angle
    return vehicle.turn_in_place and (angle is None or angle >= _RIGHT_ANGLE)


def turning_radius(vehicle: Vehicle) -> float:
    """Return the radius [m] of its tightest bend, by `min_turning_radius` and by its steering."""
    angle = vehicle.max_steering_angle
    if vehicle.wheelbase is None or angle is None or angle >= _RIGHT_ANGLE:
        return vehicle.min_turning_radius
    return max(vehicle.min_turning_radius, vehicle.wheelbase / math.tan(angle))


def turn_time(vehicle: Vehicle, angle: Any) -> Any:
    """Return the time [s] in which `vehicle` turns by `angle` [rad] on the spot, rest to rest."""
    rate = peak_turn_rate(vehicle, angle)
    return rate / vehicle.max_angular_acceleration + abs(angle) / np.maximum(rate, _TINY_RATE)


def peak_turn_rate(vehicle: Vehicle, angle: Any) -> Any:
    """Return the highest yaw rate [rad/s] in the quickest turn by `angle` on the spot."""
    unlimited = np.sqrt(abs(angle) * vehicle.max_angular_acceleration)
    return np.minimum(unlimited, vehicle.max_angular_speed)
