"""Record a simulated fleet's true poses and its status, for the replay page."""

import csv
import itertools
import math
import time
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
from nav_msgs.msg import Odometry

from basp_planner.arrays import Array
from basp_planner.errors import RequestError
from basp_planner.fleet.areas import body_at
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

_PERIOD = 0.1  # [s]


class Recording:
    """Listens to each vehicle's `ground_truth`, and to `fleet_status`."""

    def __init__(self, ros: Sandbox, scenario: Scenario) -> None:
        self._scenario, self._ids = scenario, [member.id for member in scenario.vehicles]
        self._truths = [ros.listen(Odometry, f"{name}/ground_truth") for name in self._ids]
        self._statuses, self._began = ros.listen(FleetStatus, "fleet_status", LATCHED), 0.0

    @property
    def status(self) -> Any:
        """The newest FleetStatus."""
        return self._statuses[-1]

    @property
    def elapsed(self) -> float:
        """The time [s] since `begin`."""
        return time.time() - self._began

    def is_ready(self) -> bool:
        """Whether every vehicle has been heard, and the fleet has found it."""
        is_heard = self._statuses and all(self._truths)
        return bool(is_heard and all(v.state == FleetVehicle.IDLE for v in self.status.vehicles))

    def begin(self) -> None:
        """Make the present time 0."""
        self._began = time.time()

    def snapshots(self) -> Iterator[Snapshot]:
        """Yield the fleet at a fixed period."""
        end = min(stamp_to_seconds(messages[-1].header.stamp) for messages in self._truths)
        t = np.arange(self._began, end, _PERIOD)
        x, y, yaw, speed = np.transpose(
            [_resampled(messages, t) for messages in self._truths], (1, 2, 0)
        )
        distance = np.cumsum(np.hypot(*(np.diff(v, axis=0, prepend=v[:1]) for v in (x, y))), axis=0)
        stamps = [stamp_to_seconds(status.header.stamp) for status in self._statuses]
        for index, newest in enumerate(np.searchsorted(stamps, t) - 1):
            vehicles = self._statuses[max(newest, 0)].vehicles
            yield Snapshot(
                index * _PERIOD,
                x[index],
                y[index],
                wrap(yaw[index]),
                speed[index],
                [vehicle.level for vehicle in vehicles],
                distance[index],
                np.array([vehicle.released for vehicle in vehicles]),
                np.array([self._ids.index(v.waits_for) if v.waits_for else -1 for v in vehicles]),
            )

    def least_gap(self) -> float:
        """Return how near [m] any two bodies came."""
        kinds, least = [self._scenario.types[m.type] for m in self._scenario.vehicles], math.inf
        for state in self.snapshots():
            poses = map(Pose, state.x, state.y, state.yaw)
            bodies = [
                body_at(*pair, is_bare=True).outline for pair in zip(kinds, poses, strict=True)
            ]
            least = min(least, *(a.distance(b) for a, b in itertools.combinations(bodies, 2)))
        return least

    def write(self, page: str, table: str | None, summary: list[str]) -> None:
        """Write the replay page, and the poses as CSV. Raises RequestError."""
        replay, rows = (
            Replay(self._scenario),
            [list[Any](("vehicle", "t", "x", "y", "yaw", "speed", "level"))],
        )
        for state in self.snapshots():
            replay(state)
            columns = state.x, state.y, state.yaw, state.speed, state.level
            rows += (
                [name, round(state.t, 3), *values]
                for name, *values in zip(self._ids, *columns, strict=True)
            )
        work = [
            [
                self._ids.index(task.vehicle),
                task.id,
                0.0,
                stamp_to_seconds(task.expected_finish) - self._began,
            ]
            for task in self.status.ended
            if task.vehicle
        ]
        try:
            with replacing(Path(page)) as file:
                file.write(replay.page("./dev demo fleet", summary, work))
            if table:
                with replacing(Path(table)) as file:
                    csv.writer(file, lineterminator="\n").writerows(rows)
        except OSError as error:
            raise RequestError(f"the results cannot be written: {error}") from None


def _resampled(messages: list[Any], t: Array) -> list[Array]:
    """Return x, y, an unwrapped yaw and the speed of Odometry messages, at times `t` [s]."""
    stamps, poses = (
        [stamp_to_seconds(m.header.stamp) for m in messages],
        [m.pose.pose for m in messages],
    )
    columns = (
        [pose.position.x for pose in poses],
        [pose.position.y for pose in poses],
        np.unwrap([2 * math.atan2(pose.orientation.z, pose.orientation.w) for pose in poses]),
        [message.twist.twist.linear.x for message in messages],
    )
    return [np.interp(t, stamps, column) for column in columns]
