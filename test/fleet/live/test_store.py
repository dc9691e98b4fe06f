import sqlite3
from contextlib import closing

import numpy as np
import pytest
import shapely

from basp_planner.fleet.tasks.store import StoreError, TaskStore
from support.live_loop import DT
from support.shared import ROOT


def stays_at(loop, x, y):
    """Return how long v0 stood at a place, each time."""
    there = np.hypot(*(np.array(loop.track)[:, 0, :2] - (x, y)).T) < 0.02
    return np.diff(np.flatnonzero(np.diff(there, prepend=False, append=False)))[::2] * DT


@pytest.mark.parametrize("kind", "fv")
def test_a_restart_does_no_finished_stop_again(live, kind):
    loop = live(kind)
    loop.submit("s,ne", wait=8.0)
    loop.until(lambda: loop.entry("t0").done)
    loop.kill(), loop.start()
    loop.finish()
    assert loop.entry("t0").state == "FINISHED"
    assert [round(time / 8) for time in stays_at(loop, 10, 0) if time > 1] == [1]


def test_each_release_is_on_disk_before_it_is_sent(live):
    loop = live("v")
    link, store, checked = loop.control.units[0].link, loop.control.store, []
    send = link.release

    def release(steps, now):
        outlines = store._db.execute("SELECT outline FROM patches").fetchall()
        assert not store._db.in_transaction
        ground = shapely.union_all(shapely.from_wkb([outline for (outline,) in outlines]))
        checked.extend(ground.contains(shapely.Point(s.end[:2]).buffer(0.49)) for s in steps)
        send(steps, now)

    link.release = release
    loop.submit("ne")
    loop.finish()
    assert len(checked) > 30 and all(checked)


def test_after_a_restart_nothing_is_released_near_a_vehicle_that_is_not_heard(live):
    loop = live("fv")
    loop.submit("se", "v0")
    loop.until(lambda: loop.vehicles["v0"].pose[0] > 7)
    loop.kill()
    loop.vehicles["v0"].is_cut_off = True
    loop.start()
    loop.submit("s", "v1"), loop.submit("n")
    loop.run(60)
    assert [loop.entry(f"t{n}").done for n in range(3)] == [0, 0, 1]
    loop.vehicles["v0"].is_cut_off = False
    loop.finish()


def test_an_order_still_on_its_way_at_a_restart_is_cancelled_before_its_ground_is_given_up(live):
    loop = live("v")
    agv = loop.vehicles["v0"]
    agv.drops = 1000
    loop.submit("se")
    loop.until(lambda: agv.orders)
    loop.kill()
    agv.drops = 0
    loop.start()
    loop.until(lambda: loop.control.units[0].passage)
    assert "cancelOrder" in [message["actions"][0]["actionType"] for message in agv.instants]
    loop.finish()


def test_while_the_disk_is_full_nothing_is_accepted_or_released(live):
    loop = live("v")
    loop.submit("se")
    loop.until(lambda: loop.vehicles["v0"].pose[0] > 1)
    loop.control.store._db.execute("PRAGMA query_only = ON")
    end = loop.control.units[0].area[-1].end
    with pytest.raises(StoreError, match="cannot be written"):
        loop.submit("n")
    loop.run(20)
    assert loop.vehicles["v0"].pose[0] == pytest.approx(end.x) and loop.control.store.fault
    loop.control.store._db.execute("PRAGMA query_only = OFF")
    loop.finish()
    assert loop.entry("t0").state == "FINISHED" and not loop.entry("t1")


def test_a_store_that_cannot_be_used_is_refused_and_left_as_it_is(tmp_path):
    file = tmp_path / "store"
    with closing(TaskStore(file)), pytest.raises(StoreError, match="another process holds"):
        TaskStore(file)
    whole = file.read_bytes()
    for statement, words in (
        ("user_version = 2", "upgrade"),
        ("application_id = 7", "another program"),
    ):
        with closing(sqlite3.connect(file)) as database:
            database.execute(f"PRAGMA {statement}")
        with pytest.raises(StoreError, match=words):
            TaskStore(file)
    for data in (
        b"format: basp-fleet\n" * 50,
        whole[:5000],
        whole[:4096] + b"\xff" * (len(whole) - 4096),
    ):
        file.write_bytes(data)
        with pytest.raises(StoreError, match="cannot be read"):
            TaskStore(file)
        assert file.read_bytes() == data


def test_a_store_of_version_1_opens_whole(live, tmp_path):
    with closing(sqlite3.connect(tmp_path / "fleet.sqlite3")) as database:
        database.executescript((ROOT / "test/data/fleet/store_v1.sql").read_text())
    loop = live("vv", found=False)
    control = loop.control
    assert [(e.task.id, e.state, e.done, e.vehicle) for e in control.ledger.ended] == [
        ("old", "FINISHED", 1, "v1")
    ]
    assert [(e.task.id, e.done, e.vehicle, e.task.type) for e in control.ledger.open.values()] == [
        ("begun", 1, "v0", None),
        ("queued", 0, "", "t"),
    ]
    assert control.ledger.open["queued"].task.stops[0].actions[0].values() == {"loadType": "EPAL"}
    assert control.layout.limits == {"sw-nw": 0.0, "n-ne": 0.5}
    assert "nw-n" not in control.layout.roadmap.edges
    assert [not unit.out_for for unit in control.units] == [True, False]
    assert control.units[0].area[-1].end[:2] == pytest.approx((12.95, 0), abs=1e-3)
