"""Record a fleet's snapshots, and write them as one web page that replays them.

The page is `replay.html`, with the recording put in as JSON. It needs no server and loads nothing.
To keep it small, values are whole hundredths, and each frame holds only its change from the last.
"""

import json
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from basp_planner.arrays import Array
from basp_planner.fleet.snapshot import Snapshot
from basp_planner.model.scenario import Scenario
from basp_planner.plots.sketch import Sketch

FRAME_PERIOD = 0.25  # [s] unless the run is long
_MOST_POSES = 400_000  # frames times vehicles
# A snapshot after this share of the period makes a frame. So with snapshots every 0.1 s, frames are
# 0.2 s apart and not 0.3 s.
_DUE_SHARE = 0.79
_HUNDREDTHS = 100
_CHEVRON_SIZE = 0.4  # [m] of the marks on one-way edges
_BODY_FIELDS = ("length", "width", "body_offset", "radius", "clearance")


class _Frame(NamedTuple):
    time: float  # [s]
    values: Array  # integers of shape (the page's COLUMNS, vehicles)


class Replay:
    """A recording of a fleet. Call it with each snapshot, and then get its `page`.

    A long run keeps only every second frame, then every fourth, and so on.
    """

    def __init__(self, scenario: Scenario) -> None:
        self._scenario = scenario
        self._levels = sorted({node.level for node in scenario.roadmap.nodes.values()})
        self._period = FRAME_PERIOD
        self._frames: list[_Frame] = []
        self._last_snapshot: Snapshot | None = None

    def __call__(self, state: Snapshot) -> None:
        """Take the next snapshot."""
        self._last_snapshot = state
        if not self._frames or state.t >= self._frames[-1].time + self._period * _DUE_SHARE:
            self._frames.append(self._frame(state))
        if len(self._frames) * len(state.x) > _MOST_POSES:
            self._frames = self._frames[::2]
            first, second = self._frames[:2]
            self._period = max(2 * self._period, second.time - first.time)

    def _frame(self, state: Snapshot) -> _Frame:
        measures = np.array(
            [state.x, state.y, state.yaw, state.speed, state.distance, state.released]
        )
        levels = [self._levels.index(level) for level in state.level]
        values = np.vstack((np.rint(_HUNDREDTHS * measures), levels, state.waits_for))
        return _Frame(state.t, values.astype(np.int64))

    def page(self, title: str, summary: list[str], task_spans: Sequence[Sequence[Any]]) -> str:
        """Return the page, with some lines of `summary`.

        Each of `task_spans` is a vehicle's index, a task's id, and that task's start and end [s].
        """
        frames = self._frames
        if self._last_snapshot and self._last_snapshot.t > frames[-1].time:
            frames = [*frames, self._frame(self._last_snapshot)]
        changes = np.diff([frame.values for frame in frames], axis=0, prepend=0)
        data = {
            "title": title,
            "summary": summary,
            "work": task_spans,
            "times": [round(frame.time, 3) for frame in frames],
            "steps": changes.T.tolist(),  # by vehicle, column and frame
            **self._layout(),
            "vehicles": self._vehicles(),
        }
        # No id can end the script element, as no "<" is left.
        text = json.dumps(data, separators=(",", ":")).replace("<", "\\u003c")
        template = Path(__file__).with_name("replay.html").read_text(encoding="utf-8")
        return template.replace("/*DATA*/", text)

    def _vehicles(self) -> list[dict[str, Any]]:
        """Return each vehicle's id and body."""
        vehicles = []
        for config in self._scenario.vehicles:
            limits = self._scenario.types[config.type]
            vehicles.append(
                {"id": config.id} | {name: getattr(limits, name) for name in _BODY_FIELDS}
            )
        return vehicles

    def _layout(self) -> dict[str, Any]:
        """Return what the page draws under the vehicles."""
        scenario = self._scenario
        sketch = Sketch(scenario.roadmap)
        starts = [config.start for config in scenario.vehicles]
        goals = [config.goal for config in scenario.vehicles if config.goal]
        stops = [stop.to for task in scenario.tasks for stop in task.stops]
        return {
            "levels": self._levels,
            "edges": self._edges(sketch),
            "arrows": [self._chevrons(sketch, level) for level in range(len(self._levels))],
            "nodes": self._markers(scenario.roadmap.nodes),
            "parking": self._markers(scenario.parking or starts),
            "stops": self._markers(stops + goals),
        }

    def _level_of(self, node_id: str) -> int:
        return self._levels.index(self._scenario.roadmap.nodes[node_id].level)

    def _edges(self, sketch: Sketch) -> list[list[Any]]:
        """Return each edge once for each of its levels: the level, whether it is open, and its points."""
        return [
            [level, edge.is_open, sketch.lines[edge_id].round(2).ravel().tolist()]
            for edge_id, edge in self._scenario.roadmap.edges.items()
            for level in {self._level_of(edge.source), self._level_of(edge.target)}
        ]

    def _chevrons(self, sketch: Sketch, level: int) -> list[list[float]]:
        """Return the strokes that mark a level's one-way edges, each as x and y of both ends."""
        edges = self._scenario.roadmap.edges
        on_level = {name for name, edge in edges.items() if self._level_of(edge.source) == level}
        return sketch.chevrons(_CHEVRON_SIZE, on_level).reshape(-1, 4).round(2).tolist()

    def _markers(self, place_ids: Iterable[str]) -> list[list[Any]]:
        """Return the level, x, y and id of each node of these nodes or stations."""
        scenario = self._scenario
        node_ids = {node_id for name in place_ids for node_id in scenario.nodes_of(name, "")}
        nodes = (scenario.roadmap.nodes[node_id] for node_id in node_ids)
        return sorted([self._level_of(node.id), node.x, node.y, node.id] for node in nodes)
