"""The roadmaps in ../shared on which release f6c56ae was wrong."""

import numpy as np

from basp_planner import Planner, Vehicle, load_roadmap, load_vehicle
from support.shared import shared


def test_a_via_among_near_duplicates_is_no_quicker():
    planner = Planner(load_roadmap(shared("faults/planning/near_duplicates.json")), Vehicle())
    free, via = (planner.plan(0, 16, via=via) for via in (None, [1, 4, 7, 10, 13]))
    assert free.optimal and via.duration >= free.duration - 1e-9


def test_the_yaw_rate_on_a_noisy_recording_does_not_step():
    roadmap = load_roadmap(shared("faults/planning/yaw_step.json"))
    vehicle = load_vehicle(shared("faults/planning/yaw_step.vehicle.json"))
    route = Planner(roadmap, vehicle).plan(0, list(roadmap.nodes)[-1])
    for period in (0.1, 0.01, 1e-3, 1e-4):
        change = abs(np.diff(route.sample(period).angular_speed[:-1])) / period
        assert change.max() <= vehicle.max_angular_acceleration * 1.001
