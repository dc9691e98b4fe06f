"""All that can change under a running drive: restrictions, the roadmap and the vehicle's limits.

The planner announces each change, and `Conditions.updated` folds it into a new, immutable value.
The follower and the VDA 5050 master each keep the conditions under which they last checked their
route. They compare those with the present ones edge by edge, whatever caused the difference.

A restriction closes, slows or penalizes an edge until further notice. A revision is a digest that
names a roadmap together with the vehicle's path limits in each load profile.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from enum import Enum
from typing import NamedTuple

from basp_planner.model.vehicle import UNLOADED, Vehicle

# The limits that a vehicle can keep on any path, by driving it slower. The last two may be None.
RATE_LIMITS = (
    "max_speed",
    "max_reverse_speed",
    "max_acceleration",
    "max_deceleration",
    "max_lateral_acceleration",
    "max_angular_speed",
    "max_angular_acceleration",
    "max_jerk",
    "max_steering_rate",
)
# The fields of its vehicle that the planner announces.
ANNOUNCED_LIMITS = (
    *RATE_LIMITS,
    "wheelbase",
    "max_steering_angle",
    "min_turning_radius",
    "turn_in_place",
)
_TOP_SPEEDS = ("max_speed", "max_reverse_speed")
_REVISIONS_KEPT = 16


def path_limits(vehicle: Vehicle) -> tuple[object, ...]:
    """Return the limits that decide which paths a vehicle can drive at all."""
    return (
        vehicle.max_reverse_speed > 0,
        vehicle.turn_in_place,
        vehicle.min_turning_radius,
        vehicle.max_corner_deviation,
        vehicle.heading_tolerance,
        vehicle.avoid_reversing,
        vehicle.wheelbase,
        vehicle.max_steering_angle,
        # With this limit, a path must leave time to steer wherever its curvature steps.
        vehicle.max_steering_rate is not None,
    )


class AnnouncedProfile(NamedTuple):
    """What the planner announces of its vehicle in one load profile, or in none."""

    limits: Mapping[str, float]  # the ANNOUNCED_LIMITS by name, with infinity for None
    barred_edges: frozenset[str] = frozenset()  # those whose `profiles` do not admit it


_NOT_ANNOUNCED = AnnouncedProfile({})


@dataclass(frozen=True)
class RoadmapChange:
    """The difference between the planner's roadmap and the one before it."""

    revision: str = ""
    previous: str = ""  # the revision before; if empty, everything may have changed
    max_speeds: Mapping[str, float] = field(default_factory=dict)  # [m/s] 0 for a deleted edge
    redrawn: frozenset[str] = frozenset()  # edges that differ in more than their speed limit


class EdgeChange(Enum):
    """What has happened to an edge, from the gravest to the lightest."""

    CLOSED = "closed"  # or deleted
    REDRAWN = "redrawn"  # it may be driven, but not as planned
    SLOWED = "slowed"
    LIMIT_RAISED = "limit raised"


@dataclass(frozen=True)
class Conditions:
    """A snapshot of all that routes must respect, as it concerns a vehicle in one load profile.

    Attributes:
        profile: That profile, or "" for the vehicle's own limits.
        restrictions: The speed limit [m/s] of each restricted edge, where 0 is a closure.
        roadmap_limits: The same for each edge whose limit a new roadmap has changed.
        penalties: The penalty [s] of each edge that has one as a restriction.
        limits_when_closed: The speed limit [m/s] that each closed edge had before it closed.
        planner_profiles: The profiles that the planner has now, with "" and UNLOADED.
        announced: The newest announcement of each of them. A profile that is removed keeps its
            last, since a vehicle must still brake within those limits.
        widest_planner_limits: For each profile, the highest value that each limit has had.
        own_top_speeds: The top speeds [m/s] last given to `with_own_vehicle`, by name.
        widest_own_top_speeds: The highest value that each of those has had.
        revision: The revision of the planner's roadmap.
        version: A counter that rises with each change of the roadmap.
        all_redrawn_in: The last version in which every edge counted as redrawn.
        redrawn_in: The version in which an edge was last redrawn, if that was later.
        versions: The version of each recent revision.
    """

    profile: str = ""
    restrictions: Mapping[str, float] = field(default_factory=dict)
    roadmap_limits: Mapping[str, float] = field(default_factory=dict)
    penalties: Mapping[str, float] = field(default_factory=dict)
    limits_when_closed: Mapping[str, float] = field(default_factory=dict)
    planner_profiles: tuple[str, ...] = ()
    announced: Mapping[str, AnnouncedProfile] = field(default_factory=dict)
    widest_planner_limits: Mapping[str, Mapping[str, float]] = field(default_factory=dict)
    own_top_speeds: Mapping[str, float] = field(default_factory=dict)
    widest_own_top_speeds: Mapping[str, float] = field(default_factory=dict)
    revision: str = ""
    version: int = 0
    all_redrawn_in: int = 0
    redrawn_in: Mapping[str, int] = field(default_factory=dict)
    versions: Mapping[str, int] = field(default_factory=dict)

    def updated(
        self,
        restrictions: Mapping[str, float],
        change: RoadmapChange,
        profiles: Mapping[str, AnnouncedProfile],
        penalties: Mapping[str, float] | None = None,
    ) -> "Conditions":
        """Return the conditions after an announcement of the planner.

        `profiles` has the vehicle's own limits under "". It is empty if the vehicle is unknown.
        """
        conditions = replace(self, restrictions=dict(restrictions), penalties=dict(penalties or {}))
        if profiles:
            conditions = conditions._with_profiles({UNLOADED: profiles[""], **profiles})
        if change.revision not in ("", self.revision):
            conditions = conditions._with_roadmap(change)
        # A vehicle may finish an edge that closes under it, but no faster than before.
        limited = {*self.restrictions, *self.roadmap_limits, *self.limits_when_closed}
        kept = {edge: self.speed_limit(edge) for edge in limited if conditions.is_closed(edge)}
        return replace(conditions, limits_when_closed=kept)

    def for_profile(self, profile: str) -> "Conditions":
        """Return the conditions for a vehicle in this profile. For the same one, that is this very object."""
        return self if profile == self.profile else replace(self, profile=profile)

    def with_own_vehicle(self, vehicle: Vehicle) -> "Conditions":
        """Return the conditions with the top speeds that are set on the driving node itself.

        One that has been lowered then counts among the `lowered_limits` of a vehicle in no profile.
        While the top speeds stay the same, the result is this very object.
        """
        speeds = {name: getattr(vehicle, name) for name in _TOP_SPEEDS}
        if speeds == self.own_top_speeds:
            return self
        widest = _widest(speeds, self.widest_own_top_speeds)
        return replace(self, own_top_speeds=speeds, widest_own_top_speeds=widest)

    def _with_profiles(self, profiles: Mapping[str, AnnouncedProfile]) -> "Conditions":
        widest = dict(self.widest_planner_limits)
        for name, profile in profiles.items():
            widest[name] = _widest(profile.limits, widest.get(name, {}))
        return replace(
            self,
            planner_profiles=tuple(profiles),
            announced={**self.announced, **profiles},
            widest_planner_limits=widest,
        )

    def _with_roadmap(self, change: RoadmapChange) -> "Conditions":
        if not self.revision:
            return replace(self, revision=change.revision, versions={change.revision: self.version})
        if change.previous == self.revision:
            version = self.version + 1
            changed = replace(
                self,
                version=version,
                roadmap_limits={**self.roadmap_limits, **change.max_speeds},
                redrawn_in={**self.redrawn_in, **dict.fromkeys(change.redrawn, version)},
            )
        else:  # an announcement was missed, or the planner has restarted on another roadmap
            changed = replace(self.all_redrawn(), roadmap_limits={})
        versions = dict(list(self.versions.items())[-_REVISIONS_KEPT:])
        versions[change.revision] = changed.version
        return replace(changed, revision=change.revision, versions=versions)

    def all_redrawn(self) -> "Conditions":
        """Return conditions under which no earlier route is valid."""
        version = self.version + 1
        return replace(self, version=version, all_redrawn_in=version, redrawn_in={})

    def before(self, revision: str) -> "Conditions":
        """Return all that someone else's route is sure to respect: the roadmap of its `revision`."""
        return Conditions(version=self.versions.get(revision, self.version))

    def as_known_to(self, revision: str, present: "Conditions") -> "Conditions":
        """Return these older conditions, advanced to `present` if a route was planned on that.

        A route can arrive before the announcement of its roadmap's `revision`.
        That announcement then redraws none of its edges.
        """
        is_planned_on_present = revision == present.revision and revision != self.revision
        return replace(self, version=present.version) if is_planned_on_present else self

    def is_closed(self, edge: str) -> bool:
        """Whether an edge is closed, has been deleted, or does not admit the profile."""
        if edge in self.announced.get(self.profile, _NOT_ANNOUNCED).barred_edges:
            return True
        return self.restrictions.get(edge) == 0 or self.roadmap_limits.get(edge) == 0

    def speed_limit(self, edge: str) -> float:
        """Return an edge's speed limit [m/s], closed or not. It is infinite where none is known."""
        sources = self.restrictions, self.roadmap_limits, self.limits_when_closed
        return min(limits.get(edge) or math.inf for limits in sources)

    def change_of(self, edge: str, old: "Conditions") -> EdgeChange | None:
        """Return what has happened to an edge since the conditions were `old`."""
        if self.is_closed(edge):
            return None if old.is_closed(edge) else EdgeChange.CLOSED
        if self.redrawn_in.get(edge, self.all_redrawn_in) > old.version:
            return EdgeChange.REDRAWN
        limit = self.speed_limit(edge)
        old_limit = old.speed_limit(edge)
        if limit == old_limit:
            return None
        return EdgeChange.SLOWED if limit < old_limit else EdgeChange.LIMIT_RAISED

    def may_favour_another_route(self, old: "Conditions") -> bool:
        """Whether the roadmap, the penalties or the planner's vehicle have changed since `old`."""
        is_other_vehicle = bool(old.planner_limits) and self.planner_limits != old.planner_limits
        return self.version > old.version or self.penalties != old.penalties or is_other_vehicle

    @property
    def planner_limits(self) -> Mapping[str, float]:
        """The limits of the planner's vehicle in the profile, by name. Empty until it is announced."""
        return self.announced.get(self.profile, _NOT_ANNOUNCED).limits

    @property
    def lowered_limits(self) -> dict[str, float]:
        """The vehicle's limits that are lower than they once were, by name.

        Only these must be imposed on a running drive. The others are in its plan already,
        and a follower may have wider ones to steer with.
        """
        rates = {name: limit for name, limit in self.planner_limits.items() if name in RATE_LIMITS}
        lowered = _lowered(rates, self.widest_planner_limits.get(self.profile, {}))
        if self.profile:
            return lowered
        for name, speed in _lowered(self.own_top_speeds, self.widest_own_top_speeds).items():
            lowered[name] = min(speed, lowered.get(name, math.inf))
        return lowered


def _widest(limits: Mapping[str, float], widest: Mapping[str, float]) -> dict[str, float]:
    """Return the higher of each limit and its `widest` value so far."""
    return {name: max(limit, widest.get(name, 0)) for name, limit in limits.items()}


def _lowered(limits: Mapping[str, float], widest: Mapping[str, float]) -> dict[str, float]:
    """Return the limits below their `widest` values. Zero forbids a gear, which is a path limit."""
    return {name: limit for name, limit in limits.items() if 0 < limit < widest[name]}
