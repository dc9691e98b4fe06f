"""The motion of a jerk-limited route, which can be evaluated exactly at any time or distance.

It drives the same path as the search's own `Motion`, and does the same at rest, but is nowhere faster.
So each of its moments has a counterpart in that *plain* motion, which supplies the pose and the steering.
"""

from dataclasses import replace

import numpy as np

from basp_planner.arrays import Array, joined, last_up_to, offsets, record
from basp_planner.jit import inline, kernel
from basp_planner.model.trajectory import Trajectory
from basp_planner.planning.jerk.phases import (
    JERK_PHASE,
    State,
    advanced,
    distance_in,
    speed_after,
    start_of,
    time_to,
)
from basp_planner.planning.jerk.timing import JerkTiming
from basp_planner.planning.motion import Motion
from basp_planner.search.profile import TINY

# The overlap of a JERK_PHASE with a phase of the plain motion, or else a plain phase at rest.
_PART = record(
    plain="i8",  # the number of the plain phase
    s="f8",  # the rest are as in a JERK_PHASE
    speed="f8",
    acceleration="f8",
    jerk="f8",
    duration="f8",
)

_last_up_to = inline(last_up_to)


class JerkLimitedMotion(Motion):
    """A `Motion` with another timing. The `acceleration` of each of its `phases` is that at its start."""

    def __init__(self, plain: Motion, timing: JerkTiming) -> None:
        self.graph = plain.graph
        self.vehicle = plain.vehicle
        self.query = plain.query
        self.walk = plain.walk
        self.chain = plain.chain
        self.arcs = plain.arcs
        self._plain = plain
        self._duration = timing.duration
        self._parts = parts = _parts_of(plain, timing)

        self.times = np.append(0.0, np.cumsum(parts["duration"]))
        self.distances = np.append(parts["s"], plain.distances[-1])
        self.phases = plain.phases.take(parts["plain"])
        for name in ("duration", "speed", "acceleration"):
            self.phases[name] = parts[name]
        self.phases["length"] = np.diff(self.distances)
        self.phases["into"] += parts["s"] - plain.distances[parts["plain"]]

    def at(self, t: Array) -> Trajectory:
        """Return the state at times `t` [s]."""
        t = np.array(t, float)
        number = np.searchsorted(self.times[1:-1], t, side="right")
        parts, phases = self._parts.take(number), self.phases.take(number)
        elapsed = (t - self.times[number]).clip(0, parts["duration"])
        motion = elapsed, parts["speed"], parts["acceleration"], parts["jerk"]
        speed = speed_after(*motion).clip(0, phases["bound"])
        acceleration = parts["acceleration"] + parts["jerk"] * elapsed
        s = parts["s"] + np.minimum(distance_in(*motion), phases["length"])

        is_over = t >= self._duration
        plain_times = self._plain_times(parts["plain"], s, elapsed)
        plain = self._plain.at(np.where(is_over, self.walk.duration, plain_times))
        is_retimed = (phases["sign"] != 0) & ~is_over
        pace = np.minimum(speed / np.maximum(abs(plain.speed), speed + TINY), 1.0)
        return replace(
            plain,
            t=t,
            speed=np.where(is_retimed, phases["sign"] * speed, plain.speed) + 0.0,
            acceleration=np.where(is_retimed, phases["sign"] * acceleration, 0.0) + 0.0,
            angular_speed=np.where(is_retimed, pace, 1.0) * plain.angular_speed + 0.0,
        )

    def along(self, spacing: float) -> Trajectory:
        """Return the state every `spacing` [m], at both ends, and around each stop."""
        plain = self._plain
        marks = plain.along(spacing)
        number = np.searchsorted(plain.times[1:-1], marks.t, side="right")
        elapsed = marks.t - plain.times[number]
        t = self.times[np.searchsorted(self._parts["plain"], number)] + elapsed
        is_under_way = (plain.phases["sign"][number] != 0) & (elapsed > 0)
        t[is_under_way] = self.times_at(marks.s[is_under_way])
        return self.at(np.append(t[:-1], self._duration))

    def times_at(self, s: Array) -> Array:
        """Return the times [s] at which distances [m] above 0 are first reached."""
        t = np.empty(len(s))
        _write_times_at(self._parts, self.times, self.distances, np.array(s, float), t)
        return t

    def _plain_times(self, number: Array, s: Array, elapsed: Array) -> Array:
        """Return the times [s] in the plain motion's phases `number`: at `s` [m], or at rest after `elapsed`."""
        plain = self._plain
        phases = plain.phases.take(number)
        driven = s - plain.distances[number]
        speed = np.sqrt((phases["speed"] ** 2 + 2 * phases["acceleration"] * driven).clip(min=0))
        driving = 2 * driven / np.maximum(phases["speed"] + speed, TINY)
        t = plain.times[number] + np.where(phases["sign"] != 0, driving, elapsed)
        return np.minimum(t, np.nextafter(plain.times[number + 1], 0))


def _parts_of(plain: Motion, timing: JerkTiming) -> Array:
    """Return the _PART records of a route, in order."""
    profile = joined(timing.profiles) if timing.profiles else np.empty(0, JERK_PHASE)
    firsts = offsets(np.array([len(phases) for phases in timing.profiles], int))
    ends = np.array([stretch.sections[-1]["end"] for stretch in timing.stretches], float)
    parts = np.zeros(len(profile) + len(plain.phases), _PART)
    return parts[: _write_parts(plain.phases, plain.distances, profile, firsts, ends, parts)]


@kernel
def _write_parts(
    plain: Array, distances: Array, profile: Array, firsts: Array, ends: Array, parts: Array
) -> int:
    """Cut JERK_PHASE records where plain PHASE records meet, and add those at rest. Return the count.

    Stretch i has the phases of `profile` from `firsts[i]` on, and ends at `ends[i]` [m]. Near a stop a
    distance says little about the time, so the last plain phase of a stretch takes all that is left of it.
    """
    count = 0
    stretch = 0
    current = 0  # in `profile`
    used = 0.0  # [s] of the current phase
    for number in range(len(plain)):
        begin, end = distances[number], distances[number + 1]
        if plain[number]["sign"] == 0 or stretch == len(ends):
            at_rest = State(begin, 0.0, 0.0)
            count = _append_part(parts, count, number, at_rest, 0.0, plain[number]["duration"])
            continue
        is_last = number + 1 == len(plain) or plain[number + 1]["sign"] == 0
        is_last = is_last or (end + distances[number + 2]) / 2 > ends[stretch]
        s = begin
        while current < firsts[stretch + 1]:
            phase = profile[current]
            first, jerk, duration = start_of(phase), phase["jerk"], phase["duration"]
            until = duration if is_last else time_to(end, first, jerk, duration)
            if until > used:
                state = advanced(first, jerk, used)
                state = State(s, max(state.speed, 0.0), state.acceleration)
                count = _append_part(parts, count, number, state, jerk, until - used)
                s = min(max(advanced(first, jerk, until).s, s), end)
                used = until
            if until < duration:
                break
            current += 1
            used = 0.0
        if is_last:
            stretch += 1
    return count


@inline
def _append_part(
    parts: Array, count: int, plain: int, state: State, jerk: float, duration: float
) -> int:
    part = parts[count]
    part["plain"] = plain
    part["s"], part["speed"], part["acceleration"] = state
    part["jerk"] = jerk
    part["duration"] = duration
    return count + 1


@kernel
def _write_times_at(parts: Array, times: Array, distances: Array, s: Array, t: Array) -> None:
    """Write to `t` the times [s] at which distances `s` [m] above 0 are first reached."""
    for index in range(len(s)):
        number = _last_up_to(distances, 0, len(parts) - 1, s[index])
        while number and distances[number] == s[index]:
            number -= 1
        part = parts[number]
        elapsed = part["duration"]
        if s[index] < distances[number + 1]:
            elapsed = time_to(s[index], start_of(part), part["jerk"], part["duration"])
        t[index] = times[number] + elapsed
