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
