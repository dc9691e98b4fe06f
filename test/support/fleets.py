"""Short ways to write scenarios, and seeded random ones."""

import itertools
import math
import random

from basp_planner import BaspError, Planner, Vehicle, check_fleet, plan_fleet, simulate_fleet
from basp_planner.model.scenario import Scenario, Task, TaskStop, VehicleConfig
from support.build import CAR, document, roadmap_of
from support.fleet_checker import Checker, assert_safe

REAL_LAYOUTS = (
    "opentcs/demo01_v7.xml",
    "lif/kit_robofleet.json",
    "nav2/warehouse.geojson",
    "rmf/hotel.building.yaml",
)
BRISK = {"max_acceleration": 1.0, "max_deceleration": 1.0}


def two_way(nodes, edges):
    return roadmap_of(document(nodes, [(name, {"two_way": True}) for name in edges]))


def lane(length=30, bay=15, step=5):
    """A single lane from "0" to `length`, with a dead end "bay" beside node `bay`."""
    nodes = {str(x): (x, 0) for x in range(0, length + 1, step)}
    edges = [f"{a}-{b}" for a, b in itertools.pairwise(nodes)]
    return (
        two_way(nodes | {"bay": (bay, 3)}, edges + [f"{bay}-bay"]) if bay else two_way(nodes, edges)
    )


def crossing():
    """Four arms of 20 m, which end at "w", "e", "s" and "n"."""
    nodes = {"o": (0, 0), "w": (-20, 0), "e": (20, 0), "s": (0, -20), "n": (0, 20)}
    return two_way(nodes, ["w-o", "o-e", "s-o", "o-n"])


def scenario(roadmap, trips, tasks=(), parking=(), **vehicle):
    """A trip is "start" or "start>goal". A task is "stop,stop", or that and Task's keywords."""
    vehicles = [
        VehicleConfig(f"v{index}", "t", start, goal=goal or None)
        for index, (start, _, goal) in enumerate(trip.partition(">") for trip in trips)
    ]
    listed = [(task, {}) if isinstance(task, str) else task for task in tasks]
    tasks = [
        Task(f"t{index}", [TaskStop(to, 2.0) for to in stops.split(",")], **more)
        for index, (stops, more) in enumerate(listed)
    ]
    return Scenario(roadmap, {"t": Vehicle(**vehicle)}, vehicles, parking, tasks)


def checked_shift(scenario, **options):
    """Simulate, with the independent checker on every sample."""
    checker = Checker(scenario)
    shift = simulate_fleet(scenario, on_sample=checker, **options)
    checker.finish()
    return shift


def errors(shift):
    return {name: outcome.error for name, outcome in shift.tasks.items() if outcome.error}


def filled(roadmap, vehicle, task_count, seed=0):
    """Return a shift among six stops, with a vehicle on each parking place that the check suggests."""
    rng, types, planner = random.Random(seed), {"t": vehicle}, Planner(roadmap, vehicle)
    names = sorted(roadmap.nodes)
    stops = sorted({nodes[0] for nodes in roadmap.stations.values()}) or names
    hubs = rng.sample(names, min(len(names), 5))
    linked = max((_linked(planner, hub, stops) for hub in hubs), key=sum)
    stops = rng.sample(list(itertools.compress(stops, linked)), min(linked.sum(), 6))
    tasks = [
        Task(f"t{index}", [TaskStop(to, 5.0) for to in rng.sample(stops, 2)], at=2.0 * index)
        for index in range(task_count)
    ]
    places = check_fleet(Scenario(roadmap, types, (), (), tasks)).suggested_parking
    vehicles = [VehicleConfig(f"v{index}", "t", place) for index, place in enumerate(places)]
    return Scenario(roadmap, types, vehicles, places, tasks)


def _linked(planner, hub, stops):
    return (
        planner.travel_times([hub], stops)[0] + planner.travel_times(stops, [hub])[:, 0] < math.inf
    )


def random_type(rng):
    limits = {
        "max_speed": rng.uniform(0.8, 2.5),
        "max_acceleration": rng.uniform(0.25, 1.5),
        "max_deceleration": rng.uniform(0.2, 1.5),
        "max_angular_speed": rng.uniform(0.6, 2),
        "max_angular_acceleration": rng.uniform(0.5, 3),
        "max_reverse_speed": rng.choice([0, 0.5, 1.0]),
        "max_corner_deviation": rng.choice([0, 0.05, 0.4]),
        "avoid_reversing": rng.random() < 0.2,
    }
    body = {
        "length": rng.uniform(0.4, 2),
        "width": rng.uniform(0.3, 1.2),
        "radius": rng.choice([0, 0, rng.uniform(0.2, 0.7)]),
        "body_offset": rng.choice([0, rng.uniform(-0.4, 0.6)]),
        "clearance": rng.choice([0, 0.1]),
    }
    return Vehicle(
        **limits | body | (CAR | {"max_reverse_speed": 0.5} if rng.random() < 0.15 else {})
    )


def random_hall(rng):
    """Return a warped lattice with bays around it, perhaps under a second level, and its bays."""
    columns, rows, pitch = rng.randint(2, 4), rng.randint(2, 3), rng.uniform(4.5, 7)
    warp, nodes, edges = rng.choice([0, 0.1]) * pitch, {}, []
    for i, j in itertools.product(range(columns), range(rows)):
        nodes[f"{i}_{j}"] = (
            pitch * i + rng.uniform(-warp, warp),
            pitch * j + rng.uniform(-warp, warp),
        )
        for other in [f"{i - 1}_{j}"] * bool(i) + [f"{i}_{j - 1}"] * bool(j):
            ends = rng.sample([other, f"{i}_{j}"], 2)
            edges.append(("-".join(ends), _random_edge(rng, *(nodes[end] for end in ends))))
    bays = []
    for i, (j, side) in itertools.product(range(columns), ((0, -1), (rows - 1, 1))):
        x, y = nodes[f"{i}_{j}"]
        bays.append(f"bay{i}_{j}")
        nodes[bays[-1]] = (x, y + side * rng.uniform(2.5, 4.5))
        edges.append((f"{i}_{j}-{bays[-1]}", {"two_way": True, "driving": "either"}))
    if rng.random() < 0.3:
        (x, y), upper = nodes["0_0"], {"level": "up"}
        nodes |= {"cabin": (x - 4, y), "top": (x - 4, y, upper), "loft": (x + pitch, y, upper)}
        ride = {"two_way": True, "dwell": 3, "driving": "either"}
        edges += [(name, ride) for name in ("0_0-cabin", "cabin-top", "top-loft")]
    return roadmap_of(document(nodes, edges)), bays


def _random_edge(rng, start, end):
    edge = {"two_way": rng.random() < 0.8, "driving": rng.choice(["forward", "either"])}
    if rng.random() < 0.25:
        middle = [(a + b) / 2 + rng.uniform(-1.2, 1.2) for a, b in zip(start, end, strict=True)]
        edge["curve"] = {
            "type": rng.choice(["bezier", "polyline"]),
            "points": [[*start], middle, [*end]],
        }
    elif rng.random() < 0.15:
        edge["zones"] = [{"start": 1.2, "end": 2.4, "min_speed": 0.4}]
    for key, chance, low, high in (("max_speed", 0.2, 0.5, 1.2), ("dwell", 0.07, 0.5, 3)):
        if rng.random() < chance:
            edge[key] = rng.uniform(low, high)
    return edge


def random_fleet(seed):
    """Return a scenario with goals and tasks, of which any may be impossible."""
    rng = random.Random(f"fleet {seed}")
    roadmap, bays = random_hall(rng)
    types = {name: random_type(rng) for name in "ab"[: rng.randint(1, 2)]}
    count, others = (
        rng.randint(2, min(len(bays), 5)),
        [name for name in roadmap.nodes if name not in bays],
    )
    starts = rng.sample(bays + others[:1] * (rng.random() < 0.3), count)
    vehicles = [
        VehicleConfig(f"v{index}", rng.choice(list(types)), start, goal=goal)
        for index, (start, goal) in enumerate(
            zip(starts, rng.sample(bays + others, count), strict=True)
        )
    ]
    stops = others + bays * (rng.random() < 0.2)
    tasks = [
        Task(
            f"t{index}",
            [TaskStop(to, rng.choice([0, 3])) for to in rng.choices(stops, k=rng.randint(1, 3))],
            at=rng.choice([0, rng.uniform(0, 40)]),
            vehicle=rng.choice([None] * 5 + ["v0"]),
        )
        for index in range(rng.randint(3, 7))
    ]
    return Scenario(roadmap, types, vehicles, bays, tasks)


def assert_random_plan_is_sound(seed):
    """If a random fleet has a plan, no bodies overlap in it and no limit is exceeded."""
    fleet = random_fleet(seed)
    try:
        plan = plan_fleet(fleet, time_limit=0.15, seed=seed)
    except BaspError:
        return
    assert_safe(fleet, plan.sample(0.05))
    assert all(trip.duration >= trip.unobstructed - 1e-6 for trip in plan.vehicles.values())


def assert_random_shift_is_sound(seed):
    """A random fleet's shift is safe and ends, and finishes every task if the check says so."""
    fleet = random_fleet(seed)
    shift = checked_shift(fleet, halts=[0, 0.02, 0.2][seed % 3], seed=seed)
    assert list(shift.tasks) == [task.id for task in fleet.tasks]
    assert not (errors(shift) and check_fleet(fleet).ok)
