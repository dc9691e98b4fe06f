"""Time-optimal routes for vehicles with bounded acceleration."""

from importlib import import_module
from pkgutil import extend_path
from typing import TYPE_CHECKING, Any

from basp_planner import versions  # noqa: F401  First, as it refuses a Python that is too old.
from basp_planner.errors import (
    BaspError,
    NoRouteError,
    PlanningTimeoutError,
    RequestError,
    RoadmapError,
)
from basp_planner.formats.load import load_roadmap
from basp_planner.formats.native_writer import save_roadmap
from basp_planner.formats.scenario_file import load_scenario
from basp_planner.formats.vehicle_file import load_vehicle
from basp_planner.model.pose import Pose
from basp_planner.model.roadmap import Roadmap
from basp_planner.model.trajectory import Trajectory
from basp_planner.model.vehicle import Vehicle

if TYPE_CHECKING:
    from basp_planner.fleet.check import check_fleet
    from basp_planner.fleet.manager import FleetManager
    from basp_planner.fleet.plan import plan_fleet
    from basp_planner.fleet.simulation.shift import simulate_fleet
    from basp_planner.planning.planner import Planner
    from basp_planner.planning.route import Route

# The generated `msg`, `srv` and `action` modules exist only in a colcon install, which a
# checkout or a pip install earlier on the path would otherwise hide.
__path__ = extend_path(__path__, __name__)

__all__ = [
    "BaspError",
    "FleetManager",
    "NoRouteError",
    "Planner",
    "PlanningTimeoutError",
    "Pose",
    "RequestError",
    "Roadmap",
    "RoadmapError",
    "Route",
    "Trajectory",
    "Vehicle",
    "check_fleet",
    "load_roadmap",
    "load_scenario",
    "load_vehicle",
    "plan_fleet",
    "save_roadmap",
    "simulate_fleet",
]

_LAZY = {
    "FleetManager": "fleet.manager",
    "Planner": "planning.planner",
    "Route": "planning.route",
    "check_fleet": "fleet.check",
    "plan_fleet": "fleet.plan",
    "simulate_fleet": "fleet.simulation.shift",
}


def __getattr__(name: str) -> Any:
    """Import searches on first use: a program that only wants messages need not load Numba."""
    if name not in _LAZY:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    globals()[name] = getattr(import_module(f"{__name__}.{_LAZY[name]}"), name)
    return globals()[name]
