"""Choose the commanded speed of a vehicle with a jerk limit, and the time scale that goes with it.

The commands are samples of one curve whose jerk is within the limit, so their second difference
keeps it too, however uneven the control period is. In each cycle that curve is carried on:

1. It tracks the envelope's target speed, or heads for a lower top speed, a speed cap or a stop.
2. If that motion is not safe (see `lookahead`), it takes the fastest that is.
3. If none is, it brakes as hard as the jerk allows.
4. If that would miss a stop, a speed cap on the path or a bend, it takes the least jerk that does not.

The time scale then follows from the speed. Where the plan does not drive, as in a turn on the spot
or a wait, `TimeScaler` sets it as for any vehicle, and the speed only creeps to the reference.
"""

import copy
import math

from basp_planner.driving.jerk.creep import Creep
from basp_planner.driving.jerk.envelope import CRAWL_SPEED, Place, SpeedEnvelope
from basp_planner.driving.jerk.lookahead import STOP_AT_TOLERANCE, UNLIMITED_JERK, Lookahead
from basp_planner.driving.jerk.s_curve import Motion, RampLimits, fastest_safe, speed_change
from basp_planner.driving.jerk.speed_law import wanted_motion
from basp_planner.driving.kinematics import Velocity
from basp_planner.driving.time_scale_limit import MAX_TIME_SCALE, feedforward_yaw_acceleration
from basp_planner.driving.time_scaler import (
    Cycle,
    ReferenceState,
    TimeScaleCaps,
    TimeScaler,
)
from basp_planner.driving.velocity_limits import clip
from basp_planner.model.vehicle import Vehicle

_ARRIVAL_DISTANCE = 0.002  # [m] short of a stop, from which the vehicle only comes to rest
_CLOSURE_MARGIN = 0.02  # [m] short of a closed edge, for the error in stopping
_SETTING_OFF_SPEED = 0.002  # [m/s] below about this planned speed, plan time runs by itself
_MAX_TIME_SCALE_TOO_FAST = 2.0  # for a vehicle that is faster than its plan
_OVERRIDE_SLACK = 0.03  # [m/s] above the command ceiling, from which the command is cut
_FORECAST_STEP = 0.05  # [s]
_PLANNING_TIME = 1.0  # [s] that a request for a route is taken to need
_PERIOD_TIME_CONSTANT = 0.5  # [s] over which the control period is averaged


class SpeedGovernor:
    """The source of the commanded speed. In each cycle call `rescaled`, and then `speed`.

    Attributes:
        closure: Where [m] along the trajectory a closed or changed edge begins, or infinity.
    """

    def __init__(self, speed: float, acceleration: float) -> None:
        """Carry on from the `speed` [m/s] and the `acceleration` [m/s^2] of the last commands."""
        self.closure = math.inf
        self._motion = Motion(speed, acceleration)
        self._is_on_leg = False  # whether `rescaled` has chosen this cycle's speed
        self._stopping_jerk = 0.0  # [m/s^3] if the last braking on a leg needed more than the limit
        self._creep = Creep()
        self._period = 0.0  # [s]
        self._envelope: SpeedEnvelope | None = None
        self._forecast_to = -math.inf  # [m] along the trajectory
        self._spliced_at = -math.inf  # [m]

    def note_splice(self) -> None:
        """Note that a new route takes over where the last forecast ended."""
        self._spliced_at = self._forecast_to
        self.closure = math.inf

    def rescaled(self, state: ReferenceState, dt: float, cycle: Cycle) -> ReferenceState:
        """Return `state` with the time scale for the next cycle, `dt` [s] after the last."""
        if dt == 0:
            return state
        self._average_period(dt)
        scaler = cycle.scaler
        middle = self._middle(state)
        planned = scaler.reference.velocity(middle)
        self._yield_to_override(planned, cycle.caps)
        place = self._envelope_for(cycle).place_at(middle)
        self._is_on_leg = _is_on_leg(place, state, scaler)
        if not self._is_on_leg:
            self._note_overrun(place, cycle)
            return scaler.rescaled(state, dt, cycle.caps, cycle.limits.for_commands)

        if self._motion.speed * place.direction < 0:
            self._motion = self._off_leg(0.0, dt, cycle)
            return ReferenceState(state.plan_time, 0.0, Velocity())
        self._creep = Creep()
        top_speed = _top_speed(planned, place.direction, cycle)
        idle_scale = 0.0
        if top_speed > 0:
            idle_scale = cycle.caps.fraction * scaler.limit.at(middle)
        start = self._motion.times(place.direction)
        expected_scale = _time_scale(start.speed + start.acceleration * dt, planned, idle_scale)
        fraction = cycle.caps.fraction
        target = Motion(
            fraction * place.target_speed,
            fraction * place.target_slope * expected_scale * cycle.speed_gain,
        )
        motion = self._driven(start, target, top_speed, place, state, dt, cycle)
        self._motion = motion.times(place.direction)
        scale = _time_scale(motion.speed, planned, idle_scale)
        velocity = Velocity(scale * planned.speed, scale * planned.angular_speed)
        return ReferenceState(state.plan_time, scale, velocity)

    def speed(self, creep_by: float, dt: float, cycle: Cycle) -> float:
        """Return the speed [m/s] to command. Where the plan does not drive, it moves `creep_by` [m]."""
        if dt > 0 and not self._is_on_leg:
            self._motion = self._off_leg(creep_by, dt, cycle)
        return self._motion.speed

    def note_command(self, speed: float) -> None:
        """Carry on from the `speed` [m/s] that was sent, if another limit has changed it."""
        self._motion = self._motion._replace(speed=speed)

    def forecast(self, state: ReferenceState, duration: float, cycle: Cycle) -> ReferenceState:
        """Return the state after `duration` [s] of driving undisturbed, and time to stop speeding up.

        A new route starts there with no acceleration, and may have to brake at once.
        """
        self._envelope_for(cycle)
        future = copy.copy(self)
        future._creep = Creep()
        future._period = _FORECAST_STEP
        # A longer period moves the middle of a cycle on, and the vehicle must not move with it.
        shift = future._middle(state) - self._middle(state)
        state = future._run(state._replace(plan_time=state.plan_time - shift), duration, cycle)
        speed, acceleration = future._motion
        if speed * acceleration > 0:
            easing_time = abs(acceleration) / _ramp_limits(cycle.limits.target).jerk
            state = future._run(state, easing_time, cycle)
        state = state._replace(plan_time=future._middle(state))
        self._forecast_to = cycle.scaler.reference.distance(state.plan_time)
        return state

    def has_time_to_plan(self, s: float, vehicle: Vehicle) -> bool:
        """Whether it can drive on from `s` [m] for a request, and still stop short of the closure."""
        motion = self._motion.times(math.copysign(1.0, self._motion.speed))
        stop = speed_change(motion, 0.0, _ramp_limits(vehicle))
        return s + motion.speed * _PLANNING_TIME + stop.distance < self.closure

    def can_keep_target(self, state: ReferenceState, cycle: Cycle) -> bool:
        """Whether the vehicle can do without the wider limits of a handover."""
        place = self._envelope_for(cycle).place_at(self._middle(state))
        motion = self._motion.times(place.direction)
        if motion.speed <= 0:
            return self._motion.speed == 0
        lookahead = self._lookahead(place, state, motion, cycle)
        limits = _ramp_limits(cycle.limits.target)
        if _gains_too_much(motion, lookahead, cycle):
            return False
        return lookahead.keeps_firm_limits(motion, limits, cycle.is_braking)

    def _run(self, state: ReferenceState, duration: float, cycle: Cycle) -> ReferenceState:
        for _ in range(round(duration / _FORECAST_STEP)):
            advance = state.time_scale * cycle.speed_gain * _FORECAST_STEP
            state = state._replace(plan_time=state.plan_time + advance)
            state = self.rescaled(state, _FORECAST_STEP, cycle)
            self.speed(0.0, _FORECAST_STEP, cycle)
        return state

    def _average_period(self, dt: float) -> None:
        weight = -math.expm1(-dt / _PERIOD_TIME_CONSTANT) if self._period else 1.0
        self._period += weight * (dt - self._period)

    def _middle(self, state: ReferenceState) -> float:
        """Return the plan time [s] half-way to the next command, since each holds until then."""
        return state.plan_time + state.time_scale * self._period / 2

    def _envelope_for(self, cycle: Cycle) -> SpeedEnvelope:
        if self._envelope is None or self._envelope.scaler is not cycle.scaler:
            limits = _ramp_limits(cycle.limits.target)
            self._envelope = SpeedEnvelope(cycle.scaler, limits, self._spliced_at)
        return self._envelope

    def _lookahead(
        self, place: Place, state: ReferenceState, motion: Motion, cycle: Cycle
    ) -> Lookahead:
        s = cycle.scaler.reference.distance(self._middle(state))
        room = self.closure - _CLOSURE_MARGIN - s
        return Lookahead(self._envelope_for(cycle), place, motion.speed, cycle.speed_gain, room)

    def _yield_to_override(self, planned: Velocity, caps: TimeScaleCaps) -> None:
        """Drop to the speed of a base that is held back. That is no braking, so it needs no ramp."""
        ceiling = _override_ceiling(planned, caps)
        if abs(self._motion.speed) > ceiling + _OVERRIDE_SLACK:
            self._motion = Motion(math.copysign(ceiling, self._motion.speed), 0.0)

    def _note_overrun(self, place: Place, cycle: Cycle) -> None:
        """Brake as hard as allowed, if the vehicle is still under way beyond a stopping point."""
        is_beyond = place.distance > self._envelope_for(cycle).stop_at + STOP_AT_TOLERANCE
        if is_beyond and abs(self._motion.speed) > CRAWL_SPEED:
            self._stopping_jerk = UNLIMITED_JERK

    def _driven(
        self,
        start: Motion,
        target: Motion,
        top_speed: float,
        place: Place,
        state: ReferenceState,
        dt: float,
        cycle: Cycle,
    ) -> Motion:
        """Return the motion on a leg `dt` [s] after `start`, by the four steps at the top."""
        lookahead = self._lookahead(place, state, start, cycle)
        limits = _ramp_limits(cycle.limits.target)
        brakes = limits._replace(deceleration=cycle.limits.for_commands.max_deceleration)
        max_yaw_acceleration = feedforward_yaw_acceleration(
            cycle.limits.for_commands, cycle.scaler.curvature_gain
        )
        self._stopping_jerk = 0.0

        old_limits = _ramp_limits(cycle.limits.for_commands)
        if old_limits.jerk > limits.jerk and _gains_too_much(start, lookahead, cycle):
            peak = start.eased_speed(old_limits.jerk)
            return speed_change(start, peak, old_limits).motion_after(dt)

        in_bends = lookahead.within_bends(start, limits, max_yaw_acceleration)
        wanted = wanted_motion(start, target, top_speed, in_bends, dt)
        if lookahead.is_safe(wanted, limits):
            return wanted
        slowest = speed_change(start, 0.0, brakes).motion_after(dt)
        if lookahead.is_safe(slowest, limits):
            return fastest_safe(slowest, wanted, lambda motion: lookahead.is_safe(motion, limits))
        if lookahead.keeps_firm_limits(slowest, brakes, cycle.is_braking):
            return slowest

        self._stopping_jerk = lookahead.least_jerk(start, dt, brakes, cycle.is_braking)
        brakes = brakes._replace(jerk=UNLIMITED_JERK)
        brakes = lookahead.within_bends(start, brakes, max_yaw_acceleration)
        return speed_change(start, 0.0, brakes._replace(jerk=self._stopping_jerk)).motion_after(dt)

    def _off_leg(self, distance: float, dt: float, cycle: Cycle) -> Motion:
        """Return the motion after `dt` [s] of coming to rest, and then creeping by `distance` [m]."""
        limits = _ramp_limits(cycle.limits.target)._replace(
            deceleration=cycle.limits.for_commands.max_deceleration
        )
        direction = math.copysign(1.0, distance)
        top_speed = min(CRAWL_SPEED, _top_speed(Velocity(direction), direction, cycle))
        if self._stopping_jerk and self._motion.speed != 0:
            limits = limits._replace(jerk=self._stopping_jerk)
            return self._creep.motion_after(self._motion, dt, 0.0, 0.0, limits)
        self._stopping_jerk = 0.0
        return self._creep.motion_after(self._motion, dt, distance, top_speed, limits)


def _ramp_limits(vehicle: Vehicle) -> RampLimits:
    jerk = vehicle.max_jerk or UNLIMITED_JERK
    return RampLimits(vehicle.max_acceleration, vehicle.max_deceleration, jerk)


def _is_on_leg(place: Place, state: ReferenceState, scaler: TimeScaler) -> bool:
    """Whether the plan drives here, and the next stop is not yet as good as reached."""
    has_ended = state.plan_time >= scaler.reference.duration
    has_arrived = place.stop_distance - place.distance < _ARRIVAL_DISTANCE
    return place.direction != 0 and not (has_ended or has_arrived)


def _gains_too_much(motion: Motion, lookahead: Lookahead, cycle: Cycle) -> bool:
    """Whether a vehicle that speeds up needs its old jerk, and not a lowered one, to stop doing so."""
    if motion.acceleration <= 0:
        return False
    limits = _ramp_limits(cycle.limits.target)
    peak = motion.eased_speed(limits.jerk)
    top_speed = min(cycle.caps.max_speed, cycle.limits.target.max_speed)
    return peak > top_speed or not lookahead.is_safe(motion, limits)


def _override_ceiling(planned: Velocity, caps: TimeScaleCaps) -> float:
    """Return the highest speed [m/s] to command to a base that is held back, or infinity."""
    if abs(planned.speed) < CRAWL_SPEED:
        return caps.max_magnitude
    return caps.max_magnitude * abs(planned.speed) / planned.magnitude


def _top_speed(planned: Velocity, direction: float, cycle: Cycle) -> float:
    """Return the speed [m/s] to keep under by the limits that hold everywhere."""
    vehicle = cycle.limits.target
    top_speed = min(cycle.caps.max_speed, vehicle.max_speed)
    if direction < 0:
        top_speed = min(top_speed, vehicle.max_reverse_speed)
    top_speed *= MAX_TIME_SCALE * cycle.caps.fraction
    return min(top_speed, _override_ceiling(planned, cycle.caps))


def _time_scale(speed: float, planned: Velocity, idle_scale: float) -> float:
    """Return the ratio of `speed` [m/s] to the planned one, which is `idle_scale` if both are zero."""
    scale = (speed + _SETTING_OFF_SPEED * idle_scale) / (abs(planned.speed) + _SETTING_OFF_SPEED)
    return clip(scale, 0.0, _MAX_TIME_SCALE_TOO_FAST)
