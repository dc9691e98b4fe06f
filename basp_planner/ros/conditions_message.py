"""Write and read EdgeRestrictions, which tells a driving vehicle what has changed.

The topic `edge_restrictions` announces everything that can change under a running drive: restricted
edges, the newest change of the roadmap, and the limits of the vehicle in each load profile.
The planner writes it. The follower and `vda5050_node` fold each message into their `Conditions`.
"""

import math
from typing import TYPE_CHECKING, Any

from basp_planner import msg
from basp_planner.model.conditions import (
    ANNOUNCED_LIMITS,
    AnnouncedProfile,
    Conditions,
    RoadmapChange,
)
from basp_planner.model.roadmap import Roadmap

if TYPE_CHECKING:  # at run time it would make every follower load Numba
    from basp_planner.planner_state.restrictions import ActiveRestrictions

# For all other limits, zero means that there is none.
_MAY_BE_ZERO = ("max_reverse_speed", "min_turning_radius", "turn_in_place")


def restrictions_to_message(
    restrictions: "ActiveRestrictions", roadmap: Roadmap | None, stamp: Any
) -> Any:
    """Return an EdgeRestrictions that has only its header and its lists of edges."""
    message = msg.EdgeRestrictions(
        closed=sorted(restrictions.closed),
        slowed=list(restrictions.slowed),
        max_speeds=list(restrictions.slowed.values()),
        penalized=list(restrictions.penalized),
        penalties=[float(penalty) for penalty in restrictions.penalized.values()],
    )
    message.header.stamp = stamp
    if roadmap:
        message.header.frame_id = roadmap.frame_id
        message.closed_by_roadmap = [edge.id for edge in roadmap.edges.values() if not edge.is_open]
    return message


def roadmap_change_to_message(change: RoadmapChange) -> Any:
    """Return the `roadmap_change` field of an EdgeRestrictions."""
    return msg.RoadmapChange(
        revision=change.revision,
        previous_revision=change.previous,
        edges=list(change.max_speeds),
        max_speeds=[float(speed) for speed in change.max_speeds.values()],
        redrawn=sorted(change.redrawn),
    )


def vehicle_limits_to_message(name: str, profile: AnnouncedProfile) -> Any:
    """Return the `vehicle` field of an EdgeRestrictions, or one of its `profiles`."""
    limits = {field: limit for field, limit in profile.limits.items() if limit < math.inf}
    return msg.VehicleLimits(profile=name, barred_edges=sorted(profile.barred_edges), **limits)


def updated_conditions(message: Any, conditions: Conditions) -> Conditions:
    """Return `conditions`, updated with an EdgeRestrictions."""
    slowed = dict(zip(message.slowed, message.max_speeds, strict=False))
    closed = dict.fromkeys([*message.closed, *message.closed_by_roadmap], 0.0)
    return conditions.updated(
        slowed | closed,
        _roadmap_change_from_message(message.roadmap_change),
        _profiles_from_message(message),
        dict(zip(message.penalized, message.penalties, strict=False)),
    )


def _roadmap_change_from_message(message: Any) -> RoadmapChange:
    max_speeds = dict(zip(message.edges, message.max_speeds, strict=False))
    return RoadmapChange(
        message.revision, message.previous_revision, max_speeds, frozenset(message.redrawn)
    )


def _profiles_from_message(message: Any) -> dict[str, AnnouncedProfile]:
    """Return the vehicle under "" and its profiles, or nothing if the sender has left it at its zeros."""
    if not message.vehicle.max_speed:
        return {}
    profiles = {limits.profile: _profile_from_message(limits) for limits in message.profiles}
    return {"": _profile_from_message(message.vehicle), **profiles}


def _profile_from_message(message: Any) -> AnnouncedProfile:
    limits = {name: getattr(message, name) for name in ANNOUNCED_LIMITS}
    absent = {name: math.inf for name in limits if not limits[name] and name not in _MAY_BE_ZERO}
    return AnnouncedProfile(limits | absent, frozenset(message.barred_edges))
