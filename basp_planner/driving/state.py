# ruff: noqa  # RENAMED
# fmt: off  # RENAMED
from basp_planner.driving.kinematics import Odometry as Odometry  # RENAMED
