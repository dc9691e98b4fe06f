"""Orders and their updates, on other people's layouts."""

import pytest

from basp_planner import Planner, load_roadmap
from support.master_loop import MasterLoop
from support.orders import (
    VERSIONS,
    assert_connected,
    assert_official,
    order_of,
    seeded_trips,
    time_at_caps,
)
from support.shared import layouts


def messages_of_a_drive(planner, version, start, goal):
    """Return the orders with which a vehicle gets to the goal, which is given anew on the way."""
    node = planner.roadmap.nodes[start]
    yaw = planner.plan(start, goal).sample(1e3).yaw[0]
    loop = MasterLoop(planner, version, (node.x, node.y, float(yaw)), period=0.25)
    loop.vehicle.map_id = node.map_id or node.level or "map"
    loop.vehicle.report()
    loop.drive(goal)
    loop.run(1.5)
    loop.drive(goal)
    assert loop.finish(2000) == "SUCCESS", loop.words
    return loop.vehicle.orders


@pytest.fixture(scope="module")
def planners():
    return {
        f"{path.name} {options}": Planner(load_roadmap(path, **options))
        for path, options in layouts()
    }


def test_driving_at_the_caps_takes_about_the_planned_time(planners):
    for name, planner in planners.items():
        for start, goal in seeded_trips(planner, 3):
            route = planner.plan(start, goal)
            order = order_of(planner, route)
            assert_connected(order)
            assert time_at_caps(order) <= 1.1 * route.duration, (name, start, goal)


@pytest.mark.parametrize("version", VERSIONS)
def test_orders_and_updates_pass_the_official_schema(planners, version):
    updates = 0
    for planner in planners.values():
        for pair in (seeded_trips(planner, 3) * 3)[VERSIONS.index(version) :][:1]:
            messages = messages_of_a_drive(planner, version, *pair)
            updates += len(messages) - 1
            for message in messages[:2] + messages[2:][-1:]:
                assert_official(message, version)
    assert updates > 30
