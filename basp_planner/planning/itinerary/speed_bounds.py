"""The speed that is safe along part of an edge, and where to cut that part so that little time is lost.

A leg of an itinerary has one speed, which must be the lowest bound along it. A run (`runs.py`) that is
slow in one place only, as in a bend, is therefore cut into several legs.
"""

import math

import numpy as np

from basp_planner.arrays import Array, expand, offsets
from basp_planner.graph.tables import ROUND, Chain
from basp_planner.planning.itinerary.runs import RESOLUTION, EdgeRun
from basp_planner.planning.motion import Motion
from basp_planner.search.profile import TINY, arc_cap

_TOLERATED_SHARE = 0.06  # of a leg's own time, which its one speed may add
_SHORTEST_LEG = 0.02  # [m]


class RunSpeedBounds:
    """The speed bound along one run, as a step function of the position [m] along its edge.

    It is that of the edge as drawn, which is what the vehicle is sent, under the request's speed limit.
    """

    def __init__(self, motion: Motion, run: EdgeRun) -> None:
        graph = motion.graph
        driven = motion.arcs[run.arcs]
        edge_arcs = graph.arcs_of(np.array([run.edge]))
        arcs = graph.network.arcs[edge_arcs]
        drawn = arcs[(arcs["kind"] != ROUND) & np.isin(arcs["lane"], driven["lane"])]
        # A vehicle may be able to round a lane that is too tight for it as drawn.
        only_rounded = driven[~np.isin(driven["lane"], drawn["lane"])]
        chains = graph.chain._replace(arcs=drawn), motion.chain._replace(arcs=only_rounded)
        starts, w_max = np.concatenate([_piece_bounds(chain) for chain in chains], axis=1)
        order = np.argsort(starts, kind="stable")
        starts, w_max = starts[order], w_max[order]

        first = max(int(np.searchsorted(starts, run.begin + RESOLUTION, side="right")) - 1, 0)
        stop = max(int(np.searchsorted(starts, run.end - RESOLUTION)), first + 1)
        request_caps = np.atleast_1d(arc_cap(motion.query.caps, edge_arcs))
        cap = request_caps[request_caps > 0].min(initial=math.inf)
        # Step i has `_speeds[i]` [m/s], from `_breaks[i]` to `_breaks[i + 1]`.
        self._breaks = np.concatenate(([run.begin], starts[first + 1 : stop], [run.end]))
        self._speeds = np.sqrt(np.minimum(w_max[first:stop], cap))

    def lowest(self, begin: float, end: float) -> float:
        """Return the lowest bound [m/s] from `begin` to `end` [m]."""
        overlaps = (self._breaks[:-1] <= end - RESOLUTION) & (
            self._breaks[1:] >= begin + RESOLUTION
        )
        return float((self._speeds[overlaps] if overlaps.any() else self._speeds).min())

    def cuts(self, slack: float) -> list[float]:
        """Return where [m] to cut, so that no leg loses both `slack` [s] and a few percent of its time."""
        cuts = []
        pending = [(0, len(self._speeds))]
        while pending:
            first, stop = pending.pop()
            if (cut := self._best_cut(first, stop, slack)) is not None:
                cuts.append(float(self._breaks[cut]))
                pending += [(first, cut), (cut, stop)]
        return sorted(cuts)

    def _best_cut(self, first: int, stop: int, slack: float) -> int | None:
        """Return the break at which to cut the steps from `first` up to `stop`, or None to leave them whole."""
        speeds, breaks = self._speeds[first:stop], self._breaks[first : stop + 1]
        ideal_time = (np.diff(breaks) / speeds).sum()
        time_as_one_leg = (breaks[-1] - breaks[0]) / speeds.min()
        if time_as_one_leg - ideal_time <= max(_TOLERATED_SHARE * ideal_time, slack):
            return None
        # For a cut at each inner break:
        length_before, length_after = breaks[1:-1] - breaks[0], breaks[-1] - breaks[1:-1]
        speed_before = np.minimum.accumulate(speeds)[:-1]
        speed_after = np.minimum.accumulate(speeds[::-1])[::-1][1:]
        times = length_before / speed_before + length_after / speed_after
        times[np.minimum(length_before, length_after) < _SHORTEST_LEG] = math.inf
        return first + 1 + int(times.argmin()) if np.isfinite(times).any() else None


def _piece_bounds(chain: Chain) -> Array:
    """Return two rows: how far [m] along its edge each piece starts, and its bound on speed squared."""
    arcs = chain.arcs
    owner, piece = expand(arcs["first"], arcs["count"])
    lengths = chain.pieces["length"][piece]
    into_chain = np.cumsum(lengths) - lengths
    into_arc = into_chain - into_chain[offsets(arcs["count"])[owner]]
    share_of_arc = into_arc / np.maximum(chain.lengths(), TINY)[owner]
    starts = arcs["along"][owner] + arcs["span"][owner] * share_of_arc
    return np.array([starts, chain.pieces["w_max"][piece]])
