"""The entry point of `nav2_route_node`. It says what to install where Nav2's messages are absent."""

import sys
from importlib.util import find_spec

_CANNOT_RUN = 2  # the exit status
_MISSING_MESSAGES = (
    "nav2_route_node needs the package nav2_msgs, in a version that has ComputeAndTrackRoute; "
    "install or update it (sudo apt install ros-$ROS_DISTRO-nav2-msgs), and source ROS again"
)


def main() -> int:
    """Run the node."""
    if not _has_route_messages():
        print(_MISSING_MESSAGES, file=sys.stderr)
        return _CANNOT_RUN

    from basp_planner.ros.nav2.server import start_route_server
    from basp_planner.ros.spinning import spin_node

    return spin_node(start_route_server)


def _has_route_messages() -> bool:
    if find_spec("nav2_msgs") is None:
        return False
    import nav2_msgs.action

    return hasattr(nav2_msgs.action, "ComputeAndTrackRoute")
