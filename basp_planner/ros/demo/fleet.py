"""Start a fleet node with four followers and their simulators, give it tasks, and halt one vehicle."""

import argparse
import math
import sys
import time
from pathlib import Path
from typing import Any

from ament_index_python.packages import get_package_share_directory
from std_srvs.srv import Trigger

from basp_planner.formats.scenario_file import load_scenario
from basp_planner.model.scenario import Scenario
from basp_planner.msg import FleetTask, FleetVehicle
from basp_planner.ros.clock import stamp_to_seconds
from basp_planner.ros.demo.recording import Recording
from basp_planner.ros.demo.sandbox import Sandbox
from basp_planner.ros.fleet.simulated import simulated_nodes
from basp_planner.srv import SetInService, SubmitTask

# They cross in the lane along the bays.
_TASKS = {"tug1": ["c1"], "tug2": ["a1"], "runner1": ["b1", "b2"], "runner2": ["d1", "d2"]}
_WAIT, _HALT_AFTER, _HALT = 2.0, 1.0, 6.0  # [s] at a stop; [m/s] of the vehicle that halts; [s]
_HALTED = "runner1"
_TIME_LIMIT = 300.0  # [s]


def run_fleet(words: list[str]) -> int:
    """Run the demo with these arguments. Returns 0 if every task finished and no bodies touched."""
    parser = argparse.ArgumentParser("./dev demo fleet", description=__doc__)
    parser.add_argument("--html", default="fleet_demo.html", metavar="FILE", help="the replay page")
    parser.add_argument("--csv", metavar="FILE", help="write the simulators' true poses")
    arguments = parser.parse_args(words)
    file = Path(get_package_share_directory("basp_planner"), "config", "fleet.yaml")
    scenario = load_scenario(file)
    with Sandbox() as ros:
        recording = _start(ros, file, scenario)
        tasks = _Shift(ros, recording).run()
    gap, finished = recording.least_gap(), sum(task.state == FleetTask.FINISHED for task in tasks)
    summary = [
        f"{finished} of {len(_TASKS)} tasks finished",
        f"the bodies came no nearer than {gap:.2f} m",
    ]
    recording.write(arguments.html, arguments.csv, summary)
    print(f"\n{', and '.join(summary)}.\nThe replay is in {Path(arguments.html).absolute()}")
    if finished < len(_TASKS) or gap <= 0:
        print("demo: the shift has failed", file=sys.stderr)
        return 1
    return 0


def _start(ros: Sandbox, file: Path, scenario: Scenario) -> Recording:
    print("Starting the fleet node. The first run compiles its search.", flush=True)
    fleet = ros.start("fleet_node", {"scenario": file})
    ros.until(
        lambda: "fleet ready" in ros.log(fleet) or fleet.poll() is not None, "the fleet node", 400
    )
    print(f"Starting {len(scenario.vehicles)} followers and their simulators.", flush=True)
    for executable, name, parameters in simulated_nodes(scenario):
        ros.start(executable, parameters, name)
    recording = Recording(ros, scenario)
    ros.until(recording.is_ready, "the vehicles")
    return recording


class _Shift:
    """Prints what happens."""

    def __init__(self, ros: Sandbox, recording: Recording) -> None:
        self._ros, self._recording = ros, recording
        self._said: dict[str, str] = {}
        self._halted_at, self._is_back = math.inf, False

    def run(self) -> list[Any]:
        """Return the ended tasks."""
        recording, deadline = self._recording, time.monotonic() + _TIME_LIMIT
        recording.begin()
        print("\nDriving in real time.")
        for number, (vehicle, stops) in enumerate(_TASKS.items(), 1):
            request = {
                "id": f"task{number}",
                "stops": stops,
                "waits": [_WAIT] * len(stops),
                "vehicle": vehicle,
            }
            answer = self._ros.call(SubmitTask, "submit_task", **request)
            self._say(
                f"task{number} sends {vehicle} to {' and '.join(stops)}, in about {answer.expected_duration:.0f} s"
            )
        while len(recording.status.ended) < len(_TASKS) and time.monotonic() < deadline:
            time.sleep(0.2)
            self._halt_one()
            self._tell(recording.status)
        self._tell(recording.status)
        return list(recording.status.ended)

    def _halt_one(self) -> None:
        now, vehicle = (
            time.monotonic(),
            next(v for v in self._recording.status.vehicles if v.id == _HALTED),
        )
        if self._halted_at == math.inf and vehicle.speed >= _HALT_AFTER:
            self._ros.call(Trigger, f"{_HALTED}/stop")
            self._halted_at = now
            self._say(f"{_HALTED} is halted, through its follower's stop service")
        elif now > self._halted_at + _HALT and not self._is_back:
            self._is_back = self._ros.call(
                SetInService, "set_in_service", vehicle=_HALTED, in_service=True
            ).success
            self._say(f"{_HALTED} is put back in service")

    def _tell(self, status: Any) -> None:
        for vehicle in status.vehicles:
            if vehicle.waited >= 1:
                self._say_once(vehicle.id, f"{vehicle.id} waits for {vehicle.waits_for}")
            elif vehicle.state == FleetVehicle.WAITING and vehicle.message:
                self._say_once(vehicle.id, f"{vehicle.id} waits: {vehicle.message}")
        for task in status.ended:
            late = stamp_to_seconds(task.expected_finish) - stamp_to_seconds(task.promised_finish)
            how = f"finished, {abs(late):.0f} s {'after' if late > 0 else 'before'} its promise"
            self._say_once(
                task.id,
                f"{task.id} has {how if task.state == FleetTask.FINISHED else f'failed: {task.message}'}",
            )

    def _say_once(self, subject: str, words: str) -> None:
        if self._said.get(subject) != words:
            self._said[subject] = words
            self._say(words)

    def _say(self, words: str) -> None:
        print(f"  {self._recording.elapsed:5.1f} s  {words}", flush=True)
