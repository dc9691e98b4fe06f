"""Trip time that the quickest route saves over the shortest and the speed-only one."""

from collections.abc import Iterator

import numpy as np

from basp_planner.bench.cases import WAREHOUSE_SIZES, generated
from basp_planner.bench.measure import (
    Options,
    durations,
    progress,
    random_pairs,
    table,
)
from basp_planner.planning.planner import Planner


def savings(options: Options) -> Iterator[str]:
    """Yield the table of savings, as a share of the other route's true time."""
    cases = options.cases or [generated("warehouse", n, options.seed) for n in WAREHOUSE_SIZES]
    rows = []
    for name, roadmap, vehicle in cases:
        planner, pairs = (
            Planner(roadmap, vehicle),
            random_pairs(roadmap, options.scaled(1000), options.seed),
        )
        best = durations(planner, progress(pairs, name), "time")
        for objective, label in (("distance", "shortest"), ("speed_only", "speed-only")):
            other = durations(planner, progress(pairs, name), objective)
            saved = np.maximum(100 * (1 - best[other > 0] / other[other > 0]), 0)
            figures = (
                (saved.mean(), np.percentile(saved, 95), saved.max())
                if len(saved)
                else (np.nan,) * 3
            )
            rows.append((name, label, len(saved), *(f"{figure:.1f}" for figure in figures)))
    header = "roadmap", "over the", "trips", "mean [%]", "95th percentile [%]", "maximum [%]"
    yield table("Trip time saved", header, rows)
