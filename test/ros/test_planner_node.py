"""The services and topics of a running planner. The tests share one, as starting it is slow."""

import math

import pytest
from geometry_msgs.msg import PoseStamped
from nav_msgs.msg import Odometry, Path
from pytest import approx
from trajectory_msgs.msg import MultiDOFJointTrajectory
from visualization_msgs.msg import MarkerArray

from basp_planner import Vehicle
from basp_planner.msg import SpeedTrajectory
from basp_planner.ros.planner.settings import PlannerSettings
from basp_planner.ros.qos import LATCHED
from basp_planner.srv import PlanRoute, TravelTimes
from support.build import straight_time
from support.nodes import (
    Codes,
    health,
    line,
    odometry,
    plan,
    pose,
    restrict,
    saved,
    set_parameters,
    start_planner,
    subscribed,
)
from support.shared import DATA, WAREHOUSE

DEFAULTS = {
    "vehicle.max_speed": Vehicle().max_speed,
    "vehicle.max_deceleration": Vehicle().max_deceleration,
    "vehicle.avoid_reversing": False,
    "odom_timeout": PlannerSettings().odom_timeout,
    "timed_path": True,
    "plan_on_goal_pose": False,
}


@pytest.fixture(scope="module")
def running_planner(module_ros):
    return start_planner(module_ros)


@pytest.fixture
def ros(module_ros, running_planner):
    """The shared planner's domain. A test may change its restrictions and what DEFAULTS lists."""
    yield module_ros
    assert set_parameters(module_ros, "/basp_planner", DEFAULTS).successful
    assert restrict(module_ros, reopen_all=True).success


def use(ros, file, parameters=None):
    """Give the planner these parameters, and return once it plans on this roadmap file."""
    assert set_parameters(ros, "/basp_planner", parameters or {}).successful
    # The planner ignores a roadmap that it has already, so another comes first.
    for next_file in (saved(ros, line(1), "other.json"), file):
        taken = ros.log().count("roadmap ready")
        assert set_parameters(ros, "/roadmap_publisher", {"file": str(next_file)}).successful
        ros.until(lambda taken=taken: ros.log().count("roadmap ready") > taken, "the roadmap")


def planning_figures(ros):
    return {item.key: item.value for item in health(ros, "planning").values}


def test_parameters_are_checked_and_apply_to_the_next_request(ros):
    use(ros, saved(ros, line(10)))
    logged_before = ros.log().count("vehicle: max_speed")
    requests_before = int(planning_figures(ros)["requests"])
    assert set_parameters(
        ros, "/basp_planner", {"vehicle.max_speed": 1, "vehicle.max_deceleration": 0.5}
    ).successful
    for bad in (-1.0, math.nan, "fast", True):
        result = set_parameters(
            ros, "/basp_planner", {"vehicle.max_speed": 2.0, "vehicle.max_acceleration": bad}
        )
        assert not result.successful and "vehicle.max_acceleration must be" in result.reason
    for values in (  # one group of settings accepts its part, and the other does not
        {"vehicle.max_speed": 2.0, "time_limit": -1.0},
        {"vehicle.max_speed": -1.0, "path_spacing": 5.0},
    ):
        assert not set_parameters(ros, "/basp_planner", values).successful
    response = plan(ros, "a", "b")
    assert response.duration == approx(straight_time(10, top=1, down=0.5))
    assert len(response.path.poses) == 101
    assert ros.log().count("vehicle: max_speed") == logged_before + 1
    assert "vehicle: max_speed 1.0," in ros.log()
    values = planning_figures(ros)
    assert int(values["requests"]) == requests_before + 1
    assert float(values["max_planning_time"]) > 0


def test_an_empty_start_is_the_odometry(ros):
    use(ros, saved(ros, line(20)), {"odom_timeout": 30.0})
    output = ros.node.create_publisher(Odometry, "odom", 1)

    def answer_to(message, wanted):
        def attempt():
            output.publish(message)
            response = plan(ros, goal="b")
            return wanted(response) and response

        return ros.until(attempt, "the odometry")

    moving = answer_to(odometry(5, 0.02, speed=1.75), lambda r: r.success and r.length < 16)
    assert moving.duration == approx(straight_time(15, start=1.7)) and moving.trajectory.speed[
        0
    ] == approx(1.7)
    assert (
        "old"
        in answer_to(odometry(5, 0, age=60), lambda r: r.error_code == Codes.NO_ODOMETRY).message
    )
    assert (
        "'odom'"
        in answer_to(
            odometry(5, 0, frame="odom"), lambda r: r.error_code == Codes.WRONG_FRAME
        ).message
    )


def test_a_summary_is_published_in_full_and_a_path_can_have_one_stamp(ros):
    use(ros, saved(ros, line(10)), {"timed_path": False})
    trajectories = subscribed(ros, SpeedTrajectory, "trajectory")
    paths = ros.listen(Path, "path", LATCHED)
    response = plan(ros, "a", "b", summary_only=True, with_itinerary=True)
    assert response.duration == approx(straight_time(10)) and response.node_ids == ["a", "b"]
    assert not response.path.poses and not response.trajectory.t and response.itinerary.waypoints
    header = response.trajectory.header
    ros.until(lambda: trajectories and paths and paths[-1].header == header, "the route")
    assert trajectories[0].route_id == response.trajectory.route_id
    assert trajectories[0].t[-1] == approx(response.duration)
    for path in (paths[-1], plan(ros, "b", "a", dry_run=True).path):
        assert len(path.poses) == 101 and all(p.header == path.header for p in path.poses)


def test_the_response_says_how_much_is_reversed(ros):
    use(ros, saved(ros, line(10, driving="either")))
    trip = {"start_pose": pose(1, 0), "goal": "a"}
    assert ros.call(PlanRoute, "plan_route", **trip).reversed_length == approx(1)
    assert set_parameters(ros, "/basp_planner", {"vehicle.avoid_reversing": True}).successful
    assert ros.call(PlanRoute, "plan_route", **trip).reversed_length == 0


def test_travel_times_come_row_by_row(ros):
    use(ros, saved(ros, line(10)))
    times = ros.call(
        TravelTimes, "travel_times", starts=["a"], start_poses=[pose(4, 0)], goals=["a", "b"]
    ).times
    back = math.pi + 1 + straight_time(4)
    assert list(times) == approx([0, straight_time(10), back, straight_time(6)])
    assert (
        ros.call(
            TravelTimes, "travel_times", starts=["a"], goals=["b"], closed_edges=["a-b"]
        ).times[0]
        == math.inf
    )


def test_markers_and_the_multi_dof_trajectory_show_the_route(ros):
    use(ros, WAREHOUSE)
    timed = subscribed(ros, MultiDOFJointTrajectory, "multi_dof_trajectory")
    restrict(ros, close=["north"])
    response = plan(ros, "pick_1", "south_2")
    roadmaps, routes = (
        ros.listen(MarkerArray, topic, LATCHED) for topic in ("roadmap_markers", "route_markers")
    )
    ros.until(lambda: roadmaps and routes and timed, "the markers")
    by_name = {marker.ns: marker for marker in roadmaps[-1].markers}
    assert len(roadmaps[-1].markers) < 10 and len(by_name["nodes"].points) == 17
    assert [(p.x, p.y) for p in by_name["closed"].points] == [(16, 6), (28, 6)]
    drawn = routes[-1].markers[-1]
    assert (
        len(drawn.colors) == len(drawn.points)
        and drawn.colors[0] == drawn.colors[-1] != drawn.colors[40]
    )
    point = timed[0].points[20]
    assert len(timed[0].points) == len(response.trajectory.t) and point.time_from_start.sec == 1
    assert (point.transforms[0].translation.y, point.velocities[0].linear.y) == approx(
        (-0.14, -0.28)
    )


def test_a_goal_pose_plans_only_when_allowed(ros):
    use(ros, WAREHOUSE, {"odom_timeout": 60.0})
    odometry_output = ros.node.create_publisher(Odometry, "odom", 1)
    goals = ros.node.create_publisher(PoseStamped, "goal_pose", 1)
    trajectories = subscribed(ros, SpeedTrajectory, "trajectory")

    def is_located():
        odometry_output.publish(odometry(0, 0))
        response = plan(ros, goal="dock", dry_run=True)
        return response.success and response.length == 0

    ros.until(is_located, "the odometry")
    ros.until(goals.get_subscription_count, "the planner's subscription")
    goals.publish(pose(3, 0))
    ros.until(lambda: "goal_pose is ignored" in ros.log(), "the refusal")
    assert not trajectories
    assert set_parameters(ros, "/basp_planner", {"plan_on_goal_pose": True}).successful
    goals.publish(pose(3, 0))
    ros.until(lambda: trajectories, "the route")
    assert trajectories[0].t[-1] == approx(straight_time(3))


def test_the_publisher_takes_reader_options_and_refuses_a_bad_file(ros):
    use(ros, DATA / "lif.json")
    assert plan(ros, "B", "A").error_code == Codes.NO_ROUTE
    assert set_parameters(ros, "/roadmap_publisher", {"load_set": "pallet"}).successful
    ros.until(lambda: plan(ros, "B", "A").success, "the loaded roadmap")
    assert "cannot be read" in set_parameters(ros, "/roadmap_publisher", {"file": "absent"}).reason
    assert plan(ros, "B", "A").success
    assert set_parameters(ros, "/roadmap_publisher", {"load_set": ""}).successful
