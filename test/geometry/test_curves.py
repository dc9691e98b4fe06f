"""Each kind of curve, against an independent evaluation of it."""

import cmath
import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx
from scipy.optimize import fsolve
from scipy.spatial import cKDTree

from basp_planner import NoRouteError
from basp_planner.geometry.dubins import shortest_dubins
from support.build import planner_for, straight_time
from support.drivable import assert_drivable

U = np.linspace(0, 1, 40_001)


def bernstein(points, weights=None):
    n, weights = len(points) - 1, weights or [1] * len(points)
    basis = [w * math.comb(n, i) * U**i * (1 - U) ** (n - i) for i, w in enumerate(weights)]
    return sum(b * complex(*point) for b, point in zip(basis, points, strict=True)) / sum(basis)


def fine_time(z):
    """Return the time along complex points by finite differences, and the speed bound at each."""
    ds = abs(np.diff(z))
    curvature = abs(np.angle(np.diff(z)[1:] / np.diff(z)[:-1])) / ((ds[1:] + ds[:-1]) / 2) + 1e-12
    bound = np.pad(np.minimum(np.minimum(1.7, np.sqrt(0.56 / curvature)), 1 / curvature), 1, "edge")
    w = [0.0, *(bound[1:-1] ** 2).tolist(), 0.0]
    for i, step in enumerate(ds):
        w[i + 1] = min(w[i + 1], w[i] + 0.56 * step)
    for i in range(len(ds) - 1, -1, -1):
        w[i] = min(w[i], w[i + 1] + 0.38 * ds[i])
    v = np.sqrt(w)
    return (2 * ds / (v[1:] + v[:-1])).sum(), bound


def check_against(z, curve, headings=(0, 0)):
    nodes = {
        name: (p.real, p.imag, {"heading": h})
        for name, p, h in zip("ab", z[[0, -1]], headings, strict=True)
    }
    planner = planner_for(nodes, [("a-b", {"curve": curve})])
    assert_drivable(planner.plan("a", "b"), planner.vehicle)
    planner = planner_for(nodes, [("a-b", {"curve": curve})], max_corner_deviation=0)
    route, (expected, bound) = planner.plan("a", "b"), fine_time(z)
    assert expected * (1 - 1e-5) <= route.duration <= expected * 1.005
    path = route.sample(0.02)
    gap, nearest = cKDTree(np.column_stack((z.real, z.imag))).query(
        np.column_stack((path.x, path.y))
    )
    assert gap.max() < abs(np.diff(z)).max() / 2 + 2e-5
    around = np.maximum.reduce(
        [bound[np.clip(nearest + shift, 0, len(z) - 1)] for shift in (-1, 0, 1)]
    )
    assert (path.speed <= around * (1 + 1e-4)).all()
    assert_drivable(route, planner.vehicle)


@pytest.mark.parametrize("seed", range(16))
def test_bezier_and_nurbs_times_are_within_half_a_percent_and_safe(seed):
    random = np.random.default_rng(seed)
    count = 3 + seed % 4
    points = (
        np.column_stack((np.arange(count), random.uniform(-2, 2, count)))
        * random.choice([0.4, 2, 6])
    ).tolist()
    if seed % 2:
        weights = random.uniform(0.3, 3, count).tolist()
        check_against(
            bernstein(points, weights),
            {"type": "nurbs", "points": points, "degree": count - 1, "weights": weights},
        )
    else:
        check_against(bernstein(points), {"type": "bezier", "points": points})


def test_a_quintic_is_the_hermite_spline_with_flat_ends():
    end, chord = 8 + 5j, abs(8 + 5j)
    leave, arrive = chord * cmath.exp(-0.4j), chord * cmath.exp(2j)
    z = end * (10 * U**3 - 15 * U**4 + 6 * U**5) + leave * (U - 6 * U**3 + 8 * U**4 - 3 * U**5)
    z += arrive * (-4 * U**3 + 7 * U**4 - 3 * U**5)
    check_against(z, {"type": "quintic", "flip_end": True}, (-0.4, 2 - math.pi))


def test_a_kink_inside_a_nurbs_is_a_corner():
    nodes, points = {"a": (0, 0), "b": (5, 5)}, [[0, 0], [2, 0], [5, 0], [5, 3], [5, 5]]
    curve = {"type": "nurbs", "degree": 2, "points": points, "knots": [0, 0, 0, 0.5, 0.5, 1, 1, 1]}
    route = planner_for(nodes, [("a-b", {"curve": curve})], max_corner_deviation=0).plan("a", "b")
    assert route.duration == approx(2 * straight_time(5) + math.pi / 2 + 1)


def test_a_cusp_needs_a_turn_or_a_change_of_gear():
    nodes, curve = (
        {"a": (0, 0), "b": (4, 0)},
        {"type": "bezier", "points": [[0, 0], [4, 4], [0, 4], [4, 0]]},
    )
    with pytest.raises(NoRouteError, match="corner"):
        planner_for(nodes, [("a-b", {"curve": curve})], turn_in_place=False).plan("a", "b")
    for options, vehicle in (({}, {}), ({"driving": "either"}, {"turn_in_place": False})):
        planner = planner_for(nodes, [("a-b", {"curve": curve, **options})], **vehicle)
        route = planner.plan("a", "b")
        half = bernstein(curve["points"])[:20_001]
        assert route.duration < 2 * straight_time(abs(np.diff(half)).sum(), top=0.5) + math.pi + 1
        assert_drivable(route, planner.vehicle)


def test_repeated_end_points_do_not_stall_a_straight_bezier():
    curve = {"type": "bezier", "points": [[0, 0], [0, 0], [6, 8], [6, 8]]}
    route = planner_for({"a": (0, 0), "b": (6, 8)}, [("a-b", {"curve": curve})]).plan("a", "b")
    assert route.duration == approx(straight_time(10), rel=1e-4)


def test_a_slight_kink_between_curves_is_rounded_without_a_stop():
    first = {"type": "bezier", "points": [[0, 0], [5, 0], [5, 5]]}
    second = {"type": "bezier", "points": [[5, 5], [5.3, 10], [10, 10]]}
    planner = planner_for(
        {"a": (0, 0), "b": (5, 5), "c": (10, 10)},
        [("a-b", {"curve": first}), ("b-c", {"curve": second})],
    )
    route = planner.plan("a", "c")
    path = route.sample(0.02)
    assert path.speed[(path.s > 4) & (path.s < 9)].min() > 1.0
    drawn = np.append(bernstein(first["points"]), bernstein(second["points"]))
    assert (
        cKDTree(np.column_stack((drawn.real, drawn.imag)))
        .query(np.column_stack((path.x, path.y)))[0]
        .max()
        <= 0.0505
    )
    assert_drivable(route, planner.vehicle)


def end_of(parts, heading):
    z = 0j
    for length, curvature in parts:
        after = heading + curvature * length
        z += (
            (cmath.exp(1j * after) - cmath.exp(1j * heading)) / (1j * curvature)
            if curvature
            else length * cmath.exp(1j * heading)
        )
        heading = after
    return z, heading


@given(*[st.floats(-6, 6)] * 4)
def test_a_dubins_path_ends_on_its_goal(x, y, start, end):
    z, heading = end_of(shortest_dubins((0, 0, start), (x, y, end), 1.5), start)
    assert abs(z - complex(x, y)) < 1e-5 and abs(math.remainder(heading - end, math.tau)) < 1e-5


@pytest.mark.filterwarnings("ignore::RuntimeWarning")
def test_dubins_paths_use_all_six_words_and_no_root_finder_beats_them():
    random, seen = np.random.default_rng(1), set()
    words = [(1, 0, 1), (1, 0, -1), (-1, 0, 1), (-1, 0, -1), (1, -1, 1), (-1, 1, -1)]
    for x, y, end in random.uniform(-3, 3, (40, 3)):
        parts = shortest_dubins((0, 0, 0), (x, y, end), 1.0)
        seen.add(tuple(curvature for _, curvature in parts))
        for word in words * 4:

            def miss(lengths, word=word, goal=complex(x, y), end=end):
                z, heading = end_of(zip(abs(lengths), word, strict=True), 0)
                return (z - goal).real, (z - goal).imag, math.remainder(heading - end, math.tau)

            lengths = abs(fsolve(miss, random.uniform(0, 5, 3)))
            assert (
                np.linalg.norm(miss(lengths)) > 1e-8
                or lengths.sum() > sum(s for s, _ in parts) - 1e-6
            )
    assert seen == set(words)
