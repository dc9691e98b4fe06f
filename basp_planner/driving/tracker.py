"""Drive one trajectory: pace it, add feedback, and keep the vehicle's limits."""

from typing import NamedTuple

import numpy as np

from basp_planner.driving import feedback
from basp_planner.driving.envelope import TOP_PACE
from basp_planner.driving.feedback import Error
from basp_planner.driving.limits import clip, limited
from basp_planner.driving.observer import Observer
from basp_planner.driving.pacer import Pacer, Progress
from basp_planner.driving.reference import Reference
from basp_planner.driving.restraint import FREE, Restraint
from basp_planner.driving.state import STILL, Command, Odometry
from basp_planner.model.trajectory import Trajectory
from basp_planner.model.vehicle import Vehicle

_SETTLED_ALONG, _SETTLED_YAW = 0.005, 0.02  # [m], [rad]
_SETTLE_TIME = 4.0  # [s]
_GRIP_STEP = 0.02  # a change in the estimate that is worth a new envelope
_FULL_PACE = 0.999 * TOP_PACE
_CRAWL = 0.02  # [m/s] allowed where the plan itself is slower


class Joint(NamedTuple):
    """A sample of a trajectory, and the share of its planned speed at which it will be passed."""

    sample: int
    pace: float


class Tracker:
    """Drives `path`, which began `age` [s] ago. Setting `braking` stops it for good."""

    def __init__(self, path: Trajectory, vehicle: Vehicle, observer: Observer, age: float) -> None:
        self._path, self._vehicle, self.observer = path, vehicle, observer
        clock = max(age, 0.0) + observer.response.lag if path.speed[0] else 0.0
        self._pacer = self._pacer_for(Reference(path, vehicle), FREE)
        planned, rates = self._pacer.reference.rates(clock), observer.command
        pace = clip(rates.speed / planned.speed, 0.0, 2.0) if planned.speed else 0.0
        self._progress = Progress(clock, pace, rates)
        self.error = self.reported_error = Error()  # filtered, and by the last odometry alone
        self.braking = False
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
        return (self._pacer.reference.end - self.clock) / TOP_PACE + self.observer.response.lag

    @property
    def finished(self) -> bool:
        """Whether the base has had the time to stop, at the end or after braking."""
        over = self.braking or self.clock == self._pacer.reference.end
        return over and self._still > self.observer.response.lag

    def restrain(self, restraint: Restraint) -> bool:
        """Obey `restraint` in place of the last. Return False if it is too late to, in full."""
        if restraint != self._pacer.restraint:
            self._pacer = self._pacer_for(self._pacer.reference, restraint)
        return not self._pacer.is_too_fast(self._progress)

    def joint(self, lead: float) -> Joint | None:
        """Return the first sample that is `lead` [s] of driving away, unless the end is nearer."""
        ahead = self._pacer.forecast(self._progress, lead)
        sample = int(np.searchsorted(self._path.t, ahead.clock))
        if sample == len(self._path.t):
            return None
        allowed = self._pacer.envelope.pace(float(self._path.t[sample]))
        pace = ahead.pace if self._pacer.is_too_fast(ahead) else min(ahead.pace, allowed)
        return Joint(sample, 1.0 if pace > _FULL_PACE else pace)

    def swap(self, path: Trajectory, since: float, pace: float) -> None:
        """Continue on a trajectory that starts as the present one from `since` [s], at `pace`."""
        old = self._progress
        self._progress = Progress((old.clock - since) / pace, old.pace / pace, old.rates)
        self._path = path
        self._pacer = self._pacer_for(Reference(path, self._vehicle), self._pacer.restraint)

    def resume(self, path: Trajectory, clock: float) -> None:
        """Continue on a trajectory that is at `clock` [s] where the commands have got to."""
        self._path, (_, pace, rates) = path, self._progress
        self._pacer = self._pacer_for(Reference(path, self._vehicle), self._pacer.restraint)
        for actual, planned in zip(rates, self._pacer.reference.rates(clock), strict=True):
            if abs(planned) > _CRAWL:
                pace = clip(actual / planned, 0.0, 1.0)
                break
        self._progress, self._settling, self._still = Progress(clock, pace, rates), 0.0, 0.0

    def step(self, now: float, dt: float, odometry: Odometry | None) -> Command:
        """Advance by `dt` [s] and return the command. With no odometry, it reckons its pose."""
        self.observer.advance(now, dt, odometry)
        if abs(self.observer.response.grip - self._pacer.grip) > _GRIP_STEP:
            self._pacer = self._pacer_for(self._pacer.reference, self._pacer.restraint)
        self._advance_clock(dt)
        self._measure()
        self._progress = self._pacer.paced(self._progress, dt, self._throttle())
        self._settling = self._settling + dt if self._progress.pace == 0 else 0.0
        wanted = STILL if self._settling and self._is_settled() else self._wanted(dt)
        command = limited(self._vehicle, wanted, self.observer.command, dt)
        self._still = self._still + dt if self._settling and command == STILL else 0.0
        self.observer.send(now, command)
        return command

    def _pacer_for(self, reference: Reference, restraint: Restraint) -> Pacer:
        return Pacer(reference, self._vehicle, restraint, self.observer.response.grip)

    def _advance_clock(self, dt: float) -> None:
        clock, pace, rates = self._progress
        rate = (
            pace * self.observer.response.speed_gain * (1 + feedback.slip(self.error, rates.speed))
        )
        self._progress = Progress(clock + rate * dt, pace, rates)

    def _measure(self) -> None:
        reference, (clock, pace, _) = self._pacer.reference, self._progress
        planned = reference.placing(clock)
        yaw = reference.placing(clock + pace * self.observer.response.skew).yaw
        self.error = Error.between(self.observer.placing, planned, yaw)
        self.reported_error = Error.between(self.observer.reported, planned, yaw)

    def _throttle(self) -> float:
        if self.braking:
            return 0.0
        if self._pacer.reference.rates(self.clock) == STILL:
            return 1.0  # a wait takes its time, wherever the vehicle stands
        # Neither the commands nor what the base makes of them may exceed the plan.
        return feedback.throttle(self.error) / max(self.observer.response.speed_gain, 1.0)

    def _wanted(self, dt: float) -> Command:
        response, (clock, pace, rates) = self.observer.response, self._progress
        speed = rates.speed
        if not self.braking:
            # Never faster than planned: the plan knows of limits that the follower does not.
            most = max(abs(speed) / TOP_PACE, _CRAWL)
            speed = clip(speed + feedback.creep(self.error, speed, self._vehicle), -most, most)
        planned = self._pacer.reference.rates(clock + pace * (dt / 2 + response.skew))
        rate = response.speed_gain * (pace * planned.angular_speed - response.veer * speed)
        rate += feedback.steering(self.error, speed, self._vehicle)
        return Command(speed, rate / response.turn_gain)

    def _is_settled(self) -> bool:
        if self.braking or self._still or self._settling > _SETTLE_TIME:
            return True
        cannot_return = self.error.along < 0 and self._vehicle.max_reverse_speed == 0
        placed = abs(self.error.along) <= _SETTLED_ALONG or cannot_return
        return placed and (abs(self.error.yaw) <= _SETTLED_YAW or not self._vehicle.turn_in_place)
