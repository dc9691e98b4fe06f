# ruff: noqa  # RENAMED
# fmt: off  # RENAMED
from basp_planner.driving.route_trajectory import RouteTrajectory as RouteTrajectory  # RENAMED

Course = RouteTrajectory  # RENAMED
