"""Say before a shift whether every task is sure to finish."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from basp_planner.errors import RequestError, listing
from basp_planner.fleet.arguments import seeded_generator
from basp_planner.fleet.dispatch.backlog import broken_link
from basp_planner.fleet.dispatch.dispatcher import Dispatcher
from basp_planner.fleet.dispatch.parking import covers_of
from basp_planner.fleet.parking_reach import BlockedZones, ParkingReachability
from basp_planner.fleet.parking_suggestion import suggested_parking
from basp_planner.fleet.plant_model import PlantModel
from basp_planner.fleet.schedule.geometry.type_graph import NodeGoal
from basp_planner.model.scenario import Scenario

_SUGGESTED = 50  # places at least, where the layout has them


@dataclass(frozen=True)
class FleetCheck:
    """`check_fleet` makes it. A shift with `problems` is still safe, and may well finish."""

    problems: list[str]
    suggested_parking: list[str]  # if there are problems, or the scenario lists no parking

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
    wanted = max(2 * len(plant.ids), _SUGGESTED) * bool(problems or not scenario.parking)
    places = suggested_parking(plant, wanted) if wanted else []
    return FleetCheck(problems, [plant.node_ids[node] for node in places])


def _problems(plant: PlantModel) -> Iterator[str]:
    try:
        starts, covers = plant.start_vertices(), covers_of(plant)
    except RequestError as error:
        yield str(error).partition(";")[0]
        return
    survey = _Survey(plant, covers)
    found = [*survey.tasks(), *survey.places(), *survey.starts(starts)]
    yield from found
    if not found and not set(plant.starts) <= set(plant.parking):
        dispatcher = Dispatcher(plant, plant.start_vertices(), seeded_generator(0), lambda *_: None)
        dispatcher.park()
        for vehicle, others in dispatcher.stranded.items():
            names = [plant.ids[other] for other in others if other != vehicle]
            why = f"; it is blocked by {listing(names)}" if names else ""
            yield f"vehicle {plant.ids[vehicle]!r} cannot get from its start to a free parking place{why}"


class _Survey:
    """Words what keeps each type from its stops and its parking places."""

    def __init__(self, plant: PlantModel, covers: BlockedZones) -> None:
        self._plant = plant
        goals = [*plant.stops.values(), *(NodeGoal((node,)) for node in plant.parking)]
        self._rest_vertices = {
            (name, goal): kind.rest_vertices(goal)
            for name, kind in plant.types.items()
            for goal in goals
        }
        self._reach = {
            name: ParkingReachability(plant, kind, covers) for name, kind in plant.types.items()
        }

    def _blockage(self, name: str, rest_vertices: Sequence[int], own: int | None, what: str) -> str:
        """Return why a type cannot get to some stances and back."""
        plant = self._plant
        culprits = self._reach[name].culprits(rest_vertices, own, (True, False))
        whom = f" for type {name!r}" * (len(plant.types) > 1)
        if not culprits:
            fault = "cannot be both reached from the main part of the layout and left for it"
            return f"{what} {fault}{whom}, even with no vehicle parked"
        nodes = plant.tracks.vertices.rows["node"][list(rest_vertices)]
        if own is None and set(nodes.tolist()) <= set(culprits):
            return f"{what} is a parking place too, so a parked vehicle can block it"
        places = listing([plant.node_ids[node] for node in culprits], 8)
        return f"parking on {places} blocks {what}{whom}"

    def tasks(self) -> Iterator[str]:
        """Yield what blocks the stops of tasks, for all types that may take them."""
        plant, known = self._plant, dict[tuple[str, str], str]()
        members = {member.id: member.type for member in plant.scenario.vehicles}

        def fault(name: str, stop: str) -> str:
            if (name, stop) not in known:
                rest_vertices = self._rest_vertices[name, plant.stops[stop]]
                is_open = self._reach[name].core[list(rest_vertices)].any()
                known[name, stop] = (
                    "" if is_open else self._blockage(name, rest_vertices, None, f"stop {stop!r}")
                )
            return known[name, stop]

        for task in plant.scenario.tasks:
            wanted = members.get(task.vehicle or "", task.type)
            faults = {
                name: [text for call in task.stops if (text := fault(name, call.to))]
                for name in plant.types
                if wanted in (None, name)
            }
            if not faults:
                yield f"no vehicle is of type {wanted!r}, which task {task.id!r} asks for"
            elif all(faults.values()):
                name = min(faults, key=lambda name: len(faults[name]))
                yield from faults[name]
                if any("even with" in text for text in faults[name]) and (
                    why := broken_link(plant.types[name], [call.to for call in task.stops])
                ):
                    yield why
        for stop in () if plant.scenario.tasks else plant.stops:
            if all(fault(name, stop) for name in plant.types):
                yield fault(next(iter(plant.types)), stop)

    def places(self) -> Iterator[str]:
        """Yield what blocks a parking place for a type that could use it."""
        plant = self._plant
        empty = {name: ParkingReachability(plant, kind, {}) for name, kind in plant.types.items()}
        for node in plant.parking:
            what, rest_vertices = (
                f"parking place {plant.node_ids[node]!r}",
                {name: self._rest_vertices[name, NodeGoal((node,))] for name in empty},
            )
            users = [
                name
                for name, reach in empty.items()
                if reach.round_trip_vertices(rest_vertices[name], None)
            ]
            for name in users or list(empty)[:1]:
                if not self._reach[name].round_trip_vertices(rest_vertices[name], node):
                    yield self._blockage(name, rest_vertices[name], node, what)

    def starts(self, rest_vertices: list[int]) -> Iterator[str]:
        """Yield the vehicles that cannot leave their parking place, as they stand on it at first."""
        plant = self._plant
        for member, node, rest_vertex in zip(
            plant.scenario.vehicles, plant.starts, rest_vertices, strict=True
        ):
            reach = self._reach[member.type]
            if node in plant.parking and not reach.joins(rest_vertex, node, True):
                if culprits := reach.culprits([rest_vertex], node, (True,)):
                    places = listing([plant.node_ids[other] for other in culprits], 8)
                    yield f"parking on {places} blocks parking place {plant.node_ids[node]!r}"
                else:
                    yield f"vehicle {member.id!r} cannot get from its start to where the work is, as it faces"
