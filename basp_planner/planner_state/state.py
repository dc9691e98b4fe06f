"""The planner's present roadmap, vehicle and restrictions, replaced atomically."""

import threading
from collections.abc import Callable, Iterable, Mapping
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from basp_planner.errors import BaspError, RoadmapError
from basp_planner.model.conditions import RoadmapChange
from basp_planner.model.edge_names import EdgeNames, OneEdge
from basp_planner.model.pose import Pose
from basp_planner.model.roadmap import Edge, Node, Roadmap
from basp_planner.model.vehicle import Vehicle
from basp_planner.planner_state.restrictions import (
    ActiveRestrictions,
    RestrictionChange,
    RestrictionRules,
)
from basp_planner.planner_state.revisions import roadmap_change
from basp_planner.planning.arguments import edges_meant, speed_limit
from basp_planner.planning.planner import Planner
from basp_planner.planning.route import motion_of


class PlanningContext(NamedTuple):
    """A planner, the keywords that give it a request's restrictions, and its roadmap's revision."""

    planner: Planner
    restrictions: dict[str, Any]
    revision: str


class PlannerState:
    """Safe for any thread. Readers never wait: a new planner is built aside, then swapped in."""

    def __init__(
        self,
        vehicle: Vehicle,
        options: Mapping[str, Any],
        file: Path | None,
        on_change: Callable[[], None],
    ) -> None:
        self._vehicle, self._options, self.file, self._on_change = vehicle, options, file, on_change
        self._building, self._changing = threading.Lock(), threading.Lock()
        self.planner: Planner | None = None
        self._in_force: tuple[Planner, EdgeNames, ActiveRestrictions, str] | None = None
        self.roadmap_change = RoadmapChange()  # the one that led to the present planner
        self.roadmap_fault = ""  # why the newest roadmap was refused
        self._standing, self._names = RestrictionRules(), EdgeNames({})
        self.lost = ""  # why the saved restrictions are unknown
        self.unsaved = ""  # why the present ones would not survive a restart
        try:
            self._standing = RestrictionRules.load(file) if file else RestrictionRules()
        except (RoadmapError, OSError) as error:
            self.lost = (
                f"the closed edges saved in {file} cannot be read ({error}); call restrict_edges "
                "with reopen_all, and with the edges that must stay closed"
            )
        self.restrictions = self._standing.on(self._names)

    def set_roadmap(self, read: Callable[[], Roadmap]) -> Roadmap:
        """Plan on the roadmap that `read` returns. If anything fails, the old one stays in use."""
        try:
            roadmap = read()
            with self._building:
                self._swap(Planner(roadmap, self._vehicle, **self._options))
        except Exception as error:
            self.roadmap_fault = str(error) or type(error).__name__
            raise
        self.roadmap_fault = ""
        return roadmap

    def set_vehicle(self, vehicle: Vehicle, options: Mapping[str, Any]) -> None:
        """Plan for this vehicle, with these keywords of `Planner`, from when this returns."""
        with self._building:
            if self.planner and (vehicle, options) != (self._vehicle, self._options):
                self._swap(Planner(self.planner.roadmap, vehicle, **options))
            self._vehicle, self._options = vehicle, options

    def _swap(self, planner: Planner) -> None:
        change = roadmap_change(self.planner, self.roadmap_change, planner)
        with self._changing:
            self.roadmap_change = change
            self._names = EdgeNames(planner.roadmap.edges)
            self._enforce(planner)
            self._on_change()

    def _enforce(self, planner: Planner | None) -> None:
        """Work out what is in force. Requests read it with its planner, as one value."""
        self.restrictions = self._standing.on(self._names)
        if planner:
            self._in_force = planner, self._names, self.restrictions, self.roadmap_change.revision
        self.planner = planner

    def restrict(self, change: RestrictionChange) -> None:
        """Apply and save a change, or raise BaspError and change nothing."""
        with self._changing:
            if self.lost and not change.reopen_all:
                raise BaspError(self.lost, "RESTRICTIONS_LOST")
            if change.close or change.slow or change.reopen:
                self._current()
            self._standing = self._standing.changed(change, self._names)
            self._enforce(self.planner)
            self.lost = ""
            try:
                self.unsaved = "" if self.file else "restrictions_file is 'none'"
                if self.file:
                    self._standing.save(self.file)
            except OSError as error:
                self.unsaved = str(error)
            self._on_change()

    def _current(self) -> tuple[Planner, EdgeNames, ActiveRestrictions, str]:
        if self._in_force is None:
            why = (
                f"the last was refused: {self.roadmap_fault}"
                if self.roadmap_fault
                else "none has arrived yet"
            )
            raise BaspError(f"there is no roadmap: {why}", "NO_ROADMAP")
        return self._in_force

    def view(
        self, closed: Iterable[str], slowed: Iterable[tuple[str, float]] = ()
    ) -> PlanningContext:
        """Return what a request with these restrictions plans on, the standing ones included."""
        lost = self.lost  # read first: it is cleared only once its replacement is in force
        planner, names, standing, revision = self._current()
        if lost:
            raise BaspError(lost, "RESTRICTIONS_LOST")
        edges = planner.roadmap.edges
        limits = {OneEdge(name): speed for name, speed in standing.slowed.items() if name in edges}
        for name, speed in slowed:
            for edge in map(OneEdge, edges_meant(name, names)):
                limits[edge] = min(speed_limit(speed, name), limits.get(edge, speed))
        closures = [*closed, *(OneEdge(name) for name in standing.closed if name in edges)]
        return PlanningContext(
            planner, {"closed_edges": closures, "speed_limits": limits}, revision
        )


def warm_up() -> None:
    """Load or compile every kernel, so that no request has to."""
    nodes = Node("a", 0, 0), Node("b", 1, 0), Node("c", 1, 1)
    roadmap = Roadmap(nodes, [Edge("ab", "a", "b"), Edge("bc", "b", "c")])
    Planner(roadmap, Vehicle(max_corner_deviation=0)).plan("a", "c", algorithm="pseudo_polynomial")
    planner = Planner(roadmap)
    route = planner.plan(Pose(0.5, 0, 0.1), "c", speed_limits={"bc": 1.0})
    motion_of(route).along(1.0)
    motion_of(route).times_at(np.ones(1))
    planner.plan("a", "c", objective="distance")
    planner.travel_times(["a"], ["b"])
