"""The jerk-limited timing of a whole walk: each stretch timed anew, with the stops as they were."""

import math
from typing import NamedTuple

from basp_planner.arrays import Array
from basp_planner.errors import NoRouteError
from basp_planner.graph.build import Graph
from basp_planner.planning.jerk.sections import Stretch, stretches_of
from basp_planner.planning.jerk.stretch import StretchTimer
from basp_planner.search.query import SearchQuery
from basp_planner.search.walk import Walk, profile_of


class JerkTiming(NamedTuple):
    """A walk's profile within a limit on the jerk."""

    duration: float  # [s] with all that is done at rest
    stretches: list[Stretch]
    profiles: list[Array]  # the JERK_PHASE records of each stretch


def jerk_timing(graph: Graph, max_jerk: float, query: SearchQuery, walk: Walk) -> JerkTiming:
    """Return the timing of a walk within `max_jerk` [m/s^3].

    Raises NoRouteError if it cannot keep a start, goal or minimum speed. From rest to rest, only the last
    can happen.
    """
    stretches = list(
        stretches_of(profile_of(graph.network, query, walk.start, walk.arcs, walk.goal))
    )
    is_measured = query.start_w_low < query.start_w or query.brakes_late
    lowest_start_speed = math.sqrt(query.start_w_low) if is_measured else None
    profiles = []
    delay = 0.0
    for stretch in stretches:
        try:
            phases = StretchTimer(stretch, max_jerk, lowest_start_speed).phases()
        except NoRouteError as cause:
            raise NoRouteError(
                f"the quickest route cannot be driven within the max_jerk of {max_jerk:g} m/s^3: "
                f"{cause}. Lower that speed, leave more room, or raise max_jerk",
                cause.code,
            ) from None
        profiles.append(phases.copy())  # which frees the room that it was made in
        delay += float(phases["duration"].sum()) - stretch.least_time
    return JerkTiming(walk.duration + max(delay, 0.0), stretches, profiles)
