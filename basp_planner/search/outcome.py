"""The result of a search, whether it ran to its end or reached a limit. Every algorithm returns one."""

import math
from typing import NamedTuple

from basp_planner.search.relaxed import Relaxation
from basp_planner.search.walk import Walk, cost_of, duration_of, penalty_of


class SearchOutcome(NamedTuple):
    """The best walk that a search found, and what it proved about any better one.

    `lower_bound` is to be compared with the walk's duration: it is `least_cost`, less the walk's penalties.
    """

    walk: Walk | None
    lower_bound: float  # [s] infinity if it is proved that there is no walk
    k: int  # the most configurations that a search state had to remember
    expansions: int
    stopped_by: str = ""  # "time_limit" or "memory_limit", if one cut the search short

    @property
    def has_route(self) -> bool:
        """Whether it has a walk that keeps every limit."""
        return duration_of(self.walk) < math.inf

    @property
    def least_cost(self) -> float:
        """The duration plus penalties [s] below which there is no walk."""
        return self.lower_bound + penalty_of(self.walk)

    def with_least_cost(self, cost: float) -> "SearchOutcome":
        """Return the outcome with this `least_cost` [s]."""
        lower_bound = min(cost - penalty_of(self.walk), duration_of(self.walk))
        return self._replace(lower_bound=lower_bound)


def proved_best(walk: Walk | None, k: int, expansions: int) -> SearchOutcome:
    """Return the outcome of a search that ran to its end."""
    return SearchOutcome(walk, duration_of(walk), k, expansions)


def cut_short(so_far: SearchOutcome, relaxation: Relaxation) -> SearchOutcome:
    """Return what a stopped search has, improved by the route and the bound that ignore acceleration.

    If the bound then meets the route, that is proved best after all.
    """
    walks = [walk for walk in (so_far.walk, relaxation.walk()) if duration_of(walk) < math.inf]
    best = min(walks, key=cost_of, default=None)
    bound = float(max(so_far.least_cost, relaxation.cost))
    if bound >= cost_of(best):
        return proved_best(best, so_far.k, so_far.expansions)
    return so_far._replace(walk=best).with_least_cost(bound)
