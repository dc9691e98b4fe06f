"""Short ways to talk to running nodes. Import this only where ROS is there."""

import json
import time
from contextlib import suppress
from weakref import WeakKeyDictionary

from diagnostic_msgs.msg import DiagnosticArray
from geometry_msgs.msg import PoseStamped
from nav_msgs.msg import Odometry
from rcl_interfaces.srv import SetParametersAtomically
from rclpy.parameter import Parameter

from basp_planner.msg import Roadmap
from basp_planner.ros.clock import stamp_to_seconds
from basp_planner.ros.frames import set_pose
from basp_planner.ros.qos import LATCHED
from basp_planner.ros.roadmap_message import roadmap_to_message
from basp_planner.srv import PlanRoute, RestrictEdges
from support.build import document, roadmap_of
from support.shared import WAREHOUSE

Codes = PlanRoute.Response


def plan(ros, start="", goal="", namespace="", **fields):
    return ros.call(PlanRoute, f"{namespace}/plan_route", start=start, goal=goal, **fields)


def plan_when_ready(ros, start, goal, namespace="", **fields):
    """Return the first answer that comes with a roadmap."""

    def answer():
        response = plan(ros, start, goal, namespace, **fields)
        return response.error_code != Codes.NO_ROADMAP and response

    return ros.until(answer, "the roadmap")


def restrict(ros, namespace="", **fields):
    return ros.call(RestrictEdges, f"{namespace}/restrict_edges", **fields)


def start_planner(ros, parameters=None, file=WAREHOUSE):
    """Start a planner and a publisher, and return the planner's process once it has the roadmap."""
    process = ros.start("planner_node", parameters)
    ros.start("roadmap_publisher", {"file": file})
    ros.until(lambda: "roadmap ready" in ros.log(process), "the roadmap")
    return process


def launched(ros, file, **arguments):
    """Start one of our launch files with the `ros2` command."""
    given = [f"{name}:={value}" for name, value in arguments.items()]
    # A background job ignores Ctrl-C. The launch would inherit that, and leave its nodes behind.
    return ros.spawn(
        [
            "env",
            "--default-signal=INT",
            "ros2",
            "launch",
            "-n",
            "basp_planner",
            f"{file}.launch.py",
            *given,
        ]
    )


def forget_compiled_kernels(ros):
    """Let the nodes find only the kernels that the build compiled, as on a user's first launch."""
    ros.environment.pop("NUMBA_CACHE_DIR", None)
    ros.environment["XDG_CACHE_HOME"] = str(ros.home / "cache")


def set_parameters(ros, node, values):
    parameters = [Parameter(name, value=value).to_parameter_msg() for name, value in values.items()]
    return ros.call(
        SetParametersAtomically, f"{node}/set_parameters_atomically", parameters=parameters
    ).result


def line(length, **options):
    return document({"a": (0, 0), "b": (length, 0)}, [("a-b", {"two_way": True, **options})])


def line_message(length):
    return roadmap_to_message(roadmap_of(line(length)))


def saved(ros, data, name="site.json"):
    (ros.home / name).write_text(json.dumps(data))
    return ros.home / name


def roadmap_output(ros, qos=LATCHED):
    return ros.node.create_publisher(Roadmap, "/roadmap", qos)


def pose(x, y, yaw=0.0, frame="map"):
    stamped = PoseStamped()
    stamped.header.frame_id = frame
    set_pose(stamped.pose, x, y, yaw)
    return stamped


def odometry(x, y, speed=0.0, age=0.0, frame="map"):
    message = Odometry()
    message.header.frame_id, message.pose.pose = frame, pose(x, y).pose
    message.header.stamp.sec, message.header.stamp.nanosec = divmod(
        int((time.time() - age) * 1e9), 10**9
    )
    message.twist.twist.linear.x = speed
    return message


_diagnostics = WeakKeyDictionary()  # the messages that each sandbox has heard


def health(ros, name):
    """Return the first diagnostic status whose name ends so, and that is made after this call."""
    if ros not in _diagnostics:
        _diagnostics[ros] = ros.listen(DiagnosticArray, "/diagnostics")
    messages, called_at = _diagnostics[ros], time.time()

    def new_status():
        new = (m for m in messages[:] if stamp_to_seconds(m.header.stamp) > called_at)
        return next((s for message in new for s in message.status if s.name.endswith(name)), None)

    return ros.until(new_status, name)


def subscribed(ros, message_type, topic, node="/basp_planner"):
    """Listen to a topic that is not latched, and return the list once `node` will publish to it."""
    messages = ros.listen(message_type, topic)
    ros.until(lambda: ros.node.count_publishers(topic), f"a publisher of {topic}")
    ros.handshake(node)
    return messages


def plan_until_heard(ros, is_heard, *trip, **fields):
    """Plan, and again each second, until `is_heard()`. Return the last response.

    The planner's routes are not latched, and nothing shows when it has discovered another process.
    """

    def attempt():
        response = plan(ros, *trip, **fields)
        with suppress(TimeoutError):
            return ros.until(is_heard, "the route", 1.0) and response
        return None

    return ros.until(attempt, "the route to be heard")
