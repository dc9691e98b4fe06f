"""Seeded random vehicles, and roadmaps drawn in all the ways that people draw them."""

import cmath
import itertools
import math
import random
from dataclasses import replace

import numpy as np
from scipy.spatial import cKDTree

from basp_planner import BaspError, NoRouteError, Planner, Pose, Vehicle
from support.build import roadmap_of


def random_vehicle(seed):
    """Return a vehicle's keywords, with no `max_corner_deviation`."""
    rng = random.Random(f"vehicle {seed}")

    def between(low, high):
        return math.exp(rng.uniform(math.log(low), math.log(high)))

    is_car = rng.random() < 0.3
    return {
        "max_speed": between(0.4, 3),
        "max_acceleration": between(0.15, 2),
        "max_deceleration": between(0.15, 2),
        "max_lateral_acceleration": between(0.2, 2),
        "max_angular_speed": between(0.3, 2.5),
        "max_angular_acceleration": between(0.2, 5),
        "max_reverse_speed": rng.choice([0, 0.3, 1]),
        "turn_in_place": not is_car,
        "min_turning_radius": between(0.2, 1.2) if is_car else 0.0,
    }


def random_steering(seed):
    """Return the keywords of a steered wheel: a tricycle's, which turns on the spot, or a car's."""
    rng = random.Random(f"steering {seed}")
    return {
        "wheelbase": math.exp(rng.uniform(math.log(0.3), math.log(2.5))),
        "max_steering_angle": rng.choice([None, None, 1.57, 2.0, rng.uniform(0.7, 1.45)]),
        "max_steering_rate": math.exp(rng.uniform(math.log(0.15), math.log(3))),
    }


def with_stops(document, seed):
    """Return the same drawing with some required headings, dwells, turn rules and point edges."""
    rng = random.Random(f"stops {seed}")
    nodes = [dict(node) for node in document["nodes"]]
    edges = [dict(edge) for edge in document["edges"]]
    for node in list(nodes):
        if rng.random() < 0.08:
            node["required_heading"] = rng.uniform(-3, 3)
        elif rng.random() < 0.2:  # its edges leave from a twin on the same spot
            twin = f"by_{node['id']}"
            nodes.insert(1, node | {"id": twin})
            for edge in edges:
                if edge["from"] == node["id"]:
                    edge["from"] = twin
            edges.append({"id": twin, "from": node["id"], "to": twin, "two_way": True})
    for edge in edges:
        if rng.random() < 0.08:
            edge["dwell"] = rng.uniform(0.2, 2)
        if rng.random() < 0.08:
            edge["turn_at_start"] = rng.choice(["cw", "ccw"])
    return document | {"nodes": nodes, "edges": edges}


def random_drawing(seed, kinds=("line", "line", "arc", "polygon", "bezier"), gears=False):
    """Return a native document: a walk of random strokes, with a few straight short cuts."""
    rng = random.Random(seed)
    digits = rng.choice([12, 12, 3])
    heading = rng.choice([0, rng.uniform(-3, 3)])
    places = [0j]  # of the nodes, as complex numbers
    edges = []

    def saved(z):
        """Return a point as a file with this many digits stores it."""
        return complex(round(z.real, digits), round(z.imag, digits))

    def add(end, **options):
        """Add a node, and an edge to it from the last one."""
        places.append(saved(end))
        edges.append({"from": f"n{len(places) - 2}", "to": f"n{len(places) - 1}", **options})

    for _ in range(rng.randint(3, 6)):
        heading += rng.choice([-1, 1]) * rng.choice([0, 0, 0.004, 0.05, 0.4, 0.8, 1.57, 2.3])
        here = places[-1]
        ahead = cmath.exp(1j * heading)
        kind = rng.choice(kinds)
        radius = rng.uniform(0.6, 5)
        turn = rng.choice([-1, 1]) * rng.uniform(0.4, 2.5)
        curvature = math.copysign(1 / radius, turn)

        def on_arc(share, here=here, ahead=ahead, turn=turn, curvature=curvature):
            return here + ahead * (cmath.exp(1j * turn * share) - 1) / (1j * curvature)

        if kind == "line":
            add(here + ahead * rng.choice([0.3, 1, 3, 8]) * rng.uniform(0.7, 1.4))
            continue
        if kind == "arc":
            segments = [{"length": turn / curvature, "curvature": curvature}]
            if digits == 3:  # such an arc would miss its node
                add(here + ahead * radius)
                continue
            add(on_arc(1), curve={"type": "arcs", "start_heading": heading, "segments": segments})
        elif kind == "bezier":
            end = saved(on_arc(1))
            handle = abs(end - here) * rng.uniform(0.25, 0.5) * ahead
            points = here, here + handle, end - handle * cmath.exp(1j * turn), end
            add(end, curve={"type": "bezier", "points": _pairs(points)})
        else:
            count = rng.choice([3, 6, 15, 80])
            points = [here, *(saved(on_arc((i + 1) / count)) for i in range(count))]
            if count < 80 and rng.random() < 0.5:
                for point in points[1:]:
                    add(point)
            else:
                add(points[-1], curve={"type": "polyline", "points": _pairs(points)})
        heading += turn
    for _ in range(rng.randint(0, 2)):
        a, b = rng.sample(range(len(places)), 2)
        if abs(a - b) > 1:
            edges.append({"from": f"n{a}", "to": f"n{b}"})
    two_way = rng.random() < 0.6
    for index, edge in enumerate(edges):
        edge |= {"id": f"e{index}", "two_way": two_way}
        if rng.random() < 0.1:
            edge["max_speed"] = rng.uniform(0.2, 1)
        if gears:
            edge["driving"] = rng.choice(["forward", "either", "either", "backward"])
    nodes = [{"id": f"n{i}", "x": z.real, "y": z.imag} for i, z in enumerate(places)]
    return {"format": "basp-roadmap", "version": 1, "nodes": nodes, "edges": edges}


def _ends(document, edge):
    places = {node["id"]: complex(node["x"], node["y"]) for node in document["nodes"]}
    return places[edge["from"]], places[edge["to"]]


def points_along(document, edge, step=0.001):
    """Return complex points along an edge as drawn, about `step` apart."""
    start, end = _ends(document, edge)
    curve = edge.get("curve", {"type": "polyline", "points": _pairs((start, end))})
    if curve["type"] == "arcs":
        (arc,) = curve["segments"]
        s = np.linspace(0, arc["length"], int(arc["length"] / step) + 2)
        turned = (np.exp(1j * arc["curvature"] * s) - 1) / (1j * arc["curvature"])
        return start + cmath.exp(1j * curve["start_heading"]) * turned
    points = [complex(*point) for point in curve["points"]]
    if curve["type"] == "bezier":
        u = np.linspace(0, 1, int(2 * sum(abs(np.diff(points))) / step))
        return sum(math.comb(3, i) * u**i * (1 - u) ** (3 - i) * z for i, z in enumerate(points))
    pairs = itertools.pairwise(points)
    return np.concatenate([np.linspace(a, b, int(abs(b - a) / step) + 2) for a, b in pairs])


def deviation_of(route, document):
    """Return how far a route between nodes gets from its edges as drawn, and they from it."""
    edges = {edge["id"]: edge for edge in document["edges"]}
    drawn = np.concatenate([points_along(document, edges[name]) for name in route.edge_ids])
    path = route.sample(0.004)
    s = np.union1d(np.arange(0, route.length, 0.001), path.s)
    driven = np.column_stack((np.interp(s, path.s, path.x), np.interp(s, path.s, path.y)))
    drawn = np.column_stack((drawn.real, drawn.imag))
    return max(cKDTree(a).query(b)[0].max() for a, b in ((drawn, driven), (driven, drawn)))


def cut_in_two(document, seed=0):
    """Return the same drawing with a node inside each edge. No vehicle may turn round there."""
    rng = random.Random(seed)
    nodes = list(document["nodes"])
    edges = []
    for edge in document["edges"]:
        share = rng.choice([0.5, rng.uniform(0.05, 0.95)])
        curve = edge.get("curve", {"type": "line"})
        middle, (first, second) = _cut_curve(curve, *_ends(document, edge), share)
        name = f"in_{edge['id']}"
        nodes.append({"id": name, "x": middle.real, "y": middle.imag, "turn_in_place": False})
        edges.append(edge | {"id": edge["id"] + "a", "to": name, "curve": first})
        edges.append(edge | {"id": edge["id"] + "b", "from": name, "curve": second})
    return document | {"nodes": nodes, "edges": edges}


def _cut_curve(curve, start, end, share):
    """Return the point about this share along a curve, and the curves before and after it."""
    if curve["type"] == "line":
        return start + share * (end - start), [curve, curve]
    if curve["type"] == "arcs":
        (arc,) = curve["segments"]
        heading = curve["start_heading"]
        turn = arc["curvature"] * arc["length"] * share
        step = cmath.exp(1j * heading) * (cmath.exp(1j * turn) - 1) / (1j * arc["curvature"])
        return start + step, [
            curve | {"start_heading": at, "segments": [arc | {"length": arc["length"] * part}]}
            for at, part in ((heading, share), (heading + turn, 1 - share))
        ]
    points = [complex(*point) for point in curve["points"]]
    if curve["type"] == "bezier":
        rows = [points]  # of de Casteljau's algorithm
        while len(rows[-1]) > 1:
            rows.append([a + share * (b - a) for a, b in itertools.pairwise(rows[-1])])
        before = [row[0] for row in rows]
        after = [row[-1] for row in reversed(rows)]
    else:
        index = int(share * (len(points) - 1))
        middle = (points[index] + points[index + 1]) / 2
        before = [*points[: index + 1], middle]
        after = [middle, *points[index + 1 :]]
    return after[0], [curve | {"points": _pairs(part)} for part in (before, after)]


def _pairs(points):
    """Return complex points as a document has them."""
    return [[z.real, z.imag] for z in points]


def routes(document, seed, deviation, names=None, limits=None, **options):
    """Return the planner's vehicle, and its routes on three trips; None where there is none."""
    vehicle = Vehicle(**random_vehicle(seed), **limits or {}, max_corner_deviation=deviation)
    planner = Planner(roadmap_of(document), vehicle)
    rng = random.Random(seed)
    names = names or [node["id"] for node in document["nodes"]]
    found = []
    for trip in ((names[0], names[-1]), rng.sample(names, 2), rng.sample(names, 2)):
        try:
            found.append(planner.plan(*trip, **options))
        except NoRouteError:
            found.append(None)
    return vehicle, found


def random_jerk(seed):
    """Return a `max_jerk`."""
    return math.exp(random.Random(f"jerk {seed}").uniform(math.log(0.05), math.log(3)))


def limits_to_keep(vehicle, kind, route):
    """Return the vehicle, without `max_jerk` for a measured start at speed: its first braking may exceed that."""
    is_measured = kind in ("measured", "beside the roadmap")
    is_moving = route.sample(route.duration + 1).speed[0] != 0
    return replace(vehicle, max_jerk=None) if is_measured and is_moving else vehicle


def steered_planner(seed, **limits):
    """Return the planner of a random vehicle with a steering rate, on a random drawing."""
    rng = random.Random(f"c{seed}")
    deviation = rng.choice([0, 0.005, 0.02, 0.05, 0.2, 0.5])
    document = random_drawing(seed, gears=rng.random() < 0.5)
    if rng.random() < 0.5:
        document = with_stops(document, seed)
    limits = random_vehicle(seed) | random_steering(seed) | limits
    return Planner(roadmap_of(document), Vehicle(**limits, max_corner_deviation=deviation))


def routes_of_every_kind(planner, seed):
    """Yield the kind and the route of trips between nodes, and from poses along each of those."""
    rng = random.Random(f"trips {seed}")
    names = list(planner.roadmap.nodes)

    def attempt(kind, *places, **options):
        try:
            return [(kind, planner.plan(*places, **options))]
        except BaspError:
            return []

    def heading():
        return rng.choice([None, rng.uniform(-3, 3)])

    for start, goal in ((names[0], names[-1]), rng.sample(names, 2)):
        yield from attempt("headings", start, goal, start_heading=heading(), goal_heading=heading())
        for kind, route in attempt("nodes", start, goal):
            yield kind, route
            path = route.sample(0.05)
            here, there = (rng.randrange(len(path.t)) for _ in range(2))
            pose, target = (Pose(path.x[i], path.y[i], path.yaw[i]) for i in (here, there))
            speed = path.speed[here]
            yield from attempt(
                "poses", pose._replace(yaw=rng.choice([pose.yaw, heading()])), target
            )
            yield from attempt("moving", pose, goal, start_speed=speed)
            for kind, error in (("measured", 0.02), ("beside the roadmap", 0.4)):
                x, y = (value + rng.uniform(-error, error) for value in pose[:2])
                noisy = Pose(x, y, pose.yaw + rng.uniform(-error, error))
                start_speed = rng.choice([0, speed])
                yield from attempt(kind, noisy, goal, start_speed=start_speed, measured=True)


def times(*arguments, **options):
    """Return the durations of `routes`, which are infinite where there is no route."""
    _, found = routes(*arguments, **options)
    return [route.duration if route else math.inf for route in found]
