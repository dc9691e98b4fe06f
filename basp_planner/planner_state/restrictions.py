"""Edges that are closed or slowed until further notice, and the file that keeps them."""

import json
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from basp_planner.errors import RequestError, RoadmapError
from basp_planner.formats.documents import parse
from basp_planner.formats.fields import each, mapping, number, strict, text
from basp_planner.formats.files import read_text, write_atomically
from basp_planner.model.edge_names import EdgeNames
from basp_planner.model.findings import Findings
from basp_planner.planning.arguments import edges_meant, speed_limit

# A speed [m/s] for each id, where 0 closes. None exempts one edge from the rule of its alias.
Rules = Mapping[str, float | None]


@dataclass(frozen=True)
class RestrictionChange:
    """One request to change the restrictions."""

    reopen_all: bool = False
    reopen: Collection[str] = ()
    close: Collection[str] = ()
    slow: Collection[str] = ()
    max_speed: float = 0.0


@dataclass(frozen=True)
class ActiveRestrictions:
    """What is in force, edge by edge, with the ids that the present roadmap lacks."""

    closed: frozenset[str] = frozenset()
    slowed: Mapping[str, float] = field(default_factory=dict)

    def __len__(self) -> int:
        return len(self.closed | self.slowed.keys())


@dataclass(frozen=True)
class RestrictionRules:
    """What was asked for, under the ids that it was asked by, so that it fits any roadmap.

    Ids that the present roadmap lacks are kept, and apply again if they come back.
    """

    closures: Rules = field(default_factory=dict)
    limits: Rules = field(default_factory=dict)

    def on(self, names: EdgeNames) -> ActiveRestrictions:
        """Return what this means for the edges of a roadmap."""
        return ActiveRestrictions(
            frozenset(_by_edge(self.closures, names)), _by_edge(self.limits, names)
        )

    def changed(self, change: RestrictionChange, names: EdgeNames) -> "RestrictionRules":
        """Return what stands after `change`, or raise RequestError."""
        restricted = self.closures.keys() | self.limits.keys()
        lifted = [name for name in change.reopen if name not in restricted]
        for name in (*change.close, *change.slow, *lifted):
            edges_meant(name, names)
        if change.slow and speed_limit(change.max_speed, next(iter(change.slow))) == 0:
            raise RequestError("slow needs a max_speed above zero; use close to close an edge")
        if change.max_speed and not change.slow:
            raise RequestError("max_speed applies to the edges in slow, which is empty")
        kept = RestrictionRules() if change.reopen_all else self
        closures = _with(kept.closures, change.reopen, None, names)
        limits = _with(kept.limits, change.reopen, None, names)
        return RestrictionRules(
            _with(closures, change.close, 0.0, names),
            _with(limits, change.slow, change.max_speed, names),
        )

    def text(self) -> str:
        """Return them as JSON."""
        saved: dict[str, Any] = {
            "closed": sorted(name for name, speed in self.closures.items() if speed is not None),
            "slowed": {name: speed for name, speed in self.limits.items() if speed is not None},
        }
        for key, rules in (("not_closed", self.closures), ("not_slowed", self.limits)):
            if exempt := sorted(name for name, speed in rules.items() if speed is None):
                saved[key] = exempt
        return json.dumps(saved)

    @staticmethod
    def of(written: str) -> "RestrictionRules":
        """Return those in a `text`, or raise RoadmapError."""
        schema = dict.fromkeys(("closed", "not_closed", "not_slowed"), each(text))
        saved = strict(
            parse(written), "the file", {**schema, "slowed": _speeds}, ("closed", "slowed")
        )
        return RestrictionRules(
            dict.fromkeys(saved.get("not_closed", ())) | dict.fromkeys(saved["closed"], 0.0),
            dict.fromkeys(saved.get("not_slowed", ())) | saved["slowed"],
        )

    def save(self, path: Path) -> None:
        """Write them atomically, or raise OSError."""
        path.parent.mkdir(parents=True, exist_ok=True)
        write_atomically(path, self.text())

    @staticmethod
    def load(path: Path) -> "RestrictionRules":
        """Return what was saved, nothing if there is no file, or raise RoadmapError."""
        return (
            RestrictionRules.of(read_text(path, Findings()))
            if path.exists()
            else RestrictionRules()
        )


def _with(rules: Rules, ids: Collection[str], speed: float | None, names: EdgeNames) -> Rules:
    """Return the rules with `speed` for every edge that `ids` stand for."""
    asked = [name if name in rules else names.spelled(name) for name in ids]
    replaced = {edge for name in asked for edge in names.meant_by(name)}
    result = {name: old for name, old in rules.items() if name not in replaced}
    result |= dict.fromkeys(asked, speed)
    for name in asked:
        if speed is None and result.get(names.alias_of(name)) is None:
            result.pop(name, None)  # there is nothing to exempt it from
    return result


def _by_edge(rules: Rules, names: EdgeNames) -> dict[str, float]:
    """Return the speed of each restricted edge. Its own rule overrides that of its alias."""
    speeds: dict[str, float] = {}
    for name, speed in rules.items():
        if speed is not None:
            for edge in names.meant_by(name) or [name]:
                if edge == name or edge not in rules:
                    speeds[edge] = speed
    return speeds


def _speeds(value: object) -> dict[str, float]:
    try:
        return {name: speed_limit(number(speed), name) for name, speed in mapping(value).items()}
    except RequestError as error:
        raise RoadmapError(str(error)) from None


Change = RestrictionChange  # RENAMED
Standing = RestrictionRules  # RENAMED
Restrictions = ActiveRestrictions  # RENAMED
