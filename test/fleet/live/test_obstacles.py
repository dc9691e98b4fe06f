import math

import numpy as np
import pytest

from basp_planner.model.speed_control import SpeedControl
from support.fleets import BRISK


def says(loop, name):
    status = loop.state(name)
    return status.state, status.reason, status.message


def on_its_way(loop, stop="se", beyond=4):
    """Send v0 along the south lane, and return it once it is on that."""
    loop.submit(stop, "v0")
    loop.until(lambda: loop.vehicles["v0"].pose[0] > beyond)
    return loop.vehicles["v0"]


def test_others_go_round_a_paused_vehicle_which_then_goes_on(live):
    loop = live("vf", patience=3.0)
    agv = on_its_way(loop)
    agv.set(halted=True, paused=True)
    loop.submit("sw", "v1")
    loop.until(lambda: loop.entry("t1").done)
    assert says(loop, "v0") == ("OBSTACLE", "PAUSED", "the vehicle is paused")
    assert np.array(loop.track)[:, 1, 1].max() > 7.9  # by the north lane
    agv.set()
    loop.finish()
    assert loop.entry("t0").state == "FINISHED"


@pytest.mark.parametrize("reason", ["PAUSED", "BLOCKED"])
def test_a_follower_that_is_held_briefly_keeps_its_route_and_the_next_waits(live, reason):
    loop = live("ff", patience=20.0)
    follower = on_its_way(loop)
    route = follower.drive.report(loop.now).route_id
    if reason == "PAUSED":
        follower.driver.speed_control = SpeedControl(is_paused=True)
    else:
        follower.simulator.safety_limit = 0.0
    loop.submit("s", "v1")
    loop.run(10)
    assert loop.state("v0").reason == reason and not follower.is_moving
    follower.driver.speed_control, follower.simulator.safety_limit = SpeedControl(), math.inf
    loop.run(2)
    assert follower.is_moving and follower.drive.report(loop.now).route_id == route
    loop.finish()
    assert [loop.entry(name).state for name in ("t0", "t1")] == ["FINISHED"] * 2


@pytest.mark.parametrize("reason", ["PAUSED", "BLOCKED"])
def test_others_go_round_a_follower_that_is_held_for_long(live, reason):
    loop = live("ff", patience=3.0)
    follower = on_its_way(loop)
    if reason == "PAUSED":
        follower.driver.speed_control = SpeedControl(is_paused=True)
    else:
        follower.simulator.safety_limit = 0.0
    loop.submit("sw", "v1")
    loop.until(lambda: loop.entry("t1").done)
    loop.run(60)
    follower.driver.speed_control, follower.simulator.safety_limit = SpeedControl(), math.inf
    loop.finish()
    assert loop.entry("t0").state == "FINISHED"


@pytest.mark.parametrize("kinds", ["fv", "vv"])
def test_a_silent_vehicle_keeps_what_it_was_given_and_is_named_as_blocking(live, kinds):
    loop = live(kinds, patience=3.0, blocking_time=10.0)
    vehicle = on_its_way(loop, beyond=7.5)
    vehicle.is_cut_off, vehicle.alive = True, False
    loop.run(0.3)
    given = loop.controller("v0").area
    loop.submit("s", "v1")
    loop.run(60)
    assert loop.state("v0").state == "UNKNOWN" and set(loop.controller("v0").area) >= set(given)
    assert loop.entry("t1").state == "OPEN"
    assert loop.tasks()[1].message == "'v0' is in the way"
    assert loop.fleet.health().blockages["v0"].tasks == ("t1",)
    vehicle.is_cut_off, vehicle.alive = False, True
    loop.finish()
    assert [loop.entry(name).state for name in ("t0", "t1")] == ["FINISHED"] * 2


def test_a_queue_is_blamed_on_the_vehicle_at_its_head(live):
    loop = live("vvv", patience=100.0, blocking_time=5.0)
    agv = on_its_way(loop, "s,se")
    loop.submit("s", "v1"), loop.submit("s", "v2")
    agv.set(halted=True, paused=True)
    loop.run(45)
    assert {name: sorted(b.vehicles) for name, b in loop.fleet.health().blockages.items()} == {
        "v0": ["v1", "v2"]
    }


def test_a_vehicle_in_manual_mode_is_an_obstacle_where_it_is_driven_to(live):
    loop = live("vv")
    agv = loop.vehicles["v0"]
    agv.place, agv.theta = 10 + 0.5j, 0.7
    agv.set(operatingMode="MANUAL")
    loop.submit("sw,p0", "v1")
    loop.until(lambda: loop.entry("t0").done == 2, 90)
    assert loop.state("v0").reason == "MANUAL_MODE"
    agv.set()
    loop.run(3)
    assert loop.state("v0").message == "it stands 0.50 m off the roadmap, and must be within 0.07 m"
    agv.place = 7.03 + 0.04j
    agv.report()
    loop.submit("ne", "v0")
    loop.finish()
    assert loop.entry("t1").state == "FINISHED"


def test_a_vehicle_found_off_its_route_is_stopped_and_so_is_one_that_it_strays_towards(live):
    loop = live("vf")
    loop.submit("s", "v1"), loop.submit("nw", "v0")
    loop.until(lambda: loop.vehicles["v1"].pose[0] < 18)
    agv, end = loop.vehicles["v0"], loop.controller("v1").area[-1].end
    agv.place = complex(end.x - 0.9, 0.5)
    agv.report()
    loop.run(6)
    assert "'v0' is an obstacle" in loop.lines[0] and not agv.nodes
    assert "'v1' is told to stop" in loop.lines[1]
    assert np.array(loop.track)[:, 1, 0].min() > end.x + 0.5


def test_a_node_that_is_reported_too_early_is_not_cleared(live):
    loop = live("v")
    agv = on_its_way(loop)
    agv.halted, place = True, agv.place
    for _ in range(2):
        agv.edges.pop(0), agv._pass(agv.nodes.pop(0))
    agv.report()
    loop.run(1)
    assert loop.controller("v0").area[0].outline.bounds[0] <= place.real - 0.6


def test_a_follower_that_a_person_stops_stays_so_until_it_is_put_back(live):
    loop = live("f")
    follower = on_its_way(loop)
    loop.kill()
    follower.stop()
    for _ in range(2):
        loop.start()
        loop.run(10)
        assert says(loop, "v0") == ("OUT_OF_SERVICE", "STOPPED", "stop was called on its follower")
        assert not follower.is_moving and follower.pose[0] < 8
        loop.kill()
    loop.start()
    loop.set_in_service("v0", True, False)
    assert loop.log[-1] == "'v0' is in service, on request"
    loop.finish()
    assert loop.entry("t0").state == "FINISHED"


def test_a_stop_is_not_forgotten_for_a_reset_that_was_on_its_way(live):
    loop = live("f")
    follower = loop.vehicles["v0"]
    loop.submit("se")
    loop.kill(), loop.start()
    loop.until(lambda: follower._inbox)  # the restarted fleet names a new route
    follower.stop()
    loop.run(5)
    assert says(loop, "v0")[:2] == ("OUT_OF_SERVICE", "STOPPED") and follower.pose[0] < -3.99
    loop.set_in_service("v0", True)
    loop.until(lambda: loop.entry("t0").done, 30)


def test_a_follower_that_is_put_back_while_it_still_brakes_stays_in_service(live):
    loop = live("f")
    on_its_way(loop).stop()
    loop.until(lambda: loop.state("v0").state == "OUT_OF_SERVICE")
    assert loop.vehicles["v0"].is_moving
    loop.set_in_service("v0", True)
    loop.until(lambda: loop.entry("t0").done, 30)


def test_a_follower_that_restarts_is_found_again(live):
    loop = live("f")
    on_its_way(loop).restart()
    loop.finish()
    assert loop.entry("t0").state == "FINISHED"


def test_a_vehicle_that_refuses_route_after_route_is_taken_out_with_its_reason(live):
    loop = live("ff")
    loop.vehicles["v0"].driver.vehicle = loop.scenario.types["t"].__class__(max_acceleration=0.1)
    loop.submit("sw", "v0")
    loop.until(lambda: loop.state("v0").state == "OUT_OF_SERVICE", 20)
    assert "the follower's vehicle.max_acceleration is 0.1" in loop.state("v0").message
    assert loop.tasks()[0].message.startswith("'v0' cannot go on: 3 routes in a row")


def test_a_task_goes_to_another_vehicle_unless_its_first_stop_is_reached(live):
    loop = live("vv")
    loop.submit("sw,nw", wait=5.0)
    loop.until(lambda: loop.state("v0").state == "SERVING")
    loop.run(1)
    loop.set_in_service("v0", False, False)
    loop.submit("s")
    loop.until(lambda: loop.entry("t1").done)
    loop.run(30)
    assert (loop.entry("t0")[2:5], loop.entry("t1").vehicle) == (("OPEN", 0, "v0"), "v1")
    loop.set_in_service("v0", True, False)
    loop.finish()
    assert loop.entry("t0")[2:5] == ("FINISHED", 2, "v0")


def test_the_ground_of_a_removed_vehicle_is_free(live):
    loop = live("vv", patience=2.0)
    on_its_way(loop, beyond=9).alive = False
    loop.submit("s", "v1")
    loop.run(30)
    assert not loop.entry("t1").done
    loop.set_in_service("v0", False, True)
    loop.vehicles["v0"].place = 100j
    loop.until(lambda: loop.entry("t1").done, 60)


@pytest.mark.parametrize("yaw", [0.0, 2.0, math.pi])
def test_a_vehicle_is_planned_from_wherever_it_is_first_found(live, yaw):
    loop = live("v", vehicle=BRISK | {"max_reverse_speed": 0})
    loop.kill()
    loop.vehicles["v0"].place, loop.vehicles["v0"].theta = 13.37 + 8j, yaw
    loop.start()
    loop.submit("n")
    loop.until(lambda: loop.entry("t0").done, 15)


def test_a_task_that_no_vehicle_can_take_has_no_finish_and_says_so(live):
    loop = live("v")
    loop.vehicles["v0"].set(operatingMode="MANUAL")
    loop.run(3)
    assert loop.submit("s").promised_finish is None
    loop.run(3)
    (task,) = loop.tasks()
    assert (task.expected_finish, task.message) == (
        None,
        "no vehicle that may take it is available",
    )


def test_a_vehicle_that_was_stopped_under_a_min_speed_asks_for_a_person(live, rings):
    loop = live("f", rings(sw_s={"zones": [{"start": 2, "end": 9, "min_speed": 0.5}]}))
    on_its_way(loop, "s").stop()
    loop.run(5)
    loop.set_in_service("v0", True, False)
    loop.run(5)
    assert loop.state("v0").message.startswith("a person must move it: ")
    assert "a person must move it" in loop.tasks()[0].message


def test_a_vehicle_that_is_found_on_its_stop_again_and_again_serves_it(live):
    loop = live("v")
    loop.submit("p0", wait=5.0)
    for in_service in (False, True, False, True):
        loop.run(2)
        loop.set_in_service("v0", in_service, False)
    loop.until(lambda: loop.entry("t0").done, 7)
