"""Turn a route into an itinerary: waypoints, and legs along the edges as they are drawn.

The route is divided into *runs*, which are parts of one edge that are driven in one go (`runs.py`). Each
run becomes one leg, or several where its speed bound changes much. Waypoints that are no nodes of the
roadmap are *made up*. What an itinerary cannot convey of the plan goes into its warnings.
"""

import itertools
import math
from typing import NamedTuple

import numpy as np

from basp_planner.geometry.curves import Nurbs
from basp_planner.geometry.segments import COINCIDENT, wrap
from basp_planner.geometry.trimming import MeasuredSpline
from basp_planner.model.findings import Findings
from basp_planner.model.itinerary import Itinerary, Leg, Waypoint
from basp_planner.model.roadmap import Edge, Roadmap
from basp_planner.planning.itinerary.draft import ItineraryDraft
from basp_planner.planning.itinerary.runs import EdgeRun, EdgeRuns
from basp_planner.planning.itinerary.shapes import DrawnEdge
from basp_planner.planning.itinerary.speed_bounds import RunSpeedBounds
from basp_planner.planning.itinerary.turns import (
    IntermediateYaws,
    intermediate_yaws,
    turns_between,
)
from basp_planner.planning.itinerary.waypoints import WaypointFactory, turn_waypoint
from basp_planner.planning.route import Route, motion_of, on_roadmap, origin_of
from basp_planner.planning.starts.merges import OFF_ROADMAP_SPEED

# The time that a run may lose to having one speed for a whole leg, before it is cut.
_SLACK_SHARE = 0.02  # of the route's time, shared among its runs
_MOST_SLACK = 0.2  # [s]

_MERGE_RATIO = 4.0  # [m] along the edge for each metre that a start is off it
_NEAR = 0.05  # [m] a start this near its edge needs no waypoint at which to merge


def itinerary_of(route: Route, roadmap: Roadmap, split_edges: bool = True) -> Itinerary:
    """Return the route's edges as drawn.

    They are split where the gear changes. With `split_edges`, they are also split wherever the
    vehicle stops or turns, or its speed bound changes much.
    """
    return _ItineraryBuilder(route, roadmap, split_edges).build()


class _PlacedRun(NamedTuple):
    """A run, with the edge that it drives."""

    number: int  # its place in the route
    run: EdgeRun
    edge: Edge
    drawn: DrawnEdge

    def from_source(self, along: float) -> float:
        """Return how far [m] from the edge's source a point lies that is `along` [m] it in driving order."""
        return max(self.drawn.length - along, 0.0) if self.run.flipped else along


class _ItineraryBuilder:
    """The state of one call of `itinerary_of`, which goes through the route's runs in order."""

    def __init__(self, whole_route: Route, roadmap: Roadmap, split_edges: bool) -> None:
        route = on_roadmap(whole_route)  # an itinerary has its own way onto the edge
        self._roadmap = roadmap
        self._split_edges = split_edges
        self._duration = route.duration
        self._motion = motion_of(route)
        self._runs = EdgeRuns(self._motion, split_edges)
        self._placed = [self._place(number, run) for number, run in enumerate(self._runs.all)]
        self._findings = Findings()
        self._waypoints = WaypointFactory(roadmap, self._motion, self._findings)

        first_on_edge = None
        if self._placed:
            first_run = self._placed[0]
            first_on_edge = first_run.drawn.between(first_run.run.begin, math.inf).points[0]
        first, self._start_gap = self._waypoints.start(origin_of(route), first_on_edge)
        if route is not whole_route:
            first = first._replace(heading=float(motion_of(whole_route).at(np.zeros(1)).yaw[0]))
        self._draft = ItineraryDraft(roadmap, first, self._motion.vehicle.max_speed)

    def build(self) -> Itinerary:
        """Return the itinerary. Call it once."""
        if self._placed:
            self._add_turn(self._yaws_before_run(0, None).after)
        else:
            self._add_stay()
        for placed in self._placed:
            self._add_run(placed)
        if self._start_gap > _NEAR and not self._motion.vehicle.turn_in_place:
            self._findings.add(
                f"the start is {self._start_gap:.2f} m off the roadmap, and the order's way onto it has "
                "kinks that this vehicle cannot turn through; it must steer onto the edge by itself"
            )
        if self._runs.hides_stops:
            self._findings.add("the plan stops inside an edge, where unsplit edges have no node")
        draft = self._draft
        return Itinerary(
            self._roadmap.frame_id, draft.waypoints, draft.legs, self._findings.lines()
        )

    def _place(self, number: int, run: EdgeRun) -> _PlacedRun:
        edge = self._roadmap.edges[self._motion.graph.places.edge_ids[run.edge]]
        return _PlacedRun(number, run, edge, DrawnEdge(self._roadmap, edge, run.flipped))

    def _add_stay(self) -> None:
        """Add what is left of a route with no edges: a step onto the goal, or a turn there."""
        first = self._draft.waypoints[0]
        goal = self._waypoints.goal(has_moved=False)._replace(time=self._duration)
        if goal.yaw is not None or math.dist((first.x, first.y), (goal.x, goal.y)) > _NEAR:
            for yaw in self._yaws_before_run(0, None).after:
                self._draft.step_to(turn_waypoint(goal, yaw))
            self._draft.step_to(goal._replace(actions=()) if goal.id == first.id else goal)

    def _add_turn(self, yaws: list[float]) -> None:
        """Add waypoints that take the vehicle through these yaws [rad] where it is."""
        point = self._draft.waypoints[-1]
        for yaw in yaws:
            self._draft.step_to(turn_waypoint(point, yaw))

    def _add_run(self, placed: _PlacedRun) -> None:
        """Add a run's legs, the waypoints that end them, and the turn after it."""
        run = placed.run
        bounds = RunSpeedBounds(self._motion, run)
        cuts = self._cuts(placed, bounds)
        is_whole = not cuts and not self._shares_edge(placed.number)
        self._warn_of_wait(placed)
        for begin, end in itertools.pairwise([run.begin, *cuts, run.end]):
            reaches_node = run.to_node and end == run.end
            spline = placed.drawn.between(begin, math.inf if reaches_node else end)
            previous = self._draft.waypoints[-1]
            point = self._waypoints.inside(placed.edge, placed.from_source(end), spline.points[-1])
            point = point._replace(heading=self._yaw_on_edge(placed, end))
            if end < run.end:
                time = self._runs.time_inside(run, end)
                speed = float(self._motion.at(np.array([time])).speed[0])
                point = point._replace(time=time, speed=speed)
                yaws = IntermediateYaws([], [])
            else:
                point = self._end_of_run(placed, point)
                yaws = self._yaws_before_run(placed.number + 1, point.yaw)
            curve = Nurbs.of(spline).between((previous.x, previous.y), (point.x, point.y))
            leg = self._leg(placed, begin, end, curve, bounds.lowest(begin, end))
            if not is_whole:
                leg = leg._replace(name=self._name_of_part(placed, begin, end))

            first, *others = [*(turn_waypoint(point, yaw) for yaw in yaws.before), point]
            self._draft.add(leg, first)
            for other in others:
                self._draft.step_to(other)
            self._add_turn(yaws.after)

    def _yaw_on_edge(self, placed: _PlacedRun, along: float) -> float:
        """Return the body's yaw [rad] at `along` [m]. An edge of no length leaves it as it was."""
        if placed.drawn.length < COINCIDENT:
            return self._draft.waypoints[-1].heading
        return placed.drawn.heading_at(along) + (math.pi if placed.run.reverse else 0.0)

    def _leg(
        self, placed: _PlacedRun, begin: float, end: float, curve: Nurbs, max_speed: float
    ) -> Leg:
        """Return the leg from `begin` to `end` [m] of a run's edge, which follows the draft's last waypoint."""
        edge = placed.edge
        legs_so_far = self._draft.legs
        previous = self._draft.waypoints[-1]
        length = end - begin
        gap = self._start_gap
        if gap and not any(leg.id for leg in legs_so_far):  # it merges from a start beside the edge
            if gap > _NEAR and length < _MERGE_RATIO * gap + 2 * _NEAR:
                max_speed = min(max_speed, OFF_ROADMAP_SPEED)
            length = MeasuredSpline(curve.as_spline()).length
        actions = edge.actions
        if actions and begin != 0 and any(leg.id == edge.id for leg in legs_so_far):
            # An action that blocks driving is done once; another lasts for the whole edge.
            actions = tuple(action for action in actions if action.blocking == "NONE")
        return Leg(
            id=edge.id,
            reverse=placed.run.reverse,
            length=length,
            max_speed=max_speed,
            curve=curve,
            name=edge.alias,
            may_rotate=edge.turn_in_place and previous.deviation > 0 and previous.speed != 0,
            max_angular_speed=edge.max_angular_speed,
            min_height=edge.min_height,
            max_height=edge.max_height,
            actions=tuple(actions),
        )

    def _name_of_part(self, placed: _PlacedRun, begin: float, end: float) -> str:
        span = f"{placed.from_source(begin):.2f}-{placed.from_source(end):.2f}"
        return self._draft.edge_name(f"{placed.edge.alias or placed.edge.id}:{span}")

    def _shares_edge(self, number: int) -> bool:
        """Whether a run is one of several in a row along its edge."""
        runs = self._runs.all
        continues_last = number > 0 and not runs[number - 1].to_node
        is_continued = number < len(runs) - 1 and not runs[number].to_node
        return continues_last or is_continued

    def _cuts(self, placed: _PlacedRun, bounds: RunSpeedBounds) -> list[float]:
        """Return where [m] to cut a run into legs: for its speeds, and where a start has merged onto it."""
        if not self._split_edges:
            return []
        cuts = bounds.cuts(min(_SLACK_SHARE * self._duration / len(self._placed), _MOST_SLACK))
        if placed.number == 0 and self._start_gap > _NEAR:
            merged = placed.run.begin + _MERGE_RATIO * self._start_gap
            if merged < min([*cuts, placed.run.end]) - _NEAR:
                cuts.insert(0, merged)
        return cuts

    def _end_of_run(self, placed: _PlacedRun, inside: Waypoint) -> Waypoint:
        """Return the waypoint that ends a run, which is like `inside` unless it is a node or the goal."""
        runs, run = self._runs, placed.run
        if placed.number == len(runs.all) - 1:
            has_moved = placed.drawn.length >= COINCIDENT
            point = self._waypoints.goal(has_moved, inside)._replace(time=self._duration)
        else:
            last_arc = run.arcs[-1]
            point = (
                self._waypoints.node(self._motion.arcs["node"][last_arc]) if run.to_node else inside
            )
            following = runs.all[placed.number + 1]
            shorter = min(run.end - run.begin, following.end - following.begin)
            deviation = runs.deviation_at_end(run, complex(point.x, point.y), shorter)
            point = self._waypoints.passed_within(point, deviation)
            point = point._replace(time=runs.time_after(last_arc), speed=runs.speed_after(last_arc))
        heading = inside.heading if point.yaw is None else point.yaw
        return point._replace(heading=float(wrap(heading)))

    def _yaws_before_run(self, number: int, prescribed: float | None) -> IntermediateYaws:
        """Return the yaws that keep the sense of the turns before run `number`, or after the last run."""
        runs = self._runs.all
        # The turns at the route's ends count as arcs -1 and len(arcs), so these lie outside them.
        arc_before = runs[number - 1].arcs[-1] if number else -2
        arc_after = runs[number].arcs[0] if number < len(runs) else len(self._motion.arcs) + 1
        edges = [placed.edge for placed in self._placed[max(number - 1, 0) : number + 1]]
        rules = {rule for edge in edges for rule in (edge.turn_at_start, edge.turn_at_end)}
        turns = turns_between(self._motion, arc_before, arc_after)
        yaws = intermediate_yaws(turns, prescribed, has_rule=bool(rules & {"cw", "ccw"}))
        if self._split_edges or not (yaws.before or yaws.after):
            return yaws
        self._findings.add(
            "unsplit edges cannot keep a rule on the sense of a turn, beside",
            edges[0].id if edges else None,
        )
        return IntermediateYaws([], [])

    def _warn_of_wait(self, placed: _PlacedRun) -> None:
        """Warn if the plan waits before a run, and no action would make the vehicle do so."""
        edge = placed.edge
        actions = (*edge.actions, *self._roadmap.nodes[edge.source].actions)
        waits = self._motion.arcs["wait"][placed.run.arcs].any()
        if waits and all(action.blocking == "NONE" for action in actions):
            self._findings.add(
                "an order has no wait: give a blocking action to edges with a dwell", edge.id
            )
