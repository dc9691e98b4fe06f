"""Steering, jerk and load profiles: their checks, and their way through files."""

import json
import math
import pickle
from dataclasses import asdict

import pytest
import yaml
from pytest import approx

from basp_planner import (
    RequestError,
    RoadmapError,
    Vehicle,
    load_roadmap,
    load_vehicle,
    save_roadmap,
)
from basp_planner.model.vehicle import can_turn_in_place, in_profile, turning_radius
from support.build import document, roadmap_of

LOADED = {"max_speed": 1.0, "length": 2.6, "max_jerk": 0.3, "turn_in_place": False}
FORKLIFT = Vehicle(wheelbase=1.3, max_steering_rate=0.6, profiles={"loaded": LOADED, "same": {}})


def test_a_profile_changes_only_its_own_fields():
    assert in_profile(FORKLIFT, "loaded") == Vehicle(wheelbase=1.3, max_steering_rate=0.6, **LOADED)
    for name in (None, "", "unloaded", "same"):
        assert in_profile(FORKLIFT, name) == Vehicle(wheelbase=1.3, max_steering_rate=0.6)


@pytest.mark.parametrize("name", ["heavy", "Loaded", 3, ["loaded"]])
def test_an_unknown_profile_is_refused_with_the_valid_names(name):
    with pytest.raises(RequestError, match="unknown profile .* 'unloaded', 'loaded', 'same'"):
        in_profile(FORKLIFT, name)


@pytest.mark.parametrize(
    ("fields", "message"),
    [
        ({"max_steering_rate": 0.6}, "max_steering_rate needs a wheelbase"),
        ({"max_steering_angle": 1.0}, "max_steering_angle needs a wheelbase"),
        ({"wheelbase": 1, "max_steering_angle": 60}, "max_steering_angle must be a number from"),
        ({"max_jerk": 0}, "max_jerk must be a number from"),
        ({"max_jerk": math.nan}, "max_jerk must be a number from"),
        ({"profiles": ["loaded"]}, "profiles must give each profile's name"),
        ({"profiles": {"loaded": 1.0}}, "profiles.loaded must be the fields that differ"),
        ({"profiles": {"loaded": {"max_sped": 1}}}, "unknown field .* did you mean 'max_speed'"),
        ({"profiles": {"loaded": {"max_speed": -1}}}, "profiles.loaded.max_speed must be"),
        ({"profiles": {"a": {"max_steering_rate": 1}}}, "profiles.a.max_steering_rate needs a wh"),
        ({"profiles": {"a": {"profiles": {}}}}, "unknown field 'profiles'"),
        ({"profiles": {"1.2t": {}}}, "text with no dot"),
        ({"profiles": {"unloaded": {"max_speed": 1}}}, "is the vehicle's own fields"),
        ({"radius": 0.4, "profiles": {"a": {"width": 1.6}}}, "is a disc .* 'radius: 0'"),
        ({"profiles": {"any_load": {}}}, "means every load"),
    ],
)
def test_a_faulty_vehicle_is_refused_with_the_cause(fields, message):
    with pytest.raises(RequestError, match=message):
        Vehicle(**fields)


def test_the_steering_angle_sets_the_turning_radius_and_may_forbid_turns_on_the_spot():
    car = Vehicle(wheelbase=2, max_steering_angle=math.pi / 6)
    assert turning_radius(car) == approx(2 * math.sqrt(3)) and not can_turn_in_place(car)
    tricycle = Vehicle(wheelbase=2, max_steering_angle=1.57, min_turning_radius=0.4)
    assert turning_radius(tricycle) == 0.4 and can_turn_in_place(tricycle)


def test_a_vehicle_with_profiles_is_still_a_plain_value():
    given = {"loaded": {"max_speed": 1.0}}
    vehicle = Vehicle(profiles=given)
    given["loaded"]["max_speed"] = 9.0
    assert in_profile(vehicle, "loaded").max_speed == 1.0
    with pytest.raises(TypeError):
        vehicle.profiles["loaded"]["max_speed"] = 9.0
    assert {FORKLIFT: 1}[pickle.loads(pickle.dumps(FORKLIFT))] == 1
    assert Vehicle(**json.loads(json.dumps(asdict(FORKLIFT)))) == FORKLIFT


OWN = {"wheelbase": 1.3, "max_steering_rate": 0.6}
DOTTED = {f"vehicle.profiles.loaded.{name}": value for name, value in LOADED.items()}


@pytest.mark.parametrize(
    "content",
    [
        asdict(FORKLIFT),
        OWN | {"profiles": {"loaded": LOADED, "same": None}},
        {"vehicle": asdict(FORKLIFT)},
        {"/**": {"ros__parameters": {"vehicle": asdict(FORKLIFT)}}},
        {"/**": {"ros__parameters": {"vehicle": OWN | {"profiles": {"same": {}}}, **DOTTED}}},
    ],
)
def test_profiles_are_read_from_every_kind_of_vehicle_file(tmp_path, content):
    (tmp_path / "vehicle.yaml").write_text(yaml.safe_dump(content))
    assert load_vehicle(tmp_path / "vehicle.yaml") == FORKLIFT


def test_a_profile_in_a_file_can_lift_a_limit(tmp_path):
    (tmp_path / "vehicle.yaml").write_text("max_jerk: 0.5\nprofiles: {quick: {max_jerk: null}}")
    assert in_profile(load_vehicle(tmp_path / "vehicle.yaml"), "quick").max_jerk is None


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("profiles: {loaded: {max_sped: 1}}", "profile 'loaded' .* did you mean 'max_speed'"),
        ("profiles: {loaded: 3}", "profile 'loaded'"),
        ("profiles: [loaded]", "profiles"),
        ("profiles: {max_speed: 1.0}", "profile 'max_speed'"),
        ("profiles: {1.2t: {max_speed: 1}}", "no dot"),
        ("max_speed: {forwards: 1}", "max_speed"),
        ("profile: {loaded: {max_speed: 1}}", "did you mean 'profiles'"),
    ],
)
def test_a_faulty_profile_in_a_file_is_named(tmp_path, content, message):
    (tmp_path / "vehicle.yaml").write_text(content)
    with pytest.raises(RequestError, match=message):
        load_vehicle(tmp_path / "vehicle.yaml")


def lane(**keys):
    return roadmap_of(document({"a": (0, 0), "b": (5, 0)}, [("a-b", keys)]))


def test_an_edges_profiles_and_penalty_are_saved(tmp_path):
    save_roadmap(lane(profiles=["loaded", "tall"], penalty=12.5), tmp_path / "lane.yaml")
    edge = load_roadmap(tmp_path / "lane.yaml").edges["a-b"]
    assert (edge.profiles, edge.penalty) == (("loaded", "tall"), 12.5)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"penalty": -1}, "penalty -1"),
        ({"profiles": []}, "lists no profiles"),
        ({"profiles": [""]}, "a profile of edge 'a-b'"),
        ({"profiles": "loaded"}, "profiles"),
    ],
)
def test_a_faulty_edge_key_is_named(keys, message):
    with pytest.raises(RoadmapError, match=message):
        lane(**keys)
