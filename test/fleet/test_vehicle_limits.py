"""A fleet keeps each of a vehicle type's limits, or refuses that type by name."""

import json
import math

import numpy as np
import pytest
from pytest import approx

from basp_planner import RequestError, load_scenario, plan_fleet
from support.build import document, roadmap_of, straight_time
from support.fleets import checked_shift, crossing, scenario

# A straight lane from "a" to "b", and a way round it.
NODES = {"a": (0, 0), "b": (20, 0), "round": (10, 8)}


def with_detour(**direct):
    ways = {"a-b": direct, "a-round": {}, "round-b": {}}
    return document(NODES, [(name, keys | {"two_way": True}) for name, keys in ways.items()])


@pytest.mark.parametrize(
    ("field", "fields"),
    [
        ("max_jerk", {"max_jerk": 0.5}),
        ("max_steering_rate", {"wheelbase": 1, "max_steering_rate": 0.6}),
        ("profiles", {"profiles": {"loaded": {"max_speed": 1}}}),
    ],
)
def test_a_type_with_a_limit_that_a_fleet_cannot_keep_is_refused(field, fields):
    with pytest.raises(RequestError, match=f"type 't' has {field}, which a fleet cannot keep"):
        scenario(crossing(), ["w>e"], **fields)


def test_a_fleet_keeps_the_steering_angle():
    car = {"wheelbase": 1.2, "max_steering_angle": 0.6, "max_corner_deviation": 1.5}
    states = list(plan_fleet(scenario(crossing(), ["w>n", "e>s"], **car)).sample(0.05))
    points = np.array([state.x + 1j * state.y for state in states])
    yaws = np.unwrap([state.yaw for state in states], axis=0)
    assert abs(yaws[-1] - yaws[0]) == approx(math.pi / 2)
    steps, turns = abs(np.diff(points, axis=0)), abs(np.diff(yaws, axis=0))
    assert (1.2 * turns <= 1.001 * math.tan(0.6) * steps + 1e-9).all()


@pytest.mark.parametrize(("profiles", "is_direct"), [(["loaded"], False), (["unloaded"], True)])
def test_a_fleets_vehicles_drive_only_the_edges_that_admit_an_unloaded_one(profiles, is_direct):
    roadmap = roadmap_of(with_detour(profiles=profiles))
    states = plan_fleet(scenario(roadmap, ["a>b"])).sample(0.5)
    assert (max(state.y[0] for state in states) < 0.01) == is_direct
    shift = checked_shift(scenario(roadmap, ["a"], ["b"]))
    assert (shift.tasks["t0"].finished < straight_time(20) + 8) == is_direct


def test_a_fleet_warns_that_it_counts_no_penalty(tmp_path):
    (tmp_path / "site.json").write_text(json.dumps(with_detour(penalty=100)))
    fleet = {
        "format": "basp-fleet",
        "version": 1,
        "roadmap": "site.json",
        "vehicle_types": {"t": {}},
        "vehicles": [{"id": "v", "type": "t", "start": "a", "goal": "b"}],
    }
    (tmp_path / "fleet.json").write_text(json.dumps(fleet))
    loaded = load_scenario(tmp_path / "fleet.json")
    assert any("counts no edge's penalty" in line and "'a-b'" in line for line in loaded.warnings)
    assert plan_fleet(loaded).lower_bound == approx(straight_time(20))
