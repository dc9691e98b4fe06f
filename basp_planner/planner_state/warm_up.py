"""Load or compile what a vehicle's optional limits need, before a request has to.

A vehicle without those limits never loads that code, so it starts no slower for them.
"""

from functools import cache

import numpy as np

from basp_planner.model.pose import Pose
from basp_planner.model.roadmap import Edge, Node, Roadmap
from basp_planner.model.vehicle import Vehicle, in_profile
from basp_planner.planning.planner import Planner
from basp_planner.planning.route import motion_of


def warm_up_for(vehicle: Vehicle) -> None:
    """Plan once with each kind of optional limit that the vehicle has in any profile."""
    for profile in ["", *vehicle.profiles]:
        limits = in_profile(vehicle, profile)
        has_jerk_limit = limits.max_jerk is not None
        is_steered = limits.wheelbase is not None
        if has_jerk_limit or is_steered:
            _plan_a_corner(has_jerk_limit, is_steered)


@cache
def _plan_a_corner(has_jerk_limit: bool, is_steered: bool) -> None:
    vehicle = Vehicle(
        max_deceleration=1.0,
        max_jerk=0.1 if has_jerk_limit else None,
        wheelbase=1.0 if is_steered else None,
        max_steering_rate=1.0 if is_steered else None,
    )
    nodes = Node("a", 0, 0), Node("b", 1, 0), Node("c", 1, 1)
    planner = Planner(Roadmap(nodes, [Edge("ab", "a", "b"), Edge("bc", "b", "c")]), vehicle)
    route = planner.plan(Pose(0.5, 0, 0.1), "c")
    route.sample(1.0)
    motion_of(route).along(1.0)
    motion_of(route).times_at(np.ones(1))
    planner.plan("a", "b", start_speed=1.0, measured=True)  # too fast to stop within the jerk
    planner.travel_times(["a"], ["c"])
