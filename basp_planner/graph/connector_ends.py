"""The kernel behind `connectors`: write the connectors of several starts or goals in one call.

A *connector* is a chain of arcs outside the graph, which takes a start or goal round a nearby
corner. `rounding.candidates` writes its arcs. This module then finds the arc of the graph that it
meets, and makes an END record of it for the search.
"""

from typing import Any, NamedTuple

from basp_planner.arrays import Array, record
from basp_planner.graph.rounding.candidates import (
    NO_POSITION,
    ConnectorBuffers,
    LanePosition,
    find_nearby_corners,
    write_connectors,
)
from basp_planner.graph.rounding.records import LaneLayout, RoundingWorkspace
from basp_planner.jit import inline, kernel

# A request for the connectors from one place on a lane, or else for every candidate of a corner.
CONNECTOR_REQUEST = record(
    end="i8",  # the number of the END record that each connector's own is a copy of
    lane="i8",
    at="f8",  # [m] along the lane
    corner="i8",  # -1 in a request from a place
)


class LaneArcs(NamedTuple):
    """The graph's arcs along each lane, which are where connectors can meet it."""

    parts: Array  # LANE_PART records, sorted by lane and distance
    first_part: Array  # (lanes + 1,) where each lane's parts start
    arcs: Array  # the graph's ARC records


class ConnectorJob(NamedTuple):
    """The requests of one call, and the END records that it adds to."""

    requests: Array  # CONNECTOR_REQUEST records
    is_start: bool  # they are for starts, and not for goals
    lookahead: float  # [m] how far along the lanes to look for corners
    nearby: Array  # room for the NEARBY_CORNER records of one request
    ends: Array  # the given END records, and then room for those of the connectors
    given_count: int


@kernel
def write_connector_ends(
    layout: LaneLayout,
    workspace: RoundingWorkspace,
    lane_arcs: LaneArcs,
    job: ConnectorJob,
    buffers: ConnectorBuffers,
) -> int:
    """Add an END for each connector. Returns the number of all ends, even if they do not fit."""
    count = job.given_count
    for request in job.requests:
        if request["corner"] < 0:
            position = LanePosition(request["lane"], request["at"], job.is_start)
            corner_count = find_nearby_corners(layout, job.lookahead, position, job.nearby)
        else:
            position = NO_POSITION
            corner_count = 1
            job.nearby[0]["corner"] = request["corner"]
            job.nearby[0]["gap"] = 0.0
        written = write_connectors(layout, workspace, position, job.nearby[:corner_count], buffers)
        for connector in buffers.connectors[:written]:
            if count < len(job.ends):
                job.ends[count] = job.ends[request["end"]]
                _attach(job.ends[count], connector, lane_arcs, job.is_start)
            count += 1
    return count


@inline
def _attach(end: Any, connector: Any, lane_arcs: LaneArcs, is_start: bool) -> None:
    """Give an END its CONNECTOR, and the place at which that meets the graph."""
    parts = lane_arcs.parts
    index = lane_arcs.first_part[connector["lane"]]
    last = lane_arcs.first_part[connector["lane"] + 1] - 1
    while index < last and parts[index + 1]["start"] < connector["at"]:
        index += 1
    part = parts[index]
    arc = lane_arcs.arcs[part["arc"]]
    end["arc"] = part["arc"]
    end["offset"] = connector["at"] - part["start"]
    end["vertex"] = arc["head"] if is_start else arc["tail"]
    end["connector"] = connector["first"]
    end["connector_count"] = connector["count"]
