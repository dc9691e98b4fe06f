"""The limits that a driving node keeps in a load profile, from its own parameters and the planner's.

The node's parameters are the ceiling. The planner's profile tightens each limit that the node's own
profile does not set. So a profile needs to be defined only on the planner, unless it is to widen a limit.
"""

import math
from dataclasses import replace
from typing import Any

from basp_planner.errors import listing, quoted
from basp_planner.model.conditions import Conditions
from basp_planner.model.drive import StopReason
from basp_planner.model.vehicle import UNLOADED, Vehicle, in_profile

_INVALID_REQUEST = 3  # the error code with which PlanRoute refuses an unknown profile


def own_limits(vehicle: Vehicle, profile: str) -> Vehicle:
    """Return the node's own `vehicle` in a profile, or with no load if it has no such profile."""
    return in_profile(vehicle, profile if profile in vehicle.profiles else None)


def limits_in_force(vehicle: Vehicle, conditions: Conditions) -> Vehicle:
    """Return the limits to keep in the conditions' profile, for a node with this `vehicle` of its own."""
    profile = conditions.profile
    own = own_limits(vehicle, profile)
    bounds = conditions.lowered_limits
    if profile:
        set_here = vehicle.profiles.get(profile, {})
        planners = conditions.planner_limits
        bounds |= {name: limit for name, limit in planners.items() if name not in set_here}
    changes: dict[str, Any] = {
        name: bound for name, bound in bounds.items() if _is_tighter(name, bound, own)
    }
    # A limit on steering means nothing without the wheelbase that it was given with.
    if changes.keys() & {"max_steering_angle", "max_steering_rate"} and own.wheelbase is None:
        changes["wheelbase"] = conditions.planner_limits["wheelbase"]
    return replace(own, **changes)


def _is_tighter(name: str, planners: float, own: Vehicle) -> bool:
    """Whether the planner's value of a field is to replace the node's own."""
    own_value = getattr(own, name)
    if name == "wheelbase":  # it is no limit, and the plan's steering angles are for this one
        return planners < math.inf
    if name == "min_turning_radius":
        return bool(planners > own_value)
    return bool(planners < (math.inf if own_value is None else own_value))


def are_limits_known(vehicle: Vehicle, conditions: Conditions, profile: str) -> bool:
    """Whether the node or the planner has this profile."""
    return profile in ("", UNLOADED, *vehicle.profiles, *conditions.planner_profiles)


def unplannable_profile(conditions: Conditions, profile: str) -> StopReason | None:
    """Return why a goal in this profile must fail, if the planner is known not to have it."""
    if not conditions.planner_profiles or profile in conditions.planner_profiles:
        return None
    names = listing([name for name in conditions.planner_profiles if name], 12)
    message = f"unknown profile {quoted(profile)}; the planner's vehicle has {names}"
    return StopReason("PLANNING_FAILED", message, _INVALID_REQUEST)


def undrivable_profile(vehicle: Vehicle, conditions: Conditions, profile: str) -> StopReason | None:
    """Return why a given route in this profile must be refused, if nobody has its limits."""
    if are_limits_known(vehicle, conditions, profile):
        return None
    known = dict.fromkeys([UNLOADED, *vehicle.profiles, *conditions.planner_profiles])
    names = listing([name for name in known if name], 12)
    message = f"the route has the unknown profile {quoted(profile)}; the vehicle has {names}"
    return StopReason("BAD_TRAJECTORY", message)
