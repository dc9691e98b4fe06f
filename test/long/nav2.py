"""Track random goals on Nav2's own graphs, with a closure on the way, under a controller that never brakes.

Usage: ./dev long nav2 [TRIPS]
"""

import random
import sys
from collections import Counter

import numpy as np

from basp_planner import Pose, Vehicle, load_roadmap
from basp_planner.ros.nav2.tracker import TrackerState
from support.nav2_loop import TrackingLoop
from support.shared import SHARED, WAREHOUSE

FILES = [
    *(SHARED / "layouts" / "nav2" / f"{name}.geojson" for name in ("depot", "warehouse", "aws")),
    WAREHOUSE,
]
VEHICLES = {
    "default": Vehicle(),
    "nimble": Vehicle(
        max_speed=1.0, max_acceleration=1.0, max_deceleration=1.0, max_corner_deviation=0.3
    ),
    "forklift": Vehicle(wheelbase=1.2, max_steering_rate=0.6, max_corner_deviation=0.3),
    "tall load": Vehicle(max_speed=1.2, max_jerk=0.3),
}
SETTLED = TrackerState.IDLE, TrackerState.STOPPING


def trip(roadmap, vehicle, rng):
    """Drive one trip. Return its outcome, its largest excess over the plan [m/s], and its time over the plan's."""
    first, last = rng.sample(list(roadmap.nodes.values()), 2)
    start = first.x + rng.uniform(-0.3, 0.3), first.y + rng.uniform(-0.3, 0.3), rng.uniform(-3, 3)
    loop = TrackingLoop(roadmap, start, vehicle)
    loop.send(None, Pose(last.x + rng.uniform(-0.5, 0.5), last.y + rng.uniform(-0.5, 0.5)))
    loop.run_until(lambda: loop.routes or loop.outcomes)
    if not loop.routes:
        return "no route at the start", 0.0, None
    route = loop.routes[0]
    closure_time = rng.choice([rng.uniform(0, route.cost), np.inf])
    excesses = [0.0]

    def watch():
        nonlocal closure_time
        truth, samples = loop.base.truth, loop.routes[-1].samples
        if truth.stamp > closure_time and route.edges:
            loop.close(rng.choice(route.edges).id)
            closure_time = np.inf
        gaps = np.hypot(samples.x - truth.x, samples.y - truth.y)
        planned = abs(samples.speed[gaps <= gaps.min() + 0.02]).max()
        excesses.append(abs(truth.speed) - max(planned, 0.1))
        return loop.tracker.state in SETTLED and abs(truth.speed) < 0.01

    loop.run_until(watch, timeout=1000)
    for each in loop.routes:
        pairs = [(edge.source, edge.target) for edge in each.edges]
        assert pairs == list(zip(each.nodes, each.nodes[1:], strict=False)), (pairs, each.nodes)
    (error,) = loop.outcomes
    if error is not None:
        return (
            "closed too late" if "too late" in str(error) else "no way round",
            max(excesses),
            None,
        )
    if len(loop.routes) > 1:
        return "arrived after a reroute", max(excesses), None
    t, _, _, speed, _ = loop.columns()
    return "arrived", max(excesses), t[abs(speed) > 0.02].max(initial=0) / max(route.cost, 1)


def main(trips=20):
    roadmaps = [load_roadmap(file) for file in FILES if file.exists()]
    for name, vehicle in VEHICLES.items():
        rng = random.Random(0)
        results = [trip(rng.choice(roadmaps), vehicle, rng) for _ in range(trips)]
        outcomes, excesses, ratios = zip(*results, strict=True)
        ratios = [ratio for ratio in ratios if ratio]
        print(
            f"{name}: {dict(Counter(outcomes))}; over the planned speed by at most "
            f"{max(excesses):.2f} m/s (median {np.median(excesses):.2f}); "
            f"{np.median(ratios):.2f} times the planned time (at most {max(ratios):.2f})"
        )


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
