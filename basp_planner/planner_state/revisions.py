"""Give each roadmap that the planner takes a revision, and find how it differs from the last.

A revision is a digest of the roadmap and of the vehicle's limits on paths in each load profile.
The planner node publishes each `RoadmapChange`, so that a running drive can tell whether its route
still holds. An edge is "redrawn" if it cannot be driven as it was planned, even at a lower speed.
"""

import hashlib
import math
from dataclasses import fields, replace
from operator import attrgetter

from basp_planner.model.conditions import (
    ANNOUNCED_LIMITS,
    AnnouncedProfile,
    RoadmapChange,
    path_limits,
)
from basp_planner.model.roadmap import Edge, Node, Roadmap, admits
from basp_planner.model.vehicle import Vehicle, in_profile
from basp_planner.planning.planner import Planner

_NODE_VALUES = attrgetter(*(item.name for item in fields(Node)))
_EDGE_VALUES = attrgetter(*(item.name for item in fields(Edge)))
_REVISION_DIGITS = 16
# The fields of an edge that leave its path as it is. Drives learn of them in other ways, if at all.
_NO_PART_OF_THE_PATH = ("max_speed", "closed", "profiles", "penalty")


def announced_profiles(planner: Planner) -> dict[str, AnnouncedProfile]:
    """Return what drives must know of the vehicle in each profile. "" is the vehicle in none."""
    selective_edges = [edge for edge in planner.roadmap.edges.values() if edge.profiles]
    announced = {}
    for profile in ["", *planner.vehicle.profiles]:
        vehicle = in_profile(planner.vehicle, profile)
        values = {name: getattr(vehicle, name) for name in ANNOUNCED_LIMITS}
        limits = {name: math.inf if value is None else value for name, value in values.items()}
        barred = frozenset(edge.id for edge in selective_edges if not admits(edge, profile))
        announced[profile] = AnnouncedProfile(limits, barred)
    return announced


def roadmap_change(old: Planner | None, last: RoadmapChange, new: Planner) -> RoadmapChange:
    """Return the change from the `old` planner, whose own change was `last`, to the `new` one."""
    limits = _path_limits_by_profile(new.vehicle)
    old_limits = _path_limits_by_profile(old.vehicle) if old else {}
    if old and limits == old_limits and old.roadmap is new.roadmap:
        return last
    revision = _revision(new)
    if revision == last.revision:
        return last
    # Adding or removing a profile changes no route in any other.
    has_same_path_limits = all(
        limits[name] == old_limits[name] for name in limits.keys() & old_limits
    )
    if not (old and has_same_path_limits) or old.roadmap.frame_id != new.roadmap.frame_id:
        return RoadmapChange(revision)  # with no previous revision, every edge counts as redrawn
    return RoadmapChange(
        revision,
        previous=last.revision,
        max_speeds=_changed_speeds(old.roadmap, new.roadmap),
        redrawn=_redrawn_edges(old.roadmap, new.roadmap),
    )


def _path_limits_by_profile(vehicle: Vehicle) -> dict[str, tuple[object, ...]]:
    names = ["", *sorted(vehicle.profiles)]
    return {name: path_limits(in_profile(vehicle, name)) for name in names}


def _revision(planner: Planner) -> str:
    """Return a digest of the content, so that a planner that restarts on it disturbs no drive."""
    roadmap = planner.roadmap
    limits = _path_limits_by_profile(planner.vehicle)
    digest = hashlib.sha256(repr((roadmap.frame_id, limits)).encode())
    for rows in (
        roadmap.stations.items(),
        map(_NODE_VALUES, roadmap.nodes.values()),
        map(_EDGE_VALUES, roadmap.edges.values()),
    ):
        for row in rows:
            digest.update(repr(row).encode())
    return digest.hexdigest()[:_REVISION_DIGITS]


def _changed_speeds(old: Roadmap, new: Roadmap) -> dict[str, float]:
    """Return the new limit [m/s] of each edge whose limit differs."""
    changed = {}
    for edge_id in sorted(old.edges.keys() | new.edges.keys()):
        limit = _speed_limit(new.edges.get(edge_id))
        if limit != _speed_limit(old.edges.get(edge_id)):
            changed[edge_id] = limit
    return changed


def _speed_limit(edge: Edge | None) -> float:
    """Return an edge's limit [m/s], which is zero if it is closed or absent."""
    if edge is None or not edge.is_open:
        return 0.0
    return edge.max_speed or math.inf


def _redrawn_edges(old: Roadmap, new: Roadmap) -> frozenset[str]:
    """Return the edges that are new, or that differ in how they are driven."""
    changed_nodes = {name for name, node in new.nodes.items() if old.nodes.get(name) != node}
    for name, members in old.stations.items():  # a route may end at a node that has left one
        changed_nodes.update(set(members) - set(new.stations.get(name, ())))

    def is_redrawn(edge: Edge) -> bool:
        before = old.edges.get(edge.id)
        if before is None or not changed_nodes.isdisjoint((edge.source, edge.target)):
            return True
        if before == edge:
            return False
        unchanged = {name: getattr(before, name) for name in _NO_PART_OF_THE_PATH}
        return before != replace(edge, **unchanged)

    return frozenset(edge.id for edge in new.edges.values() if is_redrawn(edge))
