"""What passes between the control side of a live fleet and its planning thread.

A FleetSnapshot goes to the LivePlanner, and a Proposal comes back. Both are deeply immutable, so
the two threads share nothing that changes. Vehicles and tasks go by their ids.

A route is what a vehicle drives from being attached until it is detached. Each has a new number,
and its plan items count from 0 at its start.
"""

from collections.abc import Mapping
from typing import NamedTuple

from basp_planner.arrays import Array
from basp_planner.fleet.areas import Area
from basp_planner.fleet.schedule.geometry.records import TrackArrays
from basp_planner.fleet.schedule.traffic.records import Plans, ReservationTable
from basp_planner.fleet.tasks.forecast import Forecast
from basp_planner.fleet.tasks.record import StopId, TaskRecord
from basp_planner.model.pose import Pose
from basp_planner.model.scenario import VehicleConfig


class VehicleSnapshot(NamedTuple):
    """One vehicle at one time. The fields after `is_attached` count only while that is true."""

    config: VehicleConfig
    area: Area  # its allocated area, which is an obstacle while it is detached
    is_able: bool  # to work, as far as it knows itself
    route: int = 0  # the number of the route that it is on, or asks for
    replan_pose: Pose | None = None  # where it stands, if it asks to be attached there
    is_attached: bool = False
    current_item: int = 0  # the plan item that it is in
    released_items: int = 1  # how many have been released to it
    share: float = 0.0  # of the current item that it has driven, from 0 to 1
    speed: float | None = None  # [m/s], if it reports one
    elapsed: float = 0.0  # [s] in the current item, or infinity if it has done all of it


class FleetSnapshot(NamedTuple):
    """The whole fleet at one time.

    A vehicle whose id is new has joined. One that is missing has left, which it may only do while
    it is detached.
    """

    now: float  # [s]
    vehicles: Mapping[str, VehicleSnapshot]
    tasks: tuple[TaskRecord, ...]  # the open ones, the oldest first
    speed_limits: Mapping[str, float]  # [m/s] by edge id, where 0 closes the edge
    was_rejected: bool = False  # the last proposal was not put in force


class Obstacle(NamedTuple):
    """What is in the way of a task or a vehicle."""

    message: str
    vehicle: str = ""  # its id, if it is a vehicle
    edge: str = ""  # its id, if it is a closed or slowed edge

    @classmethod
    def of_vehicle(cls, vehicle_id: str) -> "Obstacle":
        """Return the obstacle that a vehicle is, where it stands."""
        return cls(f"{vehicle_id!r} is in the way", vehicle_id)


class Proposal(NamedTuple):
    """What a round of planning returns: a whole plan for each vehicle in `routes`.

    Its arrays are read-only copies, and its mappings are read-only views of copies.
    """

    reservations: ReservationTable
    plans: Plans
    tracks: TrackArrays  # shared with the last proposal, unless they have changed
    polygons: Array  # (zones,) each zone's outline; shared in the same way
    level_names: tuple[str, ...]  # by the level numbers in `tracks`
    rows: Mapping[str, int]  # each vehicle's row in `plans` and number in `reservations`
    routes: Mapping[str, int]  # the route that each attached vehicle's plan is for
    stops: Mapping[int, StopId]  # the task stops in the plans, by the items' `stop_number`
    forecast: Forecast  # of the tasks that wait for a vehicle
    failed: Mapping[str, str]  # why tasks can never be done
    blocked_tasks: Mapping[str, Obstacle]  # why other tasks are not under way
    blocked_vehicles: Mapping[str, Obstacle]  # why vehicles cannot park, or cannot be attached
