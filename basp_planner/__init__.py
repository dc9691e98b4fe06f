"""Time-optimal routes for vehicles with bounded acceleration."""

from pkgutil import extend_path
from typing import TYPE_CHECKING, Any

from basp_planner.errors import (
    BaspError,
    NoRouteError,
    PlanningTimeoutError,
    RequestError,
    RoadmapError,
)
from basp_planner.formats.load import load_roadmap
from basp_planner.formats.native_writer import save_roadmap
from basp_planner.formats.vehicle_file import load_vehicle
from basp_planner.model.pose import Pose
from basp_planner.model.roadmap import Roadmap
from basp_planner.model.trajectory import Trajectory
from basp_planner.model.vehicle import Vehicle

if TYPE_CHECKING:
    from basp_planner.planning.planner import Planner
    from basp_planner.planning.route import Route

# The generated `msg`, `srv` and `action` modules exist only in a colcon install, which a
# checkout or a pip install earlier on the path would otherwise hide.
__path__ = extend_path(__path__, __name__)

__all__ = [
    "BaspError",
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
    "load_roadmap",
    "load_vehicle",
    "save_roadmap",
]


def __getattr__(name: str) -> Any:
    """Import the search on first use: a program that only wants messages need not load Numba."""
    if name not in ("Planner", "Route"):
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    from basp_planner.planning.planner import Planner
    from basp_planner.planning.route import Route

    globals().update(Planner=Planner, Route=Route)
    return globals()[name]
