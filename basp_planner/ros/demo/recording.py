"""Record a simulated fleet as it drives, for the fleet demo's check and its replay page.

The poses are the simulators' own, from `ground_truth`, and not what the fleet node believes.
"""

import csv
import itertools
import math
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO, Any

import numpy as np
from nav_msgs.msg import Odometry

from basp_planner.arrays import Array
from basp_planner.errors import RequestError
from basp_planner.fleet.areas import footprint_at
from basp_planner.fleet.replay import Replay
from basp_planner.fleet.snapshot import Snapshot
from basp_planner.formats.files import replacing
from basp_planner.geometry.segments import wrap
from basp_planner.model.pose import Pose
from basp_planner.model.scenario import Scenario
from basp_planner.msg import FleetStatus, FleetVehicle
from basp_planner.ros.clock import stamp_to_seconds
from basp_planner.ros.demo.sandbox import Sandbox
from basp_planner.ros.qos import LATCHED

_PERIOD = 0.1  # [s] between snapshots
_NOBODY = -1  # in `Snapshot.waits_for`


class FleetRecording:
    """Every message of `fleet_status`, and of each vehicle's `ground_truth`."""

    def __init__(self, ros: Sandbox, scenario: Scenario) -> None:
        self._scenario = scenario
        self._vehicle_ids = [vehicle.id for vehicle in scenario.vehicles]
        self._ground_truths = [
            ros.listen(Odometry, f"{vehicle_id}/ground_truth") for vehicle_id in self._vehicle_ids
        ]
        self._statuses = ros.listen(FleetStatus, "fleet_status", LATCHED)
        self._start_time = 0.0  # [s] of Unix time

    @property
    def status(self) -> Any:
        """The newest FleetStatus."""
        return self._statuses[-1]

    @property
    def elapsed(self) -> float:
        """The time [s] since `begin`."""
        return time.time() - self._start_time

    def is_ready(self) -> bool:
        """Return whether every vehicle has been heard here, and is idle in the fleet."""
        if not (self._statuses and all(self._ground_truths)):
            return False
        return all(vehicle.state == FleetVehicle.IDLE for vehicle in self.status.vehicles)

    def begin(self) -> None:
        """Make the present the recording's time 0."""
        self._start_time = time.time()

    def snapshots(self) -> Iterator[Snapshot]:
        """Yield the whole fleet at equal steps of time, from `begin` on."""
        end = min(stamp_to_seconds(messages[-1].header.stamp) for messages in self._ground_truths)
        times = np.arange(self._start_time, end, _PERIOD)
        by_vehicle = [_resample(messages, times) for messages in self._ground_truths]
        x, y, yaw, speed = np.stack(by_vehicle, axis=-1)  # each has shape (times, vehicles)
        steps = np.hypot(np.diff(x, axis=0, prepend=x[:1]), np.diff(y, axis=0, prepend=y[:1]))
        distance = np.cumsum(steps, axis=0)
        status_times = [stamp_to_seconds(status.header.stamp) for status in self._statuses]
        newest_statuses = np.maximum(np.searchsorted(status_times, times) - 1, 0)
        for index, status_index in enumerate(newest_statuses):
            vehicles = self._statuses[status_index].vehicles
            yield Snapshot(
                t=index * _PERIOD,
                x=x[index],
                y=y[index],
                yaw=wrap(yaw[index]),
                speed=speed[index],
                level=[vehicle.level for vehicle in vehicles],
                distance=distance[index],
                released=np.array([vehicle.released for vehicle in vehicles]),
                waits_for=np.array([self._index_of(vehicle.waits_for) for vehicle in vehicles]),
            )

    def least_gap(self) -> float:
        """Return the least distance [m] that there ever was between two vehicles' bodies."""
        types = [self._scenario.types[vehicle.type] for vehicle in self._scenario.vehicles]
        least = math.inf
        for snapshot in self.snapshots():
            poses = map(Pose, snapshot.x, snapshot.y, snapshot.yaw)
            outlines = [
                footprint_at(vehicle_type, pose, is_bare=True).outline
                for vehicle_type, pose in zip(types, poses, strict=True)
            ]
            for one, other in itertools.combinations(outlines, 2):
                least = min(least, one.distance(other))
        return least

    def write_replay(self, path: Path, summary: list[str]) -> None:
        """Write the replay page, with these lines of summary. Raises RequestError."""
        replay = Replay(self._scenario)
        for snapshot in self.snapshots():
            replay(snapshot)
        task_spans = []  # the vehicle, the task, and its start and end [s]
        for task in self.status.ended:
            if task.vehicle:
                end = stamp_to_seconds(task.expected_finish) - self._start_time
                task_spans.append([self._index_of(task.vehicle), task.id, 0.0, end])
        with _result_file(path) as file:
            file.write(replay.page("./dev demo fleet", summary, task_spans))

    def write_poses(self, path: Path) -> None:
        """Write a CSV file with a row for each vehicle at each time. Raises RequestError."""
        with _result_file(path) as file:
            writer = csv.writer(file, lineterminator="\n")
            writer.writerow(("vehicle", "t", "x", "y", "yaw", "speed", "level"))
            for snapshot in self.snapshots():
                columns = snapshot.x, snapshot.y, snapshot.yaw, snapshot.speed, snapshot.level
                for vehicle_id, *values in zip(self._vehicle_ids, *columns, strict=True):
                    writer.writerow([vehicle_id, round(snapshot.t, 3), *values])

    def _index_of(self, vehicle_id: str) -> int:
        return self._vehicle_ids.index(vehicle_id) if vehicle_id else _NOBODY


@contextmanager
def _result_file(path: Path) -> Iterator[IO[str]]:
    try:
        with replacing(path) as file:
            yield file
    except OSError as error:
        raise RequestError(f"the results cannot be written: {error}") from None


def _resample(messages: list[Any], times: Array) -> Array:
    """Return x, y, the unwrapped yaw and the speed of Odometry messages, with shape (4, times)."""
    stamps = [stamp_to_seconds(message.header.stamp) for message in messages]
    poses = [message.pose.pose for message in messages]
    x = [pose.position.x for pose in poses]
    y = [pose.position.y for pose in poses]
    yaw = np.unwrap([2 * math.atan2(pose.orientation.z, pose.orientation.w) for pose in poses])
    speed = [message.twist.twist.linear.x for message in messages]
    return np.array([np.interp(times, stamps, column) for column in (x, y, yaw, speed)])
