"""Record a run, and write it as one page that replays it."""

import json
from pathlib import Path
from typing import Any

import numpy as np

from basp_planner.arrays import Array
from basp_planner.fleet.snapshot import Snapshot
from basp_planner.model.scenario import Scenario
from basp_planner.plots.sketch import Sketch

PERIOD = 0.25  # [s] between frames, unless the run is long
_MOST_POSES = 400_000


class Replay:
    """Call it with each snapshot. A long run keeps every second frame, then every fourth, and so on."""

    def __init__(self, scenario: Scenario) -> None:
        self._scenario, self._period = scenario, PERIOD
        self._levels = sorted({node.level for node in scenario.roadmap.nodes.values()})
        self._frames: list[tuple[float, Array]] = []
        self._last: Snapshot | None = None

    def __call__(self, state: Snapshot) -> None:
        self._last = state
        if not self._frames or state.t >= self._frames[-1][0] + self._period * 0.79:
            self._frames.append(self._frame(state))
        if len(self._frames) * len(state.x) > _MOST_POSES:
            self._frames = self._frames[::2]
            self._period = max(2 * self._period, self._frames[1][0] - self._frames[0][0])

    def _frame(self, state: Snapshot) -> tuple[float, Array]:
        """Return lengths in centimetres and angles in hundredths, as the page reads them."""
        scaled = 100 * np.array(
            [state.x, state.y, state.yaw, state.speed, state.distance, state.released]
        )
        levels = [self._levels.index(level) for level in state.level]
        return state.t, np.vstack((np.rint(scaled), levels, state.waits_for)).astype(np.int64)

    def page(self, title: str, summary: list[str], work: list[list[Any]]) -> str:
        """Return the page. Each of `work` is a vehicle's number, a task's id, and its start and end [s]."""
        frames = self._frames
        if self._last and self._last.t > frames[-1][0]:
            frames = [*frames, self._frame(self._last)]
        steps = np.diff([values for _, values in frames], axis=0, prepend=0)
        data = {
            "title": title,
            "summary": summary,
            "work": work,
            "times": [round(t, 3) for t, _ in frames],
            "steps": steps.transpose(2, 1, 0).tolist(),
            **self._layout(),
        }
        # No id can end the script element, as no "<" is left.
        text = json.dumps(data, separators=(",", ":")).replace("<", "\\u003c")
        template = Path(__file__).with_name("replay.html").read_text(encoding="utf-8")
        return template.replace("/*DATA*/", text)

    def _layout(self) -> dict[str, Any]:
        scenario, roadmap = self._scenario, self._scenario.roadmap
        level = {name: self._levels.index(node.level) for name, node in roadmap.nodes.items()}
        sketch, fields = (
            Sketch(roadmap),
            ("length", "width", "body_offset", "radius", "clearance"),
        )

        def marks(names: list[str]) -> list[list[Any]]:
            nodes = (
                roadmap.nodes[node] for name in set(names) for node in scenario.nodes_of(name, "")
            )
            return sorted([level[node.id], node.x, node.y, node.id] for node in nodes)

        goals = [member.goal for member in scenario.vehicles if member.goal]
        return {
            "levels": self._levels,
            "edges": [
                [number, edge.is_open, sketch.lines[name].round(2).ravel().tolist()]
                for name, edge in roadmap.edges.items()
                for number in {level[edge.source], level[edge.target]}
            ],
            "arrows": [
                sketch.chevrons(
                    0.4,
                    {name for name, edge in roadmap.edges.items() if level[edge.source] == number},
                )
                .reshape(-1, 4)
                .round(2)
                .tolist()
                for number in range(len(self._levels))
            ],
            "nodes": marks(list(roadmap.nodes)),
            "parking": marks([*scenario.parking] or [member.start for member in scenario.vehicles]),
            "stops": marks([call.to for task in scenario.tasks for call in task.stops] + goals),
            "vehicles": [
                {"id": member.id}
                | {name: getattr(scenario.types[member.type], name) for name in fields}
                for member in scenario.vehicles
            ],
        }
