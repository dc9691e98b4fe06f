"""Goals that begin where a real vehicle stands: in a rounding, beside a lane, or past a node."""

import math

import numpy as np

from basp_planner.model.drive import StopReason
from support.build import CAR, corner, planner_for
from support.closed_loop import Loop, assert_within_limits


def placed(planner, x, y, yaw=0.0):
    loop = Loop(planner, next(iter(planner.roadmap.nodes)), yaw)
    loop.simulator.truth = loop.simulator.truth._replace(x=x, y=y)
    loop.truth.clear()
    loop.step()
    return loop


def test_a_car_like_vehicle_that_was_stopped_in_a_rounding_goes_on_along_it():
    loop = Loop(corner(90, leg=5.0, **CAR), "s")
    loop.drive("g")
    loop.run_until(lambda state: state.yaw > math.pi / 4 - 0.1)
    loop.simulator.safety_limit = 0.0
    loop.follower.stop(StopReason("CANCELLED", ""))
    loop.finish()
    rest = loop.truth[-1]
    assert min(abs(rest.x), abs(rest.y)) > 0.15  # off both drawn edges
    loop.simulator.safety_limit = math.inf
    loop.drive("g")
    assert loop.finish()[1].reason == "SUCCESS" and math.dist(loop.points[-1], (0, 5)) < 0.02


def test_a_vehicle_beside_its_lane_drives_onto_it():
    loop = placed(planner_for({"a": (0, 0), "b": (8, 0)}, ["a-b"]), 1.0, 0.4)
    loop.drive("b")
    drive, why = loop.finish()
    assert why.reason == "SUCCESS" and drive.max_error < 0.02
    assert math.dist(loop.points[-1], (8, 0)) < 0.02
    assert_within_limits(loop)


def test_a_vehicle_just_past_the_node_at_which_it_reverses_drives_no_lap():
    nodes = {"s": (-8, 0), "b": (0, 0), "dock": (-4, -1), "e": (20, 0), "f": (6, 20)}
    edges = ["s-b", ("b-dock", {"driving": "backward"}), "b-e", "e-f", "f-s"]
    loop = placed(planner_for(nodes, edges), 0.06, 0.0)
    loop.drive("dock")
    assert loop.finish()[1].reason == "SUCCESS"
    assert np.hypot(*np.diff(loop.points, axis=0).T).sum() < math.hypot(4, 1) + 0.2
