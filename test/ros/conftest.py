import pytest

pytest.importorskip("rclpy", reason="no ROS 2 here; ./dev test sets one up")
