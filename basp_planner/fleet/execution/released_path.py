"""What has been released to one vehicle, and how far it has got with that."""

import math
from collections import deque
from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

from basp_planner.fleet.adapters.adapter import MovementCommand
from basp_planner.fleet.areas import Area, SweptFootprint
from basp_planner.fleet.tasks.record import StopId
from basp_planner.model.pose import Pose


class ReleasedItem(NamedTuple):
    """One released item of a plan. If it `waits`, nothing follows until its step and its `hold` [s] are over."""

    patch: SweptFootprint
    path: tuple[complex, ...]  # points along it, from its start to its end
    step: MovementCommand | None = None  # if the vehicle has anything to do in it
    stops: bool = False  # the vehicle must stand here
    hold: float = 0.0
    visit: StopId | None = None
    blocks: bool = False  # its step ends with an action that stops the vehicle

    @property
    def waits(self) -> bool:
        """Whether the release ends with it for now."""
        return self.blocks or self.hold > 0 or self.visit is not None

    def leaves_at_rest(self, was_at_rest: bool) -> bool:
        """Whether the vehicle must be at rest after it."""
        return self.stops or (was_at_rest and not self.step)


class ReleasedPath:
    """The vehicle is in the first of `grants`, which is item `at` of its route."""

    def __init__(self, start: SweptFootprint, now: float) -> None:
        self.grants = deque([ReleasedItem(start, (complex(*start.end[:2]),), stops=True)])
        self.at, self.entered = 0, now
        self._is_driven = self.is_finished = True  # the first grant's step, and all of it
        self.share = 0.0  # of that grant's path which lies behind it
        self.steps = 0  # that have been released
        self.must_stand = True  # before the next step
        self._cleared = 0  # steps before the first grant

    @property
    def released(self) -> int:
        """The number of the route's items that have been released."""
        return self.at + len(self.grants)

    @property
    def area(self) -> Area:
        """The ground that it has."""
        return tuple(grant.patch for grant in self.grants)

    @property
    def is_through(self) -> bool:
        """Whether it has done all that is released."""
        return self.is_finished and len(self.grants) == 1

    @property
    def is_waiting(self) -> bool:
        """Whether a wait is running."""
        return self._is_driven and not self.is_finished

    @property
    def takes_more(self) -> bool:
        """Whether no released wait is still to end."""
        return self.is_through or not self.grants[-1].waits

    @property
    def length(self) -> float:
        """How far [m] it may still drive."""
        lengths = [float(g.step.move["length"]) if g.step else 0.0 for g in self.grants]
        return sum(lengths) - self.share * lengths[0]

    @property
    def edges(self) -> set[str]:
        """The edges of which it may still drive any part."""
        grants = list(self.grants)[self.is_finished :]
        return {grant.step.edge.id for grant in grants if grant.step and grant.step.edge}

    def elapsed(self, now: float) -> float:
        """Return how much [s] of the first grant's turn or wait has passed, or infinity for all."""
        has_begun = self._is_driven or not self.grants[0].waits
        return math.inf if self.is_finished else (now - self.entered) * has_begun

    def blocking_action(self, pose: Pose, tolerance: float) -> str:
        """Return a blocking action on its way that it has come to and not finished, or ""."""
        last = self.grants[-1]
        is_there = abs(complex(pose.x, pose.y) - last.path[-1]) <= tolerance
        is_open = last.blocks and is_there and not (self._is_driven and len(self.grants) == 1)
        return last.step.actions[0].type if is_open and last.step else ""

    def add(self, grants: Sequence[ReleasedItem]) -> None:
        """Take further grants."""
        for grant in grants:
            self.grants.append(grant)
            self.steps += grant.step is not None
            self.must_stand = grant.leaves_at_rest(self.must_stand)

    def end_wait(self) -> None:
        """End the wait that is running."""
        self.is_finished = True

    def advance(self, passed: int, pose: Pose, tolerance: float, now: float) -> float:
        """Clear the steps that are `passed`, as far as the pose agrees within `tolerance` [m].

        Returns how far [m] the pose is from the release, or 0 if that is within the tolerance.
        """
        place = complex(pose.x, pose.y)
        feet = [_foot(grant.path, place) for grant in self.grants]
        if (gap := min(distance for distance, _ in feet)) > tolerance:
            return gap
        last, steps = 0, self._cleared
        for index, grant in enumerate(self.grants):
            if steps > passed:
                break
            last = index if feet[index][0] <= tolerance else last
            steps += grant.step is not None
        for _ in range(last):
            self._cleared += self.grants.popleft().step is not None
            self.at, self.entered = self.at + 1, now
            self._is_driven = self.is_finished = False
        present, self.share = self.grants[0], feet[last][1]
        is_there = passed > self._cleared and abs(place - present.path[-1]) <= tolerance
        if not self._is_driven and (is_there or not present.step):
            self._is_driven, self.is_finished, self.entered = True, not present.waits, now
        self.share = 1.0 if self._is_driven else self.share
        return 0.0


def _foot(path: tuple[complex, ...], place: complex) -> tuple[float, float]:
    """Return the distance [m] to evenly spaced points and the lines between them, and the share before it."""
    best = abs(place - path[0]), 0.0
    for index, (start, end) in enumerate(pairwise(path)):
        if not math.isclose(abs(end - start), 0.0, abs_tol=1e-9):
            share = min(max(((place - start) / (end - start)).real, 0.0), 1.0)
            found = abs(start + share * (end - start) - place), (index + share) / (len(path) - 1)
            best = min(best, found)
    return best
