"""The roadmap that a live fleet drives on, and its closed and slowed edges. Both are kept on disk."""

import logging
from collections.abc import Callable, Sequence
from concurrent.futures import Executor, Future

from basp_planner.errors import BaspError, RoadmapError
from basp_planner.fleet.dispatch.live_planner import LivePlanner
from basp_planner.fleet.execution.roadmap_change import (
    check_change,
    fingerprint,
    on_roadmap,
    roadmap_in,
)
from basp_planner.fleet.tasks.record import TaskRecord
from basp_planner.fleet.tasks.store import StoreError, TaskStore
from basp_planner.formats.native_writer import document_of
from basp_planner.model.edge_names import EdgeNames
from basp_planner.model.pose import Pose
from basp_planner.model.roadmap import Roadmap
from basp_planner.model.scenario import Scenario
from basp_planner.planner_state.restrictions import Change, Standing


class RoadmapState:
    """A new roadmap is prepared and checked aside. While it `is_holding`, nothing may be released.

    `error` says why the newest was refused.
    """

    def __init__(
        self,
        scenario: Scenario,
        lead: float,
        store: TaskStore,
        aside: Executor,
        log: Callable[[int, str], None],
    ) -> None:
        self._scenario, self._lead, self._store = scenario, lead, store
        self._aside, self._log = aside, log
        self._own = fingerprint(scenario.roadmap)
        self._offer: Callable[[], Roadmap] | None = None
        self._trial: Future[LivePlanner | None] | None = None
        self._checked: tuple[object, ...] = ()
        self.is_holding, self.error = False, ""
        try:
            saved, closures = store.fact("roadmap"), store.fact("restrictions")
            self._standing = Standing.of(closures) if closures else Standing()
            is_newer = saved and saved["scenario"] == self._own
            roadmap = roadmap_in(saved["document"]) if is_newer else scenario.roadmap
        except RoadmapError as error:
            raise StoreError(f"the task store {store.file} cannot be read: {error}") from None
        if is_newer and fingerprint(roadmap) != self._own:
            log(logging.INFO, "the roadmap that came last on the topic stays in use")
        self._use(LivePlanner(on_roadmap(scenario, roadmap), lead))

    @property
    def roadmap(self) -> Roadmap:
        """The one in use."""
        return self.planner.plant.scenario.roadmap

    def _use(self, planner: LivePlanner) -> None:
        self.planner = planner
        self._names, on_map = EdgeNames(self.roadmap.edges), dict[str, set[str]]()
        for node in self.roadmap.nodes.values():
            on_map.setdefault(node.map_id or node.level, set()).add(node.level)
        self.levels = {name: own.pop() for name, own in on_map.items() if name and len(own) == 1}
        self._enforce()

    def _enforce(self) -> None:
        self.restrictions = now = self._standing.on(self._names)
        self.limits = dict(now.slowed) | dict.fromkeys(now.closed, 0.0)

    def restrict(self, change: Change) -> None:
        """Apply and save a change, or raise BaspError and change nothing."""
        standing = self._standing.changed(change, self._names)
        self._store.put_fact("restrictions", standing.text())
        self._standing = standing
        self._enforce()

    def offer(self, read: Callable[[], Roadmap]) -> None:
        """Go over to the roadmap that `read` returns, if that strands nobody."""
        self._offer = read

    @property
    def is_changing(self) -> bool:
        """Whether `poll` has anything to do."""
        return bool(self._offer or self._trial)

    def poll(self, ends: Sequence[Pose | None], entries: Sequence[TaskRecord]) -> bool:
        """Return whether the roadmap has changed. `ends` are where the vehicles' releases end."""
        facts = list(ends), [entry.task.id for entry in entries]
        if self._offer and not self._trial:
            self._trial = self._aside.submit(self._prepare, self._offer, ends, entries)
            self._offer, self._checked = None, facts
        if not (self._trial and self._trial.done()):
            return False
        trial, is_current = self._trial, self.is_holding or facts == self._checked
        self._trial, self.is_holding = None, False
        try:
            if (new := trial.result()) and not is_current:
                self._trial = self._aside.submit(self._check, new, ends, entries)
                self.is_holding = True  # so that this check stays true
                return False
            if new:
                saved = {"scenario": self._own, "document": document_of(new.plant.scenario.roadmap)}
                self._store.put_fact("roadmap", saved)
        except Exception as error:  # whatever it was, the old one stays in use
            self.error = str(error) if isinstance(error, BaspError) else repr(error)
            kept = "the last good one stays in use"
            self._log(logging.ERROR, f"roadmap refused: {self.error}; {kept}")
            return False
        self.error = ""
        if new:
            self._use(new)
            counts = f"{len(self.roadmap.nodes)} nodes, {len(self.roadmap.edges)} edges"
            self._log(logging.INFO, f"roadmap ready: {counts}")
        return new is not None

    def _prepare(
        self,
        read: Callable[[], Roadmap],
        ends: Sequence[Pose | None],
        entries: Sequence[TaskRecord],
    ) -> LivePlanner | None:
        roadmap = read()
        if fingerprint(roadmap) == fingerprint(self.roadmap):
            return None
        return self._check(
            LivePlanner(on_roadmap(self._scenario, roadmap), self._lead), ends, entries
        )

    def _check(
        self, new: LivePlanner, ends: Sequence[Pose | None], entries: Sequence[TaskRecord]
    ) -> LivePlanner:
        check_change(self.planner.plant, new, ends, entries)
        return new
