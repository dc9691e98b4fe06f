"""The speed that is safe along part of an edge, and where to cut it so that little time is lost."""

import math

import numpy as np

from basp_planner.arrays import Array, expand, offsets
from basp_planner.graph.tables import ROUND, Chain
from basp_planner.planning.itinerary.runs import SPECK, EdgeRun
from basp_planner.planning.motion import Motion
from basp_planner.search.profile import arc_cap

_LOSS = 0.06  # of a part's own time, which its one cap may add
_SHORTEST = 0.02  # [m] of a part


class RunSpeedBounds:
    """The speed bound along a run. It is that of the edge as drawn, which is what an order gives."""

    def __init__(self, motion: Motion, run: EdgeRun) -> None:
        graph, own = motion.graph, motion.arcs[run.members]
        numbers = graph.arcs_of(own["edge"][:1])
        arcs = graph.network.arcs[numbers]
        drawn = arcs[(arcs["kind"] != ROUND) & np.isin(arcs["lane"], own["lane"])]
        # A vehicle may be able to round a stretch that is too tight for it as drawn.
        rest = own[~np.isin(own["lane"], drawn["lane"])]
        parts = _pieces(graph.chain._replace(arcs=drawn)), _pieces(motion.chain._replace(arcs=rest))
        start, w_max = np.concatenate(parts, axis=1)
        order = np.argsort(start, kind="stable")
        start, w_max = start[order], w_max[order]
        first = max(int(np.searchsorted(start, run.begin + SPECK, side="right")) - 1, 0)
        stop = max(int(np.searchsorted(start, run.end - SPECK)), first + 1)
        self._breaks = np.concatenate(([run.begin], start[first + 1 : stop], [run.end]))
        slowed = np.atleast_1d(arc_cap(motion.query.caps, numbers))
        cap = slowed[slowed > 0].min(initial=math.inf)
        self._speeds = np.sqrt(np.minimum(w_max[first:stop], cap))

    def cap(self, begin: float, end: float) -> float:
        """Return the lowest bound [m/s] from `begin` to `end` [m]."""
        inside = (self._breaks[:-1] <= end - SPECK) & (self._breaks[1:] >= begin + SPECK)
        return float((self._speeds[inside] if inside.any() else self._speeds).min())

    def cuts(self, slack: float) -> list[float]:
        """Return where [m] to cut, so that no part's cap costs both `slack` [s] and a few percent."""
        cuts, pending = [], [(0, len(self._speeds))]
        while pending:
            first, stop = pending.pop()
            if (cut := self._best_cut(first, stop, slack)) is not None:
                cuts.append(float(self._breaks[cut]))
                pending += [(first, cut), (cut, stop)]
        return sorted(cuts)

    def _best_cut(self, first: int, stop: int, slack: float) -> int | None:
        speeds, breaks = self._speeds[first:stop], self._breaks[first : stop + 1]
        own = (np.diff(breaks) / speeds).sum()
        if (breaks[-1] - breaks[0]) / speeds.min() - own <= max(_LOSS * own, slack):
            return None
        ahead, behind = breaks[1:-1] - breaks[0], breaks[-1] - breaks[1:-1]
        times = ahead / np.minimum.accumulate(speeds)[:-1]
        times += behind / np.minimum.accumulate(speeds[::-1])[::-1][1:]
        times[np.minimum(ahead, behind) < _SHORTEST] = math.inf
        return first + 1 + int(times.argmin()) if np.isfinite(times).any() else None


def _pieces(chain: Chain) -> Array:
    """Return two rows: how far [m] along its edge each piece starts, and its bound on w."""
    arcs = chain.arcs
    owner, piece = expand(arcs["first"], arcs["count"])
    length = chain.pieces["length"][piece]
    before = np.cumsum(length) - length
    into = before - before[offsets(arcs["count"])[owner]]
    share = into / np.maximum(chain.lengths(), 1e-300)[owner]
    return np.array(
        [arcs["along"][owner] + arcs["span"][owner] * share, chain.pieces["w_max"][piece]]
    )
