"""Lay the spurs of several END records in one call, and make an END of each spur."""

from typing import Any, NamedTuple

from basp_planner.arrays import Array, record
from basp_planner.graph.rounding.candidates import (
    NOWHERE,
    ConnectorBuffers,
    LanePosition,
    corners_near,
    write_connectors,
)
from basp_planner.graph.rounding.records import LaneLayout, RoundingWorkspace
from basp_planner.jit import inline, kernel

# Spurs are wanted for END number `end`, from `at` [m] along `lane`; or else all rungs of a `corner`.
ORDER = record(end="i8", lane="i8", at="f8", corner="i8")


class LaneParts(NamedTuple):
    """Where spurs can meet the graph: its PART records by lane, and its arcs."""

    parts: Array
    first_part: Array
    arcs: Array
    lookahead: float


class ConnectorJob(NamedTuple):
    """ORDER records, room for the NEAR records of one, and `ends`, of which the first are `given`."""

    orders: Array
    near: Array
    ends: Array
    given: int
    is_start: bool


@kernel
def write_connector_ends(
    layout: LaneLayout,
    scratch: RoundingWorkspace,
    joints: LaneParts,
    job: ConnectorJob,
    bench: ConnectorBuffers,
) -> int:
    """Write after the given ends a copy of its own for each spur, and return how many there are."""
    count = job.given
    for order in job.orders:
        if order["corner"] < 0:
            foothold = LanePosition(order["lane"], order["at"], -1 if job.is_start else 1)
            corners = corners_near(layout, joints.lookahead, foothold, job.near)
        else:
            foothold, corners = NOWHERE, 1
            job.near[0]["corner"], job.near[0]["gap"] = order["corner"], 0.0
        for index in range(write_connectors(layout, scratch, foothold, job.near[:corners], bench)):
            if count < len(job.ends):
                job.ends[count] = job.ends[order["end"]]
                _meet_graph(joints, bench.spurs[index], job.is_start, job.ends[count])
            count += 1
    return count


@inline
def _meet_graph(joints: LaneParts, spur: Any, is_start: bool, end: Any) -> None:
    """Write to an END where its spur meets the graph."""
    parts, number = joints.parts, joints.first_part[spur["lane"]]
    last = joints.first_part[spur["lane"] + 1] - 1
    while number < last and parts[number + 1]["start"] < spur["at"]:
        number += 1
    end["arc"], end["offset"] = parts[number]["arc"], spur["at"] - parts[number]["start"]
    end["spur"], end["spur_count"] = spur["first"], spur["count"]
    end["vertex"] = joints.arcs[end["arc"]]["head"] if is_start else joints.arcs[end["arc"]]["tail"]
