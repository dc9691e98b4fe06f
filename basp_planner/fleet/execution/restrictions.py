"""The edges that an operator has closed or slowed in a live fleet. They outlast a restart."""

import logging
from collections.abc import Mapping
from types import MappingProxyType

from basp_planner.errors import RoadmapError, listing
from basp_planner.fleet.runtime import Log
from basp_planner.fleet.store.database import StoreError
from basp_planner.fleet.store.task_store import TaskStore
from basp_planner.model.edge_names import EdgeNames
from basp_planner.model.roadmap import Roadmap
from basp_planner.planner_state.restrictions import (
    ActiveRestrictions,
    RestrictionChange,
    RestrictionRules,
)

_FACT = "restrictions"  # its name in the store; it holds the text of the rules


class FleetRestrictions:
    """The operator's rules, and what they mean on the roadmap in use. It logs each change.

    active: The closed and the slowed edges. Each change, and each new roadmap, replaces it.
    speed_limits: The same as an immutable speed [m/s] for each edge id, where 0 closes the edge.
    """

    def __init__(self, roadmap: Roadmap, store: TaskStore, log: Log) -> None:
        self._store = store
        self._log = log
        try:
            stored = store.fact(_FACT)
            self._rules = RestrictionRules.from_json(stored) if stored else RestrictionRules()
        except RoadmapError as error:
            raise StoreError(f"the task store {store.file} cannot be read: {error}") from None
        self.use(roadmap)
        self._log_changes(ActiveRestrictions())

    def use(self, roadmap: Roadmap) -> None:
        """Apply the rules to a new roadmap."""
        self._edge_names = EdgeNames(roadmap.edges)
        self._apply_rules()

    def change(self, change: RestrictionChange) -> None:
        """Store and apply a change. Raises BaspError, and then changes nothing."""
        rules = self._rules.changed(change, self._edge_names)
        self._store.write(facts={_FACT: rules.to_json()})
        before = self.active
        self._rules = rules
        self._apply_rules()
        self._log_changes(before)

    def _apply_rules(self) -> None:
        self.active: ActiveRestrictions = self._rules.applied_to(self._edge_names)
        limits = dict(self.active.slowed) | dict.fromkeys(sorted(self.active.closed), 0.0)
        self.speed_limits: Mapping[str, float] = MappingProxyType(limits)

    def _log_changes(self, before: ActiveRestrictions) -> None:
        active = self.active
        edges_by_change = {
            "closed": sorted(active.closed - before.closed),
            "reopened": sorted(before.closed - active.closed),
            "no longer slowed": sorted(before.slowed.keys() - active.slowed.keys()),
        }
        for edge_id, speed in active.slowed.items():
            if before.slowed.get(edge_id) != speed:
                edges_by_change.setdefault(f"slowed to {speed:g} m/s", []).append(edge_id)
        for change, edge_ids in edges_by_change.items():
            if edge_ids:
                self._log(logging.INFO, f"edges {change}: {listing(edge_ids, 12)}")
