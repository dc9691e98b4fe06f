"""Seeded synthetic roadmaps, for `basp generate`, the benchmarks and the tests.

The roadmaps of the paper (arXiv 2103.02914) are not published, so these are look-alikes. Points and
directions in the plane are complex numbers, x + iy.
"""

import itertools
import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from basp_planner.geometry.curves import Arcs, Dubins, Quintic
from basp_planner.geometry.segments import wrap
from basp_planner.model.roadmap import Edge, Node, Roadmap

_BEND_RADIUS = 1.5  # [m] in a warehouse's junctions
_ARMS = (1, 1j, -1, -1j)  # the directions in which corridors leave a junction
_AISLE_SPACING = (6, 9)  # [m] the range between neighbouring columns of junctions
_AISLE_LENGTH = (16, 28)  # [m] and between rows
_SLOW_SHARE = 0.12  # of a corridor's edges, that have a speed limit
_SLOW_SPEED = (0.1, 1.2)  # [m/s] the range of those limits

_EDGES_A_NODE = 9  # in a random graph, on average
_WIDEST_DUBINS_RADIUS = 4.0  # [m]


def grid(nodes: int, seed: int = 0) -> Roadmap:
    """Return a square grid of two-way edges, 1 m long. It has no use for `seed`."""
    side = round(math.sqrt(nodes))
    names = [f"n{index}" for index in range(side * side)]
    pairs = [(i, i + 1) for i in range(len(names)) if (i + 1) % side]
    pairs += [(i, i + side) for i in range(len(names) - side)]
    return Roadmap(
        (Node(name, float(i % side), float(i // side)) for i, name in enumerate(names)),
        (Edge(f"e{index}", names[i], names[j], two_way=True) for index, (i, j) in enumerate(pairs)),
    )


def warehouse(nodes: int, seed: int = 0) -> Roadmap:
    """Return aisles and cross aisles that meet in curved junctions, with some slow stretches.

    As in the paper's section 7.4, most nodes lie along corridors, edges are about 3 m long, and
    speed limits run from 0.1 to 1.7 m/s.
    """
    random = np.random.default_rng(seed)
    rows = max(2, round(math.sqrt(nodes / 16)))
    columns = max(2, nodes // (8 * rows))
    xs = np.cumsum(random.uniform(*_AISLE_SPACING, columns))
    ys = np.cumsum(random.uniform(*_AISLE_LENGTH, rows))
    points: list[complex] = []
    edges: list[Edge] = []

    def add_node(point: complex) -> int:
        points.append(point)
        return len(points) - 1

    def add_edge(source: int, target: int, **options: Any) -> None:
        edges.append(Edge(f"e{len(edges)}", f"n{source}", f"n{target}", two_way=True, **options))

    # A junction has a node on each arm, and a line or a quarter circle between each two.
    arm_nodes: dict[tuple[int, int, complex], int] = {}
    for column, row in itertools.product(range(columns), range(rows)):
        centre = complex(xs[column], ys[row])
        arms = [
            arm for arm in _ARMS if 0 <= column + arm.real < columns and 0 <= row + arm.imag < rows
        ]
        for arm in arms:
            arm_nodes[column, row, arm] = add_node(centre + _BEND_RADIUS * arm)
        for one, other in itertools.combinations(arms, 2):
            ends = arm_nodes[column, row, one], arm_nodes[column, row, other]
            if one == -other:
                add_edge(*ends)
            else:
                length = math.pi / 2 * _BEND_RADIUS
                curvature = (other / -one).imag / _BEND_RADIUS
                add_edge(*ends, curve=Arcs(float(np.angle(-one)), ((length, curvature),)))

    # The remaining nodes are spread along the corridors between junctions, mostly along the long ones.
    corridors = [
        (node, arm_nodes[column + int(arm.real), row + int(arm.imag), -arm])
        for (column, row, arm), node in arm_nodes.items()
        if arm in (1, 1j)
    ]
    lengths = np.array([abs(points[first] - points[last]) for first, last in corridors])
    counts = random.multinomial(max(nodes - len(points), 0), lengths**2 / (lengths**2).sum())
    for (first, last), count in zip(corridors, counts, strict=True):
        marks = np.cumsum(random.uniform(0.4, 1.6, count + 1))
        along = points[last] - points[first]
        inner = [add_node(points[first] + along * mark / marks[-1]) for mark in marks[:-1]]
        for ends in itertools.pairwise([first, *inner, last]):
            is_slow = random.random() < _SLOW_SHARE
            add_edge(*ends, max_speed=round(random.uniform(*_SLOW_SPEED), 2) if is_slow else None)
    return Roadmap(
        (Node(f"n{i}", float(p.real), float(p.imag)) for i, p in enumerate(points)), edges
    )


def random_graph(nodes: int, seed: int = 0) -> Roadmap:
    """Return a geographical threshold graph with Dubins edges, as in the paper's section 7.3.

    Two nodes in the unit square are joined if the sum of their exponential weights is at least a
    threshold times their squared distance. The paper gives no threshold; ours joins nodes at the
    same distance in metres whatever their number, for about nine edges a node.
    """
    random = np.random.default_rng(seed)
    places = random.random((nodes, 2)) @ (1, 1j)
    weights = random.exponential(size=nodes)
    headings = random.uniform(0, math.tau, nodes)
    threshold = math.pi * nodes / (_EDGES_A_NODE + 0.6)  # the mean of two weights' sum is 2
    scale = 10 * math.sqrt(nodes)
    made = [
        Node(f"n{i}", float(p.real * scale), float(p.imag * scale), float(h))
        for i, (p, h) in enumerate(zip(places, headings, strict=True))
    ]
    edges: list[Edge] = []
    for i, start in enumerate(made):
        near = weights[i] + weights[:i] >= threshold * abs(places[i] - places[:i]) ** 2
        for j in np.flatnonzero(near):
            turn = abs(wrap(headings[i] - headings[j]))
            distance = abs(places[i] - places[j]) * scale
            radius = float(min(distance / max(turn, 1e-9), _WIDEST_DUBINS_RADIUS))
            source, target = (start.id, made[j].id)[:: random.choice((1, -1))]
            options: dict[str, Any] = {"two_way": True, "max_speed": math.sqrt(2 * radius)}
            edges.append(Edge(f"e{len(edges)}", source, target, Dubins(radius), **options))
    return Roadmap(made, edges)


def spline_example(seed: int = 0) -> Roadmap:
    """Return nine configurations joined by quintics, like the paper's section 7.5."""
    random = np.random.default_rng(seed)
    nodes = [
        Node(
            str(i + 1),
            9.0 * (i % 3) + random.uniform(-2, 2),
            6.0 * (i // 3) + random.uniform(-1.5, 1.5),
            random.uniform(0.3, 1.1),
        )
        for i in range(9)
    ]
    steps = [(i, i + 1) for i in range(9) if i % 3 < 2] + [(i, i + 3) for i in range(6)]
    return Roadmap(
        nodes,
        [
            Edge(f"{i + 1}-{j + 1}", nodes[i].id, nodes[j].id, Quintic(), two_way=True)
            for i, j in steps
        ],
    )


def partition(weights: Sequence[float]) -> Roadmap:
    """Return the reduction of the paper's section 8.2, from node "0" to node "end".

    With unit acceleration and goal speed sqrt(W), the least time is sqrt(W) exactly if some of
    the weights add up to W / 2. All nodes coincide, so that an edge is a circle of any length.
    """
    names = [*map(str, range(len(weights) + 1)), "end"]
    curves = [Arcs(0.0, ((float(w), math.tau / w if w else 0.0),)) for w in (0, *weights)]
    pairs = itertools.combinations(range(len(names)), 2)
    return Roadmap(
        (Node(name, 0.0, 0.0) for name in names),
        (Edge(f"{names[i]}-{names[j]}", names[i], names[j], curves[i]) for i, j in pairs),
    )


GENERATORS = {"warehouse": warehouse, "random": random_graph, "grid": grid}
