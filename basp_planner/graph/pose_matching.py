"""Choose among a pose's feet, and make END records of those at which a route can start or finish."""

import math
from typing import Any, NamedTuple

from basp_planner.arrays import Array
from basp_planner.graph.tables import DRIVE
from basp_planner.graph.turning import angle_between
from basp_planner.jit import inline, kernel

ALIGNED_ANGLE = 0.5  # [rad] a pose this near an edge's direction counts as lying along it
EXACT_DISTANCE = 1e-6  # [m]


class PoseQuery(NamedTuple):
    """A pose, whose yaw may be NaN, and its signed speed.

    Points up to `slack` [m] further than the nearest will do too.
    """

    point: complex
    yaw: float
    speed: float
    slack: float
    is_start: bool


class ArcContext(NamedTuple):
    """What a chain's arcs lie on."""

    arcs: Array
    lengths: Array  # [m] of each arc
    edge_ends: Array
    edge_barred: Array
    edge_lengths: Array
    xy: Array  # of each node


class MatchSummary(NamedTuple):
    """What a pose's feet offer. Distances [m] are the least of their kind, or else infinite."""

    nearest: float
    to_node: float  # from the pose or its nearest foot, to an end of any foot's edge
    is_on_arc: bool  # a foot that fits is the pose itself, as nearly as that is known
    preferred: float  # of those that fit. A rounding commits to a turn, so it counts only if exact
    fallback: float  # of those that fit, roundings too

    @property  # RENAMED
    def is_under(self) -> bool:  # RENAMED
        return self.is_on_arc  # RENAMED

    @property  # RENAMED
    def firm(self) -> float:  # RENAMED
        return self.preferred  # RENAMED

    @property  # RENAMED
    def loose(self) -> float:  # RENAMED
        return self.fallback  # RENAMED


@kernel
def match_projections(feet: Array, stance: PoseQuery, ground: ArcContext) -> MatchSummary:
    """Mark the feet that fit a pose, and sum them up."""
    nearest, is_on_arc = 0, False
    preferred = fallback = to_node = math.inf
    for index in range(len(feet)):
        foot = feet[index]
        nearest = index if foot["distance"] < feet[nearest]["distance"] else nearest
        foot["fits"] = _fits(foot, stance, ground)
        if foot["fits"]:
            is_on_arc |= _lies_under(foot, stance)
            fallback = min(fallback, foot["distance"])
            if foot["kind"] == DRIVE or foot["distance"] <= EXACT_DISTANCE:
                preferred = min(preferred, foot["distance"])
    closest = complex(feet[nearest]["x"], feet[nearest]["y"])
    for foot in feet:
        for node in ground.edge_ends[foot["edge"]]:
            at = complex(ground.xy[node, 0], ground.xy[node, 1])
            to_node = min(to_node, abs(at - stance.point), abs(at - closest))
    return MatchSummary(feet[nearest]["distance"], to_node, is_on_arc, preferred, fallback)


@kernel
def write_ends(
    feet: Array, stance: PoseQuery, ground: ArcContext, best: float, only_under: bool, ends: Array
) -> int:
    """Write an END for each fitting foot as near as `best` [m], and move those feet to the front.

    `ends` must be zeroed. Returns how many there are.
    """
    count = 0
    for index in range(len(feet)):
        foot = feet[index]
        is_near = foot["distance"] <= best + (stance.slack if foot["abeam"] else 1e-9)
        if foot["fits"] and is_near and (not only_under or _lies_under(foot, stance)):
            _describe(ends[count], foot, ground)
            _attach(ends[count], foot, ground, stance.is_start)
            feet[count] = foot
            count += 1
    return count


@inline
def _askew(foot: Any, stance: PoseQuery) -> float:
    return 0.0 if math.isnan(stance.yaw) else angle_between(foot["yaw"], stance.yaw)


@inline
def _fits(foot: Any, stance: PoseQuery, ground: ArcContext) -> bool:
    """Whether a foot is in the pose's gear, and runs its way or can be turned onto."""
    is_aligned = _askew(foot, stance) <= ALIGNED_ANGLE
    if stance.speed:
        return is_aligned and foot["reverse"] == (stance.speed < 0)
    return is_aligned or (foot["kind"] == DRIVE and not ground.edge_barred[foot["edge"]])


@inline
def _lies_under(foot: Any, stance: PoseQuery) -> bool:
    if stance.slack > EXACT_DISTANCE:
        return foot["distance"] <= stance.slack / 2 and _askew(foot, stance) <= ALIGNED_ANGLE / 4
    return foot["distance"] <= 1e-9 and _askew(foot, stance) <= 1e-7


@inline
def _describe(end: Any, foot: Any, ground: ArcContext) -> None:
    """Give an END the pose of a foot, and its place along its edge."""
    row = ground.arcs[foot["arc"]]
    end["x"], end["y"], end["yaw"] = foot["x"], foot["y"], foot["yaw"]
    end["edge"], end["reverse"], end["flipped"] = row["edge"], row["reverse"], row["flipped"]
    end["barred"] = ground.edge_barred[row["edge"]]
    along = row["along"] + row["span"] * foot["offset"] / ground.lengths[foot["arc"]]
    end["to_exit"] = ground.edge_lengths[row["edge"]] - along


@inline
def _attach(end: Any, foot: Any, ground: ArcContext, is_start: bool) -> None:
    """Say where an END meets the graph: inside the foot's arc, or at one end of it."""
    row = ground.arcs[foot["arc"]]
    end["arc"] = end["node"] = -1
    if 1e-9 < foot["offset"] < ground.lengths[foot["arc"]] - 1e-9:
        end["arc"], end["offset"] = foot["arc"], foot["offset"]
        end["vertex"] = row["head"] if is_start else row["tail"]
    elif foot["offset"] > 1e-9:
        end["vertex"], end["node"] = row["head"], row["node"]
    else:
        end["vertex"] = row["tail"]
        if row["along"] == 0:
            end["node"] = ground.edge_ends[row["edge"], int(row["flipped"])]
