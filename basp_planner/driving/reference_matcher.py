"""Compare the vehicle's pose with the reference, and find the point of the plan that it is at.

Usually the vehicle is at the reference's plan time, the time on the trajectory's own axis. It falls
behind when a safety controller holds the base back. `TrajectoryTracker` then uses this module to
move the plan time back to the vehicle, and to tell falling behind from leaving the path.
"""

import math

import numpy as np

from basp_planner.driving.feedback import PoseError
from basp_planner.driving.kinematics import ComplexPose, Velocity
from basp_planner.driving.override import STANDSTILL_SPEED
from basp_planner.driving.pose_predictor import PosePredictor
from basp_planner.driving.reference import ReferenceTrajectory
from basp_planner.driving.time_scaler import ReferenceState

_SEARCH_RANGE = 1.0  # [s] within which the vehicle's place on the plan is sought
_SEARCH_STEP = 0.005  # [s] of plan time, when the reference moves to the vehicle
_NEAREST_POSE_SAMPLES = 51
_TINY_SPEED = 1e-9  # [m/s] guards a division

# How far [m] the reference may be from a base that is held back.
_MAX_LEAD = 0.02
_MAX_LEAD_SETTING_OFF = 0.2
_MAX_LEAD_STOPPING = 0.045


class ReferenceMatcher:
    """A comparison of the predicted pose with the reference, for one control cycle."""

    def __init__(
        self, reference: ReferenceTrajectory, predictor: PosePredictor, state: ReferenceState
    ) -> None:
        self._reference = reference
        self._predictor = predictor
        self._state = state

    def error(self, pose: ComplexPose, plan_time: float) -> PoseError:
        """Return the error from `pose` to the reference at `plan_time` [s].

        If the base's yaw lags more than its position, the yaw is compared that much further on.
        """
        yaw_lookahead = self._state.time_scale * self._predictor.response.extra_turn_lag
        planned_yaw = self._reference.pose(plan_time + yaw_lookahead).yaw
        return PoseError.between(pose, self._reference.pose(plan_time), planned_yaw)

    def path_error(self) -> PoseError:
        """Return the unfiltered pose's error from the nearest of the reference's recent poses."""
        newest = self._state.plan_time
        oldest = newest - _SEARCH_RANGE * self._state.time_scale
        plan_times = np.linspace(oldest, newest, _NEAREST_POSE_SAMPLES).tolist()
        errors = (self.error(self._predictor.unfiltered_pose, time) for time in plan_times)
        return min(errors, key=_size)

    def state_at_vehicle(self) -> ReferenceState:
        """Return the state moved to a base that is held back, and slowed to the command ceiling."""
        plan_time, time_scale, velocity = self._state
        direction = math.copysign(1.0, self._lead(plan_time))
        for _ in range(round(_SEARCH_RANGE / _SEARCH_STEP)):
            if direction * self._lead(plan_time) <= self._allowed_lead(plan_time):
                break
            plan_time -= direction * _SEARCH_STEP
        ceiling = self._predictor.override.command_ceiling
        planned_speed = self._reference.velocity(plan_time).magnitude
        time_scale = min(time_scale, ceiling / max(planned_speed, _TINY_SPEED))
        return ReferenceState(max(plan_time, 0.0), time_scale, velocity.capped(ceiling))

    def _lead(self, plan_time: float) -> float:
        """Return how far [m] the reference at `plan_time` [s] is ahead of the vehicle."""
        error = self.error(self._predictor.pose, plan_time)
        return error.lead(self._reference.velocity(plan_time))

    def _allowed_lead(self, plan_time: float) -> float:
        """Return how far [m] the reference at `plan_time` [s] may be from the vehicle.

        A base may stand only because its commands lie in its dead band. So where the plan crawls,
        the reference may run on further: up to the command ceiling, or down to its next stop.
        """
        override = self._predictor.override
        speed = self._reference.velocity(plan_time).magnitude
        if speed > override.command_ceiling or override.base_speed_limit > STANDSTILL_SPEED:
            return _MAX_LEAD
        is_setting_off = self._reference.velocity(plan_time - _SEARCH_STEP).magnitude < speed
        return _MAX_LEAD_SETTING_OFF if is_setting_off else _MAX_LEAD_STOPPING


def _size(error: PoseError) -> float:
    """Return one length [m] for an error, with its yaw counted as in `Velocity.magnitude`."""
    return Velocity(error.distance, error.yaw).magnitude
