import numpy as np
import pytest

from support.build import straight_time
from support.live_loop import DT

either = pytest.mark.parametrize("kind", "fv")


def xs(loop, vehicle=0):
    return np.array(loop.track)[:, vehicle, 0]


def test_a_follower_alone_drives_a_task_in_its_quickest_time(live):
    loop = live("f")
    began, entry = loop.now, loop.submit("se", wait=3.0)
    loop.finish()
    expected = straight_time(24, up=1, down=1) + 3
    assert entry.promised_finish - 1000 - began == pytest.approx(expected, abs=0.2)
    assert loop.entry("t0").ended - 1000 - began == pytest.approx(expected + 0.6, abs=0.6)


def test_a_follower_keeps_the_speed_limit_of_an_edge_from_release_to_release(live, rings):
    roadmap = rings(sw_s={"max_speed": 0.8})
    loop = live("f", roadmap)
    loop.submit("se")
    loop.until(lambda: loop.vehicles["v0"].pose[0] > 11)
    x = xs(loop)[::10]
    speed = np.diff(x) / (10 * DT)
    inside = (x[:-1] > 0.1) & (x[1:] < 10)
    assert 0.75 < speed[inside].max() < 0.82


@either
def test_a_vehicle_stops_at_the_end_of_its_release_when_the_fleet_dies(live, kind):
    loop = live(kind)
    loop.submit("se")
    loop.until(lambda: loop.vehicles["v0"].pose[0] > 4)
    end = loop.controller("v0").area[-1].end
    loop.kill()
    loop.run(15)
    assert 4 < end.x < 11  # braking and the lead need 3.2 m
    assert xs(loop)[-1] == pytest.approx(end.x, abs=0.02) and xs(loop).max() < end.x + 0.02


@pytest.mark.parametrize("kinds", ["ff", "fv", "vv"])
def test_two_vehicles_swap_ends(live, kinds):
    loop = live(kinds)
    loop.submit("se,s", "v0"), loop.submit("sw,s", "v1")
    loop.finish()
    assert [loop.entry(name).state for name in ("t0", "t1")] == ["FINISHED"] * 2
    assert not loop.warnings and not loop.lines


def test_slow_planning_holds_up_no_release(live):
    loop = live("fv")
    loop.submit("se", "v0", wait=0.0)
    loop.until(lambda: loop.vehicles["v0"].is_moving)
    began, loop.planning.delay = loop.now, 1000.0
    loop.until(lambda: loop.entry("t0").state == "FINISHED")
    assert loop.now - began < straight_time(24, up=1, down=1) + 1.5


def test_plans_that_releases_have_overtaken_are_made_again(live):
    loop = live("vvvv", delay=4.0)
    for stops in ("se,nw", "sw,ne", "s,n", "n,s", "ne,sw", "nw,se", "s,ne", "n,sw"):
        loop.submit(stops)
    loop.finish()
    assert loop.fleet.health().rejected_rounds > 0
    assert [entry.state for entry in loop.ended] == ["FINISHED"] * 8


def test_a_wait_is_timed_from_the_real_arrival(live):
    loop = live("v")
    loop.submit("s", wait=6.0)
    loop.until(lambda: loop.vehicles["v0"].pose[0] > 5)
    loop.vehicles["v0"].set(halted=True, paused=True)
    loop.run(4)
    loop.vehicles["v0"].set()
    loop.finish()
    assert 6 <= (abs(xs(loop) - 10) < 1e-6).sum() * DT < 8


def test_a_long_action_is_no_stall(live, rings):
    loop = live("v", rings(), patience=1.0)
    loop.submit("s")
    loop.until(lambda: loop.vehicles["v0"].pose[0] > 3)
    loop.vehicles["v0"].actions["lift"], loop.vehicles["v0"]._busy = ["pick", "RUNNING"], 8.0
    loop.vehicles["v0"].report()
    loop.finish()
    assert not loop.lines


def test_a_vda5050_vehicle_waits_out_a_dwell_and_does_each_action_once(live, rings):
    door = {"dwell": 3.0, "actions": [{"type": "openDoor", "blocking": "HARD"}]}
    loop = live("v", rings(s_se=door))
    loop.submit("se")
    loop.until(lambda: loop.entry("t0").done)
    assert (abs(xs(loop) - 10) < 1e-6).sum() * DT >= 3
    orders = loop.vehicles["v0"].orders
    actions = {a["actionId"] for order in orders for e in order["edges"] for a in e["actions"]}
    assert len(actions) == 1
