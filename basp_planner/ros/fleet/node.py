"""`fleet_node`: wires a `FleetManager` to ROS. It makes no decision about the fleet itself."""

import logging
import sys
import time
from collections.abc import Callable
from dataclasses import asdict, dataclass, replace
from functools import partial
from pathlib import Path

from rclpy.node import Node

from basp_planner.errors import RequestError
from basp_planner.fleet.hosting import HostedFleetManager
from basp_planner.fleet.runtime import background_runtime
from basp_planner.fleet.settings import FleetSettings
from basp_planner.formats.scenario_file import load_scenario
from basp_planner.model.roadmap import Roadmap
from basp_planner.model.settings import check, setting
from basp_planner.ros.clock import node_time, steady_clock
from basp_planner.ros.diagnostics import Diagnostic, publish_diagnostics
from basp_planner.ros.fleet.followers import connect_follower
from basp_planner.ros.fleet.health import fleet_diagnostics
from basp_planner.ros.fleet.markers import FleetMarkers
from basp_planner.ros.fleet.services import FleetServices
from basp_planner.ros.fleet.status import FleetStatusPublisher
from basp_planner.ros.parameters import ParameterGroup
from basp_planner.ros.roadmap_subscriber import RoadmapSubscriber
from basp_planner.ros.ros_home import node_file
from basp_planner.ros.spinning import spin_node
from basp_planner.vda5050.settings import BrokerSettings, ContactSettings

_STEP_PERIOD = 0.04  # [s]
_LONGEST_CLOCK_PAUSE = 2.0  # [s] after which diagnostics say that simulated time stands still
_THREAD_SWITCH_INTERVAL = 0.0005  # [s] for which the planning thread may keep the others waiting


@dataclass(frozen=True)
class FleetFiles:
    """The parameters that name the fleet's files."""

    scenario: str = setting("", "The fleet's file. Its tasks are not used")
    store_file: str = setting("", "The task store; if empty, one under ROS_HOME")

    def __post_init__(self) -> None:
        check(self)


class FleetNode(Node):
    """The node that drives a scenario's vehicles through the tasks that it is given."""

    def __init__(self) -> None:
        super().__init__("basp_fleet")
        files = ParameterGroup(self, FleetFiles).value
        settings = ParameterGroup(self, FleetSettings).value
        broker = ParameterGroup(self, BrokerSettings).value
        contact = ParameterGroup(self, ContactSettings).value
        if not files.scenario:
            raise RequestError("the parameter 'scenario' must name the fleet's file")
        scenario = load_scenario(Path(files.scenario).expanduser())
        for warning in scenario.warnings:
            self.get_logger().warning(warning)
        store_file = files.store_file or node_file(self, "sqlite3")

        runtime = replace(
            background_runtime(),
            log=self._log,
            own_adapter=partial(connect_follower, self, scenario, settings.report_timeout),
        )
        keywords = asdict(settings) | asdict(broker) | asdict(contact)
        self._fleet = fleet = HostedFleetManager(scenario, store_file, runtime, **keywords)
        self._last_reading: float | None = None
        self._clock_moved_at = time.monotonic()
        self._step()

        self._status = FleetStatusPublisher(self, fleet)
        self._fleet_services = FleetServices(self, fleet, self._status)
        FleetMarkers(self, fleet)
        RoadmapSubscriber(self, self._offer_roadmap)
        self.create_timer(_STEP_PERIOD, self._step, clock=steady_clock())
        publish_diagnostics(self, self._diagnostics)

        status = fleet.status()
        counts = f"{len(status['vehicles'])} vehicles, and {len(status['tasks'])} open tasks"
        self.get_logger().info(f"fleet ready: {counts} in {store_file}")

    def _log(self, level: int, line: str) -> None:
        logger = self.get_logger()  # rclpy lets each line of code log at one level only
        if level >= logging.ERROR:
            logger.error(line)
        elif level >= logging.WARNING:
            logger.warning(line)
        else:
            logger.info(line)

    def _offer_roadmap(self, read: Callable[[], Roadmap]) -> bool:
        self._fleet.offer_roadmap(read)
        return False  # it may yet be refused, so the same one counts again

    def _step(self) -> None:
        stamp = node_time(self)
        # Simulated time is 0 until its first message.
        reading = (stamp or None) if self.get_clock().ros_time_is_active else time.monotonic()
        if reading != self._last_reading:
            self._last_reading = reading
            self._clock_moved_at = time.monotonic()
        self._fleet.step_by_clock(reading, stamp)

    def _diagnostics(self) -> list[Diagnostic]:
        faults = [self._status.rival.fault] if self._status.rival.fault else []
        if time.monotonic() - self._clock_moved_at > _LONGEST_CLOCK_PAUSE:
            faults.append("use_sim_time is true, and simulated time stands still")
        return fleet_diagnostics(self._fleet.health(), faults)

    def close(self) -> None:
        """Leave the broker and the store. Each vehicle stops at the end of its release."""
        self._fleet_services.close()
        self._fleet.close()


def main() -> int:
    """Run the node."""
    sys.setswitchinterval(_THREAD_SWITCH_INTERVAL)
    return spin_node(FleetNode)
