import os
import subprocess
from pathlib import Path

import pytest
from ament_index_python.packages import get_package_prefix

from basp_planner.ros.entry_point import USAGES, rclpy_version_error
from support.shared import ROOT

PREFIX = Path(get_package_prefix("basp_planner"))
EXECUTABLES = [*sorted(PREFIX.glob("lib/basp_planner/*")), PREFIX / "bin" / "basp"]


def test_a_ros_before_humble_is_refused_with_the_distributions_that_work():
    assert "Humble and later" in rclpy_version_error("1.9.3")
    assert not any(map(rclpy_version_error, ("3.3.16", "7.1.6", "9.1.2", "10.0.0")))


@pytest.mark.parametrize("executable", EXECUTABLES, ids=lambda path: path.name)
def test_every_executable_prints_its_usage(executable):
    result = subprocess.run([executable, "--help"], capture_output=True, text=True, timeout=60)
    assert (result.returncode, result.stderr) == (0, "")
    assert result.stdout.startswith("usage: ") and executable.name in result.stdout.splitlines()[0]


def test_each_usage_names_the_page_that_describes_its_node():
    for executable, usage in USAGES.items():
        assert executable in (ROOT / "docs" / usage.page).read_text(encoding="utf-8")


@pytest.mark.parametrize(
    ("executable", "library", "version", "least"),
    [("fleet_node", "shapely", "1.8.0", "2.0"), ("planner_node", "scipy", "1.5.4", "1.8")],
)
def test_a_library_that_is_too_old_is_named_with_no_traceback(
    tmp_path, executable, library, version, least
):
    (tmp_path / f"{library}.py").write_text(f"__version__ = '{version}'")
    result = subprocess.run(
        [PREFIX / "lib" / "basp_planner" / executable],
        env=os.environ | {"PYTHONPATH": f"{tmp_path}:{os.environ['PYTHONPATH']}"},
        capture_output=True,
        text=True,
        timeout=60,
    )
    (message,) = result.stderr.splitlines()
    assert result.returncode == 2
    assert f"{library} {least} or newer, and this is {version}" in message


def test_without_nav2s_route_actions_its_node_says_what_to_install(tmp_path):
    (tmp_path / "nav2_msgs").mkdir()  # an empty package hides the real one, if that is here
    for module in ("__init__", "action"):
        (tmp_path / "nav2_msgs" / f"{module}.py").touch()
    result = subprocess.run(
        [PREFIX / "lib" / "basp_planner" / "nav2_route_node"],
        env=os.environ | {"PYTHONPATH": f"{tmp_path}:{os.environ['PYTHONPATH']}"},
        capture_output=True,
        text=True,
        timeout=60,
    )
    (message,) = result.stderr.splitlines()
    assert result.returncode == 2 and "apt install ros-$ROS_DISTRO-nav2-msgs" in message
