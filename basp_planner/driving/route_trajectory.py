"""A route as the follower sees it: a trajectory, and the nodes and edges along it.

The tracker needs only the trajectory. The nodes and edges tell the follower where on the roadmap
the vehicle is, and whether a closed or changed edge lies ahead.
Positions along the route are distances `s` [m] driven from its start, in either gear.
"""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from basp_planner.model.trajectory import COLUMNS, Trajectory

_EDGE_ENTRY_MARGIN = 0.01  # [m] into an edge before the vehicle counts as on it
_NODE_TOLERANCE = 1e-3  # [m] short of a node at which it counts as passed


class RouteMark(NamedTuple):
    """A node, or the entry to an edge, at its place along a route."""

    id: str
    s: float  # [m] minus infinity for an edge that the route starts within
    level: str = ""  # of a node


@dataclass(frozen=True)
class RouteTrajectory:
    """A trajectory, with the nodes and edges that it passes in the order of driving."""

    route_id: str
    trajectory: Trajectory
    nodes: list[RouteMark]
    edges: list[RouteMark]
    revision: str = ""  # of the roadmap that it was planned on

    @staticmethod
    def from_route(
        route_id: str,
        trajectory: Trajectory,
        node_ids: Sequence[str],
        node_times: Sequence[float],
        node_levels: Sequence[str],
        edge_ids: Sequence[str],
        revision: str = "",
    ) -> "RouteTrajectory":
        """Build one from the fields of a Route or of a SpeedTrajectory message."""
        try:
            distances = np.interp(node_times, trajectory.t, trajectory.s).tolist()
        except ValueError:  # a malformed trajectory, which `checks` will refuse by name
            distances = []
        levels = list(node_levels) or [""] * len(node_ids)
        nodes = [RouteMark(*mark) for mark in zip(node_ids, distances, levels, strict=False)]
        starts_at_node = len(node_times) > 0 and node_times[0] == 0
        entries = distances if starts_at_node else [-np.inf, *distances]
        edges = [RouteMark(*mark) for mark in zip(edge_ids, entries, strict=False)]
        return RouteTrajectory(route_id, trajectory, nodes, edges, revision)

    def nodes_passed(self, s: float) -> list[RouteMark]:
        """Return the nodes reached by `s` [m]."""
        return [node for node in self.nodes if node.s <= s + _NODE_TOLERANCE]

    def level_at(self, s: float, start_level: str) -> str:
        """Return the level at `s` [m], which is `start_level` until a node has been passed."""
        passed = self.nodes_passed(s)
        return passed[-1].level if passed else start_level

    def nodes_around(self, s: float) -> tuple[str, str]:
        """Return the ids of the last node passed at `s` [m] and of the next, or "" for none."""
        count = len(self.nodes_passed(s))
        last_node = self.nodes[count - 1].id if count > 0 else ""
        next_node = self.nodes[count].id if count < len(self.nodes) else ""
        return last_node, next_node

    def edge_at(self, s: float) -> str:
        """Return the edge that the vehicle is within at `s` [m], or "" at a node."""
        if any(abs(node.s - s) <= _EDGE_ENTRY_MARGIN for node in self.nodes):
            return ""
        return next((edge.id for edge in reversed(self.edges) if edge.s < s), "")

    def edges_ahead(self, s: float) -> set[str]:
        """Return the edges still to be entered at `s` [m]."""
        return {edge.id for edge in self.edges if edge.s >= s - _EDGE_ENTRY_MARGIN}

    def first_entry(self, edge_ids: Collection[str], s: float) -> float:
        """Return where [m] the vehicle at `s` [m] is first on one of these edges, or infinity."""
        if self.edge_at(s) in edge_ids and self.edge_at(s) not in self.edges_ahead(s):
            return s
        ahead = (edge for edge in self.edges if edge.s >= s - _EDGE_ENTRY_MARGIN)
        return next((edge.s for edge in ahead if edge.id in edge_ids), np.inf)

    def spliced(
        self, first: int, last: int, time_scale: float, onward: "RouteTrajectory"
    ) -> "RouteTrajectory":
        """Return the samples from `first` up to `last`, then the route `onward` that starts there.

        The old samples are played at `time_scale`, so that the speed does not jump at the splice.
        Time starts again from zero at `first`, and distances run on.
        """
        old = _time_scaled(self.trajectory, first, time_scale)
        splice_s = float(old.s[last])
        new = onward.trajectory
        new = replace(new, t=new.t + old.t[last], s=new.s + splice_s)
        columns = [
            np.append(getattr(old, name)[first:last], getattr(new, name)) for name in COLUMNS
        ]
        nodes = [node for node in self.nodes if node.s < splice_s]
        nodes += [node._replace(s=node.s + splice_s) for node in onward.nodes]
        edges = [edge for edge in self.edges if edge.s < splice_s]
        edges += [edge._replace(s=edge.s + splice_s) for edge in onward.edges if edge.s >= 0]
        return RouteTrajectory(onward.route_id, Trajectory(*columns), nodes, edges, onward.revision)


def _time_scaled(trajectory: Trajectory, first: int, time_scale: float) -> Trajectory:
    """Return the same path driven `time_scale` times as fast, with time zero at sample `first`."""
    return replace(
        trajectory,
        t=(trajectory.t - trajectory.t[first]) / time_scale,
        speed=trajectory.speed * time_scale,
        acceleration=trajectory.acceleration * time_scale**2,
        angular_speed=trajectory.angular_speed * time_scale,
    )
