"""Measure what an order's speed caps cost: ./dev long orders"""

import argparse
import random

from basp_planner import BaspError, Planner, Pose, Vehicle, load_roadmap
from basp_planner.bench.measure import table
from support.build import CAR, document, roadmap_of
from support.following import AGILE
from support.orders import assert_connected, order_of, seeded_trips, time_at_caps
from support.shared import SHARED, WAREHOUSE, layouts

VEHICLES = {"default": {}, "car-like": CAR, "agile": AGILE}
HEADER = "vehicle", "routes", "worst", "worst, unsplit", "edges over unsplit", "from aside"


def routes(planner, count):
    """Yield routes between nodes, and between poses on those routes."""
    generator = random.Random(0)
    for start, goal in seeded_trips(planner, count):
        yield (route := planner.plan(start, goal))
        path, level = route.sample(0.1), planner.roadmap.nodes[start].level
        if any(planner.roadmap.nodes[name].level != level for name in route.node_ids):
            continue  # its samples do not say which level they are on
        picks = sorted(generator.choices(range(len(path.t)), k=2))
        try:
            yield planner.plan(*(Pose(path.x[i], path.y[i], path.yaw[i], level) for i in picks))
        except BaspError:  # a car is refused a goal on a rounding
            continue


def beside_an_edge(vehicle):
    """Return the time at the caps over the planned time, for 1 m from 0.4 m beside an edge."""
    planner = Planner(roadmap_of(document({"a": (0, 0), "b": (2, 0)}, [("a-b", {})])), vehicle)
    route = planner.plan(Pose(1.0, 0.4, 0.0), "b")
    return time_at_caps(order_of(planner, route)) / route.duration


def row(name, files, count):
    """Return the worst ratio of the time at the caps to the planned time."""
    ratios, edges = {True: [], False: []}, {True: 0, False: 0}
    for path, options in files:
        planner = Planner(load_roadmap(path, **options), Vehicle(**VEHICLES[name]))
        for route in routes(planner, count):
            for split in (True, False):
                order = order_of(planner, route, split=split)
                assert_connected(order)
                ratios[split].append(time_at_caps(order) / max(route.duration, 1e-9))
                edges[split] += len(order["edges"])
    worst = (f"{max(ratios[split]):.3f}" for split in (True, False))
    aside = f"{beside_an_edge(Vehicle(**VEHICLES[name])):.2f}"
    return name, len(ratios[True]), *worst, f"{edges[True] / edges[False]:.2f}", aside


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--trips", type=int, default=30, help="on each layout")
    count = parser.parse_args().trips
    files = layouts() if SHARED.exists() else [(WAREHOUSE, {})]
    rows = [row(name, files, count) for name in VEHICLES]
    print(table(f"time at the caps over planned time, on {len(files)} layouts", HEADER, rows))


if __name__ == "__main__":
    main()
