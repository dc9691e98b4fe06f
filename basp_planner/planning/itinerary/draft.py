"""Collect an itinerary's waypoints and legs, and give ids to those that the roadmap lacks.

A vehicle may take two things with one id for the same thing. So a made-up id must differ from every id of
the roadmap, and from that of any other made-up waypoint at another pose.
"""

import math
import re
import unicodedata
from collections.abc import Container

from basp_planner.geometry.curves import Nurbs
from basp_planner.model.itinerary import Leg, Waypoint
from basp_planner.model.roadmap import Roadmap
from basp_planner.planning.starts.merges import OFF_ROADMAP_SPEED

_ACCENTS = re.compile("[\u0300-\u036f]")  # as separate characters
_NOT_RECOMMENDED = re.compile(r"[^A-Za-z0-9_.:-]")  # in an id, by VDA 5050


class ItineraryDraft:
    """An itinerary under construction, which begins at `first`. `top_speed` [m/s] is the vehicle's.

    Attributes:
        waypoints: Those so far.
        legs: The leg that leads to each waypoint but the first.
    """

    def __init__(self, roadmap: Roadmap, first: Waypoint, top_speed: float) -> None:
        self._roadmap = roadmap
        self._top_speed = top_speed
        self._made_up_poses: dict[str, tuple[float, float, float | None]] = {}  # by id
        self.waypoints = [self._with_unique_id(first)]
        self.legs: list[Leg] = []

    def add(self, leg: Leg, point: Waypoint) -> None:
        """Add a leg, and the waypoint at its end."""
        self.legs.append(leg)
        self.waypoints.append(self._with_unique_id(point))

    def step_to(self, point: Waypoint) -> None:
        """Add a waypoint that no edge leads to: a turn on the spot, or a way onto the roadmap."""
        point = self._with_unique_id(point)
        previous = self.waypoints[-1]
        ends = (previous.x, previous.y), (point.x, point.y)
        leg = Leg(
            id="",
            reverse=False,
            length=math.dist(*ends),
            max_speed=min(self._top_speed, OFF_ROADMAP_SPEED),
            curve=Nurbs.line(*ends),
            name=self.edge_name(f"to:{point.id}"),
        )
        self.legs.append(leg)
        self.waypoints.append(point)

    def edge_name(self, wanted: str) -> str:
        """Return an id like `wanted` that no edge of the roadmap has."""
        return _unused_id(wanted, self._roadmap.edges)

    def _with_unique_id(self, point: Waypoint) -> Waypoint:
        if not point.made_up:
            return point
        pose = point.x, point.y, point.yaw
        name = _unused_id(point.id, self._roadmap.nodes)
        while self._made_up_poses.setdefault(name, pose) != pose:
            name = _unused_id(name + "_", self._roadmap.nodes)
        return point._replace(id=name)


def _unused_id(wanted: str, taken: Container[str]) -> str:
    """Return `wanted` in the characters that VDA 5050 recommends, and apart from the `taken` ids."""
    unaccented = _ACCENTS.sub("", unicodedata.normalize("NFD", wanted))
    name = _NOT_RECOMMENDED.sub("_", unaccented)
    while name in taken:
        name += "_"
    return name
