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

    now: float  # [s] of the fleet's clock, which starts at 0 and never goes back
    stamp: float  # [s] the same moment as Unix time, true or simulated
    areas: AllocatedAreas[str]  # of all vehicles, detached ones too, by id
    # Each attached vehicle's items, from the one that it is in. A detached vehicle has none.
    items: Mapping[str, list[ReleasedItem]]
    speed_limits: Mapping[str, float]  # [m/s] by edge id, where 0 closes the edge


class ReleaseRequest(NamedTuple):
    """Asks whether one vehicle may have one more item of its plan.

    Of the `item`, a condition mostly needs the `edge` that it is part of, whether it `enters_edge`,
    the `node` that it ends on or cuts past, and its `footprint`. The edge and the node may be None.
    """

    vehicle: VehicleConfig  # its id, and the name of its type
    vehicle_type: Vehicle  # its limits and its body
    item: ReleasedItem
    planned_at: float  # [s] of the fleet's clock, when the plan has the vehicle begin the item
    fleet: FleetAllocation


class Refusal(NamedTuple):
    """Why an item may not be released yet. It has a reason, a vehicle to wait for, or both."""

    reason: StopReason | None = None  # a name in capitals and a message, for the vehicle's status
    waits_for: str = ""  # a vehicle's id
