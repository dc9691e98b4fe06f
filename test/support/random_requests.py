"""Seeded requests of every kind: poses, moving ends, several goals and `via`."""

import threading

from basp_planner import BaspError, Pose


def on_a_route(planner, rng):
    """Return a pose and a speed that the vehicle has on some route, or else a node at rest."""
    nodes = rng.sample(list(planner.roadmap.nodes), 2)
    try:
        route = planner.plan(*nodes)
    except BaspError:
        return nodes[0], 0.0
    at = route.sample(max(rng.random() * route.duration, 0.01))
    i = min(1, len(at.t) - 1)
    return Pose(at.x[i], at.y[i], at.yaw[i]), float(at.speed[i]) * rng.choice([0, 0.5, 1, 1])


def random_request(planner, rng, limits):
    nodes, options = list(planner.roadmap.nodes), dict(limits)
    start, goal = rng.choice(nodes), rng.sample(nodes, rng.choice([1, 1, 2]))
    if rng.random() < 0.6:
        start, options["start_speed"] = on_a_route(planner, rng)
        options["measured"] = rng.random() < 0.5
    elif rng.random() < 0.5:
        options["start_speed"] = rng.random() * planner.vehicle.max_speed
    if rng.random() < 0.5:
        goal, speed = on_a_route(planner, rng)
        options["goal_speed"] = speed * (rng.random() < 0.4)
    return start, goal, options | {"via": rng.sample(nodes, rng.choice([0, 0, 1, 2]))}


def finish_customizing():
    for thread in threading.enumerate():
        if thread.name == "basp_customize":
            thread.join()
