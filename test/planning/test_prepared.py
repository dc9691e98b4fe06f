"""Planning in load profiles. The reference is a planner made for that profile's vehicle alone."""

import pickle
import random
from concurrent.futures import ThreadPoolExecutor

import pytest
from pytest import approx

from basp_planner import NoRouteError, Planner, Pose, RequestError, Vehicle
from basp_planner.bench import generators
from basp_planner.planning import prepared
from basp_planner.planning.planner import prepared_profile
from basp_planner.search import customization
from support.build import planner_for, straight_time

PROFILES = {
    "heavy": {"max_speed": 0.8, "max_deceleration": 0.1, "max_corner_deviation": 0.2},
    "long": {"length": 2.6, "body_offset": 0.4},
}
NAMES = [None, *PROFILES]


@pytest.fixture(scope="module")
def planner():
    return Planner(generators.grid(25), Vehicle(profiles=PROFILES))


def requests(roadmap):
    rng = random.Random(0)
    for _ in range(3):
        start, goal = rng.sample(list(roadmap.nodes), 2)
        node = roadmap.nodes[start]
        yield start, goal, {}
        yield start, goal, {"speed_limits": dict.fromkeys(rng.sample(list(roadmap.edges), 9), 0.3)}
        yield Pose(node.x + 0.3, node.y + 0.15, 0.1), goal, {"measured": True}


@pytest.mark.parametrize("name", NAMES)
def test_a_profile_gives_the_routes_of_a_planner_for_that_vehicle(planner, name):
    alone = Planner(planner.roadmap, Vehicle(**PROFILES.get(name, {})))
    for start, goal, options in requests(planner.roadmap):
        route = planner.plan(start, goal, profile=name, **options)
        expected = alone.plan(start, goal, **options)
        assert route == expected
        assert (route.sample(1.0).speed == expected.sample(1.0).speed).all()
    nodes = list(planner.roadmap.nodes)[:5]
    assert (
        planner.travel_times(nodes, nodes, profile=name) == alone.travel_times(nodes, nodes)
    ).all()


def test_threads_and_a_pickled_copy_plan_the_same_in_every_profile(planner):
    jobs = [(*request, name) for request in requests(planner.roadmap) for name in NAMES]
    expected = [planner.plan(a, b, profile=name, **options) for a, b, options, name in jobs]
    copy = pickle.loads(pickle.dumps(planner))
    with ThreadPoolExecutor(4) as pool:
        futures = [pool.submit(copy.plan, a, b, profile=name, **more) for a, b, more, name in jobs]
    assert [future.result().duration for future in futures] == approx(
        [r.duration for r in expected]
    )


def test_switching_profile_builds_nothing(monkeypatch):
    planner = Planner(generators.grid(25), Vehicle(profiles=PROFILES))
    monkeypatch.delattr(prepared, "build_graph")
    monkeypatch.delattr(customization, "hierarchy_of")
    empty, heavy, long = (planner.plan("n0", "n24", profile=name).duration for name in NAMES)
    assert empty == long != heavy


def test_profiles_that_differ_only_in_the_body_share_a_graph(planner):
    empty, heavy, long = (prepared_profile(planner, name) for name in NAMES)
    assert long.graph is empty.graph is not heavy.graph
    assert (long.vehicle.length, empty.vehicle.length) == (2.6, 1.2)


@pytest.mark.parametrize(
    ("admitted", "may_drive"),
    [
        (["unloaded", "heavy"], {None, "unloaded", "heavy"}),
        (["unloaded"], {None, "unloaded"}),
        (["long"], {"long"}),
        (["any_load"], {"heavy", "long"}),
    ],
)
def test_an_edge_admits_only_its_profiles(admitted, may_drive):
    edges = [
        ("a-b", {"id": "door", "profiles": admitted}),
        ("a-b", {"id": "ramp", "max_speed": 0.2}),
    ]
    planner = planner_for({"a": (0, 0), "b": (20, 0)}, edges, profiles=PROFILES)
    for name in [*NAMES, "unloaded"]:
        route = planner.plan("a", "b", profile=name)
        assert route.edge_ids == ["door" if name in may_drive else "ramp"]
        if name not in may_drive:
            braking = 0.1 if name == "heavy" else 0.19
            expected = straight_time(20, top=0.2, down=braking)
            assert planner.travel_times(["a"], ["b"], profile=name)[0, 0] == approx(expected)
            with pytest.raises(NoRouteError):
                planner.plan("a", "b", profile=name, closed_edges=["ramp"], penalties={"door": 0})


def test_an_unknown_profile_is_refused_with_the_name_that_was_meant(planner):
    with pytest.raises(RequestError, match="'haevy'.*'heavy'"):
        planner.plan("n0", "n1", profile="haevy")


def test_a_pose_on_an_edge_of_another_profile_is_refused_with_that_edge():
    nodes = {"a": (0, 0), "b": (9, 0), "c": (9, 9)}
    planner = planner_for(nodes, ["a-b", ("b-c", {"profiles": ["drum"]})], profiles={"drum": {}})
    with pytest.raises(RequestError, match="on edge 'b-c', which is only for 'drum'"):
        planner.plan("a", Pose(9.2, 5))
    with pytest.raises(RequestError, match="the limit is 1 m$"):
        planner.plan("a", Pose(5, 5))
