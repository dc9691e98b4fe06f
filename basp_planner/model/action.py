"""Something that a VDA 5050 vehicle does on a node or along an edge."""

import json
from dataclasses import dataclass
from typing import Any

from basp_planner.errors import quoted, suggestion

BLOCKING = ("NONE", "SOFT", "SINGLE", "HARD")


@dataclass(frozen=True, slots=True)
class Action:
    """`parameters` is a JSON object as text, so that its values keep their types in a message."""

    type: str
    blocking: str = "HARD"
    parameters: str = ""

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
        try:
            values = self.values()
            json.dumps(values, allow_nan=False)
        except (ValueError, RecursionError):
            values = None
        if not isinstance(values, dict) or None in values.values():
            return (
                f"an action {self.type!r} with parameters {quoted(self.parameters)}; "
                'they must be a JSON object with no null, such as {"loadType": "EPAL"}'
            )
        return ""
