"""Track a trajectory with feed-forward and feedback, inside the vehicle's limits."""

import math

import numpy as np

from basp_planner.driving.reference import Reference
from basp_planner.driving.state import STILL, Command, Odometry
from basp_planner.geometry.segments import wrap
from basp_planner.model.trajectory import Trajectory
from basp_planner.model.vehicle import Vehicle

# A time-optimal plan rides its limits. Playing it this much slower leaves feedback some room.
PACE = 0.992

_ALONG_GAIN, _ACROSS_GAIN, _YAW_GAIN = 0.9, 1.0, 2.5  # [1/s]
_ALONG_FILTER, _FILTER = 0.3, 0.08  # [s] time constants against odometry noise
_CREEP = 0.05  # [m/s] allowed where the plan itself is slower
_STEERING_SPEED = 0.15  # [m/s] below about this, steering cannot fix a sideways error
_WAIT_BEHIND = 0.03, 0.03  # [m] plus [s]: further behind than this, the plan waits for it
_LATENCY = 0.02  # [s] from a command to its taking effect, about one control period
_SETTLED = 0.007, 0.02  # [m], [rad]
_SETTLE_TIME = 4.0  # [s]


class Tracker:
    """Drives one trajectory. `clock` [s] is how far along it the commands have got."""

    def __init__(
        self,
        path: Trajectory,
        vehicle: Vehicle,
        lag: float,
        clock: float = 0.0,
        command: Command = STILL,
    ) -> None:
        self._vehicle, self._lag = vehicle, lag + _LATENCY
        self._reference = Reference(path, vehicle)
        self.clock = clock
        self._due = clock  # where a vehicle that lags as `lag` [s] says should be by now
        self._rate = PACE
        self.command = command
        self.along = self.across = self.yaw_error = 0.0  # filtered, from the vehicle to the plan
        self.distance_error = 0.0
        self.braking = False
        self.finished = False

    @property
    def s(self) -> float:
        """How far [m] along the trajectory the vehicle should be."""
        return float(np.interp(self._due, self._reference.path.t, self._reference.path.s))

    @property
    def time_remaining(self) -> float:
        """The time [s] to the end of the trajectory."""
        return max(float(self._reference.path.t[-1]) - self._due, 0.0) / PACE

    def swap(self, path: Trajectory) -> None:
        """Continue on a trajectory that equals the present one up to beyond `clock`."""
        self._reference = Reference(path, self._vehicle)

    def step(self, now: float, dt: float, odometry: Odometry | None) -> Command:
        """Advance by `dt` [s] and return the command. With no odometry, it steers blind."""
        before, end = self.clock, float(self._reference.path.t[-1])
        self.clock += self._rate * dt
        # The exact response of a lag to the clock's ramp, which holds for a late tick too.
        behind, left = self._rate * self._lag, math.exp(-dt / self._lag)
        self._due = self.clock - behind + (self._due - before + behind) * left
        # A command holds until the next, so it aims at the middle of that interval.
        planned = self._reference.rates(self.clock + self._rate * dt / 2)
        if odometry is None:
            self.along = self.across = self.yaw_error = 0.0
        else:
            self._measure(odometry, now, dt)
        runs_out = self.clock >= end and self._reference.path.speed[-1] != 0
        if self.braking or runs_out:
            wanted = self._stopping(planned)
            self.finished = self.command == STILL
        else:
            wanted = self._following(planned)
            if self.clock >= end + self._lag and self._settled(self.clock - end):
                wanted, self.finished = STILL, True
        self.command = self._limited(wanted, dt)
        self.finished &= self.command == STILL
        return self.command

    def _measure(self, odometry: Odometry, now: float, dt: float) -> None:
        x, y, yaw = self._reference.pose(self._due - self._rate * (now - odometry.stamp))
        dx, dy = x - odometry.x, y - odometry.y
        cos, sin = math.cos(yaw), math.sin(yaw)
        self.distance_error = math.hypot(dx, dy)
        slow, quick = (-math.expm1(-dt / time) for time in (_ALONG_FILTER, _FILTER))
        self.along += slow * (dx * cos + dy * sin - self.along)
        self.across += quick * (dy * cos - dx * sin - self.across)
        self.yaw_error += quick * (wrap(yaw - odometry.yaw) - self.yaw_error)

    def _steering(self, speed: float) -> float:
        aim = math.atan(_ACROSS_GAIN * self.across * speed / (speed**2 + _STEERING_SPEED**2))
        return _YAW_GAIN * (self.yaw_error + aim)

    def _following(self, planned: Command) -> Command:
        size = abs(planned.speed)
        behind = (
            self.along * math.copysign(1, planned.speed) - _WAIT_BEHIND[0] - _WAIT_BEHIND[1] * size
        )
        self._rate = PACE
        if behind > 0 and size > _CREEP:
            self._rate = max(PACE - _ALONG_GAIN * behind / size, PACE / 2)
        # Never faster than planned: the plan knows of limits that the follower does not.
        most = max(size, _CREEP)
        speed = min(max(PACE * planned.speed + _ALONG_GAIN * self.along, -most), most)
        return Command(speed, self._rate * planned.angular_speed + self._steering(speed))

    def _stopping(self, planned: Command) -> Command:
        """Brake as hard as allowed, moving along the plan's path at whatever speed is left."""
        speed = self.command.speed
        if speed == 0:
            self._rate = 0.0
            return STILL
        self._rate = min(abs(speed) / max(abs(planned.speed), 1e-6), 1.0)
        return Command(0.0, self._rate * planned.angular_speed + self._steering(speed))

    def _settled(self, overtime: float) -> bool:
        cannot_return = self.along < 0 and self._vehicle.max_reverse_speed == 0
        placed = abs(self.along) <= _SETTLED[0] or cannot_return
        turned = abs(self.yaw_error) <= _SETTLED[1] or not self._vehicle.turn_in_place
        return (placed and turned) or overtime > _SETTLE_TIME

    def _limited(self, wanted: Command, dt: float) -> Command:
        vehicle, last = self._vehicle, self.command
        speed = _clip(
            wanted.speed, -min(vehicle.max_reverse_speed, vehicle.max_speed), vehicle.max_speed
        )
        faster, slower = vehicle.max_acceleration * dt, vehicle.max_deceleration * dt
        if last.speed > 0:
            speed = _clip(speed, max(last.speed - slower, 0.0), last.speed + faster)
        elif last.speed < 0:
            speed = _clip(speed, last.speed - faster, min(last.speed + slower, 0.0))
        else:
            speed = _clip(speed, -faster, faster)
        most = min(
            vehicle.max_angular_speed, vehicle.max_lateral_acceleration / max(abs(speed), 1e-9)
        )
        if not vehicle.turn_in_place:
            most = min(most, abs(speed) / max(vehicle.min_turning_radius, 1e-3))
        change = vehicle.max_angular_acceleration * dt
        rate = _clip(wanted.angular_speed, last.angular_speed - change, last.angular_speed + change)
        return Command(speed, _clip(rate, -most, most))


def _clip(value: float, low: float, high: float) -> float:
    return min(max(value, low), high)
