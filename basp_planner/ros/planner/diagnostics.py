"""The planner's three statuses on /diagnostics: its roadmap, its restrictions and its requests."""

import statistics
import threading
from collections import deque
from typing import Any

from basp_planner.errors import listing
from basp_planner.jit import COMPILED
from basp_planner.planner_state.state import PlannerState
from basp_planner.ros.diagnostics import Diagnostic

_RECENT_REQUESTS = 100  # over which the planning times are taken
_MAX_LISTED_EDGES = 20


class RequestStatistics:
    """A count of requests and failures, with the recent planning times. Any thread may use it."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._planning_times: deque[float] = deque(maxlen=_RECENT_REQUESTS)
        self._requests = 0
        self._failures = 0
        self._last_error = ""

    def add(self, planning_time: float, error: str) -> None:
        """Record a request that took `planning_time` [s]. `error` is empty if it succeeded."""
        with self._lock:
            self._planning_times.append(planning_time)
            self._requests += 1
            if error:
                self._failures += 1
                self._last_error = error

    def values(self) -> dict[str, Any]:
        """Return the figures, under their keys in the diagnostics."""
        with self._lock:
            times = list(self._planning_times) or [0.0]
        return {
            "requests": self._requests,
            "failures": self._failures,
            "last_error": self._last_error,
            "last_planning_time": f"{times[-1]:.6f}",
            "mean_planning_time": f"{statistics.fmean(times):.6f}",
            "max_planning_time": f"{max(times):.6f}",
        }


def planner_diagnostics(state: PlannerState, requests: RequestStatistics) -> list[Diagnostic]:
    """Return the three statuses."""
    return [
        _roadmap_diagnostic(state),
        _restrictions_diagnostic(state),
        Diagnostic("planning", "OK", "serving", requests.values()),
    ]


def _roadmap_diagnostic(state: PlannerState) -> Diagnostic:
    planner = state.planner
    refusal = state.roadmap_fault
    values = {"compiled": COMPILED, "refused": refusal}
    if planner is None and refusal:
        return Diagnostic("roadmap", "ERROR", refusal, values)
    if planner is None:
        return Diagnostic("roadmap", "WARN", "no roadmap yet", values)
    values |= {"nodes": len(planner.roadmap.nodes), "edges": len(planner.roadmap.edges)}
    if refusal:
        return Diagnostic("roadmap", "WARN", f"the newest roadmap was refused: {refusal}", values)
    return Diagnostic("roadmap", "OK", "ready", values)


def _restrictions_diagnostic(state: PlannerState) -> Diagnostic:
    restrictions = state.restrictions
    values = {
        "closed": listing(restrictions.closed, _MAX_LISTED_EDGES),
        "slowed": listing(restrictions.slowed, _MAX_LISTED_EDGES),
        "penalized": listing(restrictions.penalized, _MAX_LISTED_EDGES),
        "file": state.file,
    }
    if state.load_fault:
        return Diagnostic("restrictions", "ERROR", state.load_fault, values)
    if state.save_fault and len(restrictions):
        message = f"a restart would forget them: {state.save_fault}"
        return Diagnostic("restrictions", "WARN", message, values)
    summary = f"{len(restrictions)} edges closed, slowed or penalized"
    return Diagnostic("restrictions", "OK", summary, values)
