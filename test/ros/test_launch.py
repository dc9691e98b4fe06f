"""The same scenarios through the real launch files, where ROS's launch system is installed."""

import pytest
from ament_index_python.packages import get_package_share_directory

from basp_planner.action import DriveRoute
from basp_planner.msg import FleetStatus
from basp_planner.ros.qos import LATCHED
from basp_planner.srv import SubmitTask
from support.scenarios import SCENARIOS

launch_pytest = pytest.importorskip(
    "launch_pytest", reason="launch_pytest comes with a full ROS 2 install"
)
launch = pytest.importorskip("launch")


def including(ros, file, arguments):
    path = f"{get_package_share_directory('basp_planner')}/launch/{file}"
    actions = launch.actions
    return launch.LaunchDescription(
        [
            *(
                actions.SetEnvironmentVariable(name, ros.environment[name])
                for name in ("ROS_DOMAIN_ID", "ROS_HOME")
            ),
            actions.IncludeLaunchDescription(
                path, launch_arguments=[(k, str(v)) for k, v in arguments.items()]
            ),
            launch_pytest.actions.ReadyToTest(),
        ]
    )


@pytest.fixture(params=SCENARIOS)
def steps(ros, request):
    return request.param(ros)


@launch_pytest.fixture
def planner_launch(ros, steps):
    return including(ros, "planner.launch.py", next(steps))


@pytest.mark.launch(fixture=planner_launch)
def test_through_the_launch_file(steps):
    assert next(steps, "passed") == "passed"


@launch_pytest.fixture
def simulation_launch(ros):
    return including(ros, "simulation.launch.py", {"speedup": 3, "namespace": "agv1"})


@pytest.mark.launch(fixture=simulation_launch)
def test_the_simulation_drives(ros):
    action = ros.action(DriveRoute, "/agv1/drive_route")
    ros.until(
        lambda: action.server_is_ready() and ros.node.count_publishers("/agv1/path"), "the nodes"
    )
    ros.handshake("agv1/basp_follower")
    handle = ros.wait(action.send_goal_async(DriveRoute.Goal(goal="charger")), "the goal")
    result = ros.wait(handle.get_result_async(), "the result").result
    assert result.success, result.message


@launch_pytest.fixture
def fleet_launch(ros):
    return including(ros, "fleet.launch.py", {"simulate": "true", "namespace": "hall"})


@pytest.mark.launch(fixture=fleet_launch)
def test_a_simulated_fleet_does_a_task(ros):
    statuses = ros.listen(FleetStatus, "/hall/fleet_status", LATCHED)
    ros.until(lambda: statuses, "the fleet", 400)
    assert ros.call(SubmitTask, "/hall/submit_task", id="a", stops=["s20"], type="runner").success
    task = ros.until(lambda: statuses[-1].ended, "the task")[0]
    assert task.state == task.FINISHED
