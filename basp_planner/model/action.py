"""An action that a VDA 5050 vehicle carries out on a node or along an edge, such as a pick.

Roadmaps, goals and tasks can all hold actions. They change no route, and are passed on in orders.
"""

import json
from dataclasses import dataclass
from typing import Any

from basp_planner.errors import quoted, suggestion

BLOCKING = ("NONE", "SOFT", "SINGLE", "HARD")
MAX_NESTING = 32  # levels of lists and objects in the parameters


@dataclass(frozen=True, slots=True)
class Action:
    """One action, in the terms of VDA 5050.

    Attributes:
        type: Its actionType, such as "pick".
        blocking: Its blockingType, one of BLOCKING.
        parameters: A JSON object as text, so that its values keep their types in a message. It is
            rewritten with sorted keys, and as "" if empty, so that equal actions compare equal.
    """

    type: str
    blocking: str = "HARD"
    parameters: str = ""

    def __post_init__(self) -> None:
        if self.parameters and (text := _canonical(self.parameters)) is not None:
            object.__setattr__(self, "parameters", text)

    def values(self) -> dict[str, Any]:
        """Return the parameters. Call this only on an action with no `fault`."""
        return json.loads(self.parameters or "{}")

    def fault(self) -> str:
        """Return what is wrong with it, worded to follow "has", or ""."""
        if not self.type or not self.type.isprintable():
            return f"an action of type {quoted(self.type)}; give one, such as 'pick'"
        if self.blocking not in BLOCKING:
            hint = suggestion(self.blocking, BLOCKING)
            return f"an action {self.type!r} with blocking {quoted(self.blocking)}{hint}"
        if self.parameters and _canonical(self.parameters) is None:
            return (
                f"an action {self.type!r} with parameters {quoted(self.parameters)}; "
                'they must be a JSON object with no null, such as {"loadType": "EPAL"}, of finite '
                f"numbers and at most {MAX_NESTING} levels"
            )
        return ""


def _canonical(parameters: str) -> str | None:
    """Return the one spelling of valid parameters, or None."""
    try:
        values = json.loads(parameters)
        text = json.dumps(values, allow_nan=False, ensure_ascii=False, sort_keys=True)
        text.encode()  # half a surrogate pair fits no file and no message
        if not isinstance(values, dict) or None in values.values() or _depth(values) > MAX_NESTING:
            return None
    except (ValueError, RecursionError):
        return None
    return text if values else ""


def _depth(value: Any) -> int:
    """Return the number of levels of lists and objects in a JSON value."""
    if not isinstance(value, dict | list):
        return 0
    children = value.values() if isinstance(value, dict) else value
    return 1 + max(map(_depth, children), default=0)
