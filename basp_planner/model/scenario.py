"""A scenario: a fleet's vehicles, their roadmap, and their tasks."""

import math
import unicodedata
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from basp_planner.errors import RequestError, listing, quoted, suggestion
from basp_planner.model.action import Action
from basp_planner.model.roadmap import Roadmap
from basp_planner.model.vehicle import Vehicle

MAX_VEHICLES, MAX_TYPES, MAX_TASKS, MAX_STOPS = 1000, 20, 100_000, 50
MAX_TIME = 31 * 86_400.0  # [s] for when a task becomes known
MAX_WAIT = 86_400.0  # [s]

NO_FLEET_PENALTIES = (
    "a fleet routes by time alone, and counts no edge's penalty; close or slow the edge"
)
_SINGLE_VEHICLE_FIELDS = ("max_steering_rate", "max_jerk", "profiles")


@dataclass(frozen=True)
class VehicleConfig:
    """One vehicle of a fleet, as its scenario describes it."""

    id: str
    type: str  # the name of one of the scenario's vehicle types
    start: str  # the node on which it stands at first
    heading: float | None = None  # [rad] there
    goal: str | None = None  # a node or a station, for `plan_fleet`
    goal_heading: float | None = None  # [rad]
    vda5050: Mapping[str, str | float | bool] | None = None  # how to reach it; None for a follower


@dataclass(frozen=True)
class TaskStop:
    """A stop of a task: a node or a station, and how long [s] to `wait` there.

    Only a live fleet has `actions`, which come before the wait.
    """

    to: str
    wait: float = 0.0
    actions: tuple[Action, ...] = ()


@dataclass(frozen=True)
class Task:
    """Stops in order, known from time `at` [s]. `vehicle` or `type` restricts who may take it."""

    id: str
    stops: Sequence[TaskStop]
    at: float = 0.0
    vehicle: str | None = None
    type: str | None = None


@dataclass(frozen=True)
class Scenario:
    """A checked scenario. Get one from `load_scenario`. With no `parking`, the starts are the parking places."""

    roadmap: Roadmap
    types: Mapping[str, Vehicle]
    vehicles: Sequence[VehicleConfig]
    parking: Sequence[str] = ()
    tasks: Sequence[Task] = ()
    warnings: Sequence[str] = field(default=(), compare=False)

    def __post_init__(self) -> None:
        for kind, items, most in (
            ("vehicle types", self.types, MAX_TYPES),
            ("vehicles", self.vehicles, MAX_VEHICLES),
            ("tasks", self.tasks, MAX_TASKS),
        ):
            if len(items) > most:
                raise RequestError(f"there are {len(items):,} {kind}, and the limit is {most:,}")
        for name, vehicle in self.types.items():
            _check_fleet_can_keep(name, vehicle)
        _check_ids("vehicle", [config.id for config in self.vehicles])
        _check_ids("task", [task.id for task in self.tasks])
        for config in self.vehicles:
            self._check_vehicle(config)
        for name in self.parking:
            self.nodes_of(name, "a parking place")
        vehicles = {config.id: config for config in self.vehicles}
        for task in self.tasks:
            self.check_task(task, vehicles)

    def nodes_of(self, name: str, what: str) -> tuple[str, ...]:
        """Return the nodes that an id stands for. Raises RequestError, which starts with `what`."""
        if node_ids := nodes_named(self.roadmap, name):
            return node_ids
        hint = suggestion(name, [*self.roadmap.nodes, *self.roadmap.stations])
        raise RequestError(f"{what} is the unknown node {quoted(name)}{hint}", "UNKNOWN_ID")

    def _check_vehicle(self, config: VehicleConfig) -> None:
        where = f"vehicle {config.id!r}"
        self._check_type(config.type, where)
        if len(self.nodes_of(config.start, f"the start of {where}")) > 1:
            raise RequestError(f"{where} starts on a station of several nodes; name one of them")
        if config.goal is not None:
            self.nodes_of(config.goal, f"the goal of {where}")
        elif config.goal_heading is not None:
            raise RequestError(f"{where} has a goal_heading and no goal")
        for angle in (config.heading, config.goal_heading):
            if angle is not None and not abs(angle) <= math.tau + 1e-3:
                raise RequestError(f"{where} has a heading of {angle:g}; headings are radians")

    def _check_type(self, name: str, where: str) -> None:
        if name not in self.types:
            hint = suggestion(name, self.types) or "; describe it under vehicle_types"
            raise RequestError(f"{where} has the unknown type {quoted(name)}{hint}", "UNKNOWN_ID")

    def check_task(self, task: Task, vehicles: Mapping[str, VehicleConfig]) -> None:
        """Raise RequestError unless a task fits this scenario, with these `vehicles` by id."""
        where = f"task {task.id!r}"
        if not 1 <= len(task.stops) <= MAX_STOPS:
            raise RequestError(f"{where} has {len(task.stops)} stops; it needs 1 to {MAX_STOPS}")
        if not 0 <= task.at <= MAX_TIME:
            raise RequestError(f"{where}: at must be from 0 to {MAX_TIME:.0f} s, not {task.at:g}")
        for stop in task.stops:
            self.nodes_of(stop.to, f"a stop of {where}")
            if not 0 <= stop.wait <= MAX_WAIT:
                raise RequestError(
                    f"{where}: wait must be from 0 to {MAX_WAIT:.0f} s, not {stop.wait:g}"
                )
        if task.type is not None:
            self._check_type(task.type, where)
        if task.vehicle is not None and task.vehicle not in vehicles:
            hint = suggestion(task.vehicle, vehicles)
            raise RequestError(
                f"{where} has the unknown vehicle {quoted(task.vehicle)}{hint}", "UNKNOWN_ID"
            )
        if task.vehicle is not None and task.type not in (None, vehicles[task.vehicle].type):
            raise RequestError(
                f"{where} asks for type {task.type!r}, which {task.vehicle!r} is not"
            )


def nodes_named(roadmap: Roadmap, name: str) -> tuple[str, ...]:
    """Return the node with this id, or the nodes of the station with this id, or nothing."""
    for spelling in (name, unicodedata.normalize("NFC", name)):
        if spelling in roadmap.nodes:
            return (spelling,)
        if spelling in roadmap.stations:
            return roadmap.stations[spelling]
    return ()


def penalty_warnings(roadmap: Roadmap) -> list[str]:
    """Return the warning that a fleet counts no penalties, if the roadmap has any."""
    penalized = [edge.id for edge in roadmap.edges.values() if edge.penalty]
    if not penalized:
        return []
    return [f"{NO_FLEET_PENALTIES}. These have one: {listing(penalized)}"]


def _check_fleet_can_keep(type_name: str, vehicle: Vehicle) -> None:
    """Raise RequestError for a vehicle type with a limit that a fleet's plans would exceed."""
    if names := [name for name in _SINGLE_VEHICLE_FIELDS if getattr(vehicle, name)]:
        raise RequestError(
            f"vehicle type {type_name!r} has {' and '.join(names)}, which a fleet cannot keep; "
            "only a vehicle that is planned alone can"
        )


def _check_ids(kind: str, ids: list[str]) -> None:
    for name, count in Counter(ids).items():
        if not name or not name.replace("\N{NO-BREAK SPACE}", " ").isprintable():
            raise RequestError(f"{kind} id {quoted(name)} is empty, or holds a control character")
        if count > 1:
            raise RequestError(f"duplicate {kind} id {name!r}")
