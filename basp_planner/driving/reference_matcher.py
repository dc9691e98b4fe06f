"""Compare the vehicle with its plan, and keep the plan's clock with a base that is held back."""

import math

import numpy as np

from basp_planner.driving.feedback import PoseError
from basp_planner.driving.kinematics import ComplexPose, Velocity
from basp_planner.driving.pose_predictor import PosePredictor
from basp_planner.driving.reference import ReferenceTrajectory
from basp_planner.driving.time_scaler import ReferenceState

_STEP, _REACH = 0.005, 1.0  # [s] of the plan, in a search for the vehicle's place on it
_STANDING = 0.02  # [m/s]
# How far [m] the plan may be from a base that is held back: in general, and where the plan crawls.
_HELD_LEAD = 0.02
_SETTING_OFF_LEAD = 0.2
_STOPPING_LEAD = 0.045


class ReferenceMatcher:
    """The vehicle that `observer` follows, held against `reference` at one moment's `progress`."""

    def __init__(
        self, reference: ReferenceTrajectory, observer: PosePredictor, progress: ReferenceState
    ) -> None:
        self._reference, self._observer, self._progress = reference, observer, progress

    def error(self, placing: ComplexPose, clock: float) -> PoseError:
        """Return the error from `placing` to the plan at `clock` [s]."""
        skew = self._progress.pace * self._observer.response.skew
        yaw = self._reference.placing(clock + skew).yaw
        return PoseError.between(placing, self._reference.placing(clock), yaw)

    def deviation(self) -> PoseError:
        """Return the last report's error, from the nearest of the poses just behind the plan's."""
        clock, pace, _ = self._progress
        clocks = np.linspace(clock - _REACH * pace, clock, 51).tolist()
        errors = (self.error(self._observer.reported, each) for each in clocks)
        return min(errors, key=lambda error: Velocity(error.distance, error.yaw).magnitude)

    def held_back(self) -> ReferenceState:
        """Return the progress with its clock at the base, and no faster than the override lets it."""
        clock, pace, rates = self._progress
        direction = math.copysign(1.0, self._lead(clock))
        for _ in range(round(_REACH / _STEP)):
            if direction * self._lead(clock) <= self._allowed_lead(clock):
                break
            clock -= direction * _STEP
        ceiling = self._observer.override.ceiling
        pace = min(pace, ceiling / max(self._reference.rates(clock).magnitude, 1e-9))
        return ReferenceState(max(clock, 0.0), pace, rates.capped(ceiling))

    def _lead(self, clock: float) -> float:
        """Return how far [m] the plan at `clock` [s] is ahead of the vehicle."""
        return self.error(self._observer.placing, clock).lead(self._reference.rates(clock))

    def _allowed_lead(self, clock: float) -> float:
        """Return how far [m] the plan at `clock` [s] may be from the vehicle.

        A base may stand only because its commands lie in its dead band.
        So the plan runs on through a crawl: up to the whole ceiling, or down to its next stop.
        """
        override, rates = self._observer.override, self._reference.rates
        speed = rates(clock).magnitude
        if speed > override.ceiling or override.limit > _STANDING:
            return _HELD_LEAD
        is_setting_off = rates(clock - _STEP).magnitude < speed
        return _SETTING_OFF_LEAD if is_setting_off else _STOPPING_LEAD
