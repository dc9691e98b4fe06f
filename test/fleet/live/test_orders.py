"""The orders that a fleet writes for its movement commands."""

import math
from contextlib import closing
from dataclasses import replace

import numpy as np
import pytest

from basp_planner import load_scenario
from support.build import document, roadmap_of
from support.fleets import BRISK, scenario, two_way
from support.live_loop import Loop
from support.orders import VERSIONS, assert_official, node_ids, points_of
from support.shared import ROOT


def orders_of(fleet, folder, stops, version="2.1"):
    members = [replace(fleet.vehicles[0], vda5050={"version": version})]
    loop = Loop(replace(fleet, vehicles=members), folder)
    loop.submit(stops)
    loop.until(lambda: loop.entry("t0").state == "FINISHED")
    return loop.vehicles[members[0].id].orders


@pytest.mark.parametrize("version", VERSIONS)
def test_orders_pass_the_official_schema_and_are_all_base(version, tmp_path):
    orders = orders_of(load_scenario(ROOT / "config" / "fleet.yaml"), tmp_path, "b1,a1", version)
    assert all(node["released"] for order in orders for node in order["nodes"])
    for order in orders:
        assert_official(order, version)


def test_a_bend_is_sent_as_its_curve_with_nodes_near_enough_for_chords(tmp_path):
    bend = {"type": "bezier", "points": [[0, 0], [1.1046, 0], [2, 0.8954], [2, 2]]}  # radius 2
    roadmap = roadmap_of(
        document({"a": (0, 0), "b": (2, 2)}, [("a-b", {"curve": bend, "two_way": True})])
    )
    orders = orders_of(scenario(roadmap, ["a"], **BRISK), tmp_path, "b")
    curves = [points_of(edge["trajectory"], 21) for order in orders for edge in order["edges"]]
    assert np.hypot(*(np.vstack(curves) - (0, 2)).T) == pytest.approx(2, abs=0.003)
    chords = np.array([(curve[0] + curve[-1]) / 2 for curve in curves])
    assert np.hypot(*(chords - (0, 2)).T).min() > 1.975


def test_a_long_turn_has_yaws_that_keep_its_sense(tmp_path):
    edges = [("a-b", {"two_way": True}), ("b-c", {"two_way": True, "turn_at_start": "cw"})]
    roadmap = roadmap_of(document({"a": (0, 0), "b": (3, 0), "c": (3, 3)}, edges))
    orders = orders_of(scenario(roadmap, ["a"], max_corner_deviation=0, **BRISK), tmp_path, "c")
    yaws = [node["nodePosition"]["theta"] for order in orders for node in order["nodes"][1:]]
    assert np.unwrap(yaws)[-1] == pytest.approx(-1.5 * math.pi)


def test_vda5050_sdk_takes_an_update_during_a_turn_where_the_last_order_ended(tmp_path):
    """The drive to "b" and the half turn there both have two legs, and so end on one sequence id."""
    sdk_judge = pytest.importorskip("support.sdk_judge", reason="vda5050-sdk is not installed")
    fleet = scenario(
        two_way({"a": (0, 0), "b": (2, 0)}, ["a-b"]), ["a"], max_reverse_speed=0, **BRISK
    )
    vehicle = replace(fleet.vehicles[0], heading=0.0, vda5050={})
    loop = Loop(replace(fleet, vehicles=[vehicle]), tmp_path)
    with closing(sdk_judge.SdkJudge(loop.vehicles["v0"])) as judge:
        loop.submit("b,a")
        loop.finish()
    orders = loop.vehicles["v0"].orders
    turn = next(order for order in orders if order["edges"][0]["length"] == 0)
    assert (turn["orderUpdateId"], turn["nodes"][-1]["sequenceId"]) == (0, 4)
    assert orders[orders.index(turn) + 1]["orderUpdateId"] == 1
    assert judge.rejections == []
    assert node_ids(turn)[0] == "b" and node_ids(turn)[-1] == "b:yaw180"
