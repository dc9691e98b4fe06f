"""The planner node."""

from rclpy.node import Node

from basp_planner.ros.diagnostics import publish_diagnostics
from basp_planner.ros.parameters import ParameterGroup, vehicle_parameters
from basp_planner.ros.planner.allocator import share_one_heap
from basp_planner.ros.planner.diagnostics import planner_diagnostics
from basp_planner.ros.planner.markers import PlannerMarkers
from basp_planner.ros.planner.request_handler import PlannerSettings
from basp_planner.ros.planner.route_publisher import RoutePublisher
from basp_planner.ros.planner.services import PlannerServices
from basp_planner.ros.planner.startup import PlannerStartup
from basp_planner.ros.planner.state_manager import PlannerStateManager
from basp_planner.ros.spinning import spin_node

_THREADS = 32  # nearly this many long searches can run before a further request has to wait


class PlannerNode(Node):
    """Serves routes on the newest good roadmap."""

    def __init__(self) -> None:
        super().__init__("basp_planner")
        startup = PlannerStartup(self)
        self._vehicle = vehicle_parameters(self, self._reconfigure)
        self._settings = ParameterGroup(
            self, PlannerSettings, "", self._reconfigure, fixed=("restrictions_file",)
        )
        self._keeper = keeper = PlannerStateManager(self, self._vehicle.value, self._settings.value)
        routes = RoutePublisher(self)
        PlannerMarkers(self, keeper.site, routes)
        self._served = PlannerServices(self, keeper, routes, self._settings)
        startup.serve_when_ready(keeper, self._served.offer)
        publish_diagnostics(self, lambda: planner_diagnostics(keeper.site, self._served.log))

    def _reconfigure(self) -> None:
        self._keeper.reconfigure(self._vehicle.value, self._settings.value)

    def close(self) -> None:
        """Stop serving."""
        self._served.close()


def main() -> int:
    """Run the node."""
    share_one_heap()
    return spin_node(PlannerNode, _THREADS)
