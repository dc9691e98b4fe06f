"""The fixtures that every folder uses, and how `./dev test` shares the tests between two workers."""

import os
from contextlib import contextmanager

import pytest
from hypothesis import HealthCheck, settings

from basp_planner import Planner, load_roadmap
from support.shared import ROOT, WAREHOUSE

settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=150,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")

# Humble's messages always check the types of their fields, and later ones only with this.
os.environ["ROS_PYTHON_CHECK_FIELDS"] = "1"
# The threads that OpenBLAS would start in each child process cost more than its sums.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
# Fast DDS 3 reads the first name, and earlier versions the second.
for variable in ("FASTDDS_DEFAULT_PROFILES_FILE", "FASTRTPS_DEFAULT_PROFILES_FILE"):
    os.environ.setdefault(variable, str(ROOT / "test" / "support" / "quick_discovery.xml"))

# The modules of test/ros in which no vehicle drives, so that they need not keep up with a clock.
UNHURRIED_ROS_MODULES = {
    "test_action_client",
    "test_colcon",
    "test_entry_point",
    "test_nav2_router",
    "test_nav2_tracker",
    "test_parameter_files",
    "test_path_messages",
    "test_planner_node",
    "test_planner_startup",
    "test_retrying_client",
    "test_roadmap_subscriber",
    "test_scenarios",
    "test_spinning",
    "test_threaded_spinner",
}
LOWEST_PRIORITY = 19


def is_ros_test(item):
    return item.path.parent.name == "ros"


def is_real_time(item):
    return is_ros_test(item) and item.path.stem not in UNHURRIED_ROS_MODULES


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(config, items):
    """Under pytest-xdist, make a queue of groups, from which a free worker takes the next.

    The real-time tests are the first group, so they run one at a time on one worker. Every other
    module is a group of its own: the library's first, and then the rest of test/ros.
    """
    if not hasattr(config, "workerinput"):
        return
    items.sort(key=lambda item: (not is_real_time(item), is_ros_test(item)))
    for item in items:
        group = "real-time" if is_real_time(item) else f"{item.path.parent.name}.{item.path.stem}"
        item.add_marker(pytest.mark.xdist_group(group))


def pytest_runtest_setup(item):
    """Let other tests give way to the real-time ones. A worker never goes back to those."""
    if hasattr(item.config, "workerinput") and not is_real_time(item):
        os.setpriority(os.PRIO_PROCESS, 0, LOWEST_PRIORITY)


@pytest.fixture(scope="session")
def warehouse():
    """The default vehicle's planner on the demo warehouse."""
    return Planner(load_roadmap(WAREHOUSE))


@contextmanager
def checked_sandbox():
    pytest.importorskip("rclpy", reason="no ROS 2 here; ./dev test sets one up")
    from basp_planner.ros.demo.sandbox import Sandbox

    with Sandbox() as sandbox:
        yield sandbox
        assert "Traceback" not in sandbox.log(), sandbox.log()


@pytest.fixture
def ros():
    """A private ROS domain, in which no process may print a traceback."""
    with checked_sandbox() as sandbox:
        yield sandbox


@pytest.fixture(scope="module")
def module_ros():
    """The same, for nodes that the tests of a module share."""
    with checked_sandbox() as sandbox:
        yield sandbox
