"""`vehicle.*` with load profiles and optional limits, on a running planner."""

import pytest
from rcl_interfaces.srv import ListParameters, SetParameters
from rclpy.parameter import Parameter

from support.nodes import Codes, line, plan, saved, set_parameters, start_planner

PLANNER = "/basp_planner"
QUICK = {"vehicle.max_acceleration": 1.0, "vehicle.max_deceleration": 1.0, "vehicle.max_speed": 2}


def trip_time(speed):
    """Return the time [s] for 20 m at 1 m/s^2."""
    return pytest.approx(20 / speed + speed)


def set_each(ros, values):
    """Set parameters as `ros2 param set`, `delete` and `load` do, and return the refusals."""
    parameters = [Parameter(name, value=value).to_parameter_msg() for name, value in values.items()]
    results = ros.call(SetParameters, f"{PLANNER}/set_parameters", parameters=parameters).results
    return [result.reason for result in results if not result.successful]


def test_profiles_and_optional_limits_are_set_added_and_removed(ros):
    node = start_planner(
        ros, QUICK | {"vehicle.profiles.loaded.max_speed": 1}, saved(ros, line(20))
    )
    assert plan(ros, "a", "b").duration == trip_time(2)
    loaded = plan(ros, "a", "b", profile="loaded")
    assert (loaded.duration, loaded.trajectory.profile) == (trip_time(1), "loaded")
    assert not loaded.trajectory.steering_angle

    assert set_each(ros, {"vehicle.profiles.tall.max_speed": 0.5}) == []
    assert plan(ros, "a", "b", profile="tall").duration == trip_time(0.5)
    for name, value, why in [
        ("vehicle.profiles.tall.max_sped", 1.0, "did you mean 'vehicle.profiles.tall.max_speed'"),
        ("vehicle.profiles.max_speed", 1.0, "vehicle.profiles.NAME.FIELD"),
        ("vehicle.profiles.wide.width", -1.0, "vehicle.profiles.wide.width must be a number"),
        ("vehicle.max_steering_rate", 0.6, "needs a wheelbase"),
    ]:
        assert why in set_each(ros, {name: value})[0]
    listed = ros.call(ListParameters, f"{PLANNER}/list_parameters").result.names
    assert [name for name in listed if "profiles" in name] == [
        "vehicle.profiles.loaded.max_speed",
        "vehicle.profiles.tall.max_speed",
    ]

    assert set_each(ros, {"vehicle.profiles.tall.max_speed": None}) == []
    removed = plan(ros, "a", "b", profile="tall")
    assert removed.error_code == Codes.INVALID_REQUEST
    assert removed.message == "unknown profile 'tall'; the vehicle has 'unloaded', 'loaded'"

    in_a_dumps_order = {"vehicle.max_steering_rate": 0.6, "vehicle.wheelbase": 1.2}
    assert set_each(ros, {"time_limit": 2.0} | in_a_dumps_order) == []
    steered = plan(ros, "a", "b").trajectory
    assert len(steered.steering_angle) == len(steered.t)
    assert not set_parameters(ros, PLANNER, {"vehicle.wheelbase": ""}).successful
    assert set_each(ros, {"vehicle.wheelbase": "", "vehicle.max_steering_rate": ""}) == []
    assert not plan(ros, "a", "b").trajectory.steering_angle

    assert "but not in the profile" not in ros.log(node)
    assert set_each(ros, {"vehicle.max_speed": 0.3}) == []
    ros.until(lambda: "0.3, but not in the profile 'loaded'" in ros.log(node), "the warning")
