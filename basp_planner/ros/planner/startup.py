"""Hold the planner's services back until it can answer, and say meanwhile what it is busy with.

A client calls a service as soon as it appears. If the services appeared before a roadmap that is
already on its way, that first call would fail with NO_ROADMAP. So they wait:

- with `wait_for_roadmap`, until the first roadmap has been prepared or refused;
- without it, for up to 2 s, and only if the topic `roadmap` already has a publisher.
"""

import threading
from collections.abc import Callable

from rclpy.node import Node
from std_msgs.msg import String

from basp_planner.ros.clock import steady_clock
from basp_planner.ros.parameters import ParameterGroup
from basp_planner.ros.planner.settings import StartupSettings
from basp_planner.ros.planner.state_manager import PlannerStateManager
from basp_planner.ros.qos import LATCHED
from basp_planner.ros.roadmap_subscriber import RoadmapReader, RoadmapSubscriber

# The messages on `planner_startup`.
COMPILING = "compiling the search, or loading it if it was compiled before"
WAITING = "waiting for the roadmap"
PREPARING = "preparing the roadmap"
SERVING = ""

_DELIVERY_TIME = 2.0  # [s] in which a publisher that is already there delivers a latched roadmap


class PlannerStartup:
    """The start-up sequence of the planner node, and the publisher of `planner_startup`.

    Make it first, so that the topic is there while the search compiles.
    """

    def __init__(self, node: Node) -> None:
        self._node = node
        self._publisher = node.create_publisher(String, "planner_startup", LATCHED)
        self._announce(COMPILING)
        self._settings = ParameterGroup(node, StartupSettings).value
        self._lock = threading.Lock()  # the roadmap and the timer come on different threads
        self._is_preparing = False
        self._is_advertised = False

    def serve_when_ready(
        self, state_manager: PlannerStateManager, advertise_services: Callable[[], None]
    ) -> None:
        """Pass every roadmap to `state_manager`, and call `advertise_services` once, when it is time."""
        self._state_manager = state_manager
        self._advertise_services = advertise_services
        node = self._node
        RoadmapSubscriber(node, self._on_roadmap)
        if self._settings.wait_for_roadmap:
            self._announce(WAITING)
        elif node.count_publishers(node.resolve_topic_name("roadmap")):
            self._announce(WAITING)
            self._timer = node.create_timer(
                _DELIVERY_TIME, self._stop_waiting, clock=steady_clock()
            )
        else:
            self._serve()

    def _on_roadmap(self, read: RoadmapReader) -> bool:
        if self._state_manager.state.planner is not None:  # the old roadmap answers meanwhile
            return self._state_manager.set_roadmap(read)
        with self._lock:
            self._is_preparing = True
            self._announce(PREPARING)
        try:
            return self._state_manager.set_roadmap(read)
        finally:
            with self._lock:
                self._is_preparing = False
                self._serve()

    def _stop_waiting(self) -> None:
        self._timer.cancel()
        with self._lock:
            if not (self._is_preparing or self._is_advertised):
                self._serve()

    def _serve(self) -> None:
        if not self._is_advertised:
            self._is_advertised = True
            self._advertise_services()
        self._announce(SERVING)

    def _announce(self, activity: str) -> None:
        self._publisher.publish(String(data=activity))
