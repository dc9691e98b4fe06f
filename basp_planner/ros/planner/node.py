"""The planner node. It only wires together the parts that this folder's `__init__.py` lists."""

from rclpy.node import Node

from basp_planner.ros.diagnostics import publish_diagnostics
from basp_planner.ros.parameters import ParameterGroup, vehicle_parameters
from basp_planner.ros.planner.allocator import share_one_heap
from basp_planner.ros.planner.diagnostics import planner_diagnostics
from basp_planner.ros.planner.markers import PlannerMarkers
from basp_planner.ros.planner.route_publisher import RoutePublisher
from basp_planner.ros.planner.services import PlannerServices
from basp_planner.ros.planner.settings import PlannerSettings
from basp_planner.ros.planner.startup import PlannerStartup
from basp_planner.ros.planner.state_manager import PlannerStateManager
from basp_planner.ros.spinning import spin_node

_THREADS = 32  # nearly this many long searches can run before a further request has to wait


class PlannerNode(Node):
    """The node `basp_planner`, which serves routes on the newest roadmap that it has accepted."""

    def __init__(self) -> None:
        super().__init__("basp_planner")
        startup = PlannerStartup(self)
        self._vehicle = vehicle_parameters(self, self._reconfigure)
        self._settings = ParameterGroup(
            self, PlannerSettings, on_change=self._reconfigure, read_only=("restrictions_file",)
        )
        self._state_manager = PlannerStateManager(self, self._vehicle.value, self._settings.value)
        state = self._state_manager.state
        routes = RoutePublisher(self)
        self._markers = PlannerMarkers(self, state, routes)
        self._planner_services = PlannerServices(self, self._state_manager, routes, self._settings)
        startup.serve_when_ready(self._state_manager, self._planner_services.advertise)
        statistics = self._planner_services.statistics
        publish_diagnostics(self, lambda: planner_diagnostics(state, statistics))

    def _reconfigure(self) -> None:
        self._state_manager.reconfigure(self._vehicle.value, self._settings.value)

    def close(self) -> None:
        """Prepare for shutdown. `spin_node` calls this."""
        self._planner_services.close()


def main() -> int:
    """Run the node."""
    share_one_heap()
    return spin_node(PlannerNode, _THREADS)
