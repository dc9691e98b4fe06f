"""The ways onto the roadmap that were planned last, so that a vehicle on one can be replanned."""

from collections import deque
from typing import Any, NamedTuple

import numpy as np

from basp_planner.errors import RequestError
from basp_planner.geometry.segments import wrap
from basp_planner.graph.feet import FootFinder, Search
from basp_planner.graph.footing import EXACT
from basp_planner.graph.tables import END, Chain
from basp_planner.model.pose import Pose
from basp_planner.planning.arguments import checked_pose
from basp_planner.planning.terminal import Terminal
from basp_planner.search.walk import Walk, connector_arcs

_REMEMBERED = 32
_NOWHERE = -1  # the vertex of a start whose spur ends at the goal


class _LeadIn(NamedTuple):
    """One END record, and its spur, which runs for `length` [m] from `origin`."""

    start: Any
    finder: FootFinder
    origin: complex
    length: float


class RecentLeadIns:
    """Remembers the spurs of starts beside the roadmap. Threads may share it.

    A pose has no curvature, so the rest of such a spur cannot be worked out from a state on it.
    """

    def __init__(self) -> None:
        self._starts: deque[_LeadIn] = deque(maxlen=_REMEMBERED)

    def remember(self, walk: Walk, spurs: Chain) -> None:
        """Keep the start of a walk, whose spur is among `spurs`."""
        start = np.array([walk.start], END)
        if not len(walk.arcs) and walk.start["spur_count"] == 1:
            start["vertex"] = _NOWHERE
        spur = spurs.part(np.array(connector_arcs(walk.start), int))
        origin = complex(spur.shapes["x"][0], spur.shapes["y"][0])
        length = float(spur.shapes["length"].sum())
        self._starts.appendleft(_LeadIn(start, FootFinder(spur), origin, length))

    def rest_from(self, pose: Pose, heading: float | None, speed: float) -> Terminal | None:
        """Return the start that drives the rest of the newest spur on which a moving pose lies."""
        if not self._starts or (pose := checked_pose(pose, heading, "start")).yaw is None:
            return None
        point = complex(pose.x, pose.y)
        for start, finder, origin, length in self._starts.copy():
            if abs(point - origin) > length + EXACT:
                continue
            feet = finder.near(Search(point, EXACT))
            feet = feet[(feet["distance"] <= EXACT) & (feet["reverse"] == (speed < 0))]
            feet = feet[abs(wrap(feet["yaw"] - pose.yaw)) <= EXACT]
            if len(feet) and start["vertex"][0] == _NOWHERE:
                raise RequestError(
                    f"the start ({pose.x:.2f}, {pose.y:.2f}) is on a straight move to a goal, "
                    "beside the roadmap; plan from rest",
                    "OFF_ROADMAP",
                )
            if len(feet):
                return _rest_of(start.copy(), finder.chain, feet[-1])
        return None


def _rest_of(start: Any, spur: Chain, foot: Any) -> Terminal:
    """Return a start whose spur begins at a foot on it."""
    start["spur"], start["spur_count"] = foot["arc"], len(spur.arcs) - foot["arc"]
    start["spur_offset"], start["edge"], start["node"] = foot["offset"], foot["edge"], -1
    start["x"], start["y"], start["yaw"] = foot["x"], foot["y"], foot["yaw"]
    start["turn"] = start["wait"] = start["stage"] = 0
    return Terminal(start, (), spur)
