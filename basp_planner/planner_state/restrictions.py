"""Edges that are closed, slowed or penalized until further notice, and the file that keeps them.

A user restricts edges by name. A name is an edge's id, or an alias that stands for several edges,
and what it stands for can change with the roadmap. So `RestrictionRules` keeps what was asked for,
by name, and `ActiveRestrictions` is what that means for each edge of one roadmap.
The planner node and the fleet manager both use them.
"""

import json
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import Any

from basp_planner.errors import RequestError, RoadmapError
from basp_planner.formats.documents import parse
from basp_planner.formats.fields import each, mapping, number, strict, text
from basp_planner.formats.files import read_text, write_atomically
from basp_planner.model.edge_names import EdgeNames
from basp_planner.model.findings import Findings
from basp_planner.planning.arguments import edges_meant, penalty, speed_limit

# A speed limit [m/s] or a penalty [s] for each name, or one of the two values below.
Rules = Mapping[str, float | None]
_CLOSED = 0.0
_EXEMPT = None  # one edge is free of the rule for its alias


@dataclass(frozen=True)
class RestrictionChange:
    """One request to change the restrictions. Reopening is applied first."""

    reopen_all: bool = False
    reopen: Collection[str] = ()  # names to be rid of their closures, limits and penalties
    close: Collection[str] = ()
    slow: Collection[str] = ()
    max_speed: float = 0.0  # [m/s] for those in `slow`
    penalize: Collection[str] = ()
    penalty: float = 0.0  # [s] for those in `penalize`, in place of the roadmap's; it may be zero


@dataclass(frozen=True)
class ActiveRestrictions:
    """The restrictions in force, by edge id. Names that the roadmap lacks are listed as they are."""

    closed: frozenset[str] = frozenset()
    slowed: Mapping[str, float] = field(default_factory=dict)  # [m/s]
    penalized: Mapping[str, float] = field(default_factory=dict)  # [s]

    def __len__(self) -> int:
        return len(self.closed | self.slowed.keys() | self.penalized.keys())


@dataclass(frozen=True)
class RestrictionRules:
    """The restrictions under the names that they were asked for by, so that they fit any roadmap.

    A name that the present roadmap lacks is kept, and applies again if it comes back.
    """

    closures: Rules = field(default_factory=dict)
    limits: Rules = field(default_factory=dict)
    penalties: Rules = field(default_factory=dict)

    def applied_to(self, names: EdgeNames) -> ActiveRestrictions:
        """Return what the rules mean for the edges of a roadmap."""
        closed = frozenset(_by_edge(self.closures, names))
        slowed = _by_edge(self.limits, names)
        return ActiveRestrictions(closed, slowed, _by_edge(self.penalties, names))

    def changed(self, change: RestrictionChange, names: EdgeNames) -> "RestrictionRules":
        """Return the rules after `change`, or raise RequestError."""
        self._check(change, names)
        kept = RestrictionRules() if change.reopen_all else self
        closures = _with_rule(kept.closures, change.reopen, _EXEMPT, names)
        closures = _with_rule(closures, change.close, _CLOSED, names)
        limits = _with_rule(kept.limits, change.reopen, _EXEMPT, names)
        limits = _with_rule(limits, change.slow, change.max_speed, names)
        penalties = _with_rule(kept.penalties, change.reopen, _EXEMPT, names)
        penalties = _with_rule(penalties, change.penalize, change.penalty, names)
        return RestrictionRules(closures, limits, penalties)

    def _check(self, change: RestrictionChange, names: EdgeNames) -> None:
        # A name that has a rule can be reopened even if the roadmap no longer has it.
        restricted = self.closures.keys() | self.limits.keys() | self.penalties.keys()
        reopened_without_rule = [name for name in change.reopen if name not in restricted]
        for name in (*change.close, *change.slow, *change.penalize, *reopened_without_rule):
            edges_meant(name, names)  # raises for an unknown name
        if change.slow and speed_limit(change.max_speed, next(iter(change.slow))) == 0:
            raise RequestError("slow needs a max_speed above zero; use close to close an edge")
        if change.max_speed and not change.slow:
            raise RequestError("max_speed applies to the edges in slow, which is empty")
        if change.penalize:
            penalty(change.penalty, next(iter(change.penalize)))  # raises if it is out of range
        elif change.penalty:
            raise RequestError("penalty applies to the edges in penalize, which is empty")

    def to_json(self) -> str:
        """Return the rules as they are stored."""
        saved: dict[str, Any] = {
            "closed": sorted(name for name, rule in self.closures.items() if rule is not _EXEMPT),
            "slowed": _without_exemptions(self.limits),
        }
        if penalized := _without_exemptions(self.penalties):
            saved["penalized"] = penalized
        kinds = {
            "not_closed": self.closures,
            "not_slowed": self.limits,
            "not_penalized": self.penalties,
        }
        for key, rules in kinds.items():
            if exempt := sorted(name for name, rule in rules.items() if rule is _EXEMPT):
                saved[key] = exempt
        return json.dumps(saved)

    @staticmethod
    def from_json(stored: str) -> "RestrictionRules":
        """Return the rules that `to_json` wrote, or raise RoadmapError."""
        schema: dict[str, Callable[[Any], Any]] = {
            "closed": each(text),
            "not_closed": each(text),
            "not_slowed": each(text),
            "not_penalized": each(text),
            "slowed": partial(_read_numbers, speed_limit),
            "penalized": partial(_read_numbers, penalty),
        }
        required = ("closed", "slowed")
        saved = strict(parse(stored), "the file", schema, required)
        not_closed = dict.fromkeys(saved.get("not_closed", ()), _EXEMPT)
        not_slowed = dict.fromkeys(saved.get("not_slowed", ()), _EXEMPT)
        not_penalized = dict.fromkeys(saved.get("not_penalized", ()), _EXEMPT)
        closed = dict.fromkeys(saved["closed"], _CLOSED)
        return RestrictionRules(
            not_closed | closed,
            not_slowed | saved["slowed"],
            not_penalized | saved.get("penalized", {}),
        )

    def save(self, path: Path) -> None:
        """Write the rules atomically, or raise OSError."""
        path.parent.mkdir(parents=True, exist_ok=True)
        write_atomically(path, self.to_json())

    @staticmethod
    def load(path: Path) -> "RestrictionRules":
        """Return what was saved, no rules if there is no file, or raise RoadmapError."""
        if not path.exists():
            return RestrictionRules()
        return RestrictionRules.from_json(read_text(path, Findings()))


def _with_rule(rules: Rules, asked: Collection[str], rule: float | None, names: EdgeNames) -> Rules:
    """Return the rules with `rule` for every edge that the `asked` names stand for."""
    spelled = [name if name in rules else names.spelled(name) for name in asked]
    replaced = {edge for name in spelled for edge in names.meant_by(name)}
    result = {name: old for name, old in rules.items() if name not in replaced}
    result |= dict.fromkeys(spelled, rule)
    if rule is _EXEMPT:
        for name in spelled:
            is_alias_restricted = result.get(names.alias_of(name)) is not None
            if not is_alias_restricted:
                result.pop(name, None)  # there is nothing to exempt it from
    return result


def _by_edge(rules: Rules, names: EdgeNames) -> dict[str, float]:
    """Return the limit or the penalty of each edge that has one. Its own rule overrides its alias's."""
    values: dict[str, float] = {}
    for name, value in _without_exemptions(rules).items():
        for edge in names.meant_by(name) or [name]:
            if edge == name or edge not in rules:
                values[edge] = value
    return values


def _without_exemptions(rules: Rules) -> dict[str, float]:
    return {name: rule for name, rule in rules.items() if rule is not None}


def _read_numbers(check: Callable[[float, str], float], value: object) -> dict[str, float]:
    """Return a stored number for each name, if `check` accepts them all as it would a request's."""
    try:
        return {name: check(number(stored), name) for name, stored in mapping(value).items()}
    except RequestError as error:
        raise RoadmapError(str(error)) from None
