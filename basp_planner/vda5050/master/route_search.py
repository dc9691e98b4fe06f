"""Run one search for a route, a request at a time."""

from collections.abc import Callable

from basp_planner.model.drive import PlanRequest, StopReason
from basp_planner.model.itinerary import Itinerary
from basp_planner.vda5050.master.rerouting import FoundRoute, SearchSteps


class RouteSearch:
    """`request` is the one that the planner has yet to answer."""

    def __init__(self, ask: Callable[[PlanRequest], None]) -> None:
        self._ask, self._began = ask, 0.0
        self._search: SearchSteps | None = None
        self.request: PlanRequest | None = None

    def begin(self, search: SearchSteps, now: float) -> None:
        """Put a search's first request, in place of any other."""
        self._search, self._began, self.request = search, now, next(search)
        self._ask(self.request)

    def clear(self) -> None:
        """Forget the search."""
        self._search = self.request = None

    def is_overdue(self, cutoff: float) -> bool:
        """Whether a search that began before `cutoff` [s] still waits."""
        return self.request is not None and self._began < cutoff

    def answered(
        self, request: PlanRequest, answer: Itinerary | StopReason
    ) -> FoundRoute | StopReason | None:
        """Return the search's outcome, or None if it goes on or the request is an old one."""
        if not self._search or request is not self.request:
            return None
        try:
            self.request = self._search.send(answer)
        except StopIteration as end:
            self.clear()
            return end.value
        self._ask(self.request)
        return None
