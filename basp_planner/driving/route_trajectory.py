"""A trajectory together with the nodes and edges that it passes."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from basp_planner.geometry.segments import wrap
from basp_planner.model.trajectory import COLUMNS, Trajectory
from basp_planner.model.vehicle import Vehicle

_ENTERED = 0.01  # [m] into an edge before the vehicle counts as on it
_ARRIVED = 1e-3  # [m] short of a node at which it counts as passed


class RouteMark(NamedTuple):
    """A node, or the entry to an edge, at `s` [m] along the course."""

    id: str
    s: float
    level: str = ""


@dataclass(frozen=True)
class RouteTrajectory:
    """What the follower drives."""

    route_id: str
    trajectory: Trajectory
    nodes: list[RouteMark]
    edges: list[RouteMark]
    revision: str = ""  # of the roadmap that it was planned on

    @staticmethod
    def of(
        route_id: str,
        trajectory: Trajectory,
        node_ids: Sequence[str],
        node_times: Sequence[float],
        node_levels: Sequence[str],
        edge_ids: Sequence[str],
        revision: str = "",
    ) -> "RouteTrajectory":
        """Return the course for a route's fields."""
        try:
            distances = np.interp(node_times, trajectory.t, trajectory.s).tolist()
        except ValueError:  # a malformed trajectory, which `fault` names
            distances = []
        levels = list(node_levels) or [""] * len(node_ids)
        nodes = [RouteMark(*mark) for mark in zip(node_ids, distances, levels, strict=False)]
        starts_at_node = len(node_times) > 0 and node_times[0] == 0
        entries = distances if starts_at_node else [-np.inf, *distances]
        edges = [RouteMark(*mark) for mark in zip(edge_ids, entries, strict=False)]
        return RouteTrajectory(route_id, trajectory, nodes, edges, revision)

    def passed(self, s: float) -> list[RouteMark]:
        """Return the nodes reached by `s` [m]."""
        return [node for node in self.nodes if node.s <= s + _ARRIVED]

    def level_at(self, s: float, first: str) -> str:
        """Return the level at `s` [m], which is `first` until a node has been passed."""
        passed = self.passed(s)
        return passed[-1].level if passed else first

    def nodes_around(self, s: float) -> tuple[str, str]:
        """Return the last node passed at `s` [m] and the next one, where there are such."""
        ids, count = ["", *(node.id for node in self.nodes), ""], len(self.passed(s))
        return ids[count], ids[count + 1]

    def edge_at(self, s: float) -> str:
        """Return the edge that the vehicle is within at `s` [m], or "" at a node."""
        if any(abs(node.s - s) <= _ENTERED for node in self.nodes):
            return ""
        return next((edge.id for edge in reversed(self.edges) if edge.s < s), "")

    def edges_ahead(self, s: float) -> set[str]:
        """Return the edges still to be entered at `s` [m]."""
        return {edge.id for edge in self.edges if edge.s >= s - _ENTERED}

    def spliced(
        self, first: int, last: int, pace: float, onward: "RouteTrajectory"
    ) -> "RouteTrajectory":
        """Return samples `first` to `last` played at `pace`, then a course that starts at `last`."""
        old, new = self.trajectory, onward.trajectory
        old = replace(
            old,
            t=(old.t - old.t[first]) / pace,
            speed=old.speed * pace,
            acceleration=old.acceleration * pace**2,
            angular_speed=old.angular_speed * pace,
        )
        s = float(old.s[last])
        new = replace(new, t=new.t + old.t[last], s=new.s + s)
        joined = (np.append(getattr(old, name)[first:last], getattr(new, name)) for name in COLUMNS)
        return RouteTrajectory(
            onward.route_id,
            Trajectory(*joined),
            [n for n in self.nodes if n.s < s] + [n._replace(s=n.s + s) for n in onward.nodes],
            [e for e in self.edges if e.s < s]
            + [e._replace(s=e.s + s) for e in onward.edges if e.s >= 0],
            onward.revision,
        )

    def fault(self, vehicle: Vehicle) -> str:
        """Return why `vehicle` must not drive this course, or ""."""
        path = self.trajectory
        columns = [getattr(path, name) for name in COLUMNS]
        if not len(path.t) or any(len(column) != len(path.t) for column in columns):
            return "its arrays are empty, or differ in length"
        if not all(np.isfinite(column).all() for column in columns):
            return "it holds a value that is not finite"
        steps = np.diff(path.t)
        if path.t[0] != 0 or (steps <= 0).any():
            return "its times do not rise from 0"
        size = abs(path.speed)
        demands = {
            "max_speed": size,
            "max_reverse_speed": -path.speed,
            "max_angular_speed": abs(path.angular_speed),
            "max_acceleration": (np.diff(size) - 1e-4) / steps,
            "max_deceleration": (-np.diff(size) - 1e-4) / steps,
        }
        for name, values in demands.items():
            if (most := values.max(initial=0)) > (limit := getattr(vehicle, name)) * 1.001:
                return f"it needs {most:.3g}, and the follower's vehicle.{name} is {limit:g}"
        moved = np.hypot(np.diff(path.x), np.diff(path.y))
        turned = abs(wrap(np.diff(path.yaw)))
        if (moved > vehicle.max_speed * steps + 0.05).any() or (
            turned > vehicle.max_angular_speed * steps + 0.5
        ).any():
            return "its poses jump"
        return ""
