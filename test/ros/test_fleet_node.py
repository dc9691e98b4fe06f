import math

import numpy as np
import pytest
from visualization_msgs.msg import MarkerArray

from basp_planner.msg import Action, FleetTask, FleetVehicle
from basp_planner.ros.clock import stamp_to_seconds
from basp_planner.ros.qos import LATCHED, SERVICE_QOS
from basp_planner.ros.roadmap_message import roadmap_to_message
from basp_planner.srv import CancelTask, SubmitTask
from support.build import roadmap_of, straight_time
from support.live_fleet import Fleet
from support.nodes import health, restrict, roadmap_output, saved
from support.shared import ROOT

Codes = SubmitTask.Response


def test_the_services_the_status_and_the_markers_of_a_fleet_of_one(ros):
    fleet = Fleet(ros, 1, 1, (3, 2), max_open_tasks=30)
    markers = ros.listen(MarkerArray, "fleet_markers", LATCHED)
    for request, code in (
        ({"stops": ["0_0"]}, Codes.INVALID_REQUEST),
        ({"id": "a"}, Codes.INVALID_REQUEST),
        ({"id": "a", "stops": ["0_0"], "actions": [Action(type="pick")]}, Codes.INVALID_REQUEST),
        ({"id": "a", "stops": ["0_9"]}, Codes.UNKNOWN_ID),
        ({"id": "a", "stops": ["0_0"], "waits": [1.0, 2.0]}, Codes.INVALID_REQUEST),
        ({"id": "a", "stops": ["0_0"], "waits": [math.inf]}, Codes.NOT_FINITE),
    ):
        answer = fleet.submit(**request)
        assert (answer.success, answer.error_code) == (False, code) and answer.message
    assert restrict(ros, close=["nope"]).error_code == Codes.UNKNOWN_ID
    assert "counts no edge's penalty" in restrict(ros, penalize=["1_0-2_0"], penalty=9.0).message
    assert restrict(ros, close=["1_0-2_0"]).restrictions.closed == ["1_0-2_0"]

    first = {"id": "a", "stops": ["0_1"], "waits": [600.0]}
    answer = fleet.submit(**first)
    assert answer.expected_duration == pytest.approx(600 + straight_time(6.5, 2, 1.5, 1.5), abs=0.3)
    assert fleet.submit(**first).success
    assert fleet.submit(id="a", stops=["0_0"]).error_code == Codes.DUPLICATE_ID
    client = ros.node.create_client(SubmitTask, "submit_task", qos_profile=SERVICE_QOS)
    canceller = ros.node.create_client(CancelTask, "cancel_task", qos_profile=SERVICE_QOS)
    ros.until(lambda: client.service_is_ready() and canceller.service_is_ready(), "the services")
    ros.handshake("basp_fleet")
    burst = [client.call_async(SubmitTask.Request(id=f"b{n}", stops=["1_1"])) for n in range(31)]
    codes = [ros.wait(future, "a burst").error_code for future in burst]
    assert codes == [Codes.SUCCESS] * 29 + [Codes.TOO_MANY_TASKS] * 2

    ros.until(lambda: fleet.vehicle("v0").state == FleetVehicle.SERVING, "the stop")
    assert (fleet.vehicle("v0").task, fleet.vehicle("v0").y) == ("a", pytest.approx(4, abs=0.03))
    assert [task.id for task in fleet.status.tasks] == ["a", *(f"b{n}" for n in range(29))]
    assert [task.state for task in fleet.status.tasks[:2]] == [FleetTask.ACTIVE, FleetTask.QUEUED]
    assert stamp_to_seconds(fleet.status.tasks[1].expected_finish) > stamp_to_seconds(
        answer.expected_finish
    )
    body = next(marker for marker in markers[-1].markers if marker.ns == "bodies")
    assert np.ptp([(p.x, p.y) for p in body.points], axis=0) == pytest.approx((0.8, 1.2), abs=0.05)

    stranding = fleet.layout | {"edges": [e for e in fleet.layout["edges"] if "0_1" not in e["id"]]}
    roadmap_output(ros).publish(roadmap_to_message(roadmap_of(stranding)))
    assert "would strand 'v0'" in ros.until(lambda: fleet.status.roadmap_error, "the refusal")
    assert "would strand 'v0'" in health(ros, ": fleet").message

    second = ros.start("fleet_node", {"scenario": ros.home / "fleet.json"})
    assert second.wait(60) == 2 and "another process holds the task store" in ros.log(second)
    assert ros.call(CancelTask, "cancel_task", id="a").task.state == FleetTask.CANCELLED
    assert fleet.set_in_service("v0", False).success
    ros.until(lambda: fleet.vehicle("v0").state == FleetVehicle.OUT_OF_SERVICE, "the status")
    assert fleet.submit(**first).task.state == FleetTask.CANCELLED

    # A cancellation that is sent right behind a queue of submissions still finds its task.
    for future in [canceller.call_async(CancelTask.Request(id=f"b{n}")) for n in range(29)]:
        assert ros.wait(future, "a cancellation").success
    burst = [client.call_async(SubmitTask.Request(id=f"c{n}", stops=["2_1"])) for n in range(20)]
    answer = ros.wait(canceller.call_async(CancelTask.Request(id="c19")), "the cancellation")
    assert (answer.success, answer.task.state) == (True, FleetTask.CANCELLED)
    assert all(ros.wait(future, "a burst").success for future in burst)
    assert ros.call(CancelTask, "cancel_task", id="never").error_code == Codes.UNKNOWN_ID

    assert "another fleet node" not in ros.log(fleet.node)
    files = {"scenario": ros.home / "fleet.json", "store_file": ros.home / "other.sqlite3"}
    rival = ros.start("fleet_node", files)
    for node in (fleet.node, rival):
        ros.until(lambda node=node: "another fleet node publishes" in ros.log(node), "the error")
    assert "another fleet node" in health(ros, ": fleet").message
    rival.kill()
    ros.until(lambda: "the other fleet node has gone" in ros.log(fleet.node), "the all-clear")


def test_a_mixed_fleet_goes_on_after_its_node_is_killed(ros):
    """`./dev long fleet_bad_day` kills everything else as well."""
    fleet = Fleet(ros, 2, 1, (2, 2), patience=3.0)
    # The follower v0 and the VDA 5050 vehicle v1 each have a task beside their bay.
    requests = [
        request | {"stops": [f"0_{number}", f"bay0_{number}"], "vehicle": f"v{number}"}
        for number, request in enumerate(fleet.requests(2, acting=True))
    ]
    assert all(fleet.submit(**request).success for request in requests)
    ros.until(lambda: any(task.stops_done for task in fleet.status.tasks), "a first stop")
    fleet.node.kill()
    fleet.node.wait()
    fleet.start_node()
    fleet.wait_for_node()
    fleet.wait_for_tasks(120)
    fleet.assert_apart()
    fleet.assert_done_once(requests)
    assert fleet.repeated_actions(requests) == 0


def test_vehicles_of_two_libraries_work_over_tls_and_sigterm_ends_the_node(ros):
    fleet = Fleet(ros, 2, 0, (2, 2), sdk=1, secure=True)
    # Each task lies beside one vehicle, and makes it turn right round between its stops.
    requests = [
        request | {"stops": ["0_0", "bay0_0"] if number else ["0_1", "bay0_1"]}
        for number, request in enumerate(fleet.requests(2))
    ]
    assert all(fleet.submit(**request).success for request in requests)
    ros.until(
        lambda: any(v.state == FleetVehicle.DRIVING for v in fleet.status.vehicles), "a start"
    )
    fleet.broker.kill()
    fleet.broker.start()
    fleet.wait_for_tasks(120)
    fleet.assert_apart()
    fleet.assert_done_once(requests)
    assert {task.vehicle for task in fleet.ended().values()} == {"v0", "v1"}
    fleet.broker.freeze()
    fleet.node.terminate()
    assert fleet.node.wait(30) == 0
    fleet.broker.thaw()


@pytest.mark.parametrize(
    ("vehicles", "words"),
    [
        ([{"id": "agv-1"}], "its id is a ROS namespace"),
        ([{"id": "a", "vda5050": {"split_edges": False}}], "split_edges false"),
        ([{"id": n, "vda5050": {"serial_number": "x"}} for n in "ab"], "same manufacturer"),
    ],
)
def test_a_fleet_that_cannot_be_driven_ends_the_node_with_the_reason(ros, vehicles, words):
    configs = [vehicle | {"start": f"bay{n + 1}"} for n, vehicle in enumerate(vehicles)]
    data = {"format": "basp-fleet", "version": 1, "roadmap": str(ROOT / "config" / "hall.yaml")}
    file = saved(ros, data | {"vehicle_types": {"t": {}}, "vehicles": configs})
    node = ros.start("fleet_node", {"scenario": file})
    assert node.wait(60) == 2 and words in ros.log(node)
