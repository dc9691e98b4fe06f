"""Which parking place each vehicle holds, and which it may take."""

from basp_planner.errors import RequestError
from basp_planner.fleet.routing.router import Stage
from basp_planner.fleet.shift.estimates import Estimates
from basp_planner.fleet.shift.reach import Covers, Reach, cover_of
from basp_planner.fleet.site import Site
from basp_planner.fleet.space.kind import Goal, Kind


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
        self.homes = [
            Stage(Goal((node,)), (s,)) for node, s in zip(site.starts, starts, strict=True)
        ]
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
        for vehicle, (kind, home) in enumerate(zip(site.kinds, self.homes, strict=True)):
            # A vehicle that steps aside may come back facing another way.
            _, place = self._stages[kind].get(
                home.goal.nodes[0], (True, home._replace(stances=kind.stances(home.goal)))
            )
            self.homes[vehicle] = home._replace(stances=tuple({*home.stances, *place.stances}))

    def is_parked(self, vehicle: int) -> bool:
        """Whether a vehicle's plan ends on a parking place."""
        return self.homes[vehicle].goal.nodes[0] in self._is_place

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
