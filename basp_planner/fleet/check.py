"""Say before a shift whether every task is sure to finish."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from basp_planner.errors import RequestError, listing
from basp_planner.fleet.arguments import generator
from basp_planner.fleet.dispatch.backlog import broken_link
from basp_planner.fleet.dispatch.dispatcher import Dispatcher
from basp_planner.fleet.dispatch.parking import covers_of
from basp_planner.fleet.parking_reach import Covers, Reach
from basp_planner.fleet.parking_suggestion import suggested_parking
from basp_planner.fleet.plant_model import Site
from basp_planner.fleet.schedule.geometry.type_graph import Goal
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
    site = Site(scenario, needs_vehicles=False)
    if not site.types:
        raise RequestError("the scenario has no vehicle_types")
    problems = list(dict.fromkeys(_problems(site)))
    wanted = max(2 * len(site.ids), _SUGGESTED) * bool(problems or not scenario.parking)
    places = suggested_parking(site, wanted) if wanted else []
    return FleetCheck(problems, [site.node_ids[node] for node in places])


def _problems(site: Site) -> Iterator[str]:
    try:
        starts, covers = site.start_stances(), covers_of(site)
    except RequestError as error:
        yield str(error).partition(";")[0]
        return
    survey = _Survey(site, covers)
    found = [*survey.tasks(), *survey.places(), *survey.starts(starts)]
    yield from found
    if not found and not set(site.starts) <= set(site.parking):
        dispatcher = Dispatcher(site, site.start_stances(), generator(0), lambda *_: None)
        dispatcher.park()
        for vehicle, others in dispatcher.stranded.items():
            names = [site.ids[other] for other in others if other != vehicle]
            why = f"; it is blocked by {listing(names)}" if names else ""
            yield f"vehicle {site.ids[vehicle]!r} cannot get from its start to a free parking place{why}"


class _Survey:
    """Words what keeps each type from its stops and its parking places."""

    def __init__(self, site: Site, covers: Covers) -> None:
        self._site = site
        goals = [*site.stops.values(), *(Goal((node,)) for node in site.parking)]
        self._stances = {
            (name, goal): kind.stances(goal) for name, kind in site.types.items() for goal in goals
        }
        self._reach = {name: Reach(site, kind, covers) for name, kind in site.types.items()}

    def _blockage(self, name: str, stances: Sequence[int], own: int | None, what: str) -> str:
        """Return why a type cannot get to some stances and back."""
        site = self._site
        culprits = self._reach[name].culprits(stances, own, (True, False))
        whom = f" for type {name!r}" * (len(site.types) > 1)
        if not culprits:
            fault = "cannot be both reached from the main part of the layout and left for it"
            return f"{what} {fault}{whom}, even with no vehicle parked"
        nodes = site.tracks.vertices.rows["node"][list(stances)]
        if own is None and set(nodes.tolist()) <= set(culprits):
            return f"{what} is a parking place too, so a parked vehicle can block it"
        places = listing([site.node_ids[node] for node in culprits], 8)
        return f"parking on {places} blocks {what}{whom}"

    def tasks(self) -> Iterator[str]:
        """Yield what blocks the stops of tasks, for all types that may take them."""
        site, known = self._site, dict[tuple[str, str], str]()
        members = {member.id: member.type for member in site.scenario.vehicles}

        def fault(name: str, stop: str) -> str:
            if (name, stop) not in known:
                stances = self._stances[name, site.stops[stop]]
                is_open = self._reach[name].core[list(stances)].any()
                known[name, stop] = (
                    "" if is_open else self._blockage(name, stances, None, f"stop {stop!r}")
                )
            return known[name, stop]

        for task in site.scenario.tasks:
            wanted = members.get(task.vehicle or "", task.type)
            faults = {
                name: [text for call in task.stops if (text := fault(name, call.to))]
                for name in site.types
                if wanted in (None, name)
            }
            if not faults:
                yield f"no vehicle is of type {wanted!r}, which task {task.id!r} asks for"
            elif all(faults.values()):
                name = min(faults, key=lambda name: len(faults[name]))
                yield from faults[name]
                if any("even with" in text for text in faults[name]) and (
                    why := broken_link(site.types[name], [call.to for call in task.stops])
                ):
                    yield why
        for stop in () if site.scenario.tasks else site.stops:
            if all(fault(name, stop) for name in site.types):
                yield fault(next(iter(site.types)), stop)

    def places(self) -> Iterator[str]:
        """Yield what blocks a parking place for a type that could use it."""
        site = self._site
        empty = {name: Reach(site, kind, {}) for name, kind in site.types.items()}
        for node in site.parking:
            what, stances = (
                f"parking place {site.node_ids[node]!r}",
                {name: self._stances[name, Goal((node,))] for name in empty},
            )
            users = [name for name, reach in empty.items() if reach.sound(stances[name], None)]
            for name in users or list(empty)[:1]:
                if not self._reach[name].sound(stances[name], node):
                    yield self._blockage(name, stances[name], node, what)

    def starts(self, stances: list[int]) -> Iterator[str]:
        """Yield the vehicles that cannot leave their parking place, as they stand on it at first."""
        site = self._site
        for member, node, stance in zip(site.scenario.vehicles, site.starts, stances, strict=True):
            reach = self._reach[member.type]
            if node in site.parking and not reach.joins(stance, node, True):
                if culprits := reach.culprits([stance], node, (True,)):
                    places = listing([site.node_ids[other] for other in culprits], 8)
                    yield f"parking on {places} blocks parking place {site.node_ids[node]!r}"
                else:
                    yield f"vehicle {member.id!r} cannot get from its start to where the work is, as it faces"
