"""How a search ends."""

import math
from typing import NamedTuple

from basp_planner.search.relaxed import Relaxation
from basp_planner.search.walk import Walk


class SearchOutcome(NamedTuple):
    """The best walk found, if any. `stopped_by` names the limit that cut the search short."""

    walk: Walk | None
    lower_bound: float
    k: int
    expansions: int
    stopped_by: str = ""


def proved_best(walk: Walk | None, k: int, expansions: int) -> SearchOutcome:
    """Return the outcome of a search that ran to its end."""
    return SearchOutcome(walk, walk.duration if walk else math.inf, k, expansions)


def cut_short(so_far: SearchOutcome, relaxation: Relaxation) -> SearchOutcome:
    """Return what a stopped search has, improved by the route and bound that ignore acceleration."""
    walks = [walk for walk in (so_far.walk, relaxation.walk()) if walk and walk.duration < math.inf]
    best = min(walks, key=lambda walk: walk.duration, default=None)
    bound = float(max(so_far.lower_bound, relaxation.cost))
    if bound >= (best.duration if best else math.inf):
        return proved_best(best, so_far.k, so_far.expansions)
    return so_far._replace(walk=best, lower_bound=bound)
