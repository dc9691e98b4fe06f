"""The planner node."""

from rclpy.node import Node

from basp_planner.ros.diagnostics import report_health
from basp_planner.ros.parameters import Parameters, vehicle_parameters
from basp_planner.ros.planner.allocator import share_one_heap
from basp_planner.ros.planner.health import health_of
from basp_planner.ros.planner.keeper import SiteKeeper
from basp_planner.ros.planner.markers import Markers
from basp_planner.ros.planner.outputs import RoutePublisher
from basp_planner.ros.planner.requests import PlannerSettings
from basp_planner.ros.planner.services import Services
from basp_planner.ros.planner.startup import Startup
from basp_planner.ros.runner import run

_THREADS = 32  # nearly this many long searches can run before a further request has to wait


class PlannerNode(Node):
    """Serves routes on the newest good roadmap."""

    def __init__(self) -> None:
        super().__init__("basp_planner")
        startup = Startup(self)
        self._vehicle = vehicle_parameters(self, self._reconfigure)
        self._settings = Parameters(
            self, PlannerSettings, "", self._reconfigure, fixed=("restrictions_file",)
        )
        self._keeper = keeper = SiteKeeper(self, self._vehicle.value, self._settings.value)
        routes = RoutePublisher(self)
        Markers(self, keeper.site, routes)
        self._served = Services(self, keeper, routes, self._settings)
        startup.serve_when_ready(keeper, self._served.offer)
        report_health(self, lambda: health_of(keeper.site, self._served.log))

    def _reconfigure(self) -> None:
        self._keeper.reconfigure(self._vehicle.value, self._settings.value)

    def close(self) -> None:
        """Stop serving."""
        self._served.close()


def main() -> int:
    """Run the node."""
    share_one_heap()
    return run(PlannerNode, _THREADS)
