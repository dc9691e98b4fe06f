import os

import pytest
from hypothesis import HealthCheck, settings

from basp_planner import Planner, load_roadmap
from support.shared import WAREHOUSE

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


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(config, items):
    """With pytest-xdist, give the ROS tests a worker of their own."""
    if hasattr(config, "workerinput"):
        for item in items:
            item.add_marker(pytest.mark.xdist_group("ros" if is_real_time(item) else "library"))


def pytest_runtest_setup(item):
    """The other worker gives way to the nodes, which drive in real time."""
    if hasattr(item.config, "workerinput") and not is_real_time(item):
        os.setpriority(os.PRIO_PROCESS, 0, 19)


def is_real_time(item):
    return item.path.parent.name == "ros"


@pytest.fixture(scope="session")
def warehouse():
    """The default vehicle's planner on the demo warehouse."""
    return Planner(load_roadmap(WAREHOUSE))


@pytest.fixture
def ros():
    """A private ROS domain."""
    pytest.importorskip("rclpy", reason="no ROS 2 here; ./dev test sets one up")
    from basp_planner.ros.demo.sandbox import Sandbox

    with Sandbox() as sandbox:
        yield sandbox
        assert "Traceback" not in sandbox.log(), sandbox.log()
