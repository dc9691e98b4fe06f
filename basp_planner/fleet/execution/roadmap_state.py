"""The roadmap that a live fleet drives on, and the change to a new one.

A new roadmap is prepared and checked on the roadmap thread (`roadmap_change.py`), while the fleet
drives on. If the fleet has made new commitments by then, it is checked once more. No release is
made during that second check, so that its result stays true.
"""

import logging
from collections.abc import Callable, Sequence
from concurrent.futures import Future
from functools import partial
from typing import Any

from basp_planner.errors import BaspError, RoadmapError
from basp_planner.fleet.dispatch.live_planner import LivePlanner
from basp_planner.fleet.execution.plan_items import PlanItemReader
from basp_planner.fleet.execution.roadmap_change import (
    Commitments,
    RoadmapInUse,
    check_change,
    fingerprint,
    prepare_change,
    scenario_on_roadmap,
)
from basp_planner.fleet.runtime import Runtime
from basp_planner.fleet.store.database import StoreError
from basp_planner.fleet.store.task_store import TaskStore
from basp_planner.formats import native
from basp_planner.formats.native_writer import document_of
from basp_planner.formats.reading import ReadOptions, RoadmapDraft
from basp_planner.model.roadmap import Roadmap
from basp_planner.model.scenario import Scenario, VehicleConfig

# The store's fact: {"scenario": the fingerprint of the scenario's own, "document": the new one}.
_ROADMAP = "roadmap"


class RoadmapState:
    """The roadmap in use, with what follows from it. An accepted roadmap outlasts a restart.

    in_use: The scenario on that roadmap, and the task times there.
    levels: The level for each map id that stands for exactly one.
    item_reader: Reads the plans that are made on it.
    holds_releases: Whether nothing may be released now.
    error: Why the newest roadmap was refused, or "".
    """

    def __init__(
        self, scenario: Scenario, release_lead: float, store: TaskStore, runtime: Runtime
    ) -> None:
        self._scenario = scenario
        self._scenario_fingerprint = fingerprint(scenario.roadmap)
        self._make_planner = partial(
            LivePlanner, lead=release_lead, time_limit=runtime.estimate_time_limit
        )
        self._store = store
        self._runtime = runtime
        self._offered: Callable[[], Roadmap] | None = None
        self._trial: Future[LivePlanner | None] | None = None
        self._checked_against: Commitments | None = None
        self.holds_releases = False
        self.error = ""

    @property
    def roadmap(self) -> Roadmap:
        """The roadmap in use."""
        return self.in_use.scenario.roadmap

    @property
    def is_changing(self) -> bool:
        """Whether `poll` has anything to do."""
        return bool(self._offered or self._trial)

    def start(self, vehicles: Sequence[VehicleConfig]) -> LivePlanner:
        """Take up the roadmap that was last in use, and return a planner for it. Raises BaspError."""
        scenario = scenario_on_roadmap(self._scenario, vehicles, self._last_roadmap())
        planner = self._make_planner(scenario)
        self._use(planner)
        return planner

    def _last_roadmap(self) -> Roadmap:
        """Return the stored roadmap, unless the scenario's own has been edited since."""
        stored = self._store.fact(_ROADMAP)
        if not stored or stored["scenario"] != self._scenario_fingerprint:
            return self._scenario.roadmap
        try:
            roadmap = _roadmap_from(stored["document"])
        except RoadmapError as error:
            raise StoreError(f"the task store {self._store.file} cannot be read: {error}") from None
        if fingerprint(roadmap) != self._scenario_fingerprint:
            self._runtime.log(logging.INFO, "the roadmap that came last on the topic stays in use")
        return roadmap

    def _use(self, planner: LivePlanner) -> None:
        self.in_use = RoadmapInUse(planner.scenario, planner.task_times)
        self.levels = _levels_by_map_id(self.roadmap)
        self.item_reader = PlanItemReader(self.roadmap)

    def offer(self, read: Callable[[], Roadmap]) -> None:
        """Go over to the roadmap that `read` returns, if that strands nobody."""
        self._offered = read

    def poll(self, commitments: Commitments) -> LivePlanner | None:
        """Carry a change on. Returns the new roadmap's planner at the moment when that is taken up."""
        worker = self._runtime.roadmap_loading
        if self._offered and not self._trial:
            self._trial = worker.submit(
                prepare_change, self._offered, self._make_planner, self.in_use, commitments
            )
            self._offered = None
            self._checked_against = commitments
        if not (self._trial and self._trial.done()):
            return None

        trial = self._trial
        is_check_current = self.holds_releases or commitments == self._checked_against
        self._trial = None
        self.holds_releases = False
        try:
            planner = trial.result()
            if planner and not is_check_current:
                self._trial = worker.submit(check_change, planner, self.in_use, commitments)
                self.holds_releases = True
                return None
            if planner:
                self._accept(planner)
        except Exception as error:  # whatever it was, the old roadmap stays in use
            self.error = str(error) if isinstance(error, BaspError) else repr(error)
            self._runtime.log(
                logging.ERROR, f"roadmap refused: {self.error}; the last good one stays in use"
            )
            return None
        self.error = ""
        return planner

    def _accept(self, planner: LivePlanner) -> None:
        roadmap = planner.scenario.roadmap
        fact = {"scenario": self._scenario_fingerprint, "document": document_of(roadmap)}
        self._store.write(facts={_ROADMAP: fact})
        self._use(planner)
        size = f"{len(roadmap.nodes)} nodes, {len(roadmap.edges)} edges"
        self._runtime.log(logging.INFO, f"roadmap ready: {size}")


def _roadmap_from(document: dict[str, Any]) -> Roadmap:
    """Return the roadmap that `document_of` wrote. Raises RoadmapError."""
    draft = RoadmapDraft()
    native.read(document, draft, ReadOptions())
    return draft.finish()


def _levels_by_map_id(roadmap: Roadmap) -> dict[str, str]:
    levels_on_map: dict[str, set[str]] = {}
    for node in roadmap.nodes.values():
        levels_on_map.setdefault(node.map_id or node.level, set()).add(node.level)
    return {
        map_id: levels.pop()
        for map_id, levels in levels_on_map.items()
        if map_id and len(levels) == 1
    }
