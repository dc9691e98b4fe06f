"""Make the waypoints of an itinerary: its start and goal, nodes, and points inside edges.

A waypoint that is no node of the roadmap is *made up*. It gets a provisional id here, which `draft.py`
makes unique. A waypoint's `yaw` is one that the vehicle must take there, or None. Its `heading` is the yaw
that the plan expects in any case.
"""

import math

from basp_planner.arrays import Array
from basp_planner.geometry.segments import wrap
from basp_planner.model.findings import Findings
from basp_planner.model.itinerary import Waypoint
from basp_planner.model.pose import Pose
from basp_planner.model.roadmap import Edge, Node, Roadmap
from basp_planner.planning.motion import Motion
from basp_planner.planning.terminal_resolver import MEASURED_SLACK

_ON_EDGE = 0.01  # [m] a start this near its edge is on it


class WaypointFactory:
    """The maker of one motion's waypoints. What they cannot convey of the plan goes to `findings`."""

    def __init__(self, roadmap: Roadmap, motion: Motion, findings: Findings) -> None:
        self._roadmap = roadmap
        self._findings = findings
        self._walk = motion.walk
        self._places = motion.graph.places

    def node(self, number: int) -> Waypoint:
        """Return the waypoint of a node."""
        node = self._roadmap.nodes[self._places.node_ids[number]]
        return Waypoint(
            id=node.id,
            x=node.x,
            y=node.y,
            level=node.level,
            deviation=node.allowed_deviation or 0.0,
            yaw=None if node.required_heading is None else float(wrap(node.required_heading)),
            yaw_deviation=node.allowed_heading_deviation,
            map_id=node.map_id,
            actions=node.actions,
        )

    def inside(self, edge: Edge, along: float, xy: Array) -> Waypoint:
        """Return the waypoint at `xy` [m], which is `along` [m] from an edge's source."""
        name = f"{edge.alias or edge.id}:{along:.3f}"
        return _made_up(name, float(xy[0]), float(xy[1]), self._roadmap.nodes[edge.source])

    def passed_within(self, point: Waypoint, deviation: float) -> Waypoint:
        """Return a waypoint that the route passes within `deviation` [m], as far as its node allows."""
        if not deviation:
            return point
        allowed = None if point.made_up else self._roadmap.nodes[point.id].allowed_deviation
        if allowed is not None and allowed < deviation:
            self._findings.add(
                "nodes allow less deviation than the plan's rounding takes", point.id
            )
            deviation = allowed
        return point._replace(deviation=deviation)

    def start(self, origin: Pose | None, first_on_edge: Array | None) -> tuple[Waypoint, float]:
        """Return the first waypoint, and how far [m] it is beside the roadmap.

        `origin` is the pose that the route was asked from, and `first_on_edge` is the (x, y) at which its
        edges begin, if it has those. The waypoint is where the vehicle is, so it prescribes no yaw.
        """
        start = self._walk.start
        if start["node"] >= 0:
            point = self.node(start["node"])
            tolerance = MEASURED_SLACK
        else:
            x, y = (start["x"], start["y"]) if first_on_edge is None else first_on_edge
            point = _made_up("start", float(x), float(y), self._source_of(start["edge"]))
            tolerance = _ON_EDGE
        point = point._replace(yaw=None, heading=float(wrap(start["yaw"] - start["turn"])))
        gap = math.dist((point.x, point.y), (origin.x, origin.y)) if origin else 0.0
        if not origin or gap <= tolerance:
            return point._replace(deviation=gap), 0.0
        beside = _made_up("start", float(origin.x), float(origin.y), point)
        return beside._replace(heading=point.heading), gap

    def goal(self, has_moved: bool, inside: Waypoint | None = None) -> Waypoint:
        """Return the last waypoint. A yaw is prescribed if the route ends with a turn or a drive.

        `inside` is a waypoint of the last edge, whose level a made-up goal then shares.
        """
        goal = self._walk.goal
        if goal["node"] >= 0:
            point = self.node(goal["node"])
        else:
            neighbour = inside or self._source_of(goal["edge"])
            point = _made_up("goal", float(goal["x"]), float(goal["y"]), neighbour)
        yaw = float(wrap(goal["yaw"] + goal["turn"]))
        is_prescribed = has_moved or self._walk.duration > 0
        return point._replace(yaw=yaw if is_prescribed else None, heading=yaw)

    def _source_of(self, edge: int) -> Node:
        return self._roadmap.nodes[self._roadmap.edges[self._places.edge_ids[edge]].source]


def turn_waypoint(point: Waypoint, yaw: float) -> Waypoint:
    """Return a made-up waypoint that prescribes a yaw [rad] at the place of another."""
    turn = _made_up(f"{point.id}:turn", point.x, point.y, point)
    return turn._replace(yaw=yaw, heading=yaw, time=point.time)


def _made_up(name: str, x: float, y: float, neighbour: Node | Waypoint) -> Waypoint:
    """Return a waypoint on the level and the map of a neighbour."""
    return Waypoint(name, x, y, neighbour.level, map_id=neighbour.map_id, made_up=True)
