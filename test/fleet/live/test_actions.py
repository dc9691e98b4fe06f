import pytest

from basp_planner import BaspError
from basp_planner.fleet.tasks import completed_actions


def acting(loop):
    loop.until(lambda: loop.vehicles["v0"]._busy)
    loop.run(0.5)
    return loop.vehicles["v0"]


def test_a_stop_has_its_node_s_actions_and_its_own_each_time_even_where_the_vehicle_stands(
    live, rings
):
    loop = live("v", rings(actions={"p0": "scan"}))
    loop.submit("p0,s", actions=["pick", "drop"]), loop.submit("s", "v0", actions=["pick"])
    loop.until(lambda: not loop.core.pool.open)
    assert loop.vehicles["v0"].done == ["scan", "pick", "drop", "pick"]


def test_only_a_vda5050_vehicle_takes_a_task_with_actions(live):
    loop = live("fv")
    with pytest.raises(BaspError, match="is no VDA 5050 vehicle"):
        loop.submit("sw", "v0", actions=["pick"])
    loop.submit("sw", actions=["pick"])
    loop.finish()
    assert (loop.entry("t1").vehicle, loop.vehicles["v1"].done) == ("v1", ["pick"])


@pytest.mark.parametrize("is_down", [False, True])
def test_a_failed_action_waits_for_a_person_and_is_then_tried_again(live, is_down):
    loop = live("v")
    loop.submit("sw,s", actions=["pick", "drop"])
    agv = acting(loop)
    agv.action_result = "FAILED"
    if is_down:
        loop.kill(), loop.run(5), loop.start()
    loop.run(30)
    assert loop.state("v0").state == "OUT_OF_SERVICE" and loop.entry("t0").done == 0
    assert "the action 'pick' failed" in loop.tasks()[0].message
    agv.action_result = "FINISHED"
    loop.set_in_service("v0", True, False)
    loop.finish()
    assert agv.done == ["pick", "drop"]


@pytest.mark.parametrize("down", [0.1, 5.0])
def test_an_action_that_finishes_while_the_fleet_is_down_is_not_done_again(live, down):
    loop = live("v")
    loop.submit("sw,s", actions=["pick", "drop"])
    agv = acting(loop)
    loop.kill(), loop.run(down), loop.start()
    loop.finish()
    assert (agv.done, loop.entry("t0").state) == (["pick", "drop"], "FINISHED")


@pytest.mark.parametrize("mishap", ["restart", "service", "reboot"])
def test_a_finished_action_is_not_done_again_once_the_vehicle_lists_it_no_more(live, mishap):
    loop = live("v")
    loop.submit("sw,s", wait=20.0, actions=["pick", "drop"])
    agv = acting(loop)
    loop.run(4)
    if mishap == "restart":
        loop.kill(), loop.start()
    elif mishap == "service":
        loop.set_in_service("v0", False, False), loop.run(1)
        loop.set_in_service("v0", True, False)
    else:
        reboot(agv)
    loop.run(4)
    assert (agv.done, loop.entry("t0").done) == (["pick"], 0)
    loop.kill(), loop.start()
    loop.finish()
    assert agv.done == ["pick", "drop"]


def test_an_action_that_finishes_during_an_upgrade_is_not_done_again(live):
    loop = live("v")
    loop.submit("sw,s", actions=["pick", "drop"])
    agv = acting(loop)
    loop.core.store.write(facts={"deeds": None})  # as in a store that has never had them
    loop.kill(), loop.run(5), loop.start()
    loop.finish()
    assert agv.done == ["pick", "drop"]


def test_no_action_is_skipped_because_its_id_begins_like_another_s(live, monkeypatch):
    monkeypatch.setattr(completed_actions, "action_key", lambda words: "123456")
    loop = live("v")
    loop.submit("sw,s", actions=["pick", "pick"]), loop.submit("s", actions=["pick"])
    loop.until(lambda: not loop.core.pool.open)
    assert loop.vehicles["v0"].done == ["pick"] * 3


def reboot(agv):
    agv.order_id, agv.nodes, agv.edges, agv.actions, agv._busy = "", [], [], {}, 0.0
    agv.report()


def test_an_action_that_a_reboot_cuts_short_is_done_again(live):
    loop = live("v")
    loop.submit("sw,s", actions=["pick", "drop"])
    reboot(acting(loop))
    loop.finish()
    assert loop.vehicles["v0"].done == ["pick", "drop"]


@pytest.mark.parametrize("mishap", [reboot, lambda agv: setattr(agv, "action_result", "FAILED")])
def test_no_vehicle_is_released_past_a_door_that_it_has_not_opened(live, rings, mishap):
    loop = live("v", rings(actions={"s": "openDoor"}))
    loop.submit("se")
    mishap(acting(loop))
    loop.run(30)
    assert loop.vehicles["v0"].pose[0] == pytest.approx(10)
    assert loop.state("v0").state == "OUT_OF_SERVICE" and "'openDoor'" in loop.state("v0").message


@pytest.mark.parametrize("way_out", ["cancel", "service"])
def test_an_action_that_never_ends_is_named_and_can_be_aborted(live, way_out):
    loop = live("v")
    loop.submit("sw", actions=["pick"])
    acting(loop)._busy = 1e9
    loop.run(40)
    assert (
        loop.state("v0").state == "SERVING" and "in the action 'pick'" in loop.state("v0").message
    )
    assert loop.tasks()[0].expected_finish is None
    if way_out == "cancel":
        loop.cancel("t0")
    else:
        loop.set_in_service("v0", False, False), loop.run(2)
        loop.set_in_service("v0", True, False)
    loop.finish(60)
    assert loop.entry("t0").state == ("CANCELLED" if way_out == "cancel" else "FINISHED")


@pytest.mark.parametrize("mishap", ["silence", "restart"])
def test_cancelling_a_task_aborts_its_action_though_the_vehicle_is_detached(live, mishap):
    loop = live("v", patience=2.0)
    loop.submit("sw", actions=["pick"])
    agv = acting(loop)
    agv._busy = 1e9
    if mishap == "restart":
        loop.kill(), loop.start()
    agv.alive = False
    loop.run(10)
    assert not loop.controller().path
    loop.cancel("t0")
    agv.alive = True
    loop.finish(30)
    loop.until(lambda: loop.state("v0").state == "IDLE", 30)
    assert agv.done == []
