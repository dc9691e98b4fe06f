"""Find plans for several vehicles at once, by inserting them one after another."""

import math
from collections import Counter, deque

import numpy as np

from basp_planner.fleet.schedule.routing.router import Router, Tour
from basp_planner.jit import working_time

_HEAD_START = 2.0  # [s] for which a vehicle with no plan yet keeps its place
_STUBBORN = (
    3  # failures after which all that pass where a vehicle stands make way, so that it can wait
)


class PrioritizedPlanner:
    """A vehicle that finds no way goes in front of those that took it, and they are planned again.

    One that fails again and again also sets off later, which gives the others time to get clear.
    """

    def __init__(self, router: Router, tours: dict[int, Tour], random: np.random.Generator) -> None:
        self._router, self._tours, self._random = router, tours, random
        self._schedule = router.schedule
        self.failures: Counter[int] = Counter()
        self.blockers: dict[int, list[int]] = {}  # of each vehicle's last failure

    def run(self, most_failures: int, deadline: float = math.inf) -> bool:
        """Plan every tour, in their order at first, or else leave the old plans as they were.

        `deadline` [s] is on the clock of `working_time`.
        """
        schedule = self._schedule
        old = {vehicle: schedule.items(vehicle).copy() for vehicle in self._tours}
        queue = deque(self._tours)
        for vehicle in queue:
            self._lift(vehicle)
        while queue and self.failures.total() <= most_failures and working_time() < deadline:
            vehicle = queue.popleft()
            if self._router.plan(vehicle, self._tours[vehicle], not_before=self._delay(vehicle)):
                continue
            self.failures[vehicle] += 1
            self.blockers[vehicle] = blockers = self._blockers(vehicle)
            if self.failures[vehicle] >= _STUBBORN:
                blockers = sorted({*blockers, *self._visitors(vehicle)})
            evicted = [other for other in blockers if other in old and other not in queue]
            if not evicted and self.failures[vehicle] > 3:  # nothing is left to try
                queue.append(vehicle)
                break
            for other in evicted:
                self._lift(other)
            self._random.shuffle(evicted)
            queue.extendleft([*evicted, vehicle])
        if queue:
            for vehicle, items in old.items():
                schedule.set_plan(vehicle, items)
        return not queue

    def _lift(self, vehicle: int) -> None:
        self._schedule.truncate_to_release(vehicle, self._router.now + self._held_for(vehicle))

    def _held_for(self, vehicle: int) -> float:
        """Return for how long [s] a lifted vehicle keeps its place: never into another's booking."""
        free = self._schedule.next_visitor(vehicle)[0] - self._router.now
        return max(min(_HEAD_START, free), 0.0)

    def _delay(self, vehicle: int) -> float:
        """Return when [s] a vehicle may set off."""
        count = self.failures[vehicle]
        if count < 2 or self._schedule.next_visitor(vehicle)[1] >= 0:
            return 0.0
        return self._router.now + self._random.uniform(0, min(4.0 * 2 ** (count - 1), 600.0))

    def _visitors(self, vehicle: int) -> list[int]:
        stay = self._schedule.released_items(vehicle)[-1:].copy()
        stay["leave"] = math.inf
        return self._schedule.conflicting_vehicles(vehicle, stay)

    def _blockers(self, vehicle: int) -> list[int]:
        """Return those that stay in a vehicle's way, and one that comes to where it stands."""
        free = self._router.unobstructed(vehicle, self._tours[vehicle])
        staying = (
            self._schedule.conflicting_vehicles(vehicle, free.items, forever=True) if free else []
        )
        visitor = self._schedule.next_visitor(vehicle)[1]
        if free and visitor < 0 and not staying:
            return self._schedule.conflicting_vehicles(vehicle, free.items)
        return (
            [visitor]
            if visitor >= 0 and self.failures[vehicle] % 3
            else sorted({*staying, visitor} - {-1})
        )


Insertion = PrioritizedPlanner  # RENAMED
