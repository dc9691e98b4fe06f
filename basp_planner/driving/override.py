"""Detect an override: something other than the follower that slows or stops the base.

A safety controller sits between the follower and the motors, and tells nobody when it steps in.
The only sign is a base that moves slower than its commands should make it: it is "held back".
`TrajectoryTracker` then keeps its commands just above the measured speed, so that the base does
not leap when it is let go.

Speeds here are magnitudes, as in `Velocity.magnitude`, so that turns on the spot count too.
"""

import math

from basp_planner.driving.kinematics import Odometry
from basp_planner.driving.response_model import CommandHistory, ResponseModel
from basp_planner.driving.speed_estimator import SpeedEstimator

_LATENCY_MARGIN = 0.3  # [s] by which the base or its odometry may be later than the model says
# The base is too slow if it misses the expected speed by more than the sum of these two.
_ABSOLUTE_TOLERANCE = 0.03  # [m/s]
_RELATIVE_TOLERANCE = 0.08  # of the expected speed
_MAX_RELATIVE_TOLERANCE = 0.7  # so that a stop is noticed at a crawl too
_MIN_EXPECTED_SPEED = 0.01  # [m/s] a slower command proves nothing

_RELEASE_TIME = 0.2  # [s] for which a base that has sped up must keep up with its commands
_IDLE_RELEASE_TIME = 1.5  # [s] otherwise; it outlasts a gap in the commands, as at a change of gear
_HARD_BRAKING = 1.0  # [m/s^2]

STANDSTILL_SPEED = 0.02  # [m/s] below which a base that is held back stands
_MOVING_SPEED = 2 * STANDSTILL_SPEED  # [m/s] above which it moves again
_STANDSTILL_TIME_CONSTANT = 0.15  # [s] of the filtered speed that is compared with those


class OverrideMonitor:
    """A detector that compares the measured speed with the one that the commands should give.

    The override is active from `_hold_back` until `_release`.

    Attributes:
        speed_estimator: Measures the base's speed.
        base_speed_limit: The speed [m/s] that the base is held to. Infinite with no override.
        command_ceiling: The highest command [m/s] to send. Infinite with no override.
        blocked_for: The time [s] for which the base has stood in spite of its commands.
    """

    def __init__(self, speed_estimator: SpeedEstimator, max_speed_lead: float) -> None:
        """During an override, commands may exceed the measured speed by `max_speed_lead` [m/s]."""
        self.speed_estimator = speed_estimator
        self.base_speed_limit = math.inf
        self.command_ceiling = math.inf
        self.blocked_for = 0.0
        self._max_speed_lead = max_speed_lead
        self._was_too_slow = False  # in the last report
        self._confirmed_at = -math.inf  # [s] when it was last too slow in two reports in a row
        self._confirmed_speed = 0.0  # [m/s] its speed then
        self._filtered_speed = 0.0  # [m/s]

    @property
    def is_active(self) -> bool:
        """Whether the base is held back."""
        return self.base_speed_limit < math.inf

    def update(
        self, odometry: Odometry, interval: float, history: CommandHistory, response: ResponseModel
    ) -> None:
        """Take a report that comes `interval` [s] after the last."""
        now = odometry.stamp
        self.speed_estimator.update(odometry)
        expected = history.slowest_velocity(now - _LATENCY_MARGIN, now, response).magnitude
        is_too_slow = self._is_too_slow(expected)
        if is_too_slow and self._was_too_slow:  # one report alone may be a glitch
            self._confirmed_at = now
            self._confirmed_speed = self.speed_estimator.speed
        self._was_too_slow = is_too_slow

        if self._confirmed_at == now or (self.is_active and not self._has_ended(now)):
            self._hold_back(response)
        else:
            self._release()
        self._update_blocked_time(is_too_slow, interval)

    def _hold_back(self, response: ResponseModel) -> None:
        estimator = self.speed_estimator
        # The lead finds out when the base is let go, which one that brakes hard is not.
        is_braking_hard = estimator.deceleration > _HARD_BRAKING
        lead = 0.0 if is_braking_hard else self._max_speed_lead
        final_speed = estimator.final_speed(response.speed_lag)
        self.base_speed_limit = estimator.speed
        self.command_ceiling = (final_speed + lead) / response.speed_gain

    def _release(self) -> None:
        self.base_speed_limit = math.inf
        self.command_ceiling = math.inf

    def _is_too_slow(self, expected: float) -> bool:
        """Whether the base falls short of the `expected` speed [m/s]."""
        measured = self.speed_estimator.speed
        if self.is_active:
            tolerance = self._max_speed_lead / 2
        else:
            # The poses must bear the twist out, before the commands are cut for it.
            measured = max(measured, self.speed_estimator.speed_from_poses)
            tolerance = _ABSOLUTE_TOLERANCE + _RELATIVE_TOLERANCE * expected
        tolerance = min(tolerance, _MAX_RELATIVE_TOLERANCE * expected)
        return expected > _MIN_EXPECTED_SPEED and measured < expected - tolerance

    def _has_ended(self, now: float) -> bool:
        """Whether the base has shown that it may go faster, or has long not been asked to."""
        has_sped_up = self.speed_estimator.speed > self._confirmed_speed + self._max_speed_lead
        return now - self._confirmed_at > (_RELEASE_TIME if has_sped_up else _IDLE_RELEASE_TIME)

    def _update_blocked_time(self, is_too_slow: bool, interval: float) -> None:
        weight = -math.expm1(-interval / _STANDSTILL_TIME_CONSTANT)
        self._filtered_speed += weight * (self.speed_estimator.speed - self._filtered_speed)
        if not self.is_active or self._filtered_speed > _MOVING_SPEED:
            self.blocked_for = 0.0
        elif is_too_slow and self._filtered_speed < STANDSTILL_SPEED:
            self.blocked_for += interval
