"""Start a fleet node with four followers and their simulators, give it tasks, and halt one vehicle.

The fleet is that of config/fleet.yaml. The demo prints what happens, checks from the simulators'
true poses that no two vehicles touched, and writes a page that replays the run.
"""

import argparse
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
from basp_planner.ros.demo.recording import FleetRecording
from basp_planner.ros.demo.sandbox import Sandbox
from basp_planner.ros.fleet.simulated import simulated_nodes
from basp_planner.srv import SetInService, SubmitTask

# The stops of each vehicle's one task. Their routes cross in the lane along the bays.
_STOPS = {"tug1": ["c1"], "tug2": ["a1"], "runner1": ["b1", "b2"], "runner2": ["d1", "d2"]}
_WAIT_AT_STOP = 2.0  # [s]

_HALTED_VEHICLE = "runner1"
_HALT_SPEED = 1.0  # [m/s] it is halted as soon as it drives this fast
_HALT_DURATION = 6.0  # [s]

_COMPILE_TIMEOUT = 400.0  # [s] for the fleet node to start, if it has to compile its search
_TIME_LIMIT = 300.0  # [s] for all the tasks
_POLL_PERIOD = 0.2  # [s]
_SHORTEST_PRINTED_WAIT = 1.0  # [s] of one vehicle for another


def run_fleet(command_line: list[str]) -> int:
    """Run the demo with these arguments. Return 0 if every task finished and no bodies touched."""
    parser = argparse.ArgumentParser("./dev demo fleet", description=__doc__)
    parser.add_argument("--html", default="fleet_demo.html", metavar="FILE", help="the replay page")
    parser.add_argument("--csv", metavar="FILE", help="write the simulators' true poses")
    arguments = parser.parse_args(command_line)
    file = Path(get_package_share_directory("basp_planner"), "config", "fleet.yaml")
    with Sandbox() as ros:
        recording = _start_nodes(ros, file, load_scenario(file))
        ended_tasks = _DemoScript(ros, recording).run()
    least_gap = recording.least_gap()
    finished = [task for task in ended_tasks if task.state == FleetTask.FINISHED]
    summary = [
        f"{len(finished)} of {len(_STOPS)} tasks finished",
        f"the bodies came no nearer than {least_gap:.2f} m",
    ]
    recording.write_replay(Path(arguments.html), summary)
    if arguments.csv:
        recording.write_poses(Path(arguments.csv))
    print(f"\n{', and '.join(summary)}.\nThe replay is in {Path(arguments.html).absolute()}")
    if len(finished) < len(_STOPS) or least_gap <= 0:
        print("demo: the shift has failed", file=sys.stderr)
        return 1
    return 0


def _start_nodes(ros: Sandbox, file: Path, scenario: Scenario) -> FleetRecording:
    """Return once the fleet has found all its vehicles."""
    print("Starting the fleet node. The first run compiles its search.", flush=True)
    fleet = ros.start("fleet_node", {"scenario": file})

    def has_started() -> bool:
        return "fleet ready" in ros.log(fleet) or fleet.poll() is not None

    ros.until(has_started, "the fleet node", _COMPILE_TIMEOUT)
    print(f"Starting {len(scenario.vehicles)} followers and their simulators.", flush=True)
    for executable, vehicle_id, parameters in simulated_nodes(scenario):
        ros.start(executable, parameters, namespace=vehicle_id)
    recording = FleetRecording(ros, scenario)
    ros.until(recording.is_ready, "the vehicles")
    return recording


class _DemoScript:
    """The course of the demo: it submits the tasks, halts one vehicle for a while, and narrates."""

    def __init__(self, ros: Sandbox, recording: FleetRecording) -> None:
        self._ros = ros
        self._recording = recording
        self._last_lines: dict[str, str] = {}  # the last printed about each subject, such as a task
        self._halted_at: float | None = None  # [s] of `time.monotonic`

    def run(self) -> list[Any]:
        """Return the FleetTask of each task that has ended, once all have or the time is up."""
        deadline = time.monotonic() + _TIME_LIMIT
        self._recording.begin()
        print("\nDriving in real time.")
        self._submit_tasks()
        while len(self._recording.status.ended) < len(_STOPS) and time.monotonic() < deadline:
            time.sleep(_POLL_PERIOD)
            self._halt_or_restore_vehicle()
            self._narrate()
        self._narrate()
        return list(self._recording.status.ended)

    def _submit_tasks(self) -> None:
        for number, (vehicle, stops) in enumerate(_STOPS.items(), start=1):
            task_id = f"task{number}"
            waits = [_WAIT_AT_STOP] * len(stops)
            response = self._ros.call(
                SubmitTask, "submit_task", id=task_id, stops=stops, waits=waits, vehicle=vehicle
            )
            self._say(
                f"{task_id} sends {vehicle} to {' and '.join(stops)}, "
                f"in about {response.expected_duration:.0f} s"
            )

    def _halt_or_restore_vehicle(self) -> None:
        now = time.monotonic()
        vehicles = {vehicle.id: vehicle for vehicle in self._recording.status.vehicles}
        vehicle = vehicles[_HALTED_VEHICLE]
        if self._halted_at is None:
            if vehicle.speed >= _HALT_SPEED:
                self._ros.call(Trigger, f"{vehicle.id}/stop")
                self._halted_at = now
                self._say(f"{vehicle.id} is halted, through its follower's stop service")
        elif (
            now > self._halted_at + _HALT_DURATION and vehicle.state == FleetVehicle.OUT_OF_SERVICE
        ):
            self._ros.call(SetInService, "set_in_service", vehicle=vehicle.id, in_service=True)
            self._say_once("halt", f"{vehicle.id} is put back in service")

    def _narrate(self) -> None:
        """Print what is new in the fleet's status."""
        status = self._recording.status
        for vehicle in status.vehicles:
            if vehicle.waited >= _SHORTEST_PRINTED_WAIT:
                self._say_once(vehicle.id, f"{vehicle.id} waits for {vehicle.waits_for}")
            elif vehicle.state == FleetVehicle.WAITING and vehicle.message:
                self._say_once(vehicle.id, f"{vehicle.id} waits: {vehicle.message}")
        for task in status.ended:
            self._say_once(task.id, _describe_ended_task(task))

    def _say_once(self, subject: str, line: str) -> None:
        if self._last_lines.get(subject) != line:
            self._last_lines[subject] = line
            self._say(line)

    def _say(self, line: str) -> None:
        print(f"  {self._recording.elapsed:5.1f} s  {line}", flush=True)


def _describe_ended_task(task: Any) -> str:
    if task.state != FleetTask.FINISHED:
        return f"{task.id} has failed: {task.message}"
    delay = stamp_to_seconds(task.expected_finish) - stamp_to_seconds(task.promised_finish)
    side = "after" if delay > 0 else "before"
    return f"{task.id} has finished, {abs(delay):.0f} s {side} its promise"
