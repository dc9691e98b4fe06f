"""Collect an itinerary's waypoints and legs, and name those that the roadmap lacks."""

import math
import re
import unicodedata
from collections.abc import Container

from basp_planner.geometry.curves import Nurbs
from basp_planner.model.itinerary import Leg, Waypoint
from basp_planner.model.roadmap import Roadmap
from basp_planner.planning.starts.merges import OFF_ROADMAP_SPEED


class ItineraryDraft:
    """Starts with one waypoint. `top_speed` [m/s] is the vehicle's."""

    def __init__(self, roadmap: Roadmap, first: Waypoint, top_speed: float) -> None:
        self._roadmap, self._top_speed = roadmap, top_speed
        self._places: dict[str, tuple[float, float, float | None]] = {}
        self.waypoints = [self._named(first)]
        self.legs: list[Leg] = []

    def add(self, leg: Leg, point: Waypoint) -> None:
        """Add a leg, and the waypoint at its end."""
        self.legs.append(leg)
        self.waypoints.append(self._named(point))

    def step_to(self, point: Waypoint) -> None:
        """Add a waypoint that no edge leads to: a turn on the spot, or a way onto the roadmap."""
        last, point = self.waypoints[-1], self._named(point)
        ends = (last.x, last.y), (point.x, point.y)
        speed, name = min(self._top_speed, OFF_ROADMAP_SPEED), self.edge_name(f"to:{point.id}")
        self.legs.append(Leg("", False, math.dist(*ends), speed, Nurbs.line(*ends), name))
        self.waypoints.append(point)

    def edge_name(self, wish: str) -> str:
        """Return an id like `wish` that no edge of the roadmap has."""
        return _unused(wish, self._roadmap.edges)

    def _named(self, point: Waypoint) -> Waypoint:
        if not point.made_up:
            return point
        name, place = _unused(point.id, self._roadmap.nodes), (point.x, point.y, point.yaw)
        while self._places.setdefault(name, place) != place:
            name = _unused(name + "_", self._roadmap.nodes)
        return point._replace(id=name)


def _unused(wish: str, taken: Container[str]) -> str:
    """Return `wish` in the characters that VDA 5050 recommends, and apart from the `taken` ids."""
    name = re.sub(
        r"[^A-Za-z0-9_.:-]", "_", re.sub("[\u0300-\u036f]", "", unicodedata.normalize("NFD", wish))
    )
    while name in taken:
        name += "_"
    return name
