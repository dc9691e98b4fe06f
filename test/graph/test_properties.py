"""What holds for any vehicle on any drawing."""

import random

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx

from support.drawings import (
    cut_in_two,
    deviation_of,
    limits_to_keep,
    random_drawing,
    random_jerk,
    random_steering,
    routes,
    routes_of_every_kind,
    steered_planner,
    times,
)
from support.drivable import assert_drivable

# Hypothesis mixes the source's own constants into what it draws. A range that it exhausts keeps
# the cases the same through every edit. `./dev long drawings` measures a thousand more.
SEEDS = st.integers(0, 47)
QUICK = settings(max_examples=48)
DEVIATIONS = [0.005, 0.02, 0.05, 0.2, 0.5]


def pick(seed, *choices):
    """Return one seeded choice from each of these lists."""
    rng = random.Random(f"case {seed}")
    return [rng.choice(options) for options in choices]


def assert_within_limits(seed, deviation, gears):
    document = random_drawing(seed, gears=gears)
    vehicle, found = routes(document, seed, deviation)
    for route in filter(None, found):
        assert_drivable(route, vehicle)
        assert deviation_of(route, document) <= deviation + 6e-4  # it measures to the millimetre


@QUICK
@given(SEEDS)
def test_no_limit_is_exceeded_and_the_path_keeps_within_the_deviation(seed):
    assert_within_limits(seed, *pick(seed, DEVIATIONS, [False, True]))


@settings(max_examples=20)
@given(st.integers(0, 19))
def test_steering_and_jerk_keep_their_limits_from_any_kind_of_start(seed):
    planner = steered_planner(seed, max_jerk=random_jerk(seed) if seed % 2 else None)
    for kind, route in routes_of_every_kind(planner, seed):
        assert_drivable(route, limits_to_keep(planner.vehicle, kind, route))


def test_a_stop_to_steer_on_a_smoothed_bend_is_on_the_path():
    planner = steered_planner(1000798)
    for _, route in routes_of_every_kind(planner, 1000798):
        assert_drivable(route, planner.vehicle)


def test_a_long_rounding_over_a_tight_bend_keeps_within_the_deviation():
    assert_within_limits(977, 0.5, False)


@QUICK
@given(SEEDS)
def test_cutting_edges_in_two_changes_no_time(seed):
    document, (deviation,) = random_drawing(seed), pick(seed, [0, *DEVIATIONS])
    names = [node["id"] for node in document["nodes"]]
    halved = times(cut_in_two(document, seed), seed, deviation, names)
    assert halved == approx(times(document, seed, deviation), rel=0.02)


@settings(max_examples=10)
@given(st.integers(0, 9))
def test_cutting_edges_in_two_changes_no_time_of_a_steered_vehicle(seed):
    document, (deviation,) = random_drawing(seed), pick(seed, [0, *DEVIATIONS])
    case = seed, deviation, [node["id"] for node in document["nodes"]], random_steering(seed)
    assert times(cut_in_two(document, seed), *case) == approx(times(document, *case), rel=0.02)


def assert_freedom_costs_nothing(seed):
    deviation, factor, gears = pick(seed, DEVIATIONS, [1.2, 2, 5, 20], [False, True])
    document = random_drawing(seed, gears=gears)
    strict, free = (times(document, seed, d) for d in (deviation, factor * deviation))
    assert all(after <= 1.02 * before for before, after in zip(strict, free, strict=True))


@QUICK
@given(SEEDS.filter(lambda seed: seed != 13))
def test_a_larger_deviation_is_never_slower(seed):
    assert_freedom_costs_nothing(seed)


@pytest.mark.xfail(strict=True, reason="2.5 % slower: a corner has only a few of its roundings")
def test_a_deviation_of_four_metres_is_no_slower():
    assert_freedom_costs_nothing(13)


@QUICK
@given(SEEDS)
def test_the_default_search_equals_the_papers(seed):
    deviation, gears = pick(seed, DEVIATIONS, [False, True])
    # The paper's algorithm needs minutes for the many near ties of a coarse polygon.
    document = random_drawing(seed, ("line", "line", "arc", "bezier"), gears)
    assert times(document, seed, deviation) == approx(
        times(document, seed, deviation, algorithm="paper")
    )
