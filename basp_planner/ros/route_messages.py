"""Convert routes to messages, and back."""

import array
from typing import Any

import numpy as np

from basp_planner import msg
from basp_planner.driving.course import Course
from basp_planner.model.roadmap import Roadmap
from basp_planner.model.trajectory import COLUMNS, Trajectory
from basp_planner.planner_state.restrictions import Restrictions


def trajectory_to_message(trajectory: Trajectory, **fields: Any) -> Any:
    """Return a SpeedTrajectory with these samples and further fields."""
    columns = {name: array.array("d", getattr(trajectory, name).tobytes()) for name in COLUMNS}
    return msg.SpeedTrajectory(**columns, **fields)


def course_from_message(message: Any) -> Course:
    """Return the course in a SpeedTrajectory."""
    trajectory = Trajectory(*(np.array(getattr(message, name), float) for name in COLUMNS))
    return Course.of(
        message.route_id,
        trajectory,
        message.node_ids,
        message.node_times,
        message.node_levels,
        message.edge_ids,
        message.revision,
    )


def restrictions_to_message(standing: Restrictions, roadmap: Roadmap | None, stamp: Any) -> Any:
    """Return an EdgeRestrictions."""
    message = msg.EdgeRestrictions(
        closed=sorted(standing.closed),
        slowed=list(standing.slowed),
        max_speeds=list(standing.slowed.values()),
    )
    message.header.stamp = stamp
    if roadmap:
        message.header.frame_id = roadmap.frame_id
        message.closed_by_roadmap = [edge.id for edge in roadmap.edges.values() if not edge.is_open]
    return message


trajectory_message = trajectory_to_message  # RENAMED
course_of = course_from_message  # RENAMED
restrictions_message = restrictions_to_message  # RENAMED
