"""The checks by which `Follower` refuses a trajectory, or gives up a drive.

Each `check_` function returns the reason to stop, or None if all is well.
"""

import math
from dataclasses import replace

import numpy as np

from basp_planner.arrays import Array
from basp_planner.driving.feedback import PoseError
from basp_planner.driving.kinematics import Odometry
from basp_planner.driving.settings import FollowerSettings
from basp_planner.driving.steering.reference import has_steering_angles
from basp_planner.driving.tracker import TrajectoryTracker
from basp_planner.driving.velocity_limits import tightest_radius
from basp_planner.geometry.segments import wrap
from basp_planner.model.conditions import RATE_LIMITS
from basp_planner.model.drive import StopReason
from basp_planner.model.settings import LARGEST_LIMIT
from basp_planner.model.trajectory import COLUMNS, Trajectory
from basp_planner.model.vehicle import Vehicle, can_turn_in_place, turning_radius

# What a trajectory may exceed a limit by, for rounding.
_LIMIT_MARGIN = 1.001
_SPEED_STEP_MARGIN = 1e-4  # [m/s]
_WIDER_MARGINS = {"max_jerk": 1.5, "max_steering_rate": 1.05}  # the commands keep them even so
_KINK_MARGIN = 0.02  # [rad] beyond heading_tolerance, by which a path may outturn the steering
# A pose jumps if it moves this much further between two samples than the top speeds allow.
_POSITION_JUMP = 0.05  # [m]
_YAW_JUMP = 0.5  # [rad]

_MAX_START_YAW_ERROR = 0.55  # [rad]
_MAX_START_SPEED_ERROR = 0.15  # [m/s]
_MAX_YAW_ERROR = 0.8  # [rad] while driving


def check_trajectory(
    trajectory: Trajectory, vehicle: Vehicle, may_drive_slower: bool = False
) -> StopReason | None:
    """Check that a trajectory is well formed, and within the vehicle's limits.

    With `may_drive_slower`, only the limits count that no lower speed would keep.
    """
    if may_drive_slower:
        unlimited = {name: LARGEST_LIMIT for name in RATE_LIMITS if getattr(vehicle, name)}
        vehicle = replace(vehicle, **unlimited)  # type: ignore[arg-type]
    fault = trajectory_fault(trajectory, vehicle)
    return StopReason("BAD_TRAJECTORY", f"the trajectory is refused: {fault}") if fault else None


def trajectory_fault(trajectory: Trajectory, vehicle: Vehicle) -> str:
    """Return why `vehicle` cannot drive the trajectory as it is, or ""."""
    return (
        _malformation(trajectory)
        or _exceeded_limit(trajectory, vehicle)
        or _pose_jump(trajectory, vehicle)
        or _too_tight_to_steer(trajectory, vehicle)
    )


def _malformation(trajectory: Trajectory) -> str:
    columns = [getattr(trajectory, name) for name in COLUMNS]
    samples = len(trajectory.t)
    if samples == 0 or any(len(column) != samples for column in columns):
        return "its arrays are empty, or differ in length"
    if not all(np.isfinite(column).all() for column in columns):
        return "it holds a value that is not finite"
    if trajectory.t[0] != 0 or (np.diff(trajectory.t) <= 0).any():
        return "its times do not rise from 0"
    return ""


def _exceeded_limit(trajectory: Trajectory, vehicle: Vehicle) -> str:
    steps = np.diff(trajectory.t)
    speed_gains = np.diff(abs(trajectory.speed))
    demands = {
        "max_speed": abs(trajectory.speed),
        "max_reverse_speed": -trajectory.speed,
        "max_angular_speed": abs(trajectory.angular_speed),
        "max_acceleration": (speed_gains - _SPEED_STEP_MARGIN) / steps,
        "max_deceleration": (-speed_gains - _SPEED_STEP_MARGIN) / steps,
    }
    if vehicle.max_jerk:
        demands["max_jerk"] = _jerks(trajectory)
    # A trajectory with no steering angles promises no rate, and is slowed to suit the wheel.
    wheelbase = vehicle.wheelbase
    if wheelbase and vehicle.max_steering_rate and has_steering_angles(trajectory, wheelbase):
        demands["max_steering_rate"] = abs(np.diff(trajectory.steering_angle)) / steps
    for name, values in demands.items():
        needed = values.max(initial=0)
        limit = getattr(vehicle, name)
        if needed > limit * _WIDER_MARGINS.get(name, _LIMIT_MARGIN):
            return f"it needs {needed:.3g}, and the follower's vehicle.{name} is {limit:g}"
    return ""


def _jerks(trajectory: Trajectory) -> Array:
    """Return the least jerk (n - 2,) [m/s^3] that each three speeds in a row can have come from."""
    steps = np.diff(trajectory.t)
    accelerations = np.diff(trajectory.speed) / steps
    rounding = _SPEED_STEP_MARGIN / steps
    changes = abs(np.diff(accelerations)) - rounding[1:] - rounding[:-1]
    return changes / ((steps[1:] + steps[:-1]) / 2)


def _too_tight_to_steer(trajectory: Trajectory, vehicle: Vehicle) -> str:
    """Return where a steered vehicle could not follow the path at any speed, or ""."""
    if vehicle.wheelbase is None or can_turn_in_place(vehicle):
        return ""
    radius = turning_radius(vehicle)
    distances = np.diff(trajectory.s)
    steerable = _LIMIT_MARGIN * distances / tightest_radius(vehicle)
    excess = abs(wrap(np.diff(trajectory.yaw))) - steerable
    # The yaw [rad] by which the vehicle has fallen behind, if it makes that up as soon as it can.
    total = np.append(0, np.cumsum(excess))
    behind = total - np.minimum.accumulate(total)
    is_too_tight = behind > vehicle.heading_tolerance + _KINK_MARGIN
    if not is_too_tight.any():
        return ""
    sample = int(is_too_tight.argmax())
    place = f"at ({trajectory.x[sample]:.2f}, {trajectory.y[sample]:.2f})"
    turn = "turns on the spot" if distances[sample - 1] == 0 else "bends too tightly"
    cause = "turn_in_place is false"
    if radius > 0:
        name = (
            "min_turning_radius" if radius == vehicle.min_turning_radius else "max_steering_angle"
        )
        cause = f"{name} allows no radius under {radius:.3g} m"
    return f"it {turn} {place}, and the follower's vehicle.{cause}"


def _pose_jump(trajectory: Trajectory, vehicle: Vehicle) -> str:
    steps = np.diff(trajectory.t)
    moved = np.hypot(np.diff(trajectory.x), np.diff(trajectory.y))
    turned = abs(wrap(np.diff(trajectory.yaw)))
    position_jumps = moved > vehicle.max_speed * steps + _POSITION_JUMP
    yaw_jumps = turned > vehicle.max_angular_speed * steps + _YAW_JUMP
    return "its poses jump" if position_jumps.any() or yaw_jumps.any() else ""


def check_start(
    trajectory: Trajectory, age: float, odometry: Odometry, now: float, settings: FollowerSettings
) -> StopReason | None:
    """Check that the vehicle can take up, at time `now` [s], a trajectory that is `age` [s] old."""
    if age > settings.planner_timeout:
        return StopReason("BAD_TRAJECTORY", f"the trajectory is {age:.1f} s old")
    # A start from rest waits for the vehicle. A moving start has moved on since it was planned.
    starts_moving = trajectory.speed[0] != 0
    plan_time = max(age - (now - odometry.stamp), 0.0) if starts_moving else 0.0
    x, y, yaw, speed = (
        np.interp(plan_time, trajectory.t, column)
        for column in (trajectory.x, trajectory.y, np.unwrap(trajectory.yaw), trajectory.speed)
    )
    position_error = math.hypot(x - odometry.x, y - odometry.y)
    yaw_error = abs(wrap(yaw - odometry.yaw))
    speed_error = abs(speed - odometry.speed)
    if (
        position_error > settings.max_tracking_error
        or yaw_error > _MAX_START_YAW_ERROR
        or speed_error > _MAX_START_SPEED_ERROR
    ):
        errors = f"{position_error:.2f} m, {yaw_error:.2f} rad and {speed_error:.2f} m/s"
        return StopReason("BAD_TRAJECTORY", f"the trajectory starts {errors} from the vehicle")
    return None


def check_tracking(tracker: TrajectoryTracker, settings: FollowerSettings) -> StopReason | None:
    """Check that the vehicle is on its path, and has not been blocked for too long."""
    if _is_too_large(tracker.unfiltered_error, settings):
        error = tracker.path_error()  # this takes a search, and forgives being behind
        if _is_too_large(error, settings):
            off = f"{error.distance:.2f} m and {abs(error.yaw):.2f} rad"
            return StopReason("TRACKING_ERROR", f"the vehicle is {off} off its trajectory")
    if 0 < settings.blocked_timeout < tracker.predictor.override.blocked_for:
        held = f"the base has not moved for {settings.blocked_timeout:g} s, the blocked_timeout"
        causes = "a safety controller, a brake or an obstacle holds it"
        return StopReason("BLOCKED", f"{held}: {causes}")
    if tracker.steering and 0 < settings.blocked_timeout < tracker.steering.overdue_for:
        late = f"for {settings.blocked_timeout:g} s, the blocked_timeout"
        causes = "it is stuck, or steering_joint is not its angle, positive to the left"
        return StopReason("BLOCKED", f"the steered wheel has not followed {late}: {causes}")
    return None


def _is_too_large(error: PoseError, settings: FollowerSettings) -> bool:
    return error.distance > settings.max_tracking_error or abs(error.yaw) > _MAX_YAW_ERROR


def check_arrival(error: PoseError, settings: FollowerSettings) -> StopReason | None:
    """Check that the vehicle has come to rest close enough to its goal."""
    if error.distance <= settings.goal_tolerance:
        return None
    return StopReason("TRACKING_ERROR", f"the vehicle stopped {error.distance:.2f} m from the goal")
