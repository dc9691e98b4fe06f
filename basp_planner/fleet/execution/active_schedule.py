"""The plans in force, as the thread that releases sees them."""

import math
from collections.abc import Iterator, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from basp_planner.arrays import table
from basp_planner.fleet.adapters.adapter import MovementCommand
from basp_planner.fleet.areas import SweptFootprint
from basp_planner.fleet.dispatch.exchange import Proposal
from basp_planner.fleet.execution.controller import VehicleController
from basp_planner.fleet.execution.released_path import ReleasedItem
from basp_planner.fleet.plant_model import PlantModel
from basp_planner.fleet.schedule.geometry.records import MOVE
from basp_planner.fleet.schedule.traffic.records import Plans
from basp_planner.fleet.schedule.traffic.release import is_next, release
from basp_planner.fleet.snapshot import waits
from basp_planner.geometry.segments import advance, offsets_of
from basp_planner.graph.tables import PASS, STOP
from basp_planner.model.pose import Pose

_CHORD = 0.2  # [m] between the points of a curved path


class Due(NamedTuple):
    """A vehicle's items that are not released, and how many of them it may have now."""

    vehicle: int
    items: Any
    allowed: int


class ActiveSchedule:
    """A proposal, with each driven vehicle's progress kept up to date in it."""

    def __init__(self, plant: PlantModel, proposal: Proposal) -> None:
        self.proposal, self._plant = proposal, plant
        self._items, self._progress = proposal.plans
        self._proposed = self._progress["first"] + self._progress["released"]

    def has(self, vehicle: int, unit: VehicleController) -> bool:
        """Whether it has a plan for a vehicle's present route."""
        return self.proposal.routes[vehicle] == unit.route and bool(
            unit.passage or unit.replan_pose
        )

    def catch_up(self, units: Sequence[VehicleController]) -> None:
        """Note what the vehicles have cleared, and what has been released to them."""
        progress = self._progress
        for vehicle, unit in enumerate(units):
            if (passage := unit.passage) and self.has(vehicle, unit):
                first = progress["first"][vehicle]
                progress["current"][vehicle], progress["released"][vehicle] = (
                    passage.at - first,
                    passage.released - first,
                )
                progress["elapsed"][vehicle] = math.inf if passage.is_finished else 0.0

    def follows(self, old: "ActiveSchedule", units: Sequence[VehicleController]) -> bool:
        """Whether all that was released by the `old` plans while these were made is due first in these too."""
        driven = [(v, unit.passage) for v, unit in enumerate(units) if unit.passage]
        for vehicle, passage in driven:
            numbers = np.arange(self._proposed[vehicle], passage.released)
            if len(numbers):
                mine, theirs = (board._rows(vehicle, numbers) for board in (self, old))
                if len(mine) != len(theirs) or any(
                    (mine[k] != theirs[k]).any() for k in ("move", "vertex", "stop_number")
                ):
                    return False
        self.catch_up(units)
        return all(
            is_next(
                self.proposal.reservations,
                self.proposal.plans,
                v,
                int(max(self._proposed[v], p.at) - self._progress["first"][v]),
            )
            for v, p in driven
            if p.released > self._proposed[v]
        )

    def _rows(self, vehicle: int, numbers: Any) -> Any:
        rows = numbers - self._progress["first"][vehicle]
        return self._items[vehicle, rows[rows < self._progress["count"][vehicle]]]

    def due(self, now: float, intervals: Sequence[float] = ()) -> Iterator[Due]:
        """Yield what is next in the passing order.

        `intervals` has the time [s] for which each vehicle may be unable to report its progress.
        """
        plans = self.proposal.plans._replace(progress=self._progress.copy())
        release(self.proposal.reservations, plans, now)
        for vehicle, interval in enumerate(intervals):
            if interval:
                self._release_ahead(plans, vehicle, now, interval)
        had, may = self._progress["released"], plans.progress["released"]
        for vehicle in np.flatnonzero(may > had).tolist():
            items = self._items[vehicle, had[vehicle] : self._progress["count"][vehicle]]
            yield Due(vehicle, items, may[vehicle] - had[vehicle])

    def _release_ahead(self, plans: Plans, vehicle: int, now: float, interval: float) -> None:
        """Release what falls due within `interval` [s] too, where nobody has yet to pass first."""
        progress, items = plans.progress[vehicle], plans.items[vehicle]
        present = items[progress["current"]]
        # Between its reports it seems late and its plan is put off, so the clock tells nothing.
        horizon = (
            min(now, present["leave"]) if present["is_stationary"] else present["leave"]
        ) + interval
        released = int(progress["released"])
        for number in range(released, progress["count"]):
            progress["released"] = number + 1
            if items[number]["reserved_from"] > horizon:
                break
            if not is_next(self.proposal.reservations, plans, vehicle, number):
                break
            if items[number]["may_stop"]:
                released = number + 1
        progress["released"] = released

    def waits(self, now: float) -> list[int]:
        """Return for whom each vehicle is held up, or -1."""
        return waits(self.proposal.reservations, self.proposal.plans, now)[0].tolist()

    def left(self, vehicle: int) -> Any:
        """Return a vehicle's items, from the one that it is in."""
        progress = self._progress[vehicle]
        return self._items[vehicle, progress["current"] : progress["count"]]

    def patch(self, item: Any) -> SweptFootprint:
        """Return the ground of an item."""
        net, names = self.proposal.net, self._plant.tracks.levels.names
        row = net.vertices[item["vertex"]] if item["move"] < 0 else net.arcs[item["move"]]
        levels = frozenset((names[row["level"]], names[row["other_level"]]))
        return SweptFootprint(
            self.proposal.polygons[item["zone"]], levels, self._plant.pose_of(item["vertex"])
        )

    def grant(
        self, items: Any, from_rest: bool, limits: Mapping[str, float]
    ) -> ReleasedItem | None:
        """Return the first of a plan's `items` as a grant, or None if the edges' `limits` [m/s] forbid it."""
        item = items[0]
        patch = self.patch(item)
        here = (complex(*patch.end[:2]),)
        if item["move"] < 0:
            visit = self.proposal.visits.get(int(item["stop_number"]))
            step = visit and self._step(self._stay(item), patch.end, True)
            return ReleasedItem(patch, here, step, visit is not None, float(item["dwell"]), visit)
        move = self.proposal.net.arcs[item["move"]].copy()
        step = self._step(move, patch.end, from_rest)
        if step.edge and (limit := limits.get(step.edge.id)) is not None:
            if move["enters"] if limit == 0 else limit**2 < step.pieces["w_min"].max(initial=0):
                return None
            step.pieces["w_max"] = np.minimum(step.pieces["w_max"], limit**2 or math.inf)
        if move["kind"] >= PASS and not move["angle"]:
            return ReleasedItem(patch, here, None, bool(move["kind"] >= STOP), float(move["wait"]))
        if move["kind"] >= PASS:
            return ReleasedItem(patch, here, step, True)
        if step.actions and self._reaches_stop(items):  # they are done as part of that
            step = step._replace(actions=())
        blocks = item["may_stop"] and any(action.blocking != "NONE" for action in step.actions)
        return ReleasedItem(patch, _path(step), step, blocks=bool(blocks))

    def _stay(self, item: Any) -> Any:
        """Return a move that stays on the node of a rest, and finishes there."""
        node, vertex = self.proposal.net.vertices["node"][item["vertex"]], item["vertex"]
        return table(MOVE, 1, tail=vertex, head=vertex, edge=-1, node=node, kind=STOP)[0]

    def _reaches_stop(self, items: Any) -> bool:
        for item in items[1:]:
            if item["stop_number"] >= 0 or (
                item["move"] >= 0 and self.proposal.net.arcs["edge"][item["move"]] >= 0
            ):
                return bool(item["stop_number"] >= 0)
        return False

    def _step(self, move: Any, end: Pose, from_rest: bool) -> MovementCommand:
        net, plant, roadmap = self.proposal.net, self._plant, self._plant.scenario.roadmap
        edge = roadmap.edges[plant.edge_ids[move["edge"]]] if move["edge"] >= 0 else None
        finished, reached = (
            roadmap.nodes[plant.node_ids[number]] if number >= 0 else None
            for number in (move["node"], net.vertices["node"][move["head"]])
        )
        beside = reached or finished or (edge and roadmap.nodes[edge.source])
        return MovementCommand(
            move,
            net.pieces[move["first"] : move["first"] + move["count"]].copy(),
            net.shapes[move["first_shape"] : move["first_shape"] + move["shape_count"]],
            plant.pose_of(move["tail"]),
            end,
            from_rest,
            edge,
            reached,
            beside.map_id if beside else "",
            finished.actions if finished else (),
        )


def _path(step: MovementCommand) -> tuple[complex, ...]:
    ends, shapes = (complex(*step.start[:2]), complex(*step.end[:2])), step.shapes
    if len(shapes) == 1 and not (shapes["curvature"][0] or shapes["sharpness"][0]):
        return ends
    starts = offsets_of(shapes)
    s = np.linspace(0, starts[-1], math.ceil(starts[-1] / _CHORD) + 1)[1:-1]
    index = np.searchsorted(starts, s, side="right") - 1
    x, y, _ = advance(shapes[index], s - starts[index])
    return ends[0], *(x + 1j * y).tolist(), ends[1]
