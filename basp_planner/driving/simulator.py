"""A kinematic simulation of a differential-drive base, to try the follower on.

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
from basp_planner.geometry.segments import wrap
from basp_planner.model.settings import check, setting

_SHORTEST_LAG = 1e-9  # [s] stands in for a lag of zero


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
        stamp, x, y, yaw, speed, yaw_rate = self.truth
        dt = end - stamp
        if dt <= 0:
            return
        is_fresh = stamp - self._in_force.arrival < self.settings.command_timeout
        target = self._in_force.command.capped(self.safety_limit) if is_fresh else ZERO_VELOCITY
        speed_gap = speed - target.speed
        yaw_rate_gap = yaw_rate - target.angular_speed
        # The exact response of a first-order lag: what is left of a gap at the end, and on average.
        time_constants = dt / max(self.settings.actuator_lag, _SHORTEST_LAG)
        left_at_end = math.exp(-time_constants)
        left_on_average = -math.expm1(-time_constants) / time_constants
        driven = (target.speed + speed_gap * left_on_average) * speed_gain * dt
        turned = (target.angular_speed + yaw_rate_gap * left_on_average) * turn_gain * dt
        self.truth = Odometry(
            end,
            x + driven * math.cos(yaw + turned / 2),
            y + driven * math.sin(yaw + turned / 2),
            wrap(yaw + turned),
            target.speed + speed_gap * left_at_end,
            target.angular_speed + yaw_rate_gap * left_at_end,
        )
