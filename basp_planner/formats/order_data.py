"""Read *order data*: the maps, deviations, heights and actions that go into VDA 5050 orders.

This is what `lif_orders` and `opentcs_orders` have in common. Order data changes no route, except
that a blocking action stops the vehicle.
"""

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
_DEFAULT_CORNER_DEVIATION = 0.05  # [m] the default max_corner_deviation


def size(value: Any) -> float:
    """Return a height or a deviation."""
    if not 0 <= (result := number(value)) <= LARGEST_LIMIT:
        raise ValueError(f"must be from 0 to {LARGEST_LIMIT:g}, not {result:g}")
    return result


def map_name(value: Any) -> str:
    """Return a map's id."""
    name = text(value)
    if any(character < " " for character in name):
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
    """A lenient reader of order data: a faulty value gives a warning, and the layout still loads."""

    def __init__(self, findings: Findings) -> None:
        self._findings = findings
        # One warning covers all faults of a kind, and quotes the first as its example.
        self._first_faults: dict[str, str] = {}

    def read_or_warn(
        self, what: str, name: str, read: Callable[..., T], *arguments: Any
    ) -> T | None:
        """Return `read(*arguments)`. If that fails, warn of a faulty `what` on the element `name`."""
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
        if (
            node.allowed_deviation is not None
            and node.allowed_deviation < _DEFAULT_CORNER_DEVIATION
        ):
            self._findings.add(
                f"allowed deviations under {_DEFAULT_CORNER_DEVIATION:g} m go into orders, but do not narrow the "
                "planned roundings; lower max_corner_deviation to match",
                node.id,
            )
