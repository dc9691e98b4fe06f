"""The planner node's present roadmap, vehicle and restrictions, shared between its threads.

Building a `Planner` for a new roadmap or vehicle can take seconds, and requests must not wait for
it. So the new one is built aside, and then swapped in together with its restrictions as one
immutable value. A request reads that value once, and takes no lock.
"""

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
from basp_planner.planner_state.warm_up import warm_up_for
from basp_planner.planning.arguments import edges_meant, speed_limit
from basp_planner.planning.planner import Planner
from basp_planner.planning.route import motion_of


class PlanningContext(NamedTuple):
    """All that one request plans with."""

    planner: Planner
    # The keywords closed_edges, speed_limits and penalties of Planner.plan.
    restrictions: dict[str, Any]
    revision: str  # of the planner's roadmap


class _InForce(NamedTuple):
    """A planner, and all that must change at the same instant as it does."""

    planner: Planner
    edge_names: EdgeNames
    restrictions: ActiveRestrictions
    revision: str


class PlannerState:
    """The owner of the planner and of the standing restrictions. Any thread may call it.

    Attributes:
        planner: The present planner, or None until a roadmap has been accepted.
        restrictions: The closed, slowed and penalized edges.
        roadmap_change: The change that led to the present planner.
        file: Where the restrictions are saved, if anywhere.
        roadmap_fault: Why the newest roadmap was refused, or "".
        load_fault: Why the saved restrictions are unknown, or "". No route is planned meanwhile.
        save_fault: Why the present restrictions would not survive a restart, or "".
    """

    def __init__(
        self,
        vehicle: Vehicle,
        options: Mapping[str, Any],
        file: Path | None,
        on_change: Callable[[], None],
    ) -> None:
        """`options` are keywords of `Planner`. `on_change` is called after each change, in order."""
        warm_up_for(vehicle)
        self.planner: Planner | None = None
        self.roadmap_change = RoadmapChange()
        self.file = file
        self.roadmap_fault = ""
        self.load_fault = ""
        self.save_fault = ""
        self._vehicle = vehicle
        self._options = options
        self._on_change = on_change
        self._build_lock = threading.Lock()  # held while a planner is built, which is slow
        self._change_lock = threading.Lock()  # held while a change is applied and announced
        self._in_force: _InForce | None = None
        self._edge_names = EdgeNames({})
        self._rules = self._load_rules()
        self.restrictions = self._rules.applied_to(self._edge_names)

    def set_roadmap(self, read: Callable[[], Roadmap]) -> Roadmap:
        """Plan on the roadmap that `read` returns. If anything fails, the old one stays in use."""
        try:
            roadmap = read()
            with self._build_lock:
                self._swap_in(Planner(roadmap, self._vehicle, **self._options))
        except Exception as error:
            self.roadmap_fault = str(error) or type(error).__name__
            raise
        self.roadmap_fault = ""
        return roadmap

    def set_vehicle(self, vehicle: Vehicle, options: Mapping[str, Any]) -> None:
        """Plan for this vehicle, with these keywords of `Planner`, from when this returns."""
        with self._build_lock:
            warm_up_for(vehicle)
            has_changed = vehicle != self._vehicle or options != self._options
            if self.planner and has_changed:
                self._swap_in(Planner(self.planner.roadmap, vehicle, **options))
            self._vehicle = vehicle
            self._options = options

    def restrict(self, change: RestrictionChange) -> None:
        """Apply and save a change, or raise BaspError and change nothing."""
        with self._change_lock:
            if self.load_fault and not change.reopen_all:
                raise BaspError(self.load_fault, "RESTRICTIONS_LOST")
            if change.close or change.slow or change.penalize or change.reopen:
                self._require_roadmap()  # to check the names against
            self._rules = self._rules.changed(change, self._edge_names)
            self._put_in_force(self.planner)
            self.load_fault = ""
            self.save_fault = self._save_rules()
            self._on_change()

    def context(
        self, closed: Iterable[str], slowed: Iterable[tuple[str, float]] = ()
    ) -> PlanningContext:
        """Return what a request plans with: its own restrictions, and the standing ones."""
        load_fault = self.load_fault  # read first: it is cleared only once new rules are in force
        planner, edge_names, standing, revision = self._require_roadmap()
        if load_fault:
            raise BaspError(load_fault, "RESTRICTIONS_LOST")
        edges = planner.roadmap.edges
        limits = {OneEdge(edge): speed for edge, speed in standing.slowed.items() if edge in edges}
        for name, speed in slowed:
            for edge in map(OneEdge, edges_meant(name, edge_names)):
                limits[edge] = min(speed_limit(speed, name), limits.get(edge, speed))
        closures = [*closed, *(OneEdge(edge) for edge in standing.closed if edge in edges)]
        keywords = {"closed_edges": closures, "speed_limits": limits}
        if standing.penalized:
            keywords["penalties"] = {
                OneEdge(edge): penalty
                for edge, penalty in standing.penalized.items()
                if edge in edges
            }
        return PlanningContext(planner, keywords, revision)

    def _swap_in(self, planner: Planner) -> None:
        change = roadmap_change(self.planner, self.roadmap_change, planner)
        with self._change_lock:
            self.roadmap_change = change
            self._edge_names = EdgeNames(planner.roadmap.edges)
            self._put_in_force(planner)
            self._on_change()

    def _put_in_force(self, planner: Planner | None) -> None:
        """Apply the rules to the roadmap, and give requests the result together with `planner`."""
        self.restrictions = self._rules.applied_to(self._edge_names)
        if planner:
            revision = self.roadmap_change.revision
            self._in_force = _InForce(planner, self._edge_names, self.restrictions, revision)
        self.planner = planner

    def _require_roadmap(self) -> _InForce:
        """Return what is in force, or raise BaspError if there is no roadmap yet."""
        if self._in_force is not None:
            return self._in_force
        fault = self.roadmap_fault
        why = f"the last was refused: {fault}" if fault else "none has arrived yet"
        raise BaspError(f"there is no roadmap: {why}", "NO_ROADMAP")

    def _load_rules(self) -> RestrictionRules:
        """Return the saved rules. If they cannot be read, set `load_fault` and return none."""
        try:
            return RestrictionRules.load(self.file) if self.file else RestrictionRules()
        except (RoadmapError, OSError) as error:
            self.load_fault = (
                f"the closed edges saved in {self.file} cannot be read ({error}); call "
                "restrict_edges with reopen_all, and with the edges that must stay closed"
            )
            return RestrictionRules()

    def _save_rules(self) -> str:
        """Save the rules. Return why that was not possible, or ""."""
        if self.file is None:
            return "restrictions_file is 'none'"
        try:
            self._rules.save(self.file)
        except OSError as error:
            return str(error)
        return ""


def warm_up() -> None:
    """Load or compile every kernel, so that no request has to, by planning on a tiny roadmap."""
    nodes = Node("a", 0, 0), Node("b", 1, 0), Node("c", 1, 1)
    roadmap = Roadmap(nodes, [Edge("ab", "a", "b"), Edge("bc", "b", "c")])
    Planner(roadmap, Vehicle(max_corner_deviation=0)).plan("a", "c", algorithm="pseudo_polynomial")
    planner = Planner(roadmap)
    route = planner.plan(Pose(0.5, 0, 0.1), "c", speed_limits={"bc": 1.0})
    motion_of(route).along(1.0)
    motion_of(route).times_at(np.ones(1))
    planner.plan("a", "c", objective="distance")
    planner.travel_times(["a"], ["b"])
