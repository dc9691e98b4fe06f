"""Say before a shift whether every task is sure to finish.

A task that finds no gap in the traffic is planned after all other vehicles have parked. So it is
sure to finish if its stops can be reached and left with every parking place taken, and if each
place can with all the others taken. `parking_reach` answers those questions, and this module asks
them and words the problems.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from basp_planner.errors import RequestError, listing
from basp_planner.fleet.dispatch.eligibility import is_eligible, why_none_is_eligible
from basp_planner.fleet.dispatch.eligibility.candidate import Candidate
from basp_planner.fleet.dispatch.parking import zones_blocked_by_places
from basp_planner.fleet.parking_reach import FROM_CORE, TO_CORE, BlockedZones, ParkingReachability
from basp_planner.fleet.parking_suggestion import suggested_parking
from basp_planner.fleet.plant_model import PlantModel
from basp_planner.fleet.schedule.geometry.type_graph import NodeGoal
from basp_planner.fleet.simulation.shift_planner import vehicles_that_cannot_park
from basp_planner.fleet.tasks.estimates import why_no_route
from basp_planner.model.scenario import Scenario, Task

_FEWEST_SUGGESTED = 50  # places, where the layout has them
_SUGGESTED_PER_VEHICLE = 2
_MOST_NAMED = 8  # places in one problem


@dataclass(frozen=True)
class FleetCheck:
    """The result of `check_fleet`. A shift with problems is still safe, and may well finish.

    Attributes:
        problems: A sentence for each reason why a task might not finish.
        suggested_parking: The ids of nodes that would block nothing as parking places. It is empty
            if the scenario lists parking places and has no problems.
    """

    problems: list[str]
    suggested_parking: list[str]

    @property
    def ok(self) -> bool:
        """Whether every task is sure to finish."""
        return not self.problems


def check_fleet(scenario: Scenario) -> FleetCheck:
    """Check that each stop and parking place can be reached and left, with all other places taken."""
    plant = PlantModel(scenario, needs_vehicles=False)
    if not plant.types:
        raise RequestError("the scenario has no vehicle_types")
    problems = list(dict.fromkeys(_problems(plant)))
    if scenario.parking and not problems:
        return FleetCheck([], [])
    wanted = max(_SUGGESTED_PER_VEHICLE * len(plant.ids), _FEWEST_SUGGESTED)
    return FleetCheck(problems, [plant.node_ids[node] for node in suggested_parking(plant, wanted)])


def _problems(plant: PlantModel) -> list[str]:
    try:
        start_vertices = plant.start_vertices()
    except RequestError as overlap:
        return [str(overlap)]
    if len(plant.parking) < len(plant.ids):
        return [f"there are {len(plant.ids)} vehicles and only {len(plant.parking)} parking places"]
    survey = _LayoutSurvey(plant, zones_blocked_by_places(plant))
    problems = [
        *survey.stop_problems(),
        *survey.parking_problems(),
        *survey.start_problems(start_vertices),
    ]
    if problems or set(plant.starts) <= set(plant.parking):
        return problems
    return list(_first_trip_problems(plant))


def _first_trip_problems(plant: PlantModel) -> Iterator[str]:
    """Yield the vehicles that cannot get to a parking place from a start that is none."""
    for vehicle, blockers in vehicles_that_cannot_park(plant).items():
        problem = (
            f"vehicle {plant.ids[vehicle]!r} cannot get from its start to a free parking place"
        )
        names = [plant.ids[other] for other in blockers if other != vehicle]
        yield f"{problem}; it is blocked by {listing(names)}" if names else problem


class _Blockage(NamedTuple):
    """Why a type cannot get to a stop or a parking place and back."""

    message: str
    is_due_to_parking: bool  # and not to the layout itself


class _LayoutSurvey:
    """The search for what keeps each vehicle type from its stops and its parking places."""

    def __init__(self, plant: PlantModel, blocked_zones: BlockedZones) -> None:
        self._plant = plant
        # The rest vertices must be in the tracks before their reachability is worked out.
        goals = [*plant.stops.values(), *(NodeGoal((node,)) for node in plant.parking)]
        self._rest_vertices = {
            (type_name, goal): type_graph.rest_vertices(goal)
            for type_name, type_graph in plant.types.items()
            for goal in goals
        }
        self._with_all_taken = self._reachability_by_type(blocked_zones)
        self._vehicles = [Candidate.of(config, plant.scenario) for config in plant.configs]
        self._stop_blockages: dict[tuple[str, str], _Blockage | None] = {}

    def _reachability_by_type(self, blocked_zones: BlockedZones) -> dict[str, ParkingReachability]:
        return {
            type_name: ParkingReachability(self._plant, type_graph, blocked_zones)
            for type_name, type_graph in self._plant.types.items()
        }

    def stop_problems(self) -> Iterator[str]:
        """Yield what blocks the stops of the tasks, or with no tasks the stations, for every type."""
        plant = self._plant
        for task in plant.scenario.tasks:
            yield from self._task_problems(task)
        if not plant.scenario.tasks:
            for station in plant.stops:
                blockages = [self._stop_blockage(type_name, station) for type_name in plant.types]
                if blockages[0] and all(blockages):
                    yield blockages[0].message

    def _task_problems(self, task: Task) -> Iterator[str]:
        """Yield what blocks the type that comes nearest to doing a task, unless one can do it."""
        plant = self._plant
        if task.type not in (None, *plant.types):
            yield f"no vehicle is of type {task.type!r}, which task {task.id!r} asks for"
            return
        if self._vehicles and (reason := why_none_is_eligible(self._vehicles, task)):
            yield reason
            return
        eligible_types = {v.config.type for v in self._vehicles if is_eligible(v, task)}
        stop_ids = [stop.to for stop in task.stops]
        blockages = {
            type_name: [found for to in stop_ids if (found := self._stop_blockage(type_name, to))]
            for type_name in plant.types
            # With no vehicles, the check is of the types alone.
            if type_name in eligible_types
            or (not self._vehicles and task.type in (None, type_name))
        }
        best_type = min(blockages, key=lambda type_name: len(blockages[type_name]))
        yield from (blockage.message for blockage in blockages[best_type])
        if all(blockage.is_due_to_parking for blockage in blockages[best_type]):
            return
        if reason := why_no_route(plant.types[best_type].planner, stop_ids):
            yield reason

    def _stop_blockage(self, type_name: str, stop_id: str) -> _Blockage | None:
        if (type_name, stop_id) not in self._stop_blockages:
            rest_vertices = self._rest_vertices[type_name, self._plant.stops[stop_id]]
            blockage = None
            if not self._with_all_taken[type_name].any_in_core(rest_vertices):
                blockage = self._blockage(type_name, rest_vertices, None, f"stop {stop_id!r}")
            self._stop_blockages[type_name, stop_id] = blockage
        return self._stop_blockages[type_name, stop_id]

    def parking_problems(self) -> Iterator[str]:
        """Yield what blocks each parking place for the types that could use it, or else for one."""
        plant = self._plant
        with_all_empty = self._reachability_by_type({})
        for node in plant.parking:
            arrivals = {name: self._rest_vertices[name, NodeGoal((node,))] for name in plant.types}
            users = [
                type_name
                for type_name in plant.types
                if with_all_empty[type_name].round_trip_vertices(arrivals[type_name], None)
            ]
            for type_name in users or [next(iter(plant.types))]:
                rest_vertices = arrivals[type_name]
                if not self._with_all_taken[type_name].round_trip_vertices(rest_vertices, node):
                    yield self._blockage(type_name, rest_vertices, node, self._place(node)).message

    def start_problems(self, start_vertices: list[int]) -> Iterator[str]:
        """Yield the vehicles that cannot leave their parking place, as they stand on it at first."""
        plant = self._plant
        parking = set(plant.parking)
        for config, node, vertex in zip(plant.configs, plant.starts, start_vertices, strict=True):
            reachability = self._with_all_taken[config.type]
            if node not in parking or reachability.has_way(vertex, node, TO_CORE):
                continue
            if places := reachability.blocking_places([vertex], node, [TO_CORE]):
                yield self._blocked_by(places, self._place(node))
            else:
                yield f"vehicle {config.id!r} cannot get from its start to where the work is, as it faces"

    def _blockage(
        self, type_name: str, rest_vertices: Sequence[int], own_place: int | None, subject: str
    ) -> _Blockage:
        """Return why a type cannot get to the rest vertices of the `subject` and back."""
        plant = self._plant
        reachability = self._with_all_taken[type_name]
        places = reachability.blocking_places(rest_vertices, own_place, [TO_CORE, FROM_CORE])
        for_type = f" for type {type_name!r}" if len(plant.types) > 1 else ""
        if not places:
            fault = "cannot be both reached from the main part of the layout and left for it"
            return _Blockage(f"{subject} {fault}{for_type}, even with no vehicle parked", False)
        nodes = plant.tracks.vertices.rows["node"][list(rest_vertices)].tolist()
        if own_place is None and set(nodes) <= set(places):
            fault = "is a parking place too, so a parked vehicle can block it"
            return _Blockage(f"{subject} {fault}", True)
        return _Blockage(self._blocked_by(places, subject) + for_type, True)

    def _place(self, node: int) -> str:
        return f"parking place {self._plant.node_ids[node]!r}"

    def _blocked_by(self, places: list[int], subject: str) -> str:
        names = listing([self._plant.node_ids[node] for node in places], _MOST_NAMED)
        return f"parking on {names} blocks {subject}"
