"""A kinematic vehicle with actuator lag, seeded noise and a command time-out."""

import math
from dataclasses import dataclass

import numpy as np

from basp_planner.driving.state import STILL, Command, Odometry
from basp_planner.geometry.segments import advance, wrap
from basp_planner.model.settings import check, setting


@dataclass(frozen=True)
class SimulatorSettings:
    """How imperfect the vehicle is. Noise is Gaussian, drawn anew at each step."""

    actuator_lag: float = setting(0.1, "Time constant of the response to a command [s]", 0)
    command_timeout: float = setting(0.5, "With no command for this long, it stops [s]")
    speed_noise: float = setting(0.01, "Deviation of the true speeds, as a fraction", 0)
    position_noise: float = setting(0.003, "Deviation of the reported position [m]", 0)
    yaw_noise: float = setting(0.002, "Deviation of the reported yaw [rad]", 0)
    seed: int = setting(0, "Seed of the noise", 0)

    def __post_init__(self) -> None:
        check(self)


class Simulator:
    """A differential-drive base. `truth` is where it really is."""

    def __init__(self, start: Odometry, settings: SimulatorSettings) -> None:
        self.truth, self.settings = start, settings
        self._random = np.random.default_rng(settings.seed)
        self._command, self._commanded_at = STILL, start.stamp

    def command(self, command: Command) -> None:
        """Take a command. One that is not finite stops the vehicle."""
        self._command = command if all(map(math.isfinite, command)) else STILL
        self._commanded_at = self.truth.stamp

    @property
    def command_age(self) -> float:
        """The time [s] since the last command."""
        return self.truth.stamp - self._commanded_at

    def step(self, dt: float) -> Odometry:
        """Advance by `dt` [s], and return what the sensors report."""
        settings, (stamp, x, y, yaw, speed, rate) = self.settings, self.truth
        wanted = self._command if self.command_age < settings.command_timeout else STILL
        # The exact response of a first-order lag: what is left of the gap at the end, and on average.
        ratio = dt / max(settings.actuator_lag, 1e-9)
        left, mean = math.exp(-ratio), -math.expm1(-ratio) / ratio
        noise = self._random.standard_normal(5).tolist()
        driven = (
            (wanted[0] + (speed - wanted[0]) * mean) * (1 + settings.speed_noise * noise[0]) * dt
        )
        turned = (
            (wanted[1] + (rate - wanted[1]) * mean) * (1 + settings.speed_noise * noise[1]) * dt
        )
        x, y, _ = advance(
            {"x": x, "y": y, "heading": yaw + turned / 2, "curvature": 0.0, "sharpness": 0.0},
            driven,
        )
        speed, rate = wanted[0] + (speed - wanted[0]) * left, wanted[1] + (rate - wanted[1]) * left
        self.truth = Odometry(stamp + dt, float(x), float(y), wrap(yaw + turned), speed, rate)
        return self.truth._replace(
            x=self.truth.x + settings.position_noise * noise[2],
            y=self.truth.y + settings.position_noise * noise[3],
            yaw=wrap(self.truth.yaw + settings.yaw_noise * noise[4]),
        )
