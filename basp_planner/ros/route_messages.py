"""Writes a trajectory as a SpeedTrajectory message, and reads one as the follower needs it.

The message has one flat array for each column of the trajectory, which is quick to build and send.
"""

import array
from typing import Any

import numpy as np

from basp_planner import msg
from basp_planner.driving.route_trajectory import RouteTrajectory
from basp_planner.model.trajectory import COLUMNS, COLUMNS_WITHOUT_STEERING, Trajectory


def trajectory_to_message(
    trajectory: Trajectory, *, is_steered: bool = False, **other_fields: Any
) -> Any:
    """Return a SpeedTrajectory with these samples. `other_fields` are the message's, by name."""
    names = COLUMNS if is_steered else COLUMNS_WITHOUT_STEERING
    # rclpy takes an array.array as it is, but checks each element of a list.
    columns = {name: array.array("d", getattr(trajectory, name).tobytes()) for name in names}
    return msg.SpeedTrajectory(**columns, **other_fields)


def route_trajectory_from_message(message: Any) -> RouteTrajectory:
    """Return the samples of a SpeedTrajectory, with the nodes and edges that they pass.

    Its `revision` says under which roadmap and restrictions the planner made it.
    """
    names = COLUMNS if len(message.steering_angle) else COLUMNS_WITHOUT_STEERING
    columns = (np.array(getattr(message, name), float) for name in names)
    return RouteTrajectory.from_route(
        message.route_id,
        Trajectory(*columns),
        message.node_ids,
        message.node_times,
        message.node_levels,
        message.edge_ids,
        message.revision,
    )
