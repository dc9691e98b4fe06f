"""What the experiments share: seeded queries, timing, and tables."""

import math
import time
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple, TypeVar

import numpy as np
from tqdm import tqdm

from basp_planner.bench.cases import Case
from basp_planner.errors import NoRouteError, PlanningTimeoutError
from basp_planner.model.roadmap import Roadmap
from basp_planner.planning.planner import Planner

T = TypeVar("T")


@dataclass(frozen=True)
class Options:
    """The settings of one run of `basp bench`."""

    seed: int = 0  # for the roadmaps and the queries
    quick: bool = False  # make only a twentieth of the repeats
    plots: Path | None = None  # the folder to draw the results in
    cases: Sequence[Case] = ()  # roadmaps to use in place of generated ones

    def scaled(self, count: int) -> int:
        """Return how many repeats to make, of `count` in a full run."""
        return max(count // 20, 1) if self.quick else count


class Timing(NamedTuple):
    """The measurement of one call of `Planner.plan`."""

    seconds: float
    solved: bool  # its route was proved optimal, or it was proved to have none
    k: int  # as in `Route`; 0 with no route
    expansions: int


def progress(items: Iterable[T], title: str) -> Iterable[T]:
    """Show a progress bar on standard error."""
    return tqdm(list(items), title, leave=False, mininterval=0.5, disable=None)


def random_pairs(roadmap: Roadmap, count: int, seed: int) -> list[tuple[str, str]]:
    """Return pairs of different nodes, unless there is only one."""
    names = list(roadmap.nodes)
    random = np.random.default_rng(seed)
    starts = random.integers(len(names), size=count)
    goals = (starts + random.integers(1, max(len(names), 2), size=count)) % len(names)
    return [(names[start], names[goal]) for start, goal in zip(starts, goals, strict=True)]


def timing(planner: Planner, start: Any, goal: Any, **options: Any) -> Timing:
    """Time one whole call of `plan`."""
    began = time.perf_counter()
    try:
        route = planner.plan(start, goal, **options)
    except (NoRouteError, PlanningTimeoutError) as error:
        return Timing(time.perf_counter() - began, isinstance(error, NoRouteError), 0, 0)
    return Timing(time.perf_counter() - began, route.optimal, route.k, route.expansions)


def durations(planner: Planner, pairs: Iterable[tuple[str, str]], objective: str) -> np.ndarray:
    """Return the true time [s] of each pair's route for an objective; NaN where there is none."""

    def duration(start: str, goal: str) -> float:
        try:
            return planner.plan(start, goal, objective=objective).duration
        except NoRouteError:
            return math.nan

    return np.array([duration(*pair) for pair in pairs])


def table(title: str, header: Sequence[str], rows: Iterable[Sequence[Any]]) -> str:
    """Return a Markdown table that also lines up in a terminal."""
    cells = [list(header), *([_cell(value) for value in row] for row in rows)]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    cells.insert(1, ["-" * width for width in widths])
    lines = []
    for row in cells:
        padded = (cell.ljust(width) for cell, width in zip(row, widths, strict=True))
        lines.append(f"| {' | '.join(padded)} |")
    return f"{title}\n\n" + "\n".join(lines) + "\n"


def _cell(value: Any) -> str:
    """Return a value as text. A float gets three digits, or more rather than an exponent above them."""
    if not isinstance(value, float):
        return str(value)
    return f"{value:.3g}" if value < 1000 else f"{value:.0f}"
