"""Drive one trajectory: pace it, add feedback, and keep the vehicle's limits."""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from basp_planner.driving import feedback
from basp_planner.driving.feedback import PoseError
from basp_planner.driving.kinematics import ZERO_VELOCITY, Odometry, Velocity
from basp_planner.driving.path_constraints import UNCONSTRAINED, PathConstraints
from basp_planner.driving.pose_predictor import PosePredictor
from basp_planner.driving.reference import ReferenceTrajectory
from basp_planner.driving.reference_matcher import ReferenceMatcher
from basp_planner.driving.time_scale_limit import MAX_TIME_SCALE
from basp_planner.driving.time_scaler import ReferenceState, TimeScaleCaps, TimeScaler
from basp_planner.driving.velocity_limits import clip, limit_velocity
from basp_planner.model.conditions import RATE_LIMITS
from basp_planner.model.trajectory import Trajectory
from basp_planner.model.vehicle import Vehicle

_SETTLED_ALONG, _SETTLED_YAW = 0.005, 0.02  # [m], [rad]
_SETTLE_TIME = 4.0  # [s]
_GRIP_STEP = 0.02  # a change in the estimate that is worth a new envelope
_FULL_PACE = 0.999 * MAX_TIME_SCALE
_CRAWL = 0.02  # [m/s] allowed where the plan itself is slower
_GAIN_RESERVE = 0.3  # of a shortfall in the gain, kept back to brake with when that ends
# Until the vehicle is slow enough for lower values of these, it needs the old to keep to its path.
_PATH_KEEPING_LIMITS = (
    "max_deceleration",
    "max_lateral_acceleration",
    "max_angular_speed",
    "max_angular_acceleration",
)


class SplicePoint(NamedTuple):
    """A sample of a trajectory, and the share of its planned speed at which it will be passed."""

    sample: int
    pace: float


class TrajectoryTracker:
    """Drives `path`, which began `age` [s] ago, to within `goal_tolerance` [m] of its end.

    Setting `braking` stops it for good.
    The plan's clock waits for a base that something else holds back, so that is no error.
    """

    def __init__(
        self,
        path: Trajectory,
        vehicle: Vehicle,
        observer: PosePredictor,
        age: float,
        goal_tolerance: float,
    ) -> None:
        self._goal_tolerance = goal_tolerance
        self._path, self._vehicle, self.observer = path, vehicle, observer
        self._command_limits = vehicle  # wider than those of the vehicle just after a change
        clock = max(age, 0.0) + observer.response.lag if path.speed[0] else 0.0
        self._pacer = self._pacer_for(ReferenceTrajectory(path, vehicle), UNCONSTRAINED)
        planned, rates = self._pacer.reference.rates(clock), observer.command
        pace = clip(rates.speed / planned.speed, 0.0, 2.0) if planned.speed else 0.0
        self._progress = ReferenceState(clock, pace, rates)
        self.error = self.reported_error = PoseError()  # filtered, and by the last odometry alone
        self.braking, self.speed_cap = False, math.inf
        self._settling = self._still = 0.0  # [s] since the clock stopped, and the commands did

    @property
    def clock(self) -> float:
        """The time [s] of the trajectory that the commands have got to."""
        return min(self._progress.clock, self._pacer.reference.end)

    @property
    def reached(self) -> float:
        """The time [s] of the trajectory that the vehicle has got to."""
        return self._progress.clock - self.observer.response.lag * self._progress.pace

    @property
    def s(self) -> float:
        """How far [m] along the trajectory the vehicle is."""
        return self._pacer.reference.distance(self.reached)

    @property
    def time_remaining(self) -> float:
        """The time [s] that the plan needs from here."""
        return (
            self._pacer.reference.end - self.clock
        ) / MAX_TIME_SCALE + self.observer.response.lag

    @property
    def finished(self) -> bool:
        """Whether the vehicle has settled at the end, or has stopped after braking."""
        if self.braking:
            return self._still > self.observer.response.lag
        is_at_end = self.clock == self._pacer.reference.end and self.speed_cap > 0
        return is_at_end and self._still > self.observer.settling_time

    def set_vehicle(self, vehicle: Vehicle) -> bool:
        """Keep these limits from now on. Return False if it is too fast for them to hold at once.

        Limits that need another path, as when reversing is forbidden, come with that path in `swap`.
        """
        rates = {name: getattr(vehicle, name) for name in RATE_LIMITS}
        rates["max_reverse_speed"] = vehicle.max_reverse_speed or self._vehicle.max_reverse_speed
        if (vehicle := replace(self._vehicle, **rates)) == self._vehicle:
            return True
        old = self._command_limits
        wider = {name: max(rates[name], getattr(old, name)) for name in _PATH_KEEPING_LIMITS}
        self._vehicle, self._command_limits = vehicle, replace(vehicle, **wider)
        self._pacer = self._pacer_for(self._pacer.reference, self._pacer.restraint)
        return self._command_limits == vehicle or not self._pacer.is_too_fast(self._progress)

    def restrain(self, restraint: PathConstraints) -> bool:
        """Obey `restraint` in place of the last. Return False if it is too late to, in full."""
        if restraint != self._pacer.restraint:
            self._pacer = self._pacer_for(self._pacer.reference, restraint)
        return not self._pacer.is_too_fast(self._progress)

    def joint(self, lead: float) -> SplicePoint | None:
        """Return the first sample that is `lead` [s] of driving away, unless it stops before."""
        if self.speed_cap == 0:
            return None
        ahead = self._pacer.forecast(self._progress, lead, self._allowance(1.0))
        sample = int(np.searchsorted(self._path.t, ahead.clock))
        if sample == len(self._path.t):
            return None
        allowed = self._pacer.envelope.pace(float(self._path.t[sample]))
        pace = ahead.pace if self._pacer.is_too_fast(ahead) else min(ahead.pace, allowed)
        return SplicePoint(sample, 1.0 if pace > _FULL_PACE else pace)

    def swap(self, path: Trajectory, since: float, pace: float, vehicle: Vehicle) -> None:
        """Continue on a trajectory that starts as the present one from `since` [s], at `pace`."""
        old = self._progress
        self._progress = ReferenceState((old.clock - since) / pace, old.pace / pace, old.rates)
        self._path, self._vehicle = path, vehicle
        self._pacer = self._pacer_for(
            ReferenceTrajectory(path, self._vehicle), self._pacer.restraint
        )

    def resume(self, path: Trajectory, clock: float) -> None:
        """Continue on a trajectory that is at `clock` [s] where the commands have got to."""
        self._path, (_, pace, rates) = path, self._progress
        self._pacer = self._pacer_for(
            ReferenceTrajectory(path, self._vehicle), self._pacer.restraint
        )
        for actual, planned in zip(rates, self._pacer.reference.rates(clock), strict=True):
            if abs(planned) > _CRAWL:
                pace = clip(actual / planned, 0.0, 1.0)
                break
        self._progress, self._settling, self._still = ReferenceState(clock, pace, rates), 0.0, 0.0

    def step(self, now: float, dt: float, odometry: Odometry | None) -> Velocity:
        """Advance by `dt` [s] and return the command. With no odometry, it reckons its pose."""
        self.observer.advance(now, dt, odometry)
        if abs(self.observer.response.grip - self._pacer.grip) > _GRIP_STEP:
            self._pacer = self._pacer_for(self._pacer.reference, self._pacer.restraint)
        self._advance_clock(dt)
        override = self.observer.override
        if override.is_active:
            self._progress = self._alignment().held_back()
        self._measure()
        self._adopt_limits()
        allowance = self._allowance(self._throttle())
        self._progress = self._pacer.paced(self._progress, dt, allowance, self._command_limits)
        self._settling = self._settling + dt if self._progress.pace == 0 else 0.0
        wanted = ZERO_VELOCITY if self._settling and self._is_settled() else self._wanted(dt)
        # Dropping to the speed that the base already has is no braking, so it needs no ramp.
        last = self.observer.command.capped(override.ceiling)
        command = limit_velocity(self._command_limits, wanted.capped(override.ceiling), last, dt)
        self._still = self._still + dt if self._settling and command == ZERO_VELOCITY else 0.0
        self.observer.send(now, command)
        return command

    def cap_speed(self, cap: float) -> None:
        """Drive no faster than `cap` [m/s]. Zero holds the vehicle, turning included."""
        if self.speed_cap == 0 and cap > 0:  # it may have been held before it had settled
            self._settling = self._still = 0.0
        self.speed_cap = cap

    def deviation(self) -> PoseError:
        """Return how far the last report is from the path. Being behind on it does not count."""
        return self._alignment().deviation()

    def _alignment(self) -> ReferenceMatcher:
        return ReferenceMatcher(self._pacer.reference, self.observer, self._progress)

    def _adopt_limits(self) -> None:
        if self._command_limits is not self._vehicle:
            clock, pace, _ = self._progress
            if pace <= self._pacer.envelope.pace(clock):
                self._command_limits = self._vehicle

    def _allowance(self, throttle: float) -> TimeScaleCaps:
        return TimeScaleCaps(throttle, self.speed_cap, self.observer.override.ceiling)

    def _pacer_for(self, reference: ReferenceTrajectory, restraint: PathConstraints) -> TimeScaler:
        return TimeScaler(reference, self._vehicle, restraint, self.observer.response.grip)

    def _advance_clock(self, dt: float) -> None:
        clock, pace, rates = self._progress
        rate = (
            pace * self.observer.response.speed_gain * (1 + feedback.slip(self.error, rates.speed))
        )
        self._progress = ReferenceState(clock + rate * dt, pace, rates)

    def _measure(self) -> None:
        alignment, clock = self._alignment(), self._progress.clock
        self.error = alignment.error(self.observer.placing, clock)
        self.reported_error = alignment.error(self.observer.reported, clock)

    @property
    def _is_stopping(self) -> bool:
        return self.braking or self.speed_cap == 0

    def _throttle(self) -> float:
        if self.braking:
            return 0.0
        if self._pacer.reference.rates(self.clock) == ZERO_VELOCITY:
            return 1.0  # a wait takes its time, wherever the vehicle stands
        # Neither the commands nor what the base makes of them may exceed the plan.
        share = 1 / max(self.observer.response.speed_gain, 1.0)
        reserve = _GAIN_RESERVE * self.observer.gain_shortfall
        return feedback.throttle(self.error) * share * (1 - reserve)

    def _wanted(self, dt: float) -> Velocity:
        response, (clock, pace, rates) = self.observer.response, self._progress
        speed = rates.speed
        if not self._is_stopping:
            # Never faster than planned: the plan knows of limits that the follower does not.
            most = max(abs(speed) / MAX_TIME_SCALE, min(_CRAWL, self.speed_cap))
            speed = clip(speed + feedback.creep(self.error, speed, self._vehicle), -most, most)
        planned = self._pacer.reference.rates(clock + pace * (dt / 2 + response.skew))
        rate = response.speed_gain * (pace * planned.angular_speed - response.veer * speed)
        rate += feedback.steering(self.error, speed, self._vehicle)
        return Velocity(speed, rate / response.turn_gain)

    def _is_settled(self) -> bool:
        if self._is_stopping or self._still:
            return True
        is_short = self.error.distance > self._goal_tolerance
        is_held_short = self.observer.override.is_active and is_short
        if self._settling > _SETTLE_TIME and not is_held_short:
            return True
        cannot_return = self.error.along < 0 and self._vehicle.max_reverse_speed == 0
        placed = abs(self.error.along) <= _SETTLED_ALONG or cannot_return
        return placed and (abs(self.error.yaw) <= _SETTLED_YAW or not self._vehicle.turn_in_place)
