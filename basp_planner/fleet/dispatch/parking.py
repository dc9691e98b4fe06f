"""Which parking place each vehicle holds, and which it may take."""

from basp_planner.errors import RequestError
from basp_planner.fleet.parking_reach import Covers, Reach, cover_of
from basp_planner.fleet.plant_model import Site
from basp_planner.fleet.schedule.geometry.type_graph import Goal, Kind
from basp_planner.fleet.schedule.routing.router import Stage
from basp_planner.fleet.tasks.estimates import Estimates

NO_HOME = Stage(Goal((-1,)), ())


def covers_of(site: Site) -> Covers:
    """Return what the parking places bar. Raises RequestError if they are too few."""
    places, count = site.parking, len(site.ids)
    if len(places) < count:
        raise RequestError(
            f"there are {count} vehicles and only {len(places)} parking places; "
            "`basp fleet check` suggests more"
        )
    return {node: cover_of(site, node) for node in places} if count > 1 else {}


class Parking:
    """`homes` has the stage in which each vehicle's plan ends. At first that is its start."""

    def __init__(self, site: Site, starts: list[int], estimates: dict[Kind, Estimates]) -> None:
        self._site, self._estimates, places = site, estimates, site.parking
        self.homes = [NO_HOME] * len(starts)
        self._is_place, covers = set(places), covers_of(site)
        self._stages: dict[Kind, dict[int, tuple[bool, Stage]]] = {}
        for kind in site.types.values():
            stances = {node: kind.stances(Goal((node,))) for node in places}
            parked, empty = Reach(site, kind, covers), Reach(site, kind, {})
            self._stages[kind] = stages = {}
            for node in places:
                sound = parked.sound(stances[node], node)
                usable = sound or empty.sound(stances[node], None)
                if usable or stances[node]:
                    stages[node] = not usable, Stage(Goal((node,)), usable or stances[node])
        for vehicle, start in enumerate(starts):
            self.settle(vehicle, site.starts[vehicle], start)

    def is_parked(self, vehicle: int) -> bool:
        """Whether a vehicle's plan ends on a parking place."""
        nodes = self._site.tracks.vertices.rows["node"]
        return any(nodes[stance] in self._is_place for stance in self.homes[vehicle].stances[:1])

    def settle(self, vehicle: int, node: int, vertex: int) -> None:
        """Note that a vehicle's plan ends on a vertex, which is on or near a node."""
        stances = {vertex}
        if self._site.tracks.vertices.rows["node"][vertex] == node:
            # A vehicle that steps aside may come back facing another way.
            kind = self._site.kinds[vehicle]
            place = self._stages[kind].get(node)
            stances.update(place[1].stances if place else kind.stances(Goal((node,))))
        self.homes[vehicle] = Stage(Goal((node,)), tuple(stances))

    def choices(self, vehicle: int, after: Goal) -> list[Stage]:
        """Return the places that no other vehicle holds, nearest to `after` first.

        Those that it could not leave again count only if there is no other.
        """
        kind = self._site.kinds[vehicle]
        taken = {home.goal.nodes[0] for other, home in enumerate(self.homes) if other != vehicle}
        times, stages = self._estimates[kind].out_of(after.nodes), self._stages[kind]
        free = [n for n in stages if n not in taken and times[n] < float("inf")]
        sound = [node for node in free if not stages[node][0]]
        return [stages[node][1] for node in sorted(sound or free, key=times.__getitem__)]
