"""The experiment `savings`: trip time that the quickest route saves over two simpler ones.

Those are the shortest route, and the speed-only one, which knows the speed limits but ignores acceleration.
All three are timed under the vehicle's true limits.
"""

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
        planner = Planner(roadmap, vehicle)
        pairs = random_pairs(roadmap, options.scaled(1000), options.seed)
        quickest = durations(planner, progress(pairs, name), "time")
        for objective, label in (("distance", "shortest"), ("speed_only", "speed-only")):
            other = durations(planner, progress(pairs, name), objective)
            has_route = other > 0
            saved = np.maximum(100 * (1 - quickest[has_route] / other[has_route]), 0)
            figures = [np.nan] * 3
            if len(saved):
                figures = [saved.mean(), np.percentile(saved, 95), saved.max()]
            rows.append((name, label, len(saved), *(f"{figure:.1f}" for figure in figures)))
    header = "roadmap", "over the", "trips", "mean [%]", "95th percentile [%]", "maximum [%]"
    yield table("Trip time saved", header, rows)
