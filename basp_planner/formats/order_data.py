"""What the readers of LIF and openTCS share about the data that goes into VDA 5050 orders."""

import json
from collections.abc import Callable, Iterable, Mapping
from typing import Any, TypeVar

from basp_planner.errors import RoadmapError
from basp_planner.formats.fields import number, text
from basp_planner.model.action import Action
from basp_planner.model.findings import Findings
from basp_planner.model.roadmap import Node
from basp_planner.model.settings import LARGEST_LIMIT

T = TypeVar("T")

ACTION_DWELL = 1.0  # [s] no format gives a duration; what matters most is the stop
_TIGHT = 0.05  # [m] the default max_corner_deviation


def size(value: Any) -> float:
    """Return a height or a deviation."""
    if not 0 <= (result := number(value)) <= LARGEST_LIMIT:
        raise ValueError(f"must be from 0 to {LARGEST_LIMIT:g}, not {result:g}")
    return result


def map_name(value: Any) -> str:
    """Return a map's id."""
    if not (name := text(value)).isprintable() and min(name) < " ":
        raise ValueError("holds a control character")
    return name


def action_of(kind: str, blocking: str, parameters: Mapping[str, Any], where: str) -> Action:
    """Return an action, or raise RoadmapError."""
    try:
        action = Action(kind, blocking, json.dumps(parameters))
    except RecursionError:
        raise RoadmapError(f"{where} has action parameters that are nested too deeply") from None
    if fault := action.fault():
        raise RoadmapError(f"{where} has {fault}")
    return action


class OrderDataReader:
    """Reads values that no plan depends on. A faulty one is a warning, and the layout opens."""

    def __init__(self, findings: Findings) -> None:
        self._findings = findings
        self._first_faults: dict[str, str] = {}

    def tried(self, what: str, name: str, read: Callable[..., T], *arguments: Any) -> T | None:
        """Return what `read` returns for the element `name`, or None if that is faulty."""
        try:
            return read(*arguments)
        except RoadmapError as error:
            first = self._first_faults.setdefault(what, str(error))
            self._findings.add(f"faulty {what} are left out of orders, as where {first}", name)
            return None

    def stops_for(self, blocking: Iterable[str], name: str) -> bool:
        """Whether actions of these blocking types stop the vehicle on the element `name`."""
        stops = any(kind not in ("NONE", "SINGLE") for kind in blocking)
        if stops:
            self._findings.add(
                f"blocking actions are planned as a stop of {ACTION_DWELL:g} s, whatever they take",
                name,
            )
        return stops

    def check_deviation(self, node: Node) -> None:
        """Warn if a rounding may pass `node` further off than it allows."""
        if node.allowed_deviation is not None and node.allowed_deviation < _TIGHT:
            self._findings.add(
                f"allowed deviations under {_TIGHT:g} m go into orders, but do not narrow the "
                "planned roundings; lower max_corner_deviation to match",
                node.id,
            )
