"""Tell where the commands sent so far will take the base, which is where steering takes hold."""

import cmath
import math

from basp_planner.driving.kinematics import ZERO_VELOCITY, ComplexPose, Odometry, Velocity
from basp_planner.driving.override import OverrideMonitor
from basp_planner.driving.response_estimator import ResponseEstimator
from basp_planner.driving.response_model import CommandHistory, ResponseModel
from basp_planner.driving.velocity_limits import clip
from basp_planner.geometry.segments import wrap

_POSITION_FILTER, _YAW_FILTER = 0.2, 0.12  # [s] time constants against odometry noise
_LOW_NOISE = 0.012  # [m] a position with more noise is filtered for longer, in proportion
_LONGEST_FILTER = 0.8  # [s]
_AVERAGING_TIME = 1.5  # [s] at rest, over which such a position is averaged


class PosePredictor:
    """Follows a base that has been moving at `command`.

    `placing` is filtered and reckoned on between reports. `reported` is from the last report alone.
    `override` tells whether something else holds the base back.
    """

    def __init__(
        self,
        calibration: ResponseEstimator,
        override: OverrideMonitor,
        odometry: Odometry,
        now: float,
        command: Velocity,
    ) -> None:
        calibration.interrupt()
        self._calibration, self._log = calibration, CommandHistory(now, command)
        self._stamp, self.command = odometry.stamp, command
        self._at_rest_for = 0.0  # [s]
        self.override = override
        self.placing = self.reported = self._log.predict(odometry, now, self.response)

    @property
    def response(self) -> ResponseModel:
        """How the base responds, as far as is known."""
        return self._calibration.response

    @property
    def gain_shortfall(self) -> float:
        """The share by which the base may suddenly be quicker, if a controller stops scaling."""
        return self._calibration.shortfall

    @property
    def settling_time(self) -> float:
        """The time [s] from the last command until the base is at rest, in a known place."""
        is_noisy = self.override.speedometer.position_noise > _LOW_NOISE
        return self.response.lag + (_AVERAGING_TIME if is_noisy else 0.0)

    def advance(self, now: float, dt: float, odometry: Odometry | None) -> None:
        """Let the last command act for `dt` [s], and take in `odometry` if it is new."""
        self.placing, self.reported = self._moved(self.placing, dt), self._moved(self.reported, dt)
        self._at_rest_for = self._at_rest_for + dt if self.command == ZERO_VELOCITY else 0.0
        if odometry is None or odometry.stamp == self._stamp:
            return
        gap, self._stamp = abs(odometry.stamp - self._stamp), odometry.stamp
        before = self.response, self.override.limit
        was_held_back = self.override.is_active
        self._learn(odometry, gap)
        old = self.placing
        new = self.reported = self._log.predict(odometry, now, self.response, self.override.limit)
        if was_held_back or self.override.is_active:
            # What the base will no longer drive is no noise, so it passes the filter whole.
            stale = self._log.predict(odometry, now, *before)
            old = ComplexPose(
                old.position + new.position - stale.position, old.yaw + new.yaw - stale.yaw
            )
        self.placing = ComplexPose(
            old.position - math.expm1(-gap / self._filter_time()) * (new.position - old.position),
            old.yaw - math.expm1(-gap / _YAW_FILTER) * float(wrap(new.yaw - old.yaw)),
        )

    def send(self, now: float, command: Velocity) -> None:
        """Note the command that holds from `now` [s]."""
        self.command = command
        self._log.add(now, command, self.response)

    def _learn(self, odometry: Odometry, gap: float) -> None:
        calibration = self._calibration
        self.override.update(odometry, gap, self._log, calibration.confirmed_response)
        if self.override.is_active:
            calibration.roll_back()
        else:
            calibration.learn(odometry, self._log)

    def _filter_time(self) -> float:
        """Return the position's time constant [s]. At rest it grows, which gives the mean."""
        stretch = self.override.speedometer.position_noise / _LOW_NOISE
        moving = clip(stretch * _POSITION_FILTER, _POSITION_FILTER, _LONGEST_FILTER)
        return moving + min(self._at_rest_for, _AVERAGING_TIME) * (stretch > 1)

    def _moved(self, placing: ComplexPose, dt: float) -> ComplexPose:
        speed, rate = self.response.to(self.command.capped(self.override.limit))
        heading = placing.yaw + rate * (dt / 2 - self.response.skew)
        return ComplexPose(
            placing.position + speed * dt * cmath.exp(1j * heading), placing.yaw + rate * dt
        )
