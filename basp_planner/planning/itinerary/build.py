"""Turn a route into an itinerary."""

import itertools
import math

import numpy as np

from basp_planner.geometry.curves import Nurbs
from basp_planner.geometry.segments import COINCIDENT, wrap
from basp_planner.geometry.trimming import Ruler
from basp_planner.model.findings import Findings
from basp_planner.model.itinerary import Itinerary, Leg, Waypoint
from basp_planner.model.roadmap import Edge, Roadmap
from basp_planner.planning.itinerary.draft import ItineraryDraft
from basp_planner.planning.itinerary.runs import EdgeRun, EdgeRuns
from basp_planner.planning.itinerary.shapes import DrawnEdge
from basp_planner.planning.itinerary.speed_bounds import RunSpeedBounds
from basp_planner.planning.itinerary.turns import IntermediateYaws, intermediate_yaws, turns_between
from basp_planner.planning.itinerary.waypoints import WaypointFactory, made_up_at
from basp_planner.planning.route import Route, motion_of, on_roadmap, origin_of
from basp_planner.planning.starts.merges import OFF_ROADMAP_SPEED

_SLACK = 0.02  # of the route's time, which its runs' caps may add without a cut
_MOST_SLACK = 0.2  # [s] a run
_MERGE = 4.0  # [m] along the edge for each metre that a start is off it
_NEAR = 0.05  # [m] a start this near its edge needs no waypoint at which to merge


def itinerary_of(route: Route, roadmap: Roadmap, split_edges: bool = True) -> Itinerary:
    """Return the route's edges as drawn.

    They are split where the gear changes. With `split_edges`, they are also split wherever the
    vehicle stops or turns, or its speed bound changes much.
    """
    return _Builder(route, roadmap, split_edges).itinerary()


class _Builder:
    """Walks the route's runs in order."""

    def __init__(self, route: Route, roadmap: Roadmap, split: bool) -> None:
        whole, route = route, on_roadmap(route)  # an itinerary has its own way onto the edge
        self._roadmap, self._split, self._duration = roadmap, split, route.duration
        self._motion = motion = motion_of(route)
        self._runs, self._findings = EdgeRuns(motion, split), Findings()
        self._places = WaypointFactory(roadmap, motion, self._findings)
        runs, foot = self._runs.all, None
        self._edges = [self._edge_of(run) for run in runs]
        self._shapes = [
            DrawnEdge(roadmap, edge, motion.arcs["flipped"][run.members[0]])
            for run, edge in zip(runs, self._edges, strict=True)
        ]
        if runs:
            foot = self._shapes[0].between(runs[0].begin, math.inf).points[0]
        first, self._gap = self._places.start(origin_of(route), foot)
        if route is not whole:
            first = first._replace(heading=float(motion_of(whole).at(np.zeros(1)).yaw[0]))
        self._draft = ItineraryDraft(roadmap, first, motion.vehicle.max_speed)

    def _edge_of(self, run: EdgeRun) -> Edge:
        number = self._motion.arcs["edge"][run.members[0]]
        return self._roadmap.edges[self._motion.graph.places.edge_ids[number]]

    def itinerary(self) -> Itinerary:
        draft, runs = self._draft, self._runs.all
        if runs:
            self._turn_through(self._guides(0, None).after)
        else:
            self._stay()
        for number in range(len(runs)):
            self._drive(number)
        if self._gap > _NEAR and not self._motion.vehicle.turn_in_place:
            self._findings.add(
                f"the start is {self._gap:.2f} m off the roadmap, and the order's way onto it has "
                "kinks that this vehicle cannot turn through; it must steer onto the edge by itself"
            )
        if self._runs.hides_stops:
            self._findings.add("the plan stops inside an edge, where unsplit edges have no node")
        return Itinerary(
            self._roadmap.frame_id, draft.waypoints, draft.legs, self._findings.lines()
        )

    def _stay(self) -> None:
        """Add what is left of a route with no edges: a step onto the goal, or a turn there."""
        first, goal = (
            self._draft.waypoints[0],
            self._places.goal(False)._replace(time=self._duration),
        )
        if goal.yaw is not None or math.dist((first.x, first.y), (goal.x, goal.y)) > _NEAR:
            for yaw in self._guides(0, None).after:
                self._draft.step_to(made_up_at(goal, yaw))
            self._draft.step_to(goal._replace(actions=()) if goal.id == first.id else goal)

    def _drive(self, number: int) -> None:
        """Add a run's legs, and the waypoints that end them."""
        run, edge, shape = self._runs.all[number], self._edges[number], self._shapes[number]
        draft, bounds = self._draft, RunSpeedBounds(self._motion, run)
        reverse = bool(self._motion.arcs["reverse"][run.members[0]])
        marks = [run.begin, *self._cuts(number, bounds), run.end]
        is_part = len(marks) > 2 or self._shares_edge(number)
        self._note_wait(edge, run)
        for begin, end in itertools.pairwise(marks):
            spline = shape.between(begin, math.inf if run.to_node and end == run.end else end)
            last, guides = draft.waypoints[-1], IntermediateYaws([], [])
            point = self._places.inside(edge, self._from_source(number, end), spline.points[-1])
            heading = shape.heading_at(end) + math.pi * reverse
            point = point._replace(heading=heading if shape.length >= COINCIDENT else last.heading)
            if end < run.end:
                time = self._runs.time_inside(run, end)
                speed = float(self._motion.at(np.array([time])).speed[0])
                point = point._replace(time=time, speed=speed)
            else:
                point = self._end_of(number, point)
                guides = self._guides(number + 1, point.yaw)
            span = "-".join(f"{self._from_source(number, at):.2f}" for at in (begin, end))
            curve = Nurbs.of(spline).between((last.x, last.y), (point.x, point.y))
            merges = self._gap and not any(leg.id for leg in draft.legs)
            is_aside = merges and self._gap > _NEAR and end - begin < _MERGE * self._gap + 2 * _NEAR
            leg = Leg(
                edge.id,
                reverse,
                Ruler(curve.as_spline()).length if merges else end - begin,
                min(bounds.cap(begin, end), OFF_ROADMAP_SPEED if is_aside else math.inf),
                curve,
                draft.edge_name(f"{edge.alias or edge.id}:{span}") if is_part else edge.alias,
                edge.turn_in_place and last.deviation > 0 and last.speed != 0,
                edge.max_angular_speed,
                edge.min_height,
                edge.max_height,
                # An action that blocks driving is done once; another lasts for the whole edge.
                tuple(a for a in edge.actions if a.blocking == "NONE" or self._enters(edge, begin)),
            )
            first, *others = [*(made_up_at(point, yaw) for yaw in guides.before), point]
            draft.add(leg, first)
            for other in others:
                draft.step_to(other)
            self._turn_through(guides.after)

    def _enters(self, edge: Edge, begin: float) -> bool:
        return begin == 0 or not any(leg.id == edge.id for leg in self._draft.legs)

    def _from_source(self, number: int, along: float) -> float:
        flipped = self._motion.arcs["flipped"][self._runs.all[number].members[0]]
        return max(self._shapes[number].length - along, 0.0) if flipped else along

    def _shares_edge(self, number: int) -> bool:
        """Whether a run is one of several in a row along its edge."""
        runs = self._runs.all
        return any(
            not run.to_node for run in runs[max(number - 1, 0) : min(number + 1, len(runs) - 1)]
        )

    def _cuts(self, number: int, bounds: RunSpeedBounds) -> list[float]:
        if not self._split:
            return []
        run = self._runs.all[number]
        cuts = bounds.cuts(min(_SLACK * self._duration / len(self._runs.all), _MOST_SLACK))
        merged = run.begin + _MERGE * self._gap
        if number == 0 and self._gap > _NEAR and merged < min([*cuts, run.end]) - _NEAR:
            cuts.insert(0, merged)
        return cuts

    def _end_of(self, number: int, inside: Waypoint) -> Waypoint:
        """Return the waypoint that ends a run, which is `inside` unless it is a node or the goal."""
        runs, run = self._runs, self._runs.all[number]
        last, point = run.members[-1], inside
        if number == len(runs.all) - 1:
            moved = self._shapes[number].length >= COINCIDENT
            point = self._places.goal(moved, inside)._replace(time=self._duration)
        else:
            if run.to_node:
                point = self._places.node(self._motion.arcs["node"][last])
            shortest = min(near.end - near.begin for near in runs.all[number : number + 2])
            point = self._places.passed_within(
                point, runs.reach(run, complex(point.x, point.y), shortest)
            )
            point = point._replace(time=runs.time_after(last), speed=runs.speed_after(last))
        return point._replace(
            heading=float(wrap(inside.heading if point.yaw is None else point.yaw))
        )

    def _guides(self, number: int, prescribed: float | None) -> IntermediateYaws:
        """Return the yaws that keep the sense of the turns before run `number`."""
        runs, edges = self._runs.all, self._edges[max(number - 1, 0) : number + 1]
        last = runs[number - 1].members[-1] if number else -2
        first = runs[number].members[0] if number < len(runs) else len(self._motion.arcs) + 1
        rules = {rule for edge in edges for rule in (edge.turn_at_start, edge.turn_at_end)}
        guides = intermediate_yaws(
            turns_between(self._motion, last, first), prescribed, bool(rules & {"cw", "ccw"})
        )
        if self._split or not (guides.before or guides.after):
            return guides
        self._findings.add(
            "unsplit edges cannot keep a rule on the sense of a turn, beside",
            edges[0].id if edges else None,
        )
        return IntermediateYaws([], [])

    def _turn_through(self, yaws: list[float]) -> None:
        point = self._draft.waypoints[-1]
        for yaw in yaws:
            self._draft.step_to(made_up_at(point, yaw))

    def _note_wait(self, edge: Edge, run: EdgeRun) -> None:
        actions = (*edge.actions, *self._roadmap.nodes[edge.source].actions)
        waits = self._motion.arcs["wait"][run.members].any()
        if waits and all(action.blocking == "NONE" for action in actions):
            self._findings.add(
                "an order has no wait: give a blocking action to edges with a dwell", edge.id
            )
