"""Time one stretch within a limit on the jerk.

From rest to rest there is always a profile. A moving start may be too fast to level off at the first low
bound. It then brakes as hard as it may, passes that bound while it still slows down, and has its first
valley below it. The run-up to a goal speed is the mirror image of that.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from basp_planner.arrays import Array, joined
from basp_planner.errors import NoRouteError
from basp_planner.jit import kernel
from basp_planner.planning.jerk.dips import CORNER, add_dips
from basp_planner.planning.jerk.hills import (
    END_TOO_FAST,
    START_TOO_FAST,
    VALLEY,
    Terrain,
    find_valleys,
    write_hills,
)
from basp_planner.planning.jerk.phases import (
    JERK_PHASE,
    SPEED_TOLERANCE,
    State,
    distance_in,
    speed_after,
)
from basp_planner.planning.jerk.ramps import PHASES_PER_SECTION, Jerks, write_ramp
from basp_planner.planning.jerk.sections import SPEED_ERROR, Stretch, mirrored, speed_errors

# [m^2/s^2] off a measured start, so that one on its braking curve needs no infinite jerk.
_W_MARGIN = 1e-6
_HIGHEST_JERK = 1e10  # [m/s^3] in effect a step in the acceleration
_OVERRUN = 1.0  # [m] past its stretch, to which a braking is followed before it is given up
_BISECTIONS = 30
_TRIED_SHARES = 8  # of its speed, to which a braking is tried where it has no room to stop
_VALLEYS_PER_SECTION = 3  # its own, and a dip at either end
_PHASES_PER_VALLEY = 2 * PHASES_PER_SECTION + 3  # a section is cut in two, and a hill has a summit

_NO_PHASES = np.empty(0, JERK_PHASE)


class _Approach(NamedTuple):
    """The phases between one end of a stretch and the nearest valley, in the order of time."""

    phases: Array  # JERK_PHASE records
    valley: State


class StretchTimer:
    """The maker of one stretch's profile, within `jerk` [m/s^3].

    `lowest_start_speed` [m/s] is given only for a measured start. Such a start may be taken to be as slow
    as that, and may then exceed the jerk in its first braking.
    """

    def __init__(self, stretch: Stretch, jerk: float, lowest_start_speed: float | None) -> None:
        self._stretch = stretch
        self._jerk = jerk
        self._lowest_start_speed = lowest_start_speed
        self._begin = float(stretch.sections[0]["begin"])
        self._end = float(stretch.sections[-1]["end"])
        size = len(stretch.sections) + 1
        self._ramp_size = PHASES_PER_SECTION * size
        rising, falling = np.empty((2, self._ramp_size), JERK_PHASE)
        self._terrain = Terrain(stretch.sections, stretch.mirrored, jerk, rising, falling)
        self._valleys = np.empty(_VALLEYS_PER_SECTION * size, VALLEY)

    def phases(self) -> Array:
        """Return the profile's JERK_PHASE records. Raises NoRouteError, with the cause as its message."""
        first = _Approach(_NO_PHASES, State(self._begin, self._stretch.start_speed, 0.0))
        last = _Approach(_NO_PHASES, State(self._end, self._stretch.end_speed, 0.0))
        count = self._find_valleys(first, last)
        if count == START_TOO_FAST:
            first = self._first_braking(last)
            count = self._find_valleys(first, last)
        if count == END_TOO_FAST:
            last = self._run_up(first)
            count = self._find_valleys(first, last)

        phases = np.empty(self._ramp_size + _PHASES_PER_VALLEY * len(self._valleys), JERK_PHASE)
        corners = np.empty(2 * len(self._terrain.sections), CORNER)
        count = add_dips(self._terrain, self._valleys, count, corners, phases)
        phases = phases[: write_hills(self._terrain, self._valleys[:count], phases)]
        if len(first.phases) or len(last.phases):
            phases = joined((first.phases, phases, last.phases))
        excess, shortfall = speed_errors(self._terrain.sections, phases)
        if shortfall > SPEED_ERROR:
            raise NoRouteError(f"it would fall {shortfall:.2g} m/s short of an edge's min_speed")
        assert excess <= SPEED_ERROR, f"a jerk-limited profile is {excess} m/s too fast"
        return phases

    def _find_valleys(self, first: _Approach, last: _Approach) -> int:
        self._valleys[0] = first.valley.s, first.valley.speed, 0.0
        self._valleys[-1] = last.valley.s, last.valley.speed, 0.0
        return find_valleys(self._terrain, self._valleys)

    def _first_braking(self, last: _Approach) -> _Approach:
        """Return the least braking from the start that leaves a way on. Raises NoRouteError."""
        speed = self._stretch.start_speed
        jerks = Jerks(self._jerk, self._jerk)

        def braking(speed: float, jerks: Jerks, target: float) -> _Approach | None:
            start = State(self._begin, speed, 0.0)
            first = self._braking(self._terrain.sections, start, self._end, jerks, target)
            return first if first and self._find_valleys(first, last) != START_TOO_FAST else None

        def can_brake(speed: float, jerks: Jerks) -> bool:
            return any(braking(speed, jerks, target) for target in self._targets(speed, last))

        if self._lowest_start_speed is not None and not can_brake(speed, jerks):
            self._lower_min_speeds()
            lowest = math.sqrt(max(self._lowest_start_speed**2 - _W_MARGIN, 0.0))
            lowest = max(lowest, float(self._terrain.sections[0]["min_speed"]))
            if can_brake(lowest, jerks):
                speed = _last_that_works(lowest, speed, lambda slower: can_brake(slower, jerks))
            else:
                speed = lowest
                jerks = self._least_jerks(lambda higher: can_brake(lowest, higher))
        targets = self._targets(speed, last)
        first = _least_braking(targets, lambda target: braking(speed, jerks, target))
        if first is None:
            raise NoRouteError(
                f"it cannot slow down in time from the start speed of {speed:.4g} m/s",
                "IMPOSSIBLE_START_SPEED",
            )
        return first

    def _run_up(self, first: _Approach) -> _Approach:
        """Return the least run-up to the goal speed that can be reached. Raises NoRouteError."""
        goal = State(-self._end, self._stretch.end_speed, 0.0)
        jerks = Jerks(self._jerk, self._jerk)

        def run_up(target: float) -> _Approach | None:
            image = self._braking(self._terrain.mirrored, goal, -first.valley.s, jerks, target)
            last = image and _mirror_image(image)
            return last if last and self._find_valleys(first, last) > 0 else None

        last = _least_braking(self._targets(goal.speed, first), run_up)
        if last is None:
            raise NoRouteError(f"it cannot reach the goal speed of {goal.speed:.4g} m/s")
        return last

    def _braking(
        self, sections: Array, start: State, limit: float, jerks: Jerks, target: float
    ) -> _Approach | None:
        """Return the hardest braking that levels off at `target` [m/s], or before a higher `min_speed`.

        Returns None if that exceeds a speed bound, or ends beyond `limit` [m].
        """
        phases = np.empty(self._ramp_size, JERK_PHASE)
        count, valley = _write_braking(sections.copy(), start, jerks, target, phases)
        if valley.s > limit or speed_errors(sections, phases[:count])[0] > SPEED_TOLERANCE / 2:
            return None
        return _Approach(phases[:count], valley)

    def _targets(self, speed: float, other_end: _Approach) -> list[float]:
        """Return the speeds [m/s] to try braking to from `speed`, in descending order from that.

        Where the stretch ends at rest, a full stop works if anything does.
        """
        if not other_end.valley.speed:
            return [speed, 0.0]
        shares = [speed * share / _TRIED_SHARES for share in range(_TRIED_SHARES + 1)]
        needed = other_end.valley.speed, float(self._terrain.sections["max_speed"].min())
        return sorted({min(target, speed) for target in (*shares, *needed)}, reverse=True)

    def _least_jerks(self, works: Callable[[Jerks], object]) -> Jerks:
        """Return the least jerk that `works`. If the braking can level off with less, it does."""
        allowed = math.log(self._jerk)
        onset = math.exp(
            _last_that_works(
                math.log(_HIGHEST_JERK), allowed, lambda x: works(Jerks(math.exp(x), math.exp(x)))
            )
        )
        if works(Jerks(onset, self._jerk)):
            return Jerks(onset, self._jerk)
        return Jerks(onset, onset)

    def _lower_min_speeds(self) -> None:
        """Take `_W_MARGIN` off the sections' lower bounds, which include the hardest braking from the start."""
        sections = self._terrain.sections.copy()
        sections["min_speed"] = np.sqrt((sections["min_speed"] ** 2 - 2 * _W_MARGIN).clip(min=0))
        self._terrain = self._terrain._replace(sections=sections, mirrored=mirrored(sections))


def _least_braking(
    targets: list[float], braking_to: Callable[[float], _Approach | None]
) -> _Approach | None:
    """Return the result of `braking_to` for the highest speed [m/s] that has one. `targets` descend."""
    too_high = targets[0]
    for target in targets:
        if braking_to(target):
            return braking_to(_last_that_works(target, too_high, braking_to))
        too_high = target
    return None


def _last_that_works(good: float, bad: float, works: Callable[[float], object]) -> float:
    """Return the value nearest to `bad` that `works`, by bisection from `good`."""
    for _ in range(_BISECTIONS):
        middle = (good + bad) / 2
        if works(middle):
            good = middle
        else:
            bad = middle
    return good


def _mirror_image(approach: _Approach) -> _Approach:
    """Return an approach with time and distance reversed."""
    image = approach.phases[::-1]
    motion = image["duration"], image["speed"], image["acceleration"], image["jerk"]
    phases = image.copy()
    phases["s"] = -image["s"] - distance_in(*motion)
    phases["speed"] = speed_after(*motion)
    phases["acceleration"] = -image["acceleration"] - image["jerk"] * image["duration"]
    return _Approach(phases, approach.valley._replace(s=-approach.valley.s))


@kernel
def _write_braking(
    sections: Array, start: State, jerks: Jerks, target: float, phases: Array
) -> tuple[int, State]:
    """Write the phases of `StretchTimer._braking`. Return their number, and the valley.

    Braking is a rise of the negated speed. The SECTION records are overwritten with the bounds on that.
    """
    for section in sections:
        section["max_speed"] = -section["min_speed"]
        section["acceleration"] = section["deceleration"]
    sections[-1]["end"] += _OVERRUN
    negated_start = State(start.s, -start.speed, 0.0)
    ramp = write_ramp(sections, negated_start, math.inf, -target, jerks, phases)
    count = ramp.size
    for index in range(count):
        phase = phases[index]
        phase["speed"] = -phase["speed"]
        phase["acceleration"] = -phase["acceleration"]
        phase["jerk"] = -phase["jerk"]
    return count, State(ramp.end.s, max(-ramp.end.speed, 0.0), 0.0)
