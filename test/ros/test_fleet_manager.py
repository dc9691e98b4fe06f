"""The programs of docs/live-fleet.md, which need no ROS. The sandbox only runs their processes."""

import re
import sys

import pytest

from basp_planner import FleetManager, load_scenario
from support.broker import Broker
from support.lib_vehicle import positions, start_vehicle
from support.live_loop import Agv
from support.shared import ROOT

PAGE = (ROOT / "docs" / "live-fleet.md").read_text()
PROGRAM, SIMULATION = re.findall(r"```python\n(.*?)```", PAGE, re.DOTALL)[:2]


def write_files(folder):
    scenario, roadmap = re.findall(r"```yaml\n(.*?)```", PAGE, re.DOTALL)
    (folder / "fleet.yaml").write_text(scenario)
    (folder / "lane.yaml").write_text(roadmap)


def test_the_plain_program_waits_for_its_broker_and_drives_a_real_vehicle(ros):
    write_files(ros.home)
    broker = Broker(ros)
    broker.kill()
    program = PROGRAM.replace("1883", str(broker.port)).replace("localhost", "127.0.0.1")
    program = f"import os, sys; os.chdir({str(ros.home)!r})\n{program}"
    fleet = ros.spawn([sys.executable, "-c", program + "assert 'rclpy' not in sys.modules"])
    ros.until(lambda: "ERROR:basp_planner.fleet" in ros.log(fleet), "the fault", 400)
    assert str(broker.port) in ros.log(fleet)
    broker.start()
    vehicle = start_vehicle(ros, broker, speed=2.0)
    assert fleet.wait(90) == 0, ros.log(fleet)
    assert "the broker can be reached again" in ros.log(fleet) and "FINISHED" in ros.log(fleet)
    assert max(x for _, x, _, _ in positions(ros.log(vehicle))) > 3.95


class Vehicles:
    """The user's own model, as the page's example calls it."""

    def __init__(self):
        self.agv = Agv(None, 2.0, 0.0, 0.0, "2.0")
        self._states = self.agv.wire.subscribe("state")
        self.agv.wire.subscribe("connection"), self.agv.wire.subscribe("factsheet")

    def step(self, outbox, period):
        while outbox:
            self.agv.wire.send(*outbox.pop(0))
        self.agv.step()
        while self._states:
            yield "uagv/v2/basp/agv1/state", self._states.popleft().payload


def test_the_program_in_simulated_time_parks_a_vehicle_that_it_finds(tmp_path, monkeypatch):
    write_files(tmp_path)
    monkeypatch.chdir(tmp_path)
    names = {"FleetManager": FleetManager, "load_scenario": load_scenario, "vehicles": Vehicles()}
    exec(SIMULATION, names)
    with names["fleet"] as fleet:
        assert fleet.status()["vehicles"][0]["state"] == "IDLE"
    assert names["vehicles"].agv.place == pytest.approx(0)
