"""Notice when something else slows or stops the base.

A safety controller sits between the follower and the motors, and tells nobody when it steps in.
The only sign is a base that moves slower than its commands should make it.
Speeds here are magnitudes, as in `Command.magnitude`, so that turns on the spot count too.
"""

import math

from basp_planner.driving.kinematics import Odometry
from basp_planner.driving.response_model import CommandHistory, ResponseModel
from basp_planner.driving.speed_estimator import SpeedEstimator

_GRACE = 0.3  # [s] by which the base or its odometry may be later than is known
_SHORTFALL, _SHORTFALL_SHARE = 0.03, 0.08  # [m/s], and of the expected speed: beyond both together
_LEAST_EXPECTED = 0.01  # [m/s] a slower command proves nothing
_RELEASE_TIME = 0.2  # [s] for which the base must keep up again
_HARD_BRAKING = 1.0  # [m/s^2]
_STANDING = 0.02  # [m/s]
_SMOOTHING = 0.15  # [s] time constant of the speed that says so
_MEMORY = 1.5  # [s] an override outlasts a gap in the commands, as at a change of gear


class OverrideMonitor:
    """Compares the measured speed with the one that the commands should give.

    While the base is held back, `limit` is its speed [m/s], and `ceiling` the highest command [m/s].
    Otherwise both are infinite.
    """

    def __init__(self, speedometer: SpeedEstimator, max_speed_lead: float) -> None:
        self.max_speed_lead = max_speed_lead
        self.limit = self.ceiling = math.inf
        self.blocked_for = 0.0  # [s] for which it has stood in spite of its commands
        self.speedometer = speedometer
        self._short_at = -math.inf
        self._was_short = False
        self._short_speed = self._smooth_speed = 0.0

    @property
    def is_active(self) -> bool:
        """Whether the base is held back."""
        return self.limit < math.inf

    def update(
        self, odometry: Odometry, gap: float, log: CommandHistory, response: ResponseModel
    ) -> None:
        """Take a report that comes `gap` [s] after the last."""
        speedometer, stamp = self.speedometer, odometry.stamp
        speedometer.update(odometry)
        expected = log.slowest(stamp - _GRACE, stamp, response).magnitude
        # The poses must bear the twist out, before the commands are cut for it.
        measured = max(speedometer.speed, 0.0 if self.is_active else speedometer.mean_speed)
        is_short = self._falls_short(measured, expected)
        if is_short and self._was_short:  # one report alone may be a glitch
            self._short_at, self._short_speed = stamp, speedometer.speed
        self._was_short = is_short
        if self._short_at == stamp or (self.is_active and not self._is_released(stamp)):
            self.limit, self.ceiling = speedometer.speed, self._highest_command(response)
        else:
            self.limit = self.ceiling = math.inf
        self._time_the_block(is_short, gap)

    def _highest_command(self, response: ResponseModel) -> float:
        # The lead finds out when the base is let go, which one that brakes hard is not.
        is_braking = self.speedometer.deceleration > _HARD_BRAKING
        lead = 0.0 if is_braking else self.max_speed_lead
        return (self.speedometer.final_speed(response.speed_lag) + lead) / response.speed_gain

    def _time_the_block(self, is_short: bool, gap: float) -> None:
        weight = -math.expm1(-gap / _SMOOTHING)
        self._smooth_speed += weight * (self.speedometer.speed - self._smooth_speed)
        if not self.is_active or self._smooth_speed > 2 * _STANDING:
            self.blocked_for = 0.0
        elif is_short and self._smooth_speed < _STANDING:
            self.blocked_for += gap

    def _is_released(self, now: float) -> bool:
        """Whether the base has shown that it may go faster, or has long had no cause to."""
        has_sped_up = self.speedometer.speed > self._short_speed + self.max_speed_lead
        return now - self._short_at > (_RELEASE_TIME if has_sped_up else _MEMORY)

    def _falls_short(self, speed: float, expected: float) -> bool:
        tolerance = _SHORTFALL + _SHORTFALL_SHARE * expected
        if self.is_active:
            tolerance = self.max_speed_lead / 2
        return expected > _LEAST_EXPECTED and speed < expected - min(tolerance, 0.7 * expected)
