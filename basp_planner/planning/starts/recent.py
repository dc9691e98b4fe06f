"""Remember the last lead-ins, so that a vehicle that is driving one can be replanned.

A *lead-in* is a way from a pose beside the roadmap onto it: a merge, or a straight move. It is the
connector of a route's start, and no part of the graph. A pose has no curvature, so the rest of a lead-in
cannot be worked out from a state on it. `Planner.plan` therefore looks here first for a moving start.
"""

from collections import deque
from typing import Any, NamedTuple

import numpy as np

from basp_planner.arrays import Array
from basp_planner.errors import RequestError
from basp_planner.geometry.segments import wrap
from basp_planner.graph.pose_matching import EXACT_DISTANCE
from basp_planner.graph.projection import ArcProjector, ProjectionQuery
from basp_planner.graph.tables import END, Chain
from basp_planner.model.pose import Pose
from basp_planner.planning.arguments import checked_pose
from basp_planner.planning.terminal import Terminal
from basp_planner.search.walk import Walk, connector_arcs

_MOST_REMEMBERED = 32
_EXACT_ANGLE = 1e-6  # [rad]


class _LeadIn(NamedTuple):
    """One remembered way onto the roadmap."""

    start: Array  # one END record: the start whose connector it was
    projector: ArcProjector  # onto its arcs
    origin: complex  # [m] where it begins
    length: float  # [m]
    ends_at_goal: bool  # it is the whole route, and does not join the graph


class RecentLeadIns:
    """The lead-ins that were planned last, the newest first. Threads may share it."""

    def __init__(self) -> None:
        self._lead_ins: deque[_LeadIn] = deque(maxlen=_MOST_REMEMBERED)

    def remember(self, walk: Walk, connectors: Chain) -> None:
        """Keep the lead-in of a walk, whose arcs are among `connectors`."""
        chain = connectors.part(np.array(connector_arcs(walk.start), int))
        lead_in = _LeadIn(
            start=np.array([walk.start], END),
            projector=ArcProjector(chain),
            origin=complex(chain.shapes["x"][0], chain.shapes["y"][0]),
            length=float(chain.shapes["length"].sum()),
            ends_at_goal=not len(walk.arcs) and walk.start["connector_count"] == 1,
        )
        self._lead_ins.appendleft(lead_in)

    def start_on_lead_in(self, pose: Pose, heading: float | None, speed: float) -> Terminal | None:
        """Return the start that drives the rest of the newest lead-in on which a moving pose lies exactly.

        Raises RequestError if that lead-in does not join the graph.
        """
        if not self._lead_ins:
            return None
        pose = checked_pose(pose, heading, "start")
        if pose.yaw is None:
            return None
        point = complex(pose.x, pose.y)
        for lead_in in self._lead_ins.copy():  # another thread may add one meanwhile
            if abs(point - lead_in.origin) > lead_in.length + EXACT_DISTANCE:
                continue
            projections = lead_in.projector.near(ProjectionQuery(point, EXACT_DISTANCE))
            is_exact = projections["distance"] <= EXACT_DISTANCE
            is_exact &= projections["reverse"] == (speed < 0)
            is_exact &= abs(wrap(projections["yaw"] - pose.yaw)) <= _EXACT_ANGLE
            if not is_exact.any():
                continue
            if lead_in.ends_at_goal:
                raise RequestError(
                    f"the start ({pose.x:.2f}, {pose.y:.2f}) is on a straight move to a goal, "
                    "beside the roadmap; plan from rest",
                    "OFF_ROADMAP",
                )
            return _rest_of(lead_in, projections[is_exact][-1])
        return None


def _rest_of(lead_in: _LeadIn, projection: Any) -> Terminal:
    """Return the start whose connector is the part of a lead-in after a PROJECTION record on it."""
    chain = lead_in.projector.chain
    start = lead_in.start.copy()
    start["connector"] = projection["arc"]
    start["connector_count"] = len(chain.arcs) - projection["arc"]
    start["connector_offset"] = projection["offset"]
    for name in ("edge", "x", "y", "yaw", "curvature"):
        start[name] = projection[name]
    start["node"] = -1
    start["turn"] = start["wait"] = start["stage"] = 0
    return Terminal(start, (), chain)
