import shutil
import sqlite3
from contextlib import closing
from dataclasses import replace

import numpy as np
import pytest
import shapely

from basp_planner import FleetManager, Pose, Vehicle
from basp_planner.fleet.areas import footprint_at
from basp_planner.fleet.store import area_table, write_budget
from basp_planner.fleet.store.database import StoreError
from basp_planner.fleet.store.task_store import TaskStore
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


def areas_after_a_crash(loop, folder):
    """Return the areas in a copy of the store's files, as a power cut now would leave them."""
    folder.mkdir()
    for file in folder.parent.glob("fleet.sqlite3*"):
        shutil.copy(file, folder)
    with closing(TaskStore(folder / "fleet.sqlite3")) as store:
        return store.areas()


@pytest.mark.parametrize("is_rationed", [False, True])
def test_each_release_is_on_disk_before_it_is_sent(live, tmp_path, monkeypatch, is_rationed):
    if is_rationed:
        monkeypatch.setattr(write_budget, "WRITES_PER_SECOND", 0.7)
        monkeypatch.setattr(write_budget, "MOST_SAVED_UP", 1.0)
        monkeypatch.setattr(write_budget, "LARGEST_SMALL_FLEET", 0)
    loop = live("v")
    adapter, checked = loop.controller().adapter, []
    send = adapter.release

    def release(commands, now):
        area = areas_after_a_crash(loop, tmp_path / f"crash{len(checked)}")["v0"]
        floor = shapely.union_all([footprint.outline for footprint in area])
        checked.extend(floor.contains(shapely.Point(c.end[:2]).buffer(0.49)) for c in commands)
        send(commands, now)

    adapter.release = release
    loop.submit("s")
    loop.finish()
    assert len(checked) > 25 and all(checked)


def test_a_busy_fleet_writes_no_more_often_than_its_budget_and_still_finishes(live, monkeypatch):
    monkeypatch.setattr(write_budget, "WRITES_PER_SECOND", 2.0)
    monkeypatch.setattr(write_budget, "MOST_SAVED_UP", 1.0)
    monkeypatch.setattr(write_budget, "LARGEST_SMALL_FLEET", 0)
    loop = live("vvvv")
    for stops in ("se,nw", "sw,ne", "s,n", "n,s"):
        loop.submit(stops, actions=["pick", "drop"])
    began, statements = loop.now, []
    loop.core.store._database.set_trace_callback(statements.append)
    loop.finish()
    assert 30 < statements.count("COMMIT") <= 2 * (loop.now - began) + 1
    assert sorted(a for v in loop.vehicles.values() for a in v.done) == ["drop"] * 4 + ["pick"] * 4


def test_a_footprint_is_written_once_however_often_it_is_driven(live):
    loop, counts = live("v"), []
    for _ in range(3):
        loop.submit("s")
        loop.finish()
        counts += loop.core.store._database.execute("SELECT count(*) FROM footprints").fetchone()
    assert counts[0] > 25 and counts[2] == counts[1]


def test_footprints_that_nobody_holds_do_not_pile_up(tmp_path, monkeypatch):
    monkeypatch.setattr(area_table, "MOST_FOOTPRINTS", 10)
    parked = (footprint_at(Vehicle(), Pose(-5, 0, 0.0, "")),)
    with closing(TaskStore(tmp_path / "store")) as store:
        for x in [*range(30), 0, 1]:
            areas = {"parked": parked, "pushed": (footprint_at(Vehicle(), Pose(x, 0, 0.0, "")),)}
            store.write(areas=areas)
            assert store._database.execute("SELECT count(*) FROM footprints").fetchone()[0] <= 10
    with closing(TaskStore(tmp_path / "store")) as store:
        assert store.areas() == areas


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
    loop.until(lambda: loop.controller("v0").path)
    assert "cancelOrder" in [message["actions"][0]["actionType"] for message in agv.instants]
    loop.finish()


def test_while_the_disk_is_full_nothing_is_accepted_or_released(live):
    loop = live("v")
    loop.submit("se")
    loop.until(lambda: loop.vehicles["v0"].pose[0] > 1)
    loop.core.store._database.execute("PRAGMA query_only = ON")
    end = loop.controller("v0").area[-1].end
    with pytest.raises(StoreError, match="cannot be written"):
        loop.submit("n")
    loop.run(20)
    assert loop.vehicles["v0"].pose[0] == pytest.approx(end.x) and loop.core.store.fault
    assert (loop.state("v0").state, loop.state("v0").reason) == ("WAITING", "STORE_ERROR")
    assert "cannot be written" in loop.tasks()[0].message
    loop.core.store._database.execute("PRAGMA query_only = OFF")
    loop.finish()
    assert loop.entry("t0").state == "FINISHED" and not loop.entry("t1")


def test_an_idle_fleet_notices_that_the_store_can_be_written_again(live):
    loop = live("v")
    loop.run(2)
    loop.core.store._database.execute("PRAGMA query_only = ON")
    with pytest.raises(StoreError):
        loop.submit("n")
    loop.run(5)
    assert "cannot be written" in loop.fleet.status()["faults"][0]
    loop.core.store._database.execute("PRAGMA query_only = OFF")
    loop.run(1.1)
    assert loop.fleet.status()["faults"] == []
    assert len(loop.lines) == 1 and "cannot be written" in loop.lines[0]
    assert loop.log[-1] == "the task store can be written again"


def test_a_store_that_cannot_be_used_is_refused_and_left_as_it_is(tmp_path):
    file = tmp_path / "store"
    with closing(TaskStore(file)), pytest.raises(StoreError, match="another process holds"):
        TaskStore(file)
    whole = file.read_bytes()
    for statement, words in (
        ("user_version = 3", "upgrade"),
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


def write_version_1(file, *statements):
    with closing(sqlite3.connect(file)) as database:
        database.executescript((ROOT / "test/data/fleet/store_v1.sql").read_text())
        database.execute("PRAGMA journal_mode = WAL")
        database.executescript(";".join(statements))
        return database.execute("SELECT vehicle, outline FROM patches ORDER BY number").fetchall()


def test_a_store_of_version_1_opens_whole_and_again_after_its_migration(live, tmp_path):
    outlines = write_version_1(tmp_path / "fleet.sqlite3")
    TaskStore(tmp_path / "fleet.sqlite3").close()
    loop = live("vv", found=False)
    pool = loop.core.pool
    assert [(r.task.id, r.state, r.done, r.vehicle) for r in pool.ended] == [
        ("old", "FINISHED", 1, "v1")
    ]
    assert [(r.task.id, r.done, r.vehicle, r.task.type) for r in pool.open.values()] == [
        ("begun", 1, "v0", None),
        ("queued", 0, "", "t"),
    ]
    assert pool.open["queued"].task.stops[0].actions[0].values() == {"loadType": "EPAL"}
    assert loop.fleet.restrict() == {"closed": ["sw-nw"], "slowed": {"n-ne": 0.5}, "message": ""}
    assert "nw-n" not in loop.fleet.roadmap_view().roadmap.edges
    assert [loop.state(name).state for name in ("v0", "v1")] == ["UNKNOWN", "OUT_OF_SERVICE"]
    assert loop.state("v0").x == pytest.approx(12.95, abs=1e-3)
    for name in ("v0", "v1"):
        stored = [shapely.from_wkb(outline) for owner, outline in outlines if owner == name]
        assert [footprint.outline for footprint in loop.controller(name).area] == stored


def test_a_store_of_version_2_opens_whole(scenarios, tmp_path):
    outlines = write_version_1(tmp_path / "older")
    with closing(sqlite3.connect(tmp_path / "store")) as database:
        database.executescript((ROOT / "test/data/fleet/store_v2.sql").read_text())
    with closing(TaskStore(tmp_path / "store")) as store:
        areas = store.areas()
    assert {(name, footprint.outline) for name in areas for footprint in areas[name]} == {
        (name, shapely.from_wkb(outline)) for name, outline in outlines
    }
    v0, v1, _, v3 = (scenario := scenarios("vvvv")).vehicles
    scenario = replace(scenario, vehicles=[v0, v1, v3])
    with FleetManager(scenario, tmp_path / "store", publish=print) as fleet:
        status = fleet.status()
        assert fleet.restrict()["closed"] == ["sw-nw"]
    assert [task["id"] for task in status["ended"] + status["tasks"]] == ["old", "begun", "queued"]
    assert {vehicle["id"]: vehicle["state"] for vehicle in status["vehicles"]} == {
        "v0": "UNKNOWN",
        "v1": "OUT_OF_SERVICE",
        "v2": "UNKNOWN",  # it has joined, and v3 has left
    }


def test_a_damaged_store_of_version_1_is_not_migrated(tmp_path):
    file = tmp_path / "store"
    write_version_1(file, "UPDATE patches SET outline = x'00' WHERE number = 61")
    before = file.read_bytes()
    with pytest.raises(StoreError, match="cannot be read"):
        TaskStore(file)
    assert file.read_bytes() == before
