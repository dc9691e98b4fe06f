"""The waypoints for a route's start and goal, for nodes, and for points inside edges."""

import math

from basp_planner.arrays import Array
from basp_planner.geometry.segments import wrap
from basp_planner.model.findings import Findings
from basp_planner.model.itinerary import Waypoint
from basp_planner.model.pose import Pose
from basp_planner.model.roadmap import Edge, Node, Roadmap
from basp_planner.planning.motion import Motion
from basp_planner.planning.terminal_resolver import MEASURED_SLACK

_ON_EDGE = 0.01  # [m]


class WaypointFactory:
    """Makes the waypoints of one motion. What they cannot convey goes to `findings`."""

    def __init__(self, roadmap: Roadmap, motion: Motion, findings: Findings) -> None:
        self._roadmap, self._findings = roadmap, findings
        self._walk, self._ids = motion.walk, motion.graph.places

    def node(self, number: int) -> Waypoint:
        """Return the waypoint of a node."""
        node = self._roadmap.nodes[self._ids.node_ids[number]]
        yaw = None if node.required_heading is None else float(wrap(node.required_heading))
        return Waypoint(
            node.id,
            node.x,
            node.y,
            node.level,
            node.allowed_deviation or 0.0,
            yaw,
            node.allowed_heading_deviation,
            node.map_id,
            actions=node.actions,
        )

    def inside(self, edge: Edge, along: float, place: Array) -> Waypoint:
        """Return the waypoint at `place`, which is `along` [m] from an edge's source."""
        name = f"{edge.alias or edge.id}:{along:.3f}"
        return _made_up(name, float(place[0]), float(place[1]), self._roadmap.nodes[edge.source])

    def passed_within(self, point: Waypoint, reach: float) -> Waypoint:
        """Return a waypoint that the route passes within `reach` [m], as far as its node allows."""
        allowed = None if point.made_up else self._roadmap.nodes[point.id].allowed_deviation
        if not reach:
            return point
        if allowed is not None and allowed < reach:
            self._findings.add(
                "nodes allow less deviation than the plan's rounding takes", point.id
            )
        return point._replace(deviation=min(reach, math.inf if allowed is None else allowed))

    def start(self, origin: Pose | None, foot: Array | None) -> tuple[Waypoint, float]:
        """Return the first waypoint, and how far [m] it is from the `foot` at which the edges begin.

        It is where the vehicle is, so it prescribes no yaw.
        """
        end = self._walk.start
        if end["node"] >= 0:
            point, near = self.node(end["node"]), MEASURED_SLACK
        else:
            x, y = (end["x"], end["y"]) if foot is None else foot
            point, near = (
                _made_up("start", float(x), float(y), self._source_of(end["edge"])),
                _ON_EDGE,
            )
        point = point._replace(yaw=None, heading=float(wrap(end["yaw"] - end["turn"])))
        gap = math.dist((point.x, point.y), origin[:2]) if origin else 0.0
        if not origin or gap <= near:
            return point._replace(deviation=gap), 0.0
        off = _made_up("start", float(origin.x), float(origin.y), point)
        return off._replace(heading=point.heading), gap

    def goal(self, has_moved: bool, inside: Waypoint | None = None) -> Waypoint:
        """Return the last waypoint. A yaw is prescribed if the route ends with a turn or a drive."""
        end = self._walk.goal
        if end["node"] >= 0:
            point = self.node(end["node"])
        else:
            beside = inside or self._source_of(end["edge"])
            point = _made_up("goal", float(end["x"]), float(end["y"]), beside)
        yaw = float(wrap(end["yaw"] + end["turn"]))
        is_needed = has_moved or self._walk.duration > 0
        return point._replace(yaw=yaw if is_needed else None, heading=yaw)

    def _source_of(self, edge: int) -> Node:
        return self._roadmap.nodes[self._roadmap.edges[self._ids.edge_ids[edge]].source]


def made_up_at(point: Waypoint, yaw: float) -> Waypoint:
    """Return a waypoint that prescribes a yaw [rad] where another is."""
    guide = _made_up(f"{point.id}:turn", point.x, point.y, point)
    return guide._replace(yaw=yaw, heading=yaw, time=point.time)


def _made_up(name: str, x: float, y: float, beside: Node | Waypoint) -> Waypoint:
    return Waypoint(name, x, y, beside.level, map_id=beside.map_id, made_up=True)
