"""The result of a search, whether it ran to its end or reached a limit. Every algorithm returns one."""

import math
from typing import NamedTuple

from basp_planner.search.relaxed import Relaxation
from basp_planner.search.walk import Walk, duration_of


class SearchOutcome(NamedTuple):
    """The best walk that a search found, and what it proved about any better one."""

    walk: Walk | None
    lower_bound: float  # [s] no walk is quicker; infinity if it is proved that there is none
    k: int  # the most configurations that a search state had to remember
    expansions: int
    stopped_by: str = ""  # "time_limit" or "memory_limit", if one cut the search short

    @property
    def has_route(self) -> bool:
        """Whether it has a walk that keeps every limit."""
        return duration_of(self.walk) < math.inf


def proved_best(walk: Walk | None, k: int, expansions: int) -> SearchOutcome:
    """Return the outcome of a search that ran to its end."""
    return SearchOutcome(walk, duration_of(walk), k, expansions)


def cut_short(so_far: SearchOutcome, relaxation: Relaxation) -> SearchOutcome:
    """Return what a stopped search has, improved by the route and the bound that ignore acceleration.

    If the bound then meets the route, that is proved best after all.
    """
    walks = [walk for walk in (so_far.walk, relaxation.walk()) if duration_of(walk) < math.inf]
    best = min(walks, key=duration_of, default=None)
    bound = float(max(so_far.lower_bound, relaxation.cost))
    if bound >= duration_of(best):
        return proved_best(best, so_far.k, so_far.expansions)
    return so_far._replace(walk=best, lower_bound=bound)
