"""Give vehicles whole plans again, after something has come in their way."""

from collections.abc import Iterable

import numpy as np

from basp_planner.arrays import joined
from basp_planner.fleet.dispatch.exchange import Obstacle
from basp_planner.fleet.dispatch.tour_planner import TourPlanner
from basp_planner.fleet.plant_model import PlantModel
from basp_planner.fleet.schedule.geometry.pose_matching import VertexMatcher, why_stranded
from basp_planner.fleet.schedule.geometry.type_graph import NodeGoal
from basp_planner.fleet.schedule.repair.barriers import Barriers
from basp_planner.fleet.schedule.routing.insertion import Insertion
from basp_planner.fleet.schedule.routing.router import Tour

_FAILURES = 8  # of an insertion, for each vehicle in it
_MOST_VERTICES = 2000  # in which a barrier is looked for
_NO_WAY = Obstacle("no open way leads to a free parking place")


class PlanRepair:
    """A plan that cannot be mended is cut: it ends where its release does, and the vehicle is `stuck`."""

    def __init__(
        self,
        plant: PlantModel,
        tour_planner: TourPlanner,
        barriers: Barriers,
        matcher: VertexMatcher,
        random: np.random.Generator,
    ) -> None:
        self._plant, self._tour_planner, self._barriers, self._matcher = (
            plant,
            tour_planner,
            barriers,
            matcher,
        )
        self._router, self._schedule, self._random = (
            tour_planner.router,
            tour_planner.router.schedule,
            random,
        )
        self.stuck: dict[int, Obstacle] = {}

    @property
    def stranded(self) -> list[int]:
        """The vehicles whose plans end outside a parking place."""
        present = (v for v in range(len(self._schedule)) if v not in self._schedule.absent)
        return [vehicle for vehicle in present if not self._tour_planner.parking.is_parked(vehicle)]

    def park_nearby(self, vehicle: int) -> None:
        """Send a vehicle that has no stops left to a parking place near it, if a way is free."""
        destinations, before = (
            self._tour_planner.parking.destinations,
            self._tour_planner.parking.destinations[vehicle],
        )
        node = self._matcher.node_near(int(self._schedule.released_items(vehicle)["vertex"][-1]))
        destinations[vehicle] = before._replace(goal=NodeGoal((node,)))
        if not self._tour_planner.plan_tour(vehicle, []):
            destinations[vehicle] = before

    def avoid_barriers(self) -> list[int]:
        """Plan again those that would meet a barrier. Returns the ones whose plans were cut."""
        cut = []
        for vehicle in filter(self._router.can_replan, range(len(self._schedule))):
            moves = self._schedule.unreleased_items(vehicle)["move"]
            if (why := self._barriers.first_in(moves[moves >= 0])) and not self._reroute(vehicle):
                self.cut(vehicle, why)
                cut.append(vehicle)
        return cut

    def _reroute(self, vehicle: int) -> bool:
        tour_planner = self._tour_planner
        return self._router.can_replan(vehicle) and bool(
            tour_planner.plan_tour(vehicle, tour_planner.pending_stops(vehicle))
        )

    def cut(self, vehicle: int, why: Obstacle) -> None:
        """Make a vehicle stay at the end of its release. `make_way` must follow."""
        released_items = self._schedule.released_items(vehicle).copy()
        last, vertex = released_items[-1], int(released_items["vertex"][-1])
        last["leave"] = (
            max(last["enter"] + last["dwell"], self._router.now)
            if last["is_stationary"]
            else last["leave"]
        )
        if last["move"] < 0 and last["stop_number"] < 0:
            last["leave"] = np.inf
        else:
            stay = self._schedule.stay(vertex, float(last["leave"]))
            stay["reserved_from"] = last["reserved_from"]
            released_items = joined((released_items, stay))
        self._schedule.put(vehicle, released_items)
        self._tour_planner.parking.settle(vehicle, self._matcher.node_near(vertex), vertex)
        self._tour_planner.stops[vehicle] = []
        self.stuck[vehicle] = why

    def make_way(self, staying: Iterable[int]) -> None:
        """Reroute, or else cut, every plan that passes where these vehicles now stay for ever."""
        pending = list(staying)
        fixed = set(pending)
        for vehicle in pending:
            for other in self._visitors(vehicle):
                if other not in fixed and not self._reroute(other):
                    self.cut(
                        other,
                        Obstacle(
                            f"{self._plant.ids[vehicle]!r} is in the way", self._plant.ids[vehicle]
                        ),
                    )
                    fixed.add(other)
                    pending.append(other)

    def _visitors(self, vehicle: int) -> list[int]:
        schedule = self._schedule
        near = schedule.tracks.zones.barred_by([int(schedule.items(vehicle)["zone"][-1])])
        return [
            other
            for other in range(len(schedule))
            if other != vehicle and np.isin(schedule.unreleased_items(other)["zone"], near).any()
        ]

    def park_stranded(self) -> None:
        """Send the stranded vehicles to parking places: each alone if it can, and else together."""
        if not self._send_singly():
            return
        opened = [
            self._matcher.open_ways(
                self._plant.type_graphs[v], int(self._schedule.items(v)["vertex"][-1])
            )
            for v in self._left()
        ]
        if any(opened):
            self._router.heuristic_tables.forget()
            self._send_singly()
        if len(self._left()) > 1:
            self._send_together()
        for vehicle in self._left():
            if not self._tour_planner.parking.is_parked(vehicle):
                self._note(vehicle, self._tour_planner.park(vehicle))

    def _left(self) -> list[int]:
        return list(filter(self._router.can_replan, self.stranded))

    def _send_singly(self) -> bool:
        """Return whether any are left."""
        while sum(bool(self._tour_planner.plan_tour(vehicle, [])) for vehicle in self._left()):
            pass  # one that leaves may free another
        return bool(self._left())

    def _send_together(self) -> None:
        tour_planner, destinations = self._tour_planner, self._tour_planner.parking.destinations
        before, tours = destinations[:], dict[int, Tour]()
        for vehicle in self._random.permutation(self._left()).tolist():
            for home in tour_planner.parking_options(vehicle, []):
                if self._router.unobstructed(vehicle, [home]):
                    destinations[vehicle], tours[vehicle] = home, [home]
                    break
        if len(tours) < 2 or not Insertion(self._router, tours, self._random).run(
            _FAILURES * len(tours)
        ):
            destinations[:] = before

    def _note(self, vehicle: int, blockers: list[int]) -> None:
        if others := [other for other in blockers if other != vehicle]:
            self.stuck[vehicle] = Obstacle(
                f"{self._plant.ids[others[0]]!r} is in the way", self._plant.ids[others[0]]
            )
        elif blockers and not self._barriers.has(self.stuck.get(vehicle, _NO_WAY)):
            self.stuck[vehicle] = (
                self._no_route(vehicle) or self._nearest_barrier(vehicle) or _NO_WAY
            )

    def _no_route(self, vehicle: int) -> Obstacle | None:
        """Return why a stranded vehicle could not park even with nothing in its way."""
        plant, pose = (
            self._plant,
            self._plant.pose_of(int(self._schedule.items(vehicle)["vertex"][-1])),
        )
        why = why_stranded(plant, vehicle, pose)
        return Obstacle(f"a person must move it: {why}") if why else None

    def _nearest_barrier(self, vehicle: int) -> Obstacle | None:
        """Return the nearest barrier that a stranded vehicle could drive up to."""
        tracks, start = self._plant.tracks, int(self._schedule.items(vehicle)["vertex"][-1])
        seen, pending = {start}, [start]
        for vertex in pending:
            moves = np.fromiter(tracks.beside(vertex, True), int)
            if why := self._barriers.first_in(moves):
                return why
            fresh = set(tracks.moves.rows["head"][moves].tolist()) - seen
            seen |= fresh
            pending += fresh if len(seen) < _MOST_VERTICES else ()
        return None
