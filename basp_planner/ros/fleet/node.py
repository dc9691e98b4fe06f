"""The fleet node."""

import logging
import sys
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from pathlib import Path

from rclpy.clock import Clock, ClockType
from rclpy.node import Node

from basp_planner.errors import RequestError
from basp_planner.fleet.execution.control_loop import ControlLoop
from basp_planner.fleet.execution.monitor import FleetMonitor
from basp_planner.fleet.execution.warm_up import warm_up
from basp_planner.fleet.settings import FleetSettings
from basp_planner.fleet.tasks.service import TaskService
from basp_planner.fleet.tasks.store import TaskStore
from basp_planner.formats.scenario_file import load_scenario
from basp_planner.model.roadmap import Roadmap
from basp_planner.model.settings import setting
from basp_planner.ros.diagnostics import report_health
from basp_planner.ros.fleet.health import health_of
from basp_planner.ros.fleet.links import Links
from basp_planner.ros.fleet.markers import Markers
from basp_planner.ros.fleet.services import Services
from basp_planner.ros.fleet.status import StatusOutput
from basp_planner.ros.home import node_file
from basp_planner.ros.parameters import Parameters
from basp_planner.ros.roadmap_input import RoadmapInput
from basp_planner.ros.runner import now, run

_PERIOD = 0.04  # [s]
_PAUSE = 2.0  # [s]
_NO_TIME = "use_sim_time is true, and simulated time stands still"
_SWITCHING = 0.0005  # [s] for which the planning thread may keep the others waiting, each time


@dataclass(frozen=True)
class NodeSettings(FleetSettings):
    """The fleet's settings, and its files."""

    scenario: str = setting("", "The fleet's file. Its tasks are not used")
    store_file: str = setting("", "The task store; if empty, one under ROS_HOME")


class FleetNode(Node):
    """Drives the vehicles of a scenario through the tasks that it is given."""

    def __init__(self) -> None:
        super().__init__("basp_fleet")
        settings = Parameters(self, NodeSettings).value
        if not settings.scenario:
            raise RequestError("the parameter 'scenario' must name the fleet's file")
        scenario = load_scenario(Path(settings.scenario).expanduser())
        for warning in scenario.warnings:
            self.get_logger().warning(warning)
        file = (
            Path(settings.store_file).expanduser()
            if settings.store_file
            else node_file(self, "sqlite3")
        )
        self._links, store = Links(self, scenario, settings), TaskStore(file)
        warm_up()
        planning, changing, quoting = (ThreadPoolExecutor(1) for _ in range(3))
        self._control = control = ControlLoop(
            scenario, settings, store, self._links.all, planning, changing, self._log
        )
        self._desk, watch = TaskService(control, quoting), FleetMonitor(control)
        self._time, self._read_at = 0.0, self._reading()
        self._advanced_at = time.monotonic()
        control.tick(self._time, now(self))
        status = StatusOutput(self, control, watch)
        Services(self, control, self._desk, watch, status)
        Markers(self, control)
        RoadmapInput(self, self._take_roadmap)
        self.create_timer(_PERIOD, self._tick, clock=Clock(clock_type=ClockType.STEADY_TIME))
        report_health(self, lambda: health_of(control, watch, self._faults()))
        self._log(
            logging.INFO,
            f"fleet ready: {len(control.units)} vehicles, and {len(control.ledger.open)} open tasks in {file}",
        )

    def _log(self, level: int, words: str) -> None:
        logger = self.get_logger()  # each line may log at one level only
        if level >= logging.ERROR:
            logger.error(words)
        elif level >= logging.WARNING:
            logger.warning(words)
        else:
            logger.info(words)

    def _take_roadmap(self, read: Callable[[], Roadmap]) -> bool:
        self._control.layout.offer(read)
        return False  # it may yet be refused, so the same one counts again

    def _reading(self) -> float:
        return now(self) if self.get_clock().ros_time_is_active else time.monotonic()

    def _tick(self) -> None:
        before, self._read_at = self._read_at, self._reading()
        self._advanced_at = time.monotonic() if self._read_at != before else self._advanced_at
        if before:  # simulated time is 0 until its first message
            self._time += max(self._read_at - before, 0.0)
        self._control.tick(self._time, now(self))
        self._desk.tick()

    def _faults(self) -> list[str]:
        broker, is_still = self._links.broker, time.monotonic() - self._advanced_at > _PAUSE
        return [broker.fault() if broker else "", _NO_TIME * is_still]

    def close(self) -> None:
        """Leave the broker. Each vehicle stops at the end of its release."""
        self._links.close()


def main() -> int:
    """Run the node."""
    sys.setswitchinterval(_SWITCHING)
    return run(FleetNode)
