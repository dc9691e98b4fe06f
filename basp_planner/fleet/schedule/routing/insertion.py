"""Find plans for several vehicles at once, by inserting them into the schedule one after another.

This is prioritized planning, with priorities that change. A vehicle that finds no way goes in front
of those that took it, and they are planned again. One that fails again and again also sets off
later, which gives the others time to get clear.
"""

import math
from collections import Counter, deque

import numpy as np

from basp_planner.fleet.schedule.routing.router import Router
from basp_planner.fleet.schedule.routing.tours import Tour
from basp_planner.jit import working_time

_HEAD_START = 2.0  # [s] for which a vehicle with no plan yet keeps its place

# What a vehicle's own failures lead to, by their number.
_FAILURES_TO_DELAY = 2  # from here on, it sets off after a random delay
_FAILURES_TO_CLEAR_START = 3  # from here on, all that pass where it stands make way
_FAILURES_TO_GIVE_UP = 4  # from here on, it gives up if nobody can make way
_BLAME_ALL_EVERY = 3  # at each multiple, those that stay in its way make way beside its visitor

_FIRST_DELAY = 8.0  # [s] at most; it doubles with each failure
_LONGEST_DELAY = 600.0  # [s]


class PrioritizedPlanner:
    """One attempt to plan some vehicles' tours together.

    Attributes:
        failures: How often each vehicle has found no way.
        blockers: The vehicles that were in the way at each one's last failure.
    """

    def __init__(self, router: Router, tours: dict[int, Tour], random: np.random.Generator) -> None:
        self._router = router
        self._schedule = router.schedule
        self._tours = tours
        self._random = random
        self.failures: Counter[int] = Counter()
        self.blockers: dict[int, list[int]] = {}

    def run(self, most_failures: int, deadline: float = math.inf) -> bool:
        """Plan every tour, in their order at first, or else leave the old plans as they were.

        `deadline` [s] is on the clock of `working_time`. Returns whether it succeeded.
        """
        old_plans = {vehicle: self._schedule.items(vehicle).copy() for vehicle in self._tours}
        if self._insert_all(most_failures, deadline):
            return True
        for vehicle, items in old_plans.items():
            self._schedule.set_plan(vehicle, items)
        return False

    def _insert_all(self, most_failures: int, deadline: float) -> bool:
        unplanned = deque(self._tours)
        for vehicle in unplanned:
            self._withdraw(vehicle)
        while unplanned:
            if self.failures.total() > most_failures or working_time() >= deadline:
                return False
            vehicle = unplanned.popleft()
            if self._router.plan(
                vehicle, self._tours[vehicle], not_before=self._departure(vehicle)
            ):
                continue
            in_the_way = self._note_failure(vehicle)
            evicted = [
                other for other in in_the_way if other in self._tours and other not in unplanned
            ]
            if not evicted and self.failures[vehicle] >= _FAILURES_TO_GIVE_UP:
                return False
            for other in evicted:
                self._withdraw(other)
            self._random.shuffle(evicted)
            unplanned.extendleft([*evicted, vehicle])  # which reverses them
        return True

    def _withdraw(self, vehicle: int) -> None:
        """Take a vehicle's plan back. It keeps its place for a while, but not into another's time."""
        now = self._router.now
        time_until_visit = self._schedule.next_visitor(vehicle).time - now
        held_for = max(min(_HEAD_START, time_until_visit), 0.0)
        self._schedule.truncate_to_release(vehicle, now + held_for)

    def _departure(self, vehicle: int) -> float:
        """Return when [s] a vehicle may set off."""
        failures = self.failures[vehicle]
        if failures < _FAILURES_TO_DELAY or self._schedule.next_visitor(vehicle).vehicle >= 0:
            return 0.0
        longest = min(_FIRST_DELAY * 2 ** (failures - _FAILURES_TO_DELAY), _LONGEST_DELAY)
        return self._router.now + self._random.uniform(0, longest)

    def _note_failure(self, vehicle: int) -> list[int]:
        """Count a vehicle's failure, and return those that should make way for it."""
        self.failures[vehicle] += 1
        self.blockers[vehicle] = self._find_blockers(vehicle)
        if self.failures[vehicle] < _FAILURES_TO_CLEAR_START:
            return self.blockers[vehicle]
        staying_put = self._schedule.released_items(vehicle)[-1:].copy()
        staying_put["leave"] = math.inf
        visitors = self._schedule.conflicting_vehicles(vehicle, staying_put)
        return sorted({*self.blockers[vehicle], *visitors})

    def _find_blockers(self, vehicle: int) -> list[int]:
        """Return the likely causes of a failure.

        Those are the next visitor to where the vehicle stands, and the ones that stay on its way
        for ever. With neither, they are all that it would meet.
        """
        schedule = self._schedule
        unobstructed = self._router.unobstructed(vehicle, self._tours[vehicle])
        staying = []
        if unobstructed:
            staying = schedule.conflicting_vehicles(vehicle, unobstructed.items, forever=True)
        visitor = schedule.next_visitor(vehicle).vehicle
        if visitor >= 0:
            blames_all = self.failures[vehicle] % _BLAME_ALL_EVERY == 0
            return sorted({*staying, visitor}) if blames_all else [visitor]
        if unobstructed and not staying:
            return schedule.conflicting_vehicles(vehicle, unobstructed.items)
        return staying
