"""Convert routes to messages, and back."""

import array
import threading
from typing import Any

import numpy as np
from builtin_interfaces.msg import Duration
from geometry_msgs.msg import PoseStamped, Quaternion, Transform, Twist, Vector3
from nav_msgs.msg import Path
from trajectory_msgs.msg import MultiDOFJointTrajectory, MultiDOFJointTrajectoryPoint

from basp_planner import msg
from basp_planner.driving.course import Course
from basp_planner.model.roadmap import Roadmap
from basp_planner.model.trajectory import COLUMNS, Trajectory
from basp_planner.service.restrictions import Restrictions

_pool = threading.local()


def trajectory_message(trajectory: Trajectory, **fields: Any) -> Any:
    """Return a SpeedTrajectory with these samples and further fields."""
    columns = {name: array.array("d", getattr(trajectory, name).tobytes()) for name in COLUMNS}
    return msg.SpeedTrajectory(**columns, **fields)


def course_of(message: Any) -> Course:
    """Return the course in a SpeedTrajectory."""
    trajectory = Trajectory(*(np.array(getattr(message, name), float) for name in COLUMNS))
    return Course.of(
        message.route_id,
        trajectory,
        message.node_ids,
        message.node_times,
        message.node_levels,
        message.edge_ids,
    )


def _split_times(start: int, t: np.ndarray) -> tuple[list[int], list[int]]:
    """Return `start` [ns] plus `t` [s], as seconds and nanoseconds."""
    whole, part = np.divmod(start + np.rint(np.minimum(t, 1e8) * 1e9).astype(np.int64), 10**9)
    return whole.tolist(), part.tolist()


def _yaw_quaternions(yaw: np.ndarray) -> tuple[list[float], list[float]]:
    """Return z and w. This is euler2quat(0, 0, yaw), which takes one angle at a time."""
    return np.sin(yaw / 2).tolist(), np.cos(yaw / 2).tolist()


def path_message(samples: Trajectory, header: Any, timed: bool = True) -> Path:
    """Return a Path whose poses carry their times of arrival if `timed`, or else the header's.

    Making a pose costs more than planning a route, so each thread reuses its own. The result is
    valid until that thread's next call.
    """
    poses = _pool.__dict__.setdefault("poses", [])
    poses += (PoseStamped() for _ in range(len(samples.t) - len(poses)))
    start, frame = header.stamp.sec * 10**9 + header.stamp.nanosec, header.frame_id
    columns = (
        *_split_times(start, samples.t * timed),
        samples.x.tolist(),
        samples.y.tolist(),
        *_yaw_quaternions(samples.yaw),
    )
    for stamped, sec, nanosec, x, y, z, w in zip(poses, *columns, strict=False):
        head, pose = stamped.header, stamped.pose
        stamp, position, turn = head.stamp, pose.position, pose.orientation
        head.frame_id, stamp.sec, stamp.nanosec = frame, sec, nanosec
        position.x, position.y, turn.z, turn.w = x, y, z, w
    return Path(header=header, poses=poses[: len(samples.t)])


def multi_dof_message(samples: Trajectory, header: Any, joint: str) -> MultiDOFJointTrajectory:
    """Return the trajectory of one planar joint, with its rates in the header's frame."""
    heading = np.exp(1j * samples.yaw)
    velocity = samples.speed * heading
    acceleration = (samples.acceleration + 1j * samples.speed * samples.angular_speed) * heading
    columns = samples.x, samples.y, velocity, acceleration, samples.angular_speed
    rows = zip(
        *_split_times(0, samples.t),
        *_yaw_quaternions(samples.yaw),
        *(c.tolist() for c in columns),
        strict=True,
    )
    points = [
        MultiDOFJointTrajectoryPoint(
            transforms=[Transform(translation=Vector3(x=x, y=y), rotation=Quaternion(z=z, w=w))],
            velocities=[Twist(linear=Vector3(x=v.real, y=v.imag), angular=Vector3(z=rate))],
            accelerations=[Twist(linear=Vector3(x=a.real, y=a.imag))],
            time_from_start=Duration(sec=sec, nanosec=nanosec),
        )
        for sec, nanosec, z, w, x, y, v, a, rate in rows
    ]
    return MultiDOFJointTrajectory(header=header, joint_names=[joint], points=points)


def restrictions_message(standing: Restrictions, roadmap: Roadmap | None, stamp: Any) -> Any:
    """Return an EdgeRestrictions."""
    message = msg.EdgeRestrictions(
        closed=sorted(standing.closed),
        slowed=list(standing.slowed),
        max_speeds=list(standing.slowed.values()),
    )
    message.header.stamp = stamp
    if roadmap:
        message.header.frame_id = roadmap.frame_id
        message.closed_by_roadmap = [edge.id for edge in roadmap.edges.values() if not edge.is_open]
    return message


def edge_limits_of(message: Any) -> dict[str, float]:
    """Return the speed limits [m/s] in an EdgeRestrictions, where 0 is a closure."""
    closed = dict.fromkeys([*message.closed, *message.closed_by_roadmap], 0.0)
    return dict(zip(message.slowed, message.max_speeds, strict=False)) | closed
