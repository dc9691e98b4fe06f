"""A kinematic simulation of a differential-drive base or a tricycle, to try the follower on.

It has the faults of a real base that matter to a controller: late commands, actuator lag, wheel
slip, noisy odometry and a command time-out. The noise is seeded, so a run can be repeated.
`ros/simulator/` makes a node of it, and the tests step it directly.
"""

import math
from collections import deque
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from basp_planner.driving.kinematics import ZERO_VELOCITY, Odometry, Velocity
from basp_planner.driving.steering.wheel import (
    RIGHT_ANGLE,
    WheelMotion,
    body_velocity,
    wheel_motion,
)
from basp_planner.driving.velocity_limits import clip
from basp_planner.geometry.segments import wrap
from basp_planner.model.settings import check, setting
from basp_planner.model.vehicle import Vehicle

_SHORTEST_LAG = 1e-9  # [s] stands in for a lag of zero
_MAX_STEERING_STEP = 0.02  # [s] over which a wheel is taken to turn evenly


@dataclass(frozen=True)
class SimulatorSettings:
    """The imperfections of the simulated base. Noise is Gaussian, drawn anew at each step."""

    actuator_lag: float = setting(0.1, "Time constant of the response to a command [s]", 0)
    command_delay: float = setting(0.0, "Time that a command takes to arrive [s]", 0)
    command_timeout: float = setting(0.5, "With no command for this long, it stops [s]")
    speed_noise: float = setting(0.01, "Deviation of the true speeds, as a fraction", 0)
    position_noise: float = setting(0.003, "Deviation of the reported position [m]", 0)
    yaw_noise: float = setting(0.002, "Deviation of the reported yaw [rad]", 0)
    seed: int = setting(0, "Seed of the noise", 0)

    def __post_init__(self) -> None:
        check(self)


class _DelayedCommand(NamedTuple):
    """A command, with the time [s] at which it reaches the motors."""

    arrival: float
    command: Velocity


class Simulator:
    """A simulated base, which takes commands and is stepped through time.

    Attributes:
        truth: Its true pose and twist, and the present time.
        settings: Its imperfections.
        safety_limit: A top speed [m/s] that overrides the commands, as a safety controller does.
    """

    def __init__(self, start: Odometry, settings: SimulatorSettings) -> None:
        self.truth = start
        self.settings = settings
        self.safety_limit = math.inf
        self._random = np.random.default_rng(settings.seed)
        self._in_force = _DelayedCommand(start.stamp, ZERO_VELOCITY)
        self._in_transit: deque[_DelayedCommand] = deque()
        self._last_sent_at = start.stamp

    def command(self, command: Velocity) -> None:
        """Take a command. One that is not finite stops the vehicle."""
        if not all(map(math.isfinite, command)):
            command = ZERO_VELOCITY
        self._last_sent_at = self.truth.stamp
        arrival = self.truth.stamp + self.settings.command_delay
        self._in_transit.append(_DelayedCommand(arrival, command))

    @property
    def command_age(self) -> float:
        """The time [s] since the last command was sent."""
        return self.truth.stamp - self._last_sent_at

    def step(self, dt: float) -> Odometry:
        """Advance by `dt` [s], and return what the sensors report."""
        settings = self.settings
        end = self.truth.stamp + dt
        speed_draw, turn_draw, x_draw, y_draw, yaw_draw = self._random.standard_normal(5).tolist()
        speed_gain = 1 + settings.speed_noise * speed_draw
        turn_gain = 1 + settings.speed_noise * turn_draw
        while self._in_transit and self._in_transit[0].arrival < end:
            self._move_until(self._in_transit[0].arrival, speed_gain, turn_gain)
            self._in_force = self._in_transit.popleft()
        self._move_until(end, speed_gain, turn_gain)
        return self.truth._replace(
            x=self.truth.x + settings.position_noise * x_draw,
            y=self.truth.y + settings.position_noise * y_draw,
            yaw=wrap(self.truth.yaw + settings.yaw_noise * yaw_draw),
        )

    def _move_until(self, end: float, speed_gain: float, turn_gain: float) -> None:
        """Obey the command in force until time `end` [s], with wheels that slip by these gains."""
        stamp, x, y, yaw, _, _ = self.truth
        dt = end - stamp
        if dt <= 0:
            return
        is_fresh = stamp - self._in_force.arrival < self.settings.command_timeout
        mean, final = self._respond(self._in_force.command if is_fresh else None, dt)
        driven = mean.speed * speed_gain * dt
        turned = mean.angular_speed * turn_gain * dt
        self.truth = Odometry(
            end,
            x + driven * math.cos(yaw + turned / 2),
            y + driven * math.sin(yaw + turned / 2),
            wrap(yaw + turned),
            *final,
        )

    def _respond(self, command: Velocity | None, dt: float) -> tuple[Velocity, Velocity]:
        """Return the mean and the final velocity of `dt` [s] under a command, or with none."""
        target = ZERO_VELOCITY if command is None else command.capped(self.safety_limit)
        mean_speed, speed = self._lagged(self.truth.speed, target.speed, dt)
        mean_yaw_rate, yaw_rate = self._lagged(self.truth.angular_speed, target.angular_speed, dt)
        return Velocity(mean_speed, mean_yaw_rate), Velocity(speed, yaw_rate)

    def _lagged(self, value: float, target: float, dt: float) -> tuple[float, float]:
        """Return the mean and the final value of a first-order lag that runs for `dt` [s]."""
        time_constants = dt / max(self.settings.actuator_lag, _SHORTEST_LAG)
        left_at_end = math.exp(-time_constants)
        left_on_average = -math.expm1(-time_constants) / time_constants
        gap = value - target
        return target + gap * left_on_average, target + gap * left_at_end


class TricycleSimulator(Simulator):
    """A simulated base with one steered and driven wheel. The body goes where that points.

    The wheel rolls at the commanded speed even while it points the wrong way. A command of zero
    straightens it. When commands cease, it stays as it is.

    Attributes:
        wheel: Its true speed and steering angle.
    """

    def __init__(
        self, start: Odometry, settings: SimulatorSettings, vehicle: Vehicle, angle: float = 0.0
    ) -> None:
        """Start at rest with the wheel at `angle` [rad]. Only the steering of `vehicle` counts."""
        super().__init__(start, settings)
        assert vehicle.wheelbase is not None
        self._wheelbase = vehicle.wheelbase
        self._max_angle = vehicle.max_steering_angle or RIGHT_ANGLE
        self._max_rate = vehicle.max_steering_rate or math.inf
        self._in_force = _DelayedCommand(-math.inf, ZERO_VELOCITY)  # none has come yet
        self.wheel = WheelMotion(0.0, clip(angle, -self._max_angle, self._max_angle))

    def _move_until(self, end: float, speed_gain: float, turn_gain: float) -> None:
        while end - self.truth.stamp > 2 * _MAX_STEERING_STEP:
            super()._move_until(self.truth.stamp + _MAX_STEERING_STEP, speed_gain, turn_gain)
        super()._move_until(end, speed_gain, turn_gain)

    def _respond(self, command: Velocity | None, dt: float) -> tuple[Velocity, Velocity]:
        last = self.wheel
        target = WheelMotion(0.0, last.angle)
        if command is not None:
            angle = wheel_motion(command, self._wheelbase).angle
            speed = wheel_motion(command.capped(self.safety_limit), self._wheelbase).speed
            target = WheelMotion(speed, clip(angle, -self._max_angle, self._max_angle))
        mean_speed, speed = self._lagged(last.speed, target.speed, dt)
        _, angle = self._lagged(last.angle, target.angle, dt)
        angle = clip(angle, last.angle - self._max_rate * dt, last.angle + self._max_rate * dt)
        self.wheel = WheelMotion(speed, angle)
        mean = WheelMotion(mean_speed, (last.angle + angle) / 2)
        return body_velocity(mean, self._wheelbase), body_velocity(self.wheel, self._wheelbase)
