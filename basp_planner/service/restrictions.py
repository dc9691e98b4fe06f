"""Edges that are closed or slowed until further notice, and the file that keeps them."""

import json
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field
from pathlib import Path

from basp_planner.errors import RequestError, RoadmapError, quoted, suggestion
from basp_planner.formats.documents import parse
from basp_planner.formats.fields import each, mapping, number, strict, text
from basp_planner.formats.files import read_text, write_atomically
from basp_planner.model.findings import Findings
from basp_planner.planning.arguments import speed_limit


@dataclass(frozen=True)
class Change:
    """One request to change the restrictions."""

    reopen_all: bool = False
    reopen: Collection[str] = ()
    close: Collection[str] = ()
    slow: Collection[str] = ()
    max_speed: float = 0.0


@dataclass(frozen=True)
class Restrictions:
    """Ids that the present roadmap lacks are kept, and apply again if they come back."""

    closed: frozenset[str] = frozenset()
    slowed: Mapping[str, float] = field(default_factory=dict)

    def __len__(self) -> int:
        return len(self.closed | self.slowed.keys())

    def changed(self, change: Change, edges: Collection[str]) -> "Restrictions":
        """Return the restrictions after `change`, or raise RequestError."""
        lifted = [
            name for name in change.reopen if name not in self.closed and name not in self.slowed
        ]
        for name in (*change.close, *change.slow, *lifted):
            if name not in edges:
                raise RequestError(
                    f"unknown edge {quoted(name)}{suggestion(name, edges)}", "UNKNOWN_ID"
                )
        if change.slow and speed_limit(change.max_speed, next(iter(change.slow))) == 0:
            raise RequestError("slow needs a max_speed above zero; use close to close an edge")
        if change.max_speed and not change.slow:
            raise RequestError("max_speed applies to the edges in slow, which is empty")
        kept = Restrictions() if change.reopen_all else self
        reopened = set(change.reopen)
        slowed = {name: speed for name, speed in kept.slowed.items() if name not in reopened}
        return Restrictions(
            (kept.closed - reopened) | set(change.close),
            slowed | dict.fromkeys(change.slow, change.max_speed),
        )

    def save(self, path: Path) -> None:
        """Write them atomically, or raise OSError."""
        path.parent.mkdir(parents=True, exist_ok=True)
        write_atomically(
            path, json.dumps({"closed": sorted(self.closed), "slowed": dict(self.slowed)})
        )

    @staticmethod
    def load(path: Path) -> "Restrictions":
        """Return the saved restrictions, none if there is no file, or raise RoadmapError."""
        if not path.exists():
            return Restrictions()
        schema = {"closed": each(text), "slowed": _speeds}
        saved = strict(parse(read_text(path, Findings())), "the file", schema, schema)
        return Restrictions(frozenset(saved["closed"]), saved["slowed"])


def _speeds(value: object) -> dict[str, float]:
    try:
        return {name: speed_limit(number(speed), name) for name, speed in mapping(value).items()}
    except RequestError as error:
        raise RoadmapError(str(error)) from None
