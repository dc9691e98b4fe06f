"""Convert between EdgeRestrictions, in which the planner announces every change, and Conditions."""

from typing import Any

from basp_planner import msg
from basp_planner.model.conditions import RATE_LIMITS, Conditions, RoadmapChange
from basp_planner.model.vehicle import Vehicle
from basp_planner.ros.qos import RESTRICTIONS_QOS  # RENAMED


def describe_planner(message: Any, change: RoadmapChange, vehicle: Vehicle) -> None:
    """Put the planner's newest change of roadmap, and its vehicle, into an EdgeRestrictions."""
    message.roadmap_change = msg.RoadmapChange(
        revision=change.revision,
        previous_revision=change.previous,
        edges=list(change.max_speeds),
        max_speeds=[float(speed) for speed in change.max_speeds.values()],
        redrawn=sorted(change.redrawn),
    )
    message.vehicle = msg.VehicleLimits(**{name: getattr(vehicle, name) for name in RATE_LIMITS})


def updated_conditions(message: Any, conditions: Conditions) -> Conditions:
    """Return `conditions` as an EdgeRestrictions leaves them."""
    closed = dict.fromkeys([*message.closed, *message.closed_by_roadmap], 0.0)
    restrictions = dict(zip(message.slowed, message.max_speeds, strict=False)) | closed
    announced = message.roadmap_change
    change = RoadmapChange(
        announced.revision,
        announced.previous_revision,
        dict(zip(announced.edges, announced.max_speeds, strict=False)),
        frozenset(announced.redrawn),
    )
    limits = {name: getattr(message.vehicle, name) for name in RATE_LIMITS}
    return conditions.updated(restrictions, change, limits if limits["max_speed"] else {})


conditions_after = updated_conditions  # RENAMED
ANNOUNCEMENTS = RESTRICTIONS_QOS  # RENAMED
