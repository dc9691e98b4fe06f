"""The drives of the tutorial and the forklift recipe, run as the pages have them, with `sim_node` for the real base."""

import os
import re
import shutil
import signal
import subprocess
import sys
from contextlib import suppress

import pytest
from ament_index_python.packages import get_package_prefix
from nav_msgs.msg import Odometry
from pytest import approx

from basp_planner.action import DriveRoute
from basp_planner.msg import DriveStatus
from basp_planner.ros.qos import BEST_EFFORT, LATCHED
from support.manual import FORKLIFT_RECIPE, TUTORIAL

needs_ros2 = pytest.mark.skipif(
    not shutil.which("ros2"), reason="the ros2 command comes with a full ROS 2 install"
)


class Terminal:
    """A shell that runs one step of the page, in a process group of its own."""

    def __init__(self, ros, step, number):
        self._step = step
        self._stdout = ros.home / f"terminal_{number}.out"
        self._stderr = ros.home / f"terminal_{number}.err"
        # A workspace does not put the nodes on the path, as the shell of ./dev does.
        nodes = f"{get_package_prefix('basp_planner')}/lib/basp_planner"
        path = os.pathsep.join([os.path.dirname(sys.executable), nodes, os.environ["PATH"]])
        with self._stdout.open("wb") as stdout, self._stderr.open("wb") as stderr:
            self._shell = subprocess.Popen(
                # Under a background job, Ctrl-C would be ignored.
                ["env", "--default-signal=INT", "bash", "-c", step.script],
                cwd=ros.home,
                env=ros.environment | {"PATH": path},
                stdin=subprocess.DEVNULL,
                stdout=stdout,
                stderr=stderr,
                start_new_session=True,
            )

    def log(self):
        return self._stdout.read_text() + self._stderr.read_text()

    def finish(self):
        """Wait for the step to end, check its output against the page, and return that output."""
        assert self._shell.wait(90) == 0, self.log()
        printed = self._stdout.read_text()
        self._step.assert_printed(printed)
        return printed

    def close(self):
        """Press Ctrl-C, and then kill whatever the step has left."""
        with suppress(ProcessLookupError, subprocess.TimeoutExpired):
            os.killpg(self._shell.pid, signal.SIGINT)
            self._shell.wait(15)
        with suppress(ProcessLookupError):
            os.killpg(self._shell.pid, signal.SIGKILL)
        self._shell.wait()


@pytest.fixture
def start(ros):
    """Return a function that starts a step in a new terminal, in a folder with the page's files."""
    TUTORIAL.save_files(ros.home)
    terminals = []

    def start_step(step):
        terminals.append(Terminal(ros, step, len(terminals)))
        return terminals[-1]

    yield start_step
    for terminal in terminals:
        terminal.close()
    log = "".join(terminal.log() for terminal in terminals)
    print(log)  # pytest shows it if the test has failed
    assert "Traceback" not in log


def field(printed, name):
    """Return a number of the result or the response that `ros2` has printed."""
    return float(re.search(rf"\b{name}(?:: |=)([-+.\de]+)", printed)[1])


def position(odometry):
    return odometry.pose.pose.position.x, odometry.pose.pose.position.y


def test_the_client_drives_the_simulated_vehicle_to_the_rack(ros, start):
    odometry = ros.listen(Odometry, "/odom", BEST_EFFORT)
    (step,) = TUTORIAL.section("From your own program").steps()
    start(step).finish()
    assert position(odometry[-1]) == approx((8, 4), abs=0.05)


@needs_ros2
def test_the_launched_simulation_drives_to_the_rack(ros, start):
    section = TUTORIAL.section("With the `ros2` command")
    launch, goal = section.steps()
    odometry = ros.listen(Odometry, "/odom", BEST_EFFORT)
    nodes = start(launch)
    ros.until(lambda: odometry and "roadmap ready" in nodes.log(), "the nodes")
    result = start(goal).finish()
    planned_time = field(result, "planned_time")
    assert planned_time == approx(section.figure("`planned_time` of about {} s"), abs=0.5)
    assert planned_time < field(result, "driven_time") < 1.1 * planned_time
    assert position(odometry[-1]) == approx((8, 4), abs=0.05)


@needs_ros2
def test_a_stand_in_for_the_base_passes_the_low_speed_trial(ros, start):
    section = TUTORIAL.section("5. Drive a real base")
    base, launch, dry_run, one_metre, down_the_lane, trip, let_go, stop = section.steps()
    odometry = ros.listen(Odometry, "/base/odom", BEST_EFFORT)
    statuses = ros.listen(DriveStatus, "/drive_status", LATCHED)

    def speed():
        return odometry[-1].twist.twist.linear.x

    start(base)
    nodes = start(launch)
    ros.until(lambda: odometry and statuses and "roadmap ready" in nodes.log(), "the nodes")
    assert nodes.log().count("max_speed 0.2") == 2

    response = start(dry_run).finish()
    assert "success=True" in response
    assert field(response, "length") == approx(section.figure("`length` of about {} m"), abs=0.02)
    duration = section.figure("`duration` of about {} s")
    assert field(response, "duration") == approx(duration, abs=0.2)
    assert position(odometry[-1]) == approx((0, 0), abs=0.02)

    start(one_metre).finish()
    assert position(odometry[-1]) == approx((1, 0), abs=0.05)

    drive = start(down_the_lane)
    ros.until(lambda: speed() > 0.15, "the vehicle to move")
    start(trip).finish()
    ros.until(lambda: statuses[-1].reason == "BLOCKED", "the follower to notice")
    assert statuses[-1].state == DriveStatus.WAITING
    start(let_go).finish()
    ros.until(lambda: speed() > 0.15, "the vehicle to drive on")
    start(stop).finish()
    assert field(drive.finish(), "error_code") == DriveRoute.Result.CANCELLED
    assert max(state.twist.twist.linear.x for state in odometry) < 0.2 * 1.1


@needs_ros2
def test_the_launched_forklift_fetches_the_pallet(ros, start):
    FORKLIFT_RECIPE.save_files(ros.home)
    launch, goals = FORKLIFT_RECIPE.section("5. Drive").steps()
    odometry = ros.listen(Odometry, "/odom", BEST_EFFORT)
    nodes = start(launch)
    ros.until(lambda: odometry and "roadmap ready" in nodes.log(), "the nodes")
    drives = start(goals)
    ros.until(lambda: position(odometry[-1]) == approx((14, 11), abs=0.03), "the pallet", 90)
    loaded_from = len(odometry)
    ros.until(lambda: position(odometry[-1]) == approx((0, 0), abs=0.05), "the way home", 90)
    assert drives.finish().count("SUCCEEDED") == 2
    speeds = [state.twist.twist.linear.x for state in odometry]
    assert max(speeds[:loaded_from]) > 1.4
    assert max(speeds[loaded_from:]) < 1.05
