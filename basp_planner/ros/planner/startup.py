"""Say what keeps the planner from serving, and hold its services back until it can answer."""

import threading
from collections.abc import Callable
from dataclasses import dataclass

from rclpy.clock import Clock, ClockType
from rclpy.node import Node
from std_msgs.msg import String

from basp_planner.model.roadmap import Roadmap
from basp_planner.model.settings import check, setting
from basp_planner.ros.parameters import ParameterGroup
from basp_planner.ros.planner.state_manager import PlannerStateManager
from basp_planner.ros.qos import LATCHED
from basp_planner.ros.roadmap_subscriber import RoadmapSubscriber

COMPILING = "compiling the search, or loading it if it was compiled before"
WAITING = "waiting for the roadmap"
PREPARING = "preparing the roadmap"
SERVING = ""

_DELIVERY_TIME = 2.0  # [s] in which a publisher that is already there delivers a latched roadmap


@dataclass(frozen=True)
class StartupSettings:
    """How the planner node starts."""

    wait_for_roadmap: bool = setting(
        False, "Offer the services only once a roadmap has been prepared or refused"
    )

    def __post_init__(self) -> None:
        check(self)


class PlannerStartup:
    """Publishes on `planner_startup` what the planner is busy with, and "" once it serves.

    Make it first, so that the topic is there while the search compiles.
    """

    def __init__(self, node: Node) -> None:
        self._node = node
        self._publisher = node.create_publisher(String, "planner_startup", LATCHED)
        self._announce(COMPILING)
        self._settings = ParameterGroup(node, StartupSettings).value
        self._lock = threading.Lock()  # the roadmap and the timer come on different threads
        self._is_preparing = False
        self._is_offered = False

    def serve_when_ready(
        self, keeper: PlannerStateManager, offer_services: Callable[[], None]
    ) -> None:
        """Give the keeper each roadmap, and offer the services after the first, if one is due."""
        self._keeper, self._offer_services = keeper, offer_services
        node = self._node
        RoadmapSubscriber(node, self._take_roadmap)
        if self._settings.wait_for_roadmap:
            self._announce(WAITING)
        elif node.count_publishers(node.resolve_topic_name("roadmap")):
            self._announce(WAITING)
            steady = Clock(clock_type=ClockType.STEADY_TIME)
            self._timer = node.create_timer(_DELIVERY_TIME, self._stop_waiting, clock=steady)
        else:
            self._serve()

    def _take_roadmap(self, read: Callable[[], Roadmap]) -> bool:
        if self._keeper.site.planner is not None:  # the old one answers meanwhile
            return self._keeper.take_roadmap(read)
        with self._lock:
            self._is_preparing = True
            self._announce(PREPARING)
        try:
            return self._keeper.take_roadmap(read)
        finally:
            with self._lock:
                self._is_preparing = False
                self._serve()

    def _stop_waiting(self) -> None:
        self._timer.cancel()
        with self._lock:
            if not (self._is_preparing or self._is_offered):
                self._serve()

    def _serve(self) -> None:
        if not self._is_offered:
            self._is_offered = True
            self._offer_services()
        self._announce(SERVING)

    def _announce(self, activity: str) -> None:
        self._publisher.publish(String(data=activity))
