"""Small seeded roadmaps. Nodes lie on a lattice, so that edges often meet smoothly."""

import math
import random


def random_case(seed, reversing=False, straight=False):
    """Return a native document, and the keywords of a vehicle that drives it as drawn."""
    rng = random.Random(seed)
    pitch = rng.choice([0.7, 2.0, 5.0])
    places = rng.sample(
        [(pitch * x, pitch * y) for x in range(3) for y in range(2)], rng.randint(4, 6)
    )
    nodes = [
        {"id": f"n{i}", "x": x, "y": y, "turn_in_place": rng.random() > 0.15}
        for i, (x, y) in enumerate(places)
    ]
    edges = []
    for index in range(rng.randint(6, 9)):
        a, b = rng.sample(nodes, 2)
        edge = {"id": f"e{index}", "from": a["id"], "to": b["id"], "two_way": rng.random() < 0.5}
        length = math.hypot(b["x"] - a["x"], b["y"] - a["y"])
        direction = math.atan2(b["y"] - a["y"], b["x"] - a["x"])
        if not straight and rng.random() < 0.5:
            half_turn = rng.choice([-2, -1, 1, 2]) * math.pi / 4
            curvature = 2 * math.sin(half_turn) / length
            length = 2 * half_turn / curvature
            segments = [{"length": length, "curvature": curvature}]
            edge["curve"] = {
                "type": "arcs",
                "start_heading": direction - half_turn,
                "segments": segments,
            }
        for key, chance, low, high in (
            ("max_speed", 0.4, 0.2, 1.5),
            ("max_acceleration", 0.2, 0.05, 0.3),
            ("max_deceleration", 0.2, 0.05, 0.3),
            ("min_speed", 0.04, 0.05, 0.3),
            ("dwell", 0.08, 0.5, 3),
        ):
            if rng.random() < chance:
                edge[key] = rng.uniform(low, high)
        if rng.random() < 0.3:
            start, end = sorted(rng.uniform(0, length) for _ in range(2))
            edge["zones"] = [{"start": start, "end": end, "max_speed": rng.uniform(0.1, 0.8)}]
        if reversing:
            edge["driving"] = rng.choice(["forward", "backward", "either"])
        edges.append(edge)
    vehicle = {
        "turn_in_place": rng.random() < 0.6,
        "max_corner_deviation": 0.0,
        "max_reverse_speed": rng.choice([0.5, 1.2]),
        "max_angular_speed": rng.choice([0.4, 1.0]),
    }
    return {"format": "basp-roadmap", "version": 1, "nodes": nodes, "edges": edges}, vehicle


def whole_case(seed):
    """Return such a case with one acceleration, no minimum speed, and lengths of whole decimetres."""
    rng = random.Random(seed)
    unit = rng.choice([0.2, 0.5, 1.0])
    places = rng.sample([(4 * x, 3 * y) for x in range(3) for y in range(2)], rng.randint(4, 6))
    nodes = [{"id": f"n{i}", "x": unit * x, "y": unit * y} for i, (x, y) in enumerate(places)]
    edges = []
    while len(edges) < 8:
        a, b = rng.sample(range(len(nodes)), 2)
        if not (length := math.dist(places[a], places[b])).is_integer():
            continue
        edge = {
            "id": f"e{len(edges)}",
            "from": f"n{a}",
            "to": f"n{b}",
            "two_way": rng.random() < 0.6,
        }
        edge["driving"] = rng.choice(["forward", "forward", "either"])
        for key, chance, low, high in (("max_speed", 0.5, 0.2, 1.5), ("dwell", 0.08, 0.5, 3)):
            if rng.random() < chance:
                edge[key] = rng.uniform(low, high)
        if rng.random() < 0.4:
            start, end = (unit * s for s in sorted(rng.sample(range(int(length) + 1), 2)))
            edge["zones"] = [{"start": start, "end": end, "max_speed": rng.uniform(0.1, 0.8)}]
        edges.append(edge)
    vehicle = {"max_corner_deviation": 0.0, "turn_in_place": rng.random() < 0.8}
    vehicle |= {
        "max_acceleration": rng.uniform(0.1, 0.6),
        "max_deceleration": rng.uniform(0.1, 0.6),
    }
    return {"format": "basp-roadmap", "version": 1, "nodes": nodes, "edges": edges}, vehicle
