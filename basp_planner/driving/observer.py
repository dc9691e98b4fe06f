"""Tell where the commands sent so far will take the base, which is where steering takes hold."""

import cmath
import math

from basp_planner.driving.calibration import Calibration
from basp_planner.driving.response import CommandLog, Response
from basp_planner.driving.state import Command, Odometry, Placing
from basp_planner.geometry.segments import wrap

_POSITION_FILTER, _YAW_FILTER = 0.2, 0.12  # [s] time constants against odometry noise


class Observer:
    """Follows a base that has been moving at `command`.

    `placing` is filtered and reckoned on between reports. `reported` is from the last report alone.
    """

    def __init__(
        self, calibration: Calibration, odometry: Odometry, now: float, command: Command
    ) -> None:
        calibration.interrupt()
        self._calibration, self._log = calibration, CommandLog(now, command)
        self._stamp, self.command = odometry.stamp, command
        self.placing = self.reported = self._log.predict(odometry, now, self.response)

    @property
    def response(self) -> Response:
        """How the base responds, as far as is known."""
        return self._calibration.response

    def advance(self, now: float, dt: float, odometry: Odometry | None) -> None:
        """Let the last command act for `dt` [s], and take in `odometry` if it is new."""
        self.placing, self.reported = self._moved(self.placing, dt), self._moved(self.reported, dt)
        if odometry is None or odometry.stamp == self._stamp:
            return
        gap, self._stamp = abs(odometry.stamp - self._stamp), odometry.stamp
        self._calibration.learn(odometry, self._log)
        old, new = self.placing, self._log.predict(odometry, now, self.response)
        self.reported = new
        self.placing = Placing(
            old.position - math.expm1(-gap / _POSITION_FILTER) * (new.position - old.position),
            old.yaw - math.expm1(-gap / _YAW_FILTER) * float(wrap(new.yaw - old.yaw)),
        )

    def send(self, now: float, command: Command) -> None:
        """Note the command that holds from `now` [s]."""
        self.command = command
        self._log.add(now, command, self.response)

    def _moved(self, placing: Placing, dt: float) -> Placing:
        speed, rate = self.response.to(self.command)
        heading = placing.yaw + rate * (dt / 2 - self.response.skew)
        return Placing(
            placing.position + speed * dt * cmath.exp(1j * heading), placing.yaw + rate * dt
        )
