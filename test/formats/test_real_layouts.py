import random

import numpy as np
import pytest
from scipy.sparse import coo_matrix
from scipy.sparse.csgraph import shortest_path

from basp_planner import Planner, RoadmapError, Vehicle, load_roadmap, save_roadmap
from basp_planner.model.roadmap import admits
from support.build import CAR
from support.drivable import assert_drivable
from support.shared import SAMPLES, layouts, shared


def connected(roadmap):
    """Which nodes reach which over open edges, ignoring geometry."""
    number = {name: index for index, name in enumerate(roadmap.nodes)}
    edges = [edge for edge in roadmap.edges.values() if edge.is_open and admits(edge, None)]
    links = [(number[e.source], number[e.target]) for e in edges] + [
        (number[e.target], number[e.source]) for e in edges if e.two_way
    ]
    ends = np.array(links, int).reshape(-1, 2).T
    return np.isfinite(
        shortest_path(coo_matrix((np.ones(len(links)), ends), (len(number),) * 2).tocsr())
    )


def test_real_layouts_plan_drivable_routes_wherever_their_nodes_are_connected():
    for path, options in layouts():
        roadmap = load_roadmap(path, **options)
        planner, names = Planner(roadmap), list(roadmap.nodes)
        reachable = np.isfinite(planner.travel_times(names, names))
        assert (reachable == connected(roadmap)).all(), path
        pairs = np.argwhere(reachable).tolist()
        for i, j in random.Random(0).sample(pairs, min(len(pairs), 12)):
            assert_drivable(planner.plan(names[i], names[j]), planner.vehicle)


# With circular roundings, whose yaw rate steps: the default vehicle's total time [s] between all
# nodes, and how many of those trips a car-like vehicle could make.
WITH_CIRCULAR_ARCS = {
    "lif/rustrack_warehouse.lif": (1974, 100),
    "nav2/aws.geojson": (38057, 1380),
    "nav2/depot.geojson": (26599, 860),
    "opentcs/demo01_v7.xml": (319662, 2989),
    "opentcs/nena_turtlebot.xml": (1909, 36),
    "rmf/office_nav.yaml": (12022, 395),
}


@pytest.mark.parametrize("name", WITH_CIRCULAR_ARCS)
def test_a_continuous_yaw_rate_costs_little_time_and_no_route(name):
    roadmap, (total, trips) = load_roadmap(shared(f"layouts/{name}")), WITH_CIRCULAR_ARCS[name]
    default, car = (
        Planner(roadmap, vehicle).travel_times(roadmap.nodes, roadmap.nodes)
        for vehicle in (Vehicle(), Vehicle(**CAR))
    )
    assert default.sum() <= 1.12 * total and np.isfinite(car).sum() >= trips


@pytest.mark.parametrize(
    ("name", "options", "message"),
    [
        ("lif/continua_example.lif.json", {}, "choose one with the vehicle_type"),
        *(
            ("lif/continua_example.lif.json", {"vehicle_type": f"vehicle-00{n}"}, "degrees")
            for n in (1, 2, 3)
        ),
        ("lif/vdma_v1_ex17_nurbs.json", {}, "edge 'N1-N2' starts 5 m from its node"),
        ("rmf/campus.building.yaml", {}, "geographic.*nav graph"),
    ],
)
def test_broken_layouts_are_refused_for_their_reason(name, options, message):
    with pytest.raises(RoadmapError, match=message):
        load_roadmap(shared(f"layouts/{name}"), **options)


def through_file(name):
    def convert(roadmap, folder):
        save_roadmap(roadmap, folder / name)
        return load_roadmap(folder / name)

    return convert


def through_message(roadmap, folder):
    serialization = pytest.importorskip("rclpy.serialization")
    from basp_planner.ros.roadmap_message import roadmap_from_message, roadmap_to_message

    message = roadmap_to_message(roadmap)
    return roadmap_from_message(
        serialization.deserialize_message(serialization.serialize_message(message), type(message))
    )


@pytest.mark.parametrize(
    "convert",
    [through_file("a.yaml"), through_file("a.json"), through_message],
    ids=["yaml", "json", "message"],
)
@pytest.mark.parametrize(
    "files", [lambda: [(path, {}) for path in SAMPLES], layouts], ids=["ours", "real"]
)
def test_a_round_trip_keeps_every_element_and_every_time(tmp_path, convert, files):
    for path, options in files():
        before = load_roadmap(path, **options)
        after, names = convert(before, tmp_path), list(before.nodes)
        assert all(
            getattr(after, part) == getattr(before, part)
            for part in ("nodes", "edges", "stations", "frame_id")
        )
        assert np.array_equal(
            *(Planner(roadmap).travel_times(names[:20], names) for roadmap in (before, after))
        )
