"""All that can change under a running drive: restrictions, the roadmap and the vehicle's limits.

The planner announces each change, and `Conditions.updated` takes it in.
The follower and the VDA 5050 master each keep the conditions that their route last answered to.
They compare those with the present ones, edge by edge, whatever the cause of the difference.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from enum import Enum

from basp_planner.model.vehicle import Vehicle

# The limits that a vehicle can keep on any path, by driving it slower.
RATE_LIMITS = (
    "max_speed",
    "max_reverse_speed",
    "max_acceleration",
    "max_deceleration",
    "max_lateral_acceleration",
    "max_angular_speed",
    "max_angular_acceleration",
)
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
    )


@dataclass(frozen=True)
class RoadmapChange:
    """How the planner's roadmap differs from the one before it.

    A revision names a roadmap together with the vehicle's path limits.
    With no `previous` revision, everything may have changed.
    """

    revision: str = ""
    previous: str = ""
    max_speeds: Mapping[str, float] = field(default_factory=dict)  # [m/s] 0 for a deleted edge
    redrawn: frozenset[str] = frozenset()  # edges that differ in more than their speed limit


class EdgeChange(Enum):
    """What has happened to an edge, from the gravest to the lightest."""

    CLOSED = "closed"  # or deleted
    REDRAWN = "redrawn"  # it may be driven, but not as planned
    SLOWED = "slowed"
    EASED = "eased"


@dataclass(frozen=True)
class Conditions:
    """What routes must respect at one moment. Speed limits [m/s] are by edge id, and 0 is a closure.

    `version` counts the roadmap's changes, and the three fields after it are in that count.
    """

    restrictions: Mapping[str, float] = field(default_factory=dict)
    planner_limits: Mapping[str, float] = field(default_factory=dict)  # those of RATE_LIMITS
    widest_planner_limits: Mapping[str, float] = field(default_factory=dict)  # ever announced
    roadmap_limits: Mapping[str, float] = field(default_factory=dict)  # those that have changed
    limits_when_closed: Mapping[str, float] = field(default_factory=dict)  # of closed edges
    revision: str = ""
    version: int = 0
    all_redrawn_in: int = 0
    redrawn_in: Mapping[str, int] = field(default_factory=dict)
    versions: Mapping[str, int] = field(default_factory=dict)  # of the recent revisions

    def updated(
        self,
        restrictions: Mapping[str, float],
        change: RoadmapChange,
        planner_limits: Mapping[str, float],
    ) -> "Conditions":
        """Return the conditions after an announcement of the planner."""
        limits, widest = dict(planner_limits or self.planner_limits), self.widest_planner_limits
        conditions = replace(
            self,
            restrictions=dict(restrictions),
            planner_limits=limits,
            widest_planner_limits={name: max(limits[name], widest.get(name, 0)) for name in limits},
        )
        if change.revision not in ("", self.revision):
            conditions = conditions._with_roadmap(change)
        # A vehicle may finish an edge that closes under it, but no faster than before.
        known = {*self.restrictions, *self.roadmap_limits, *self.limits_when_closed}
        kept = {edge: self.speed_limit(edge) for edge in known if conditions.is_closed(edge)}
        return replace(conditions, limits_when_closed=kept)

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
        recent = dict(list(self.versions.items())[-_REVISIONS_KEPT:])
        return replace(
            changed, revision=change.revision, versions=recent | {change.revision: changed.version}
        )

    def all_redrawn(self) -> "Conditions":
        """Return conditions under which no earlier route holds."""
        version = self.version + 1
        return replace(self, version=version, all_redrawn_in=version, redrawn_in={})

    def before(self, revision: str) -> "Conditions":
        """Return what a given route is sure to respect: the roadmap of its `revision`, and no more."""
        return Conditions(version=self.versions.get(revision, self.version))

    def is_closed(self, edge: str) -> bool:
        """Whether an edge is closed, or has been deleted."""
        return self.restrictions.get(edge) == 0 or self.roadmap_limits.get(edge) == 0

    def speed_limit(self, edge: str) -> float:
        """Return an edge's speed limit [m/s], closed or not. It is infinite where none is known."""
        sources = self.restrictions, self.roadmap_limits, self.limits_when_closed
        return min(limits.get(edge) or math.inf for limits in sources)

    def change_of(self, edge: str, old: "Conditions") -> EdgeChange | None:
        """Return what has happened to an edge since the conditions were `old`."""
        if self.is_closed(edge):
            return None if old.is_closed(edge) else EdgeChange.CLOSED
        limit, old_limit = self.speed_limit(edge), old.speed_limit(edge)
        if self.redrawn_in.get(edge, self.all_redrawn_in) > old.version:
            return EdgeChange.REDRAWN
        if limit == old_limit:
            return None
        return EdgeChange.SLOWED if limit < old_limit else EdgeChange.EASED

    def may_favour_another_route(self, old: "Conditions") -> bool:
        """Whether the roadmap or the planner's vehicle has changed since `old`."""
        is_other_vehicle = bool(old.planner_limits) and self.planner_limits != old.planner_limits
        return self.version > old.version or is_other_vehicle

    def as_known_to(self, revision: str, present: "Conditions") -> "Conditions":
        """Return these conditions as a given route of this `revision` knows them.

        A route can arrive before the announcement of the roadmap that it was planned on.
        """
        is_planned_on_present = revision == present.revision != self.revision
        return replace(self, version=present.version) if is_planned_on_present else self

    @property
    def lowered_limits(self) -> dict[str, float]:
        """The vehicle's limits that have been lowered on the planner, and so bind its drivers too.

        The planner's other limits are in every plan, and a driver may have wider ones for steering.
        """
        widest = self.widest_planner_limits
        return {name: now for name, now in self.planner_limits.items() if 0 < now < widest[name]}

    def applied_to(self, vehicle: Vehicle) -> Vehicle:
        """Return `vehicle` within the lowered limits."""
        limits = {
            name: min(now, getattr(vehicle, name)) for name, now in self.lowered_limits.items()
        }
        return replace(vehicle, **limits)  # type: ignore[arg-type]
