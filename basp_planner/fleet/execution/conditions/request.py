"""What a release condition is asked, and how it says no."""

from collections.abc import Mapping
from typing import NamedTuple

from basp_planner.fleet.areas import AllocatedAreas
from basp_planner.fleet.execution.released_path import ReleasedItem
from basp_planner.model.drive import StopReason
from basp_planner.model.scenario import VehicleConfig
from basp_planner.model.vehicle import Vehicle


class FleetAllocation(NamedTuple):
    """What the vehicles hold, with what has been granted earlier in this step. Only read it."""

    now: float  # [s] of the fleet's clock
    areas: AllocatedAreas[str]  # by vehicle id
    # Each attached vehicle's items, from the one that it is in.
    items: Mapping[str, list[ReleasedItem]]
    speed_limits: Mapping[str, float]  # [m/s] by edge id, where 0 closes the edge


class ReleaseRequest(NamedTuple):
    """Asks whether one vehicle may have one more item of its plan."""

    vehicle: VehicleConfig  # its id, and the name of its type
    vehicle_type: Vehicle  # its limits and its body
    item: ReleasedItem
    fleet: FleetAllocation


class Refusal(NamedTuple):
    """Why an item may not be released yet. It has a reason, a vehicle to wait for, or both."""

    reason: StopReason | None = None  # a name in capitals and a message, for the vehicle's status
    waits_for: str = ""  # a vehicle's id
