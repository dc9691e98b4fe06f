"""A kinematic vehicle with late commands, actuator lag, seeded noise and a command time-out."""

import math
from collections import deque
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from basp_planner.driving.kinematics import ZERO_VELOCITY, Odometry, Velocity
from basp_planner.geometry.segments import wrap
from basp_planner.model.settings import check, setting


@dataclass(frozen=True)
class SimulatorSettings:
    """How imperfect the vehicle is. Noise is Gaussian, drawn anew at each step."""

    actuator_lag: float = setting(0.1, "Time constant of the response to a command [s]", 0)
    command_delay: float = setting(0.0, "Time that a command takes to arrive [s]", 0)
    command_timeout: float = setting(0.5, "With no command for this long, it stops [s]")
    speed_noise: float = setting(0.01, "Deviation of the true speeds, as a fraction", 0)
    position_noise: float = setting(0.003, "Deviation of the reported position [m]", 0)
    yaw_noise: float = setting(0.002, "Deviation of the reported yaw [rad]", 0)
    seed: int = setting(0, "Seed of the noise", 0)

    def __post_init__(self) -> None:
        check(self)


class _Delivery(NamedTuple):
    arrival: float  # [s]
    command: Velocity


class Simulator:
    """A differential-drive base. `truth` is where it really is.

    `safety_limit` [m/s] acts as a safety controller does: it overrides the commands at once.
    """

    def __init__(self, start: Odometry, settings: SimulatorSettings) -> None:
        self.truth, self.settings = start, settings
        self.safety_limit = math.inf
        self._random = np.random.default_rng(settings.seed)
        self._obeyed, self._commanded_at = _Delivery(start.stamp, ZERO_VELOCITY), start.stamp
        self._on_the_way: deque[_Delivery] = deque()

    def command(self, command: Velocity) -> None:
        """Take a command. One that is not finite stops the vehicle."""
        self._commanded_at = self.truth.stamp
        arrival = self.truth.stamp + self.settings.command_delay
        finite = all(map(math.isfinite, command))
        self._on_the_way.append(_Delivery(arrival, command if finite else ZERO_VELOCITY))

    @property
    def command_age(self) -> float:
        """The time [s] since the last command was sent."""
        return self.truth.stamp - self._commanded_at

    def step(self, dt: float) -> Odometry:
        """Advance by `dt` [s], and return what the sensors report."""
        settings, end = self.settings, self.truth.stamp + dt
        driving, turning, x, y, yaw = self._random.standard_normal(5).tolist()
        slips = 1 + settings.speed_noise * driving, 1 + settings.speed_noise * turning
        while self._on_the_way and self._on_the_way[0].arrival < end:
            self._move_until(self._on_the_way[0].arrival, *slips)
            self._obeyed = self._on_the_way.popleft()
        self._move_until(end, *slips)
        return self.truth._replace(
            x=self.truth.x + settings.position_noise * x,
            y=self.truth.y + settings.position_noise * y,
            yaw=wrap(self.truth.yaw + settings.yaw_noise * yaw),
        )

    def _move_until(self, end: float, speed_gain: float, turn_gain: float) -> None:
        stamp, x, y, yaw, speed, rate = self.truth
        if (dt := end - stamp) <= 0:
            return
        fresh = stamp - self._obeyed.arrival < self.settings.command_timeout
        wanted = self._obeyed.command.capped(self.safety_limit) if fresh else ZERO_VELOCITY
        # The exact response of a first-order lag: what is left of the gap at the end, and on average.
        ratio = dt / max(self.settings.actuator_lag, 1e-9)
        left, mean = math.exp(-ratio), -math.expm1(-ratio) / ratio
        speed_gap, rate_gap = speed - wanted.speed, rate - wanted.angular_speed
        driven = (wanted.speed + speed_gap * mean) * speed_gain * dt
        turned = (wanted.angular_speed + rate_gap * mean) * turn_gain * dt
        self.truth = Odometry(
            end,
            x + driven * math.cos(yaw + turned / 2),
            y + driven * math.sin(yaw + turned / 2),
            wrap(yaw + turned),
            wanted.speed + speed_gap * left,
            wanted.angular_speed + rate_gap * left,
        )
