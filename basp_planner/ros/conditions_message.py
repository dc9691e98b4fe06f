"""Write and read EdgeRestrictions, which tells a driving vehicle what has changed.

The topic `edge_restrictions` announces everything that can change under a running drive: closed and
slowed edges, the newest change of the roadmap, and the limits of the vehicle. The planner writes it.
The follower and `vda5050_node` fold each message into their `Conditions`.
"""

from typing import TYPE_CHECKING, Any

from basp_planner import msg
from basp_planner.model.conditions import RATE_LIMITS, Conditions, RoadmapChange
from basp_planner.model.roadmap import Roadmap
from basp_planner.model.vehicle import Vehicle

if TYPE_CHECKING:  # at run time it would make every follower load Numba
    from basp_planner.planner_state.restrictions import ActiveRestrictions


def restrictions_to_message(
    restrictions: "ActiveRestrictions", roadmap: Roadmap | None, stamp: Any
) -> Any:
    """Return an EdgeRestrictions that has only its header and its lists of edges."""
    message = msg.EdgeRestrictions(
        closed=sorted(restrictions.closed),
        slowed=list(restrictions.slowed),
        max_speeds=list(restrictions.slowed.values()),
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


def vehicle_limits_to_message(vehicle: Vehicle) -> Any:
    """Return the `vehicle` field of an EdgeRestrictions."""
    return msg.VehicleLimits(**{name: getattr(vehicle, name) for name in RATE_LIMITS})


def updated_conditions(message: Any, conditions: Conditions) -> Conditions:
    """Return `conditions`, updated with an EdgeRestrictions."""
    slowed = dict(zip(message.slowed, message.max_speeds, strict=False))
    closed = dict.fromkeys([*message.closed, *message.closed_by_roadmap], 0.0)
    return conditions.updated(
        slowed | closed,
        _roadmap_change_from_message(message.roadmap_change),
        _vehicle_limits_from_message(message.vehicle),
    )


def _roadmap_change_from_message(message: Any) -> RoadmapChange:
    max_speeds = dict(zip(message.edges, message.max_speeds, strict=False))
    return RoadmapChange(
        message.revision, message.previous_revision, max_speeds, frozenset(message.redrawn)
    )


def _vehicle_limits_from_message(message: Any) -> dict[str, float]:
    """Return the limits by name, or none if the sender has left the field at its zeros."""
    if not message.max_speed:
        return {}
    return {name: getattr(message, name) for name in RATE_LIMITS}
