"""The trajectory-tracking controller, which computes one velocity command in each control cycle.

It keeps to the plan's path, but chooses its own speed along it. Plan time is the time on the
trajectory's own axis, and the time scale is the rate at which that passes, where 1 is as planned.
The reference is the point of the plan at the present plan time.

Each `step` does this:

1. `PosePredictor` tells where the commands already sent will take the base.
2. The plan time advances. If a safety controller holds the base back, it waits for the base.
3. `TimeScaler` chooses the time scale, which gives the feedforward velocity.
4. `feedback` adds corrections for the error between the predicted pose and the reference.
5. `limit_velocity` saturates the sum.

For a vehicle with a steered wheel, `SteeringController` takes the place of step 4, and has the last
word on the command. For one with a `max_jerk`, `SpeedGovernor` chooses the speed in steps 3 to 5.
`Follower` decides what is tracked, and when to brake.
"""

import math
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from basp_planner.driving import feedback
from basp_planner.driving.active_limits import ActiveLimits
from basp_planner.driving.feedback import PoseError
from basp_planner.driving.kinematics import ZERO_VELOCITY, Odometry, Velocity
from basp_planner.driving.path_constraints import UNCONSTRAINED, PathConstraints
from basp_planner.driving.pose_predictor import PosePredictor
from basp_planner.driving.reference import ReferenceTrajectory
from basp_planner.driving.reference_matcher import ReferenceMatcher
from basp_planner.driving.settling import SettlingPhase, SettlingTimer
from basp_planner.driving.steering.controller import SteeringController
from basp_planner.driving.steering.reference import SteeredReference
from basp_planner.driving.time_scale_limit import MAX_TIME_SCALE
from basp_planner.driving.time_scaler import Cycle, ReferenceState, TimeScaleCaps, TimeScaler
from basp_planner.driving.velocity_limits import clip, limit_velocity, limit_yaw_rate
from basp_planner.model.trajectory import Trajectory
from basp_planner.model.vehicle import Vehicle

if TYPE_CHECKING:
    from basp_planner.driving.jerk.governor import SpeedGovernor

# Positioning ends within these errors, or after this time.
_POSITIONED_ALONG = 0.005  # [m]
_POSITIONED_YAW = 0.02  # [rad]
_POSITIONING_TIMEOUT = 4.0  # [s]

_MAX_INITIAL_TIME_SCALE = 2.0  # for a vehicle that is faster than its trajectory's start
_FULL_TIME_SCALE = 0.999 * MAX_TIME_SCALE  # from which the vehicle counts as driving as planned
_CURVATURE_GAIN_STEP = 0.02  # a change in the estimate that is worth a new TimeScaler
_CRAWL_SPEED = 0.02  # [m/s] that feedback may command where the plan itself is slower
_MIN_COMPARABLE_RATE = 0.02  # [m/s or rad/s] of the plan, for a time scale to be read from it
_GAIN_RESERVE = 0.3  # of a deficit in the speed gain, kept back to brake with when that ends


class SplicePoint(NamedTuple):
    """A point ahead on the trajectory at which a new route can take over."""

    sample: int  # an index into the trajectory
    time_scale: float  # at which the vehicle will pass it


class TrajectoryTracker:
    """The controller that drives one trajectory, and any that continue it, until the vehicle rests.

    Attributes:
        predictor: Observes the base.
        error: The error of the filtered pose from the reference.
        unfiltered_error: The same by the last odometry alone.
        is_braking: Whether `brake` has been called.
        steering: The controller of the steered wheel, if the vehicle has one.
    """

    def __init__(
        self,
        trajectory: Trajectory,
        vehicle: Vehicle,
        predictor: PosePredictor,
        age: float,
        goal_tolerance: float,
    ) -> None:
        """Start on a trajectory that began `age` [s] ago, to end within `goal_tolerance` [m]."""
        self.predictor = predictor
        self.error = PoseError()
        self.unfiltered_error = PoseError()
        self.is_braking = False
        self.steering: SteeringController | None = None
        self._trajectory = trajectory
        self._goal_tolerance = goal_tolerance
        self._limits = ActiveLimits(vehicle)
        self._speed_cap = math.inf  # [m/s]
        self._settling = SettlingTimer()
        self._scaler = self._new_scaler(self._new_reference(), UNCONSTRAINED)
        self._state = self._initial_state(age)
        self._is_urgent = False  # it brakes for a fault, with no regard for the jerk
        self._governor: SpeedGovernor | None = None
        self._choose_governor()

    def _initial_state(self, age: float) -> ReferenceState:
        """Start at the beginning from rest, or else where the plan has got to by now."""
        starts_moving = self._trajectory.speed[0] != 0
        plan_time = max(age, 0.0) + self.predictor.response.total_lag if starts_moving else 0.0
        planned_speed = self._scaler.reference.velocity(plan_time).speed
        velocity = self.predictor.last_command
        time_scale = 0.0
        if planned_speed != 0:
            time_scale = clip(velocity.speed / planned_speed, 0.0, _MAX_INITIAL_TIME_SCALE)
        return ReferenceState(plan_time, time_scale, velocity)

    # Progress

    @property
    def plan_time(self) -> float:
        """The plan time [s] that the commands have got to."""
        return min(self._state.plan_time, self._scaler.reference.duration)

    @property
    def vehicle_plan_time(self) -> float:
        """The plan time [s] that the vehicle has got to. It trails the commands by the base's lag."""
        return self._state.plan_time - self.predictor.response.total_lag * self._state.time_scale

    @property
    def s(self) -> float:
        """The distance [m] along the trajectory that the vehicle has got to."""
        return self._scaler.reference.distance(self.vehicle_plan_time)

    @property
    def time_remaining(self) -> float:
        """The time [s] that the plan needs from here."""
        plan_time_left = self._scaler.reference.duration - self.plan_time
        return plan_time_left / MAX_TIME_SCALE + self.predictor.response.total_lag

    @property
    def is_finished(self) -> bool:
        """Whether the vehicle has settled at the end, or has stopped after braking."""
        if self.is_braking:
            return self._settling.holding_for > self.predictor.response.total_lag
        is_at_end = self.plan_time == self._scaler.reference.duration and self._speed_cap > 0
        return is_at_end and self._settling.holding_for > self.predictor.settling_time

    def path_error(self) -> PoseError:
        """Return how far the last report is from the path. Being behind on it does not count."""
        return self._matcher().path_error()

    # Changes of speed

    def brake(self, is_urgent: bool = False) -> None:
        """Brake along the path to a standstill, for good. An urgent stop ignores `max_jerk`."""
        self.is_braking = True
        if is_urgent:
            self._is_urgent = True
            self._choose_governor()

    def note_closure(self, s: float) -> None:
        """Note a closed or changed edge from `s` [m] on. To stop short of it, the jerk gives way."""
        if self._governor:
            self._governor.closure = min(self._governor.closure, s)

    def cap_speed(self, cap: float) -> None:
        """Drive no faster than `cap` [m/s]. Zero holds the vehicle, turning included."""
        if self._speed_cap == 0 and cap > 0:  # it may have been held before it was in position
            self._settling.restart()
        self._speed_cap = cap

    def set_vehicle(self, vehicle: Vehicle) -> bool:
        """Keep these speeds and accelerations. Return False if it is too fast to do so at once."""
        if not self._limits.change_rate_limits(vehicle):
            return True
        self._choose_governor()
        self._scaler = self._new_scaler(self._scaler.reference, self._scaler.constraints)
        return not (self._limits.is_in_handover and self._scaler.is_too_fast(self._state))

    def set_constraints(self, constraints: PathConstraints) -> bool:
        """Obey these in place of the last. Return False if it is too late to obey them in full."""
        if constraints != self._scaler.constraints:
            self._scaler = self._new_scaler(self._scaler.reference, constraints)
        return not self._scaler.is_too_fast(self._state)

    # Changes of trajectory

    def splice_point(self, lookahead: float) -> SplicePoint | None:
        """Return the first sample that is `lookahead` [s] of driving away, unless it stops before."""
        if self._is_stopping:
            return None
        caps = self._caps(fraction=1.0)
        if self._governor:
            ahead = self._governor.forecast(self._state, lookahead, self._cycle(caps))
        else:
            ahead = self._scaler.forecast(self._state, lookahead, caps)
        sample = int(np.searchsorted(self._trajectory.t, ahead.plan_time))
        if sample == len(self._trajectory.t):
            return None
        time_scale = ahead.time_scale
        if not self._scaler.is_too_fast(ahead):
            time_scale = min(time_scale, self._scaler.limit.at(float(self._trajectory.t[sample])))
        return SplicePoint(sample, 1.0 if time_scale > _FULL_TIME_SCALE else time_scale)

    @property
    def may_splice_further_ahead(self) -> bool:
        """Whether a splice point that the planner has refused may do if it is further ahead.

        A route with a jerk limit starts with no acceleration, so it cannot take over in mid-braking.
        """
        if self._governor is None:
            return False
        s = self._scaler.reference.distance(self.plan_time)
        return self._governor.has_time_to_plan(s, self._limits.target)

    def switch_to_spliced(
        self, trajectory: Trajectory, start_time: float, time_scale: float, vehicle: Vehicle
    ) -> None:
        """Continue on a trajectory that was planned for `vehicle`.

        It begins as the present one does from the plan time `start_time` [s], at `time_scale`.
        """
        old = self._state
        plan_time = (old.plan_time - start_time) / time_scale
        self._state = ReferenceState(plan_time, old.time_scale / time_scale, old.velocity)
        self._limits.change_with_path(vehicle)
        self._choose_governor()
        if self._governor:
            self._governor.note_splice()
        self._load(trajectory)

    def switch_to_extended(self, trajectory: Trajectory, plan_time: float) -> None:
        """Continue on a longer trajectory along the same path, from its `plan_time` [s]."""
        self._load(trajectory)
        velocity = self._state.velocity
        planned = self._scaler.reference.velocity(plan_time)
        if abs(planned.speed) > _MIN_COMPARABLE_RATE:
            time_scale = clip(velocity.speed / planned.speed, 0.0, 1.0)
        elif abs(planned.angular_speed) > _MIN_COMPARABLE_RATE:
            time_scale = clip(velocity.angular_speed / planned.angular_speed, 0.0, 1.0)
        else:
            time_scale = self._state.time_scale
        self._state = ReferenceState(plan_time, time_scale, velocity)
        self._settling.restart()

    def _load(self, trajectory: Trajectory) -> None:
        self._trajectory = trajectory
        self._scaler = self._new_scaler(self._new_reference(), self._scaler.constraints)

    def _new_reference(self) -> ReferenceTrajectory:
        """Return the reference for the trajectory, and steer along it if there is a wheel."""
        vehicle = self._limits.target
        if vehicle.wheelbase is None:
            self.steering = None
            return ReferenceTrajectory(self._trajectory, vehicle)
        reference = SteeredReference(self._trajectory, vehicle)
        self.steering = SteeringController(
            reference, vehicle.wheelbase, self.predictor, self.steering
        )
        return reference

    def _new_scaler(
        self, reference: ReferenceTrajectory, constraints: PathConstraints
    ) -> TimeScaler:
        curvature_gain = self.predictor.response.curvature_gain
        return TimeScaler(reference, self._limits.target, constraints, curvature_gain)

    def _choose_governor(self) -> None:
        """Have a governor for as long as there is a jerk to keep."""
        if self._limits.target.max_jerk is None or self._is_urgent:
            self._governor = None
        elif self._governor is None:
            from basp_planner.driving.jerk.governor import SpeedGovernor

            speed = self.predictor.last_command.speed
            self._governor = SpeedGovernor(speed, self.predictor.last_acceleration)

    # The control cycle

    def step(self, now: float, dt: float, odometry: Odometry | None) -> Velocity:
        """Advance by `dt` [s] and return the command. With no odometry, it dead-reckons."""
        self.predictor.advance(now, dt, odometry)
        self._follow_curvature_gain()
        self._advance_plan_time(dt)
        self._measure_errors()
        self._complete_handover_if_slow_enough()

        limits = self._limits.for_commands
        if self.steering:
            self._aim_wheel(self.steering, now, dt, odometry)
        caps = self._caps(self._speed_fraction())
        if self._governor:
            self._state = self._governor.rescaled(self._state, dt, self._cycle(caps))
        else:
            self._state = self._scaler.rescaled(self._state, dt, caps, limits)
        self._settling.note_reference(self._state.time_scale == 0, dt)
        wanted = ZERO_VELOCITY if self._should_hold() else self._control_law(dt)

        # Dropping to the speed that the base already has is no braking, so it needs no ramp.
        ceiling = self.predictor.override.command_ceiling
        last = self.predictor.last_command.capped(ceiling)
        wanted = wanted.capped(ceiling)
        if self._governor:
            speed = self._governor.speed(self._creep_distance(), dt, self._cycle(caps))
            command = limit_yaw_rate(limits, Velocity(speed, wanted.angular_speed), last, dt)
        else:
            command = limit_velocity(limits, wanted, last, dt)
        if self.steering:
            command = self.steering.fit(command, last, limits, dt)
        if self._governor:
            self._governor.note_command(command.speed)
        self._settling.note_command(command == ZERO_VELOCITY, dt)
        self.predictor.record_command(now, command)
        if self.steering:
            return self.steering.for_base(command)
        return command

    def _aim_wheel(
        self, steering: SteeringController, now: float, dt: float, odometry: Odometry | None
    ) -> None:
        """Steer, unless the vehicle has been stopped or has arrived."""
        if odometry is not None:
            self.predictor.wheel.note_report(odometry)
        is_at_end = self.plan_time == self._scaler.reference.duration
        if self._state.time_scale == 0 and (self._is_stopping or is_at_end):
            steering.keep_angle()
        else:
            steering.aim(now, dt, self._state, self.error, self._limits.for_commands)

    @property
    def _is_stopping(self) -> bool:
        return self.is_braking or self._speed_cap == 0

    def _matcher(self) -> ReferenceMatcher:
        return ReferenceMatcher(self._scaler.reference, self.predictor, self._state)

    def _caps(self, fraction: float) -> TimeScaleCaps:
        return TimeScaleCaps(fraction, self._speed_cap, self.predictor.override.command_ceiling)

    def _cycle(self, caps: TimeScaleCaps) -> Cycle:
        speed_gain = self.predictor.response.speed_gain
        return Cycle(self._scaler, self._limits, caps, speed_gain, self.is_braking)

    def _creep_distance(self) -> float:
        """Return how far [m] the governor is to move the vehicle to a reference that does not drive."""
        if self._is_stopping or self._state.velocity.speed != 0 or self._should_hold():
            return 0.0
        if self.steering and not self.steering.can_creep(self._state):
            return 0.0
        return self.error.along

    def _follow_curvature_gain(self) -> None:
        change = self.predictor.response.curvature_gain - self._scaler.curvature_gain
        if abs(change) > _CURVATURE_GAIN_STEP:
            self._scaler = self._new_scaler(self._scaler.reference, self._scaler.constraints)

    def _advance_plan_time(self, dt: float) -> None:
        plan_time, time_scale, velocity = self._state
        if self.steering:
            correction = self.steering.plan_time_correction(self.error, self._state)
        else:
            correction = feedback.plan_time_correction(self.error, velocity.speed)
        rate = time_scale * self.predictor.response.speed_gain * (1 + correction)
        self._state = ReferenceState(plan_time + rate * dt, time_scale, velocity)
        if self.predictor.override.is_active:
            self._state = self._matcher().state_at_vehicle()

    def _measure_errors(self) -> None:
        matcher = self._matcher()
        self.error = matcher.error(self.predictor.pose, self._state.plan_time)
        self.unfiltered_error = matcher.error(self.predictor.unfiltered_pose, self._state.plan_time)

    def _complete_handover_if_slow_enough(self) -> None:
        if not self._limits.is_in_handover:
            return
        governor = self._governor
        if governor and not governor.can_keep_target(self._state, self._cycle(self._caps(1.0))):
            return
        if self._state.time_scale <= self._scaler.limit.at(self._state.plan_time):
            self._limits.complete_handover()

    def _speed_fraction(self) -> float:
        """Return the fraction of the highest time scale to aim at."""
        if self.is_braking:
            return 0.0
        for_wheel = self.steering.speed_fraction if self.steering else 1.0
        if for_wheel == 0:
            return 0.0
        if self._scaler.reference.velocity(self.plan_time) == ZERO_VELOCITY:
            return 1.0  # a planned wait takes its time, wherever the vehicle stands
        # Neither the commands nor what the base makes of them may exceed the plan.
        gain_compensation = 1 / max(self.predictor.response.speed_gain, 1.0)
        reserve = _GAIN_RESERVE * self.predictor.gain_deficit
        return feedback.slowdown_factor(self.error) * gain_compensation * (1 - reserve) * for_wheel

    def _control_law(self, dt: float) -> Velocity:
        """Return feedforward plus feedback, corrected for the base's gains and bias."""
        response = self.predictor.response
        vehicle = self._limits.target
        if self.steering:
            crawl_speed = None if self._is_stopping else min(_CRAWL_SPEED, self._speed_cap)
            return self.steering.wanted_velocity(self._state, self.error, vehicle, crawl_speed)
        plan_time, time_scale, feedforward = self._state

        speed = feedforward.speed
        if not self._is_stopping:
            # Never faster than planned: the plan knows of limits that the follower does not.
            max_speed = max(abs(speed) / MAX_TIME_SCALE, min(_CRAWL_SPEED, self._speed_cap))
            speed += feedback.speed_correction(self.error, speed, vehicle)
            speed = clip(speed, -max_speed, max_speed)

        lookahead = time_scale * (dt / 2 + response.extra_turn_lag)
        planned = self._scaler.reference.velocity(plan_time + lookahead)
        bias = response.curvature_bias * speed
        yaw_rate = response.speed_gain * (time_scale * planned.angular_speed - bias)
        yaw_rate += feedback.yaw_rate_correction(self.error, speed, vehicle)
        return Velocity(speed, yaw_rate / response.turn_gain)

    def _should_hold(self) -> bool:
        """Whether the reference stands, and feedback has nothing more to do."""
        phase = self._settling.phase
        if phase is SettlingPhase.TRACKING:
            return False
        if phase is SettlingPhase.HOLDING or self._is_stopping:
            return True
        return self._has_positioning_timed_out() or self._is_in_position()

    def _has_positioning_timed_out(self) -> bool:
        """Whether to give up positioning. A base that is held back short of its goal is waited for."""
        if self.predictor.override.is_active and self.error.distance > self._goal_tolerance:
            return False
        return self._settling.reference_stopped_for > _POSITIONING_TIMEOUT

    def _is_in_position(self) -> bool:
        """Whether each error is small, or is one that this vehicle cannot close from rest."""
        vehicle = self._limits.target
        if self.steering:  # it can only roll the way that its wheel points
            lead = self.steering.wheel_error(self.error, self._state.plan_time).along
            is_past = lead < 0 and not self.steering.can_back_up(vehicle)
            return abs(lead) <= _POSITIONED_ALONG or is_past
        cannot_back_up = self.error.along < 0 and vehicle.max_reverse_speed == 0
        is_placed = abs(self.error.along) <= _POSITIONED_ALONG or cannot_back_up
        is_aligned = abs(self.error.yaw) <= _POSITIONED_YAW or not vehicle.turn_in_place
        return is_placed and is_aligned
