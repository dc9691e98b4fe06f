"""Turn a route's samples into nav_msgs/Path and trajectory_msgs/MultiDOFJointTrajectory.

Building a Python message for each pose takes longer than planning the route. So what goes on a
topic is serialised straight from the arrays, by `cdr`. A service response cannot be bytes, and
reuses its pose objects instead.
"""

import threading
from typing import Any

import numpy as np
from geometry_msgs.msg import PoseStamped
from nav_msgs.msg import Path

from basp_planner.arrays import Array
from basp_planner.model.trajectory import Trajectory
from basp_planner.ros import cdr
from basp_planner.ros.clock import NANOSECONDS_PER_SECOND

_LONGEST_TIME = 1e8  # [s] later times are cut to this, so that a stamp fits its 32 bits


class _PosePool(threading.local):
    """The PoseStamped objects that one thread reuses for each of its responses."""

    def __init__(self) -> None:
        self._poses: list[PoseStamped] = []

    def take(self, count: int) -> list[PoseStamped]:
        """Return `count` poses, which still hold their last values."""
        self._poses += (PoseStamped() for _ in range(count - len(self._poses)))
        return self._poses[:count]


_pose_pool = _PosePool()


def path_message(samples: Trajectory, header: Any, timed: bool) -> Path:
    """Return a Path. If `timed`, a pose is stamped with its time of arrival, and else as the header.

    The result is valid only until the same thread calls this again.
    """
    poses = _pose_pool.take(len(samples.t))
    frame_id = header.frame_id
    secs, nanosecs = divmod(_pose_stamps(samples, header, timed), NANOSECONDS_PER_SECOND)
    columns = secs, nanosecs, samples.x, samples.y, *_quaternion_z_and_w(samples.yaw)
    rows = zip(poses, *(column.tolist() for column in columns), strict=True)
    for stamped, sec, nanosec, x, y, z, w in rows:
        pose_header = stamped.header
        pose_header.frame_id = frame_id
        stamp = pose_header.stamp
        stamp.sec, stamp.nanosec = sec, nanosec
        pose = stamped.pose
        position = pose.position
        position.x, position.y = x, y
        orientation = pose.orientation
        orientation.z, orientation.w = z, w
    return Path(header=header, poses=poses)


def path_bytes(samples: Trajectory, header: Any, timed: bool) -> bytes:
    """Return the same Path as `path_message`, serialised."""
    pose_stamped = [
        *cdr.time(_pose_stamps(samples, header, timed)),
        *cdr.string(header.frame_id),
        *_pose_fields(samples),
    ]
    return cdr.serialise(_header_fields(header), len(samples.t), pose_stamped)


def multi_dof_bytes(samples: Trajectory, header: Any, joint_name: str) -> bytes:
    """Return a serialised MultiDOFJointTrajectory of one planar joint.

    Velocities and accelerations are in the header's frame, and not in the vehicle's.
    """
    # Vectors of the plane are complex numbers here, so a product with `heading` rotates one.
    heading = np.exp(1j * samples.yaw)
    velocity = samples.speed * heading
    acceleration = (samples.acceleration + 1j * samples.speed * samples.angular_speed) * heading
    one_joint = cdr.sequence_length(1)
    transforms = one_joint + _pose_fields(samples)
    velocities = one_joint + _twist_fields(velocity, samples.angular_speed)
    accelerations = one_joint + _twist_fields(acceleration, 0)
    time_from_start = cdr.time(_nanoseconds(samples.t))
    point = transforms + velocities + accelerations + time_from_start
    joint_names = one_joint + cdr.string(joint_name)
    return cdr.serialise(_header_fields(header) + joint_names, len(samples.t), point)


def _header_fields(header: Any) -> list[cdr.CdrField]:
    return cdr.time(_stamp_nanoseconds(header.stamp)) + cdr.string(header.frame_id)


def _pose_fields(samples: Trajectory) -> list[cdr.CdrField]:
    """Return the fields of a Pose, which are also those of a Transform."""
    position = cdr.float64s(samples.x, samples.y, 0)
    orientation = cdr.float64s(0, 0, *_quaternion_z_and_w(samples.yaw))
    return position + orientation


def _twist_fields(linear: Array, angular_z: Array | float) -> list[cdr.CdrField]:
    """Return the fields of a planar Twist, whose linear part is given as x + iy."""
    return cdr.float64s(linear.real, linear.imag, 0) + cdr.float64s(0, 0, angular_z)


def _pose_stamps(samples: Trajectory, header: Any, timed: bool) -> Array:
    """Return the stamp [ns] of each pose of a path."""
    time_from_start = samples.t if timed else np.zeros_like(samples.t)
    return _stamp_nanoseconds(header.stamp) + _nanoseconds(time_from_start)


def _stamp_nanoseconds(stamp: Any) -> int:
    return stamp.sec * NANOSECONDS_PER_SECOND + stamp.nanosec


def _nanoseconds(seconds: Array) -> Array:
    return np.rint(np.minimum(seconds, _LONGEST_TIME) * NANOSECONDS_PER_SECOND).astype(np.int64)


def _quaternion_z_and_w(yaw: Array) -> tuple[Array, Array]:
    """Return the two parts of a rotation about the vertical that are not zero."""
    return np.sin(yaw / 2), np.cos(yaw / 2)
