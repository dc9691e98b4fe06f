"""What passes between the thread that releases and the one that plans. Neither changes it afterwards."""

from collections.abc import Mapping
from typing import NamedTuple

from basp_planner.arrays import Array
from basp_planner.fleet.areas import Area
from basp_planner.fleet.schedule.geometry.records import TrackArrays
from basp_planner.fleet.schedule.traffic.records import Plans, ReservationTable
from basp_planner.fleet.tasks.forecast import Forecast
from basp_planner.fleet.tasks.record import StopId, TaskRecord
from basp_planner.model.pose import Pose


class VehicleSnapshot(NamedTuple):
    """One vehicle. Unless it `is_attached`, its `area` is an obstacle. Items count from its route's start."""

    area: Area
    is_able: bool  # to work, as far as it knows itself
    route: int = 0
    replan_pose: Pose | None = None  # from which to begin that route
    is_attached: bool = False
    at: int = 0
    released: int = 1
    share: float = 0.0  # of that item which it has driven
    speed: float | None = None  # [m/s]
    elapsed: float = 0.0  # [s] in that item, or infinity if it has done all of it


class FleetSnapshot(NamedTuple):
    """The fleet at `now` [s]. `limits` are speeds [m/s] by edge, where 0 closes."""

    now: float
    vehicles: list[VehicleSnapshot]
    entries: list[TaskRecord]
    limits: Mapping[str, float]
    was_rejected: bool = False  # the last proposal


class Obstacle(NamedTuple):
    """What is in the way, in words, and as a vehicle's number or an edge's id."""

    words: str
    vehicle: int = -1
    edge: str = ""


class Proposal(NamedTuple):
    """A whole plan for each vehicle whose number in `routes` is not 0."""

    reservations: ReservationTable
    plans: Plans
    net: TrackArrays
    polygons: Array  # of the zones
    routes: list[int]
    visits: dict[int, StopId]  # by the items' call numbers
    forecast: Forecast
    failed: dict[str, str]  # why tasks can never be done
    held_up: dict[str, Obstacle]  # why others are not under way
    stuck: dict[int, Obstacle]  # why vehicles stay outside a parking place, or cannot be seated
