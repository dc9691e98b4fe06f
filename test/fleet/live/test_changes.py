from dataclasses import replace

import numpy as np
import pytest

from basp_planner import BaspError, Roadmap
from basp_planner.fleet.dispatch import dispatcher
from support.live_loop import DT

either = pytest.mark.parametrize("kind", "fv")


def places(loop):
    return np.array(loop.track)[:, 0, :2].T


@either
def test_a_vehicle_goes_round_an_edge_that_closes_ahead(live, kind):
    loop = live(kind)
    loop.submit("se")
    loop.until(lambda: loop.vehicles["v0"].pose[0] > 1)
    loop.restrict(close=["s-se"])
    loop.until(lambda: loop.entry("t0").done)
    x, y = places(loop)
    assert not ((x > 10.1) & (x < 19) & (y < 1)).any() and y.max() > 7.9


def test_a_closure_holds_at_once_though_planning_is_slow(live):
    loop = live("f")
    loop.submit("se")
    loop.until(lambda: loop.vehicles["v0"].pose[0] > 1)
    loop.planning.delay = 1000.0
    loop.restrict(close=["s-se"])
    loop.run(20)
    assert places(loop)[0].max() == pytest.approx(10, abs=0.02)


def test_a_vehicle_may_finish_an_edge_that_closes_under_it(live):
    loop = live("v")
    loop.submit("s")
    loop.until(lambda: loop.vehicles["v0"].pose[0] > 1)
    loop.restrict(close=["sw-s"])
    loop.until(lambda: loop.entry("t0").done, 10)


def test_a_task_that_closures_cut_off_waits_for_them_and_others_go_on(live):
    loop = live("vv")
    loop.restrict(close=["sw-s", "s-se"])
    for _ in range(14):  # more than are weighed at once
        loop.submit("s", wait=0.0)
    loop.submit("n", name="free")
    loop.until(lambda: loop.entry("free").done, 60)
    loop.kill(), loop.start()
    loop.run(40)
    first = loop.tasks()[0]
    assert (first.state, first.expected_finish) == ("QUEUED", None) and first.message.endswith(
        "' is closed"
    )
    loop.restrict(reopen=["s-se"])
    loop.finish()
    assert {entry.state for entry in loop.ended} == {"FINISHED"}


@either
def test_a_slowed_edge_is_driven_slowly_until_it_reopens(live, kind):
    loop = live(kind)
    loop.restrict(slow=["sw-s"], max_speed=0.5)
    loop.submit("s")
    loop.until(lambda: loop.entry("t0").done)
    x = places(loop)[0][::10]
    assert 0.45 < (np.diff(x) / (10 * DT))[x[:-1] > 0.1].max() < 0.52
    loop.restrict(reopen_all=True)
    loop.finish()
    began = loop.now
    loop.submit("s", wait=0.0)
    loop.until(lambda: loop.entry("t1").done)
    assert loop.now - began < 17


@either
def test_a_cancelled_task_frees_its_vehicle(live, kind):
    loop = live(kind)
    loop.submit("s,ne", wait=500.0)
    loop.until(lambda: loop.state("v0").state == "SERVING")
    assert loop.cancel("t0").state == loop.cancel("t0").state == "CANCELLED"
    loop.finish(40)
    assert places(loop)[1].max() < 1 and loop.entry("t0").done == 0


def test_a_new_roadmap_is_taken_up_by_moving_vehicles_and_survives_a_restart(live, rings):
    loop = live("fv")
    loop.submit("se", "v0"), loop.submit("nw", "v1")
    loop.until(lambda: loop.vehicles["v0"].pose[0] > 0)
    loop.fleet.offer_roadmap(lambda: rings(without=["s-se"]))
    loop.until(lambda: "s-se" not in loop.fleet.roadmap_view().roadmap.edges, 5)
    loop.kill(), loop.start()
    loop.until(lambda: not loop.core.pool.open)
    x, y = places(loop)
    assert not ((x > 10.1) & (x < 19) & (y < 1)).any()
    loop.finish()


def test_the_same_roadmap_again_disturbs_nothing(live, rings):
    loop = live("f")
    passage = loop.controller("v0").path
    loop.fleet.offer_roadmap(rings)
    loop.run(2)
    assert loop.controller("v0").path is passage and not loop.lines


@pytest.mark.parametrize(
    ("without", "words"),
    [
        (["sw-s"], "it would strand 'v0' at ("),
        (["p0-sw", "se-p1", "p2-nw", "ne-p3"], "it would strand 'v0' at ("),
        (["n"], "a stop of the open task 't0' is the unknown node 'n'"),
        (["nw-n", "n-ne"], "task 't0' cannot be done: no route"),
        (["p3"], "a parking place is the unknown node 'p3'"),
    ],
)
def test_a_roadmap_is_refused_with_the_reason(live, rings, without, words):
    loop = live("v")
    loop.submit("se,n")
    loop.until(lambda: loop.vehicles["v0"].pose[0] > 1)
    loop.fleet.offer_roadmap(lambda: rings(without))
    loop.finish()
    assert loop.fleet.status()["roadmap_error"].startswith(words)
    assert loop.entry("t0").state == "FINISHED"


def test_a_roadmap_that_moves_the_lane_from_under_a_vehicle_is_refused(live, rings):
    loop, old = live("v"), rings()
    loop.submit("se")
    loop.until(lambda: loop.vehicles["v0"].pose[0] > 1)
    nodes = [replace(node, y=node.y + 0.4) for node in old.nodes.values()]
    loop.fleet.offer_roadmap(lambda: Roadmap(nodes, old.edges.values(), stations=old.stations))
    loop.finish()
    assert "0.40 m from the nearest edge" in loop.fleet.status()["roadmap_error"]


def test_bad_requests_have_a_code_and_change_nothing(live, rings):
    loop = live("v", rings(without=["nw-n", "n-ne"]), max_open_tasks=2)
    loop.submit("s", name="done")
    loop.finish()
    loop.submit("s", name="a", wait=100.0)
    refusals = [
        (lambda: loop.submit("s,nope"), "UNKNOWN_ID", "unknown node 'nope'"),
        (lambda: loop.submit("s", "v9"), "UNKNOWN_ID", "did you mean 'v0'"),
        (lambda: loop.submit("s", kind="x"), "UNKNOWN_ID", "unknown type 'x'"),
        (lambda: loop.submit("s", wait=-1.0), "INVALID_REQUEST", "wait must be from 0"),
        (lambda: loop.submit("s", wait=np.nan), "NOT_FINITE", "not finite"),
        (lambda: loop.submit("s", name=" "), "INVALID_REQUEST", "id must be"),
        (lambda: loop.submit("n"), "NO_ROUTE", "no route"),
        (lambda: loop.submit("se", name="a"), "DUPLICATE_ID", "it goes to 's'"),
        (lambda: loop.cancel("b"), "UNKNOWN_ID", "unknown task 'b'"),
        (lambda: loop.cancel("done"), "ALREADY_ENDED", "has finished already"),
        (lambda: loop.set_in_service("v", False, False), "UNKNOWN_ID", "'v0'"),
        (lambda: loop.restrict(close=["x"]), "UNKNOWN_ID", "unknown edge 'x'"),
        (lambda: [loop.submit("s", name=n) for n in "bc"], "TOO_MANY_TASKS", "max_open_tasks is 2"),
    ]
    for request, code, words in refusals:
        with pytest.raises(BaspError, match=words) as refusal:
            request()
        assert refusal.value.code == code
    assert list(loop.core.pool.open) == ["a", "b"]
    assert loop.submit("s", name="done").state == "FINISHED"


def test_a_task_that_a_parked_vehicle_blocks_for_good_fails_with_its_name(live, rings):
    loop = live("vv", rings(without=["nw", "n", "ne", "p2", "p3"]))
    loop.submit("p1", "v0"), loop.submit("s", "v0")
    loop.finish()
    assert (loop.entry("t0").state, loop.entry("t1").state) == ("FAILED", "FINISHED")
    assert "'v0' is blocked by 'v1'" in loop.entry("t0").message


def test_the_fleet_goes_on_after_a_fault_in_planning(live, monkeypatch):
    def fail_half_way(state):
        state.schedule.truncate_to_release(0, 0.0)
        raise ZeroDivisionError

    loop = live("fv")
    loop.submit("se", "v0"), loop.submit("sw", "v1")
    loop.until(lambda: loop.vehicles["v0"].pose[0] > 1)
    loop.expects_errors = True
    with monkeypatch.context() as patch:
        patch.setattr(dispatcher, "PHASES", [fail_half_way])
        loop.until(lambda: loop.lines)
    loop.finish()
    assert "ZeroDivisionError" in loop.lines[0]
    assert [loop.entry(name).state for name in ("t0", "t1")] == ["FINISHED"] * 2


@either
@pytest.mark.parametrize("speed", [1e-6, 1e-3])
def test_an_edge_slowed_to_almost_nothing_costs_bounded_work_and_can_be_reopened(live, kind, speed):
    loop, sizes = live(kind, patience=3.0), []
    adapter = loop.controller().adapter
    if kind == "f":
        send = adapter._send
        adapter._send = lambda release: (sizes.append(len(release.progress)), send(release))
    loop.restrict(slow=["sw-s"], close=["sw-nw"], max_speed=speed)
    loop.submit("s")
    loop.run(15)
    assert -0.1 < loop.vehicles["v0"].pose[0] < 0.02 + 15 * speed
    assert max(sizes, default=0) < 1000  # two metres at 5 mm, and some seconds at 20 Hz
    loop.restrict(reopen_all=True)
    loop.until(lambda: loop.entry("t0").done, 20)
