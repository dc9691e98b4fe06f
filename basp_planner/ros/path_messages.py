"""A route's samples as standard messages. Making each pose an object costs more than planning."""

import threading
from typing import Any

import numpy as np
from geometry_msgs.msg import PoseStamped
from nav_msgs.msg import Path

from basp_planner.arrays import Array
from basp_planner.model.trajectory import Trajectory
from basp_planner.ros import cdr

_pool = threading.local()


def path_bytes(samples: Trajectory, header: Any, timed: bool) -> bytes:
    """Return `path_message`, serialised."""
    start, frame = _nanoseconds(header.stamp), cdr.text(header.frame_id)
    pose = cdr.reals(samples.x, samples.y, 0, 0, 0, *_quaternions(samples.yaw))
    row = [*cdr.stamp(_after(start, samples.t * timed)), *frame, *pose]
    return cdr.serialised([*cdr.stamp(start), *frame], len(samples.t), row)


def path_message(samples: Trajectory, header: Any, timed: bool) -> Path:
    """Return a Path whose poses carry their times of arrival if `timed`, or else the header's.

    A response cannot be bytes, so each thread reuses its own poses. The result is valid until that
    thread's next call.
    """
    poses = _pool.__dict__.setdefault("poses", [])
    poses += (PoseStamped() for _ in range(len(samples.t) - len(poses)))
    times, frame = _after(_nanoseconds(header.stamp), samples.t * timed), header.frame_id
    columns = *divmod(times, 10**9), samples.x, samples.y, *_quaternions(samples.yaw)
    rows = zip(poses, *(column.tolist() for column in columns), strict=False)
    for stamped, sec, nanosec, x, y, z, w in rows:
        head, pose = stamped.header, stamped.pose
        stamp, position, turn = head.stamp, pose.position, pose.orientation
        head.frame_id, stamp.sec, stamp.nanosec = frame, sec, nanosec
        position.x, position.y, turn.z, turn.w = x, y, z, w
    return Path(header=header, poses=poses[: len(samples.t)])


def multi_dof_bytes(samples: Trajectory, header: Any, joint: str) -> bytes:
    """Return a serialised MultiDOFJointTrajectory of one planar joint, with rates in its frame."""
    heading = np.exp(1j * samples.yaw)
    velocity = samples.speed * heading
    acceleration = (samples.acceleration + 1j * samples.speed * samples.angular_speed) * heading
    one = cdr.length(1)
    row = [
        *(*one, *cdr.reals(samples.x, samples.y, 0, 0, 0, *_quaternions(samples.yaw))),
        *(*one, *cdr.reals(velocity.real, velocity.imag, 0, 0, 0, samples.angular_speed)),
        *(*one, *cdr.reals(acceleration.real, acceleration.imag, 0, 0, 0, 0)),
        *cdr.stamp(_after(0, samples.t)),
    ]
    head = *cdr.stamp(_nanoseconds(header.stamp)), *cdr.text(header.frame_id)
    return cdr.serialised([*head, *one, *cdr.text(joint)], len(samples.t), row)


def _nanoseconds(stamp: Any) -> int:
    return stamp.sec * 10**9 + stamp.nanosec


def _after(start: int, t: Array) -> Array:
    """Return `start` [ns] plus `t` [s], in nanoseconds."""
    return start + np.rint(np.minimum(t, 1e8) * 1e9).astype(np.int64)


def _quaternions(yaw: Array) -> tuple[Array, Array]:
    """Return z and w. This is euler2quat(0, 0, yaw), which takes one angle at a time."""
    return np.sin(yaw / 2), np.cos(yaw / 2)
