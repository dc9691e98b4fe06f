"""Turns the items of a proposal's plans, which are records in arrays, into `ReleasedItem`s.

A PLAN_ITEM names a move of the track network, or is a rest on a vertex. This module looks up its
footprint, its edge and its actions, and makes the command that the vehicle gets.
"""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from basp_planner.arrays import Array, table
from basp_planner.fleet.adapters.adapter import MovementCommand
from basp_planner.fleet.areas import SweptFootprint
from basp_planner.fleet.dispatch.exchange import Proposal
from basp_planner.fleet.execution.released_path import ReleasedItem
from basp_planner.fleet.schedule.geometry.records import MOVE
from basp_planner.geometry.segments import advance, offsets_of
from basp_planner.graph.tables import PASS, STOP
from basp_planner.model.pose import Pose
from basp_planner.model.roadmap import Node, Roadmap

_CHORD_LENGTH = 0.2  # [m] between the points that stand for a curved move


class PlanItemReader:
    """Reads the plan items of any proposal that was made on one roadmap."""

    def __init__(self, roadmap: Roadmap) -> None:
        self._roadmap = roadmap
        self._nodes = list(roadmap.nodes.values())  # by their numbers in the track network
        self._edges = list(roadmap.edges.values())

    def footprint(self, proposal: Proposal, item: Any) -> SweptFootprint:
        """Return the area that a vehicle sweeps in a PLAN_ITEM."""
        tracks = proposal.tracks
        is_rest = item["move"] < 0
        place = tracks.vertices[item["vertex"]] if is_rest else tracks.arcs[item["move"]]
        levels = frozenset(proposal.level_names[place[key]] for key in ("level", "other_level"))
        end = _pose_of(proposal, item["vertex"])
        return SweptFootprint(proposal.polygons[item["zone"]], levels, end)

    def first_of(
        self, proposal: Proposal, items: Array, from_rest: bool, speed_limits: Mapping[str, float]
    ) -> ReleasedItem:
        """Return the first of the `items` that are left of a plan.

        `speed_limits` [m/s] by edge id apply at once, even if the plan is older than they are.
        """
        item = items[0]
        footprint = self.footprint(proposal, item)
        if item["move"] < 0:
            return self._rest(proposal, item, footprint)

        move = proposal.tracks.arcs[item["move"]].copy()
        command = self._command(proposal, move, from_rest)
        if command.edge and (limit := speed_limits.get(command.edge.id)):
            command.pieces["w_max"] = np.minimum(command.pieces["w_max"], limit**2)
        on_the_spot = ReleasedItem(
            footprint,
            (_point_of(footprint.end),),
            edge=command.edge,
            enters_edge=bool(move["enters"]),
            node=command.on_node or self._node(move["node"]),
        )

        if move["kind"] >= PASS and move["angle"]:  # a turn
            return on_the_spot._replace(command=command, requires_standstill=True)
        if move["kind"] >= PASS:  # a junction, with or without a stop and a wait
            must_stop = bool(move["kind"] >= STOP)
            return on_the_spot._replace(requires_standstill=must_stop, dwell=float(move["wait"]))

        if command.actions and _ends_at_a_task_stop(proposal, items):
            command = command._replace(actions=())  # they are sent with the stop's own
        is_blocking = any(action.blocking != "NONE" for action in command.actions)
        return on_the_spot._replace(
            points=_points_along(command),
            command=command,
            has_blocking_action=bool(is_blocking and item["may_stop"]),
        )

    def _rest(self, proposal: Proposal, item: Any, footprint: SweptFootprint) -> ReleasedItem:
        """Return a rest. At a task's stop, it has a command that can carry the actions."""
        vertex = item["vertex"]
        node = proposal.tracks.vertices["node"][vertex]
        rest = ReleasedItem(
            footprint,
            (_point_of(footprint.end),),
            node=self._node(node),
            dwell=float(item["dwell"]),
        )
        task_stop = proposal.stops.get(int(item["stop_number"]))
        if task_stop is None:
            return rest
        no_move = table(MOVE, 1, tail=vertex, head=vertex, edge=-1, node=node, kind=STOP)[0]
        return rest._replace(
            command=self._command(proposal, no_move, from_rest=True),
            requires_standstill=True,
            task_stop=task_stop,
        )

    def _command(self, proposal: Proposal, move: Any, from_rest: bool) -> MovementCommand:
        tracks = proposal.tracks
        edge = self._edges[move["edge"]] if move["edge"] >= 0 else None
        # A rounded corner finishes its edge, and has that node's actions, but passes beside it.
        finished_node = self._node(move["node"])
        reached_node = self._node(tracks.vertices["node"][move["head"]])
        nearby_node = reached_node or finished_node or (edge and self._roadmap.nodes[edge.source])
        return MovementCommand(
            move=move,
            pieces=tracks.pieces[move["first"] : move["first"] + move["count"]].copy(),
            shapes=tracks.shapes[move["first_shape"] :][: move["shape_count"]].copy(),
            start=_pose_of(proposal, move["tail"]),
            end=_pose_of(proposal, move["head"]),
            from_rest=from_rest,
            edge=edge,
            on_node=reached_node,
            map_id=nearby_node.map_id if nearby_node else "",
            actions=finished_node.actions if finished_node else (),
        )

    def _node(self, number: int) -> Node | None:
        return self._nodes[number] if number >= 0 else None


def _pose_of(proposal: Proposal, vertex: int) -> Pose:
    row = proposal.tracks.vertices[vertex]
    level = proposal.level_names[row["level"]]
    return Pose(float(row["x"]), float(row["y"]), float(row["yaw"]), level)


def _point_of(pose: Pose) -> complex:
    return complex(pose.x, pose.y)


def _ends_at_a_task_stop(proposal: Proposal, items: Array) -> bool:
    """Whether, after the first of these items, a task's stop comes before any further driving."""
    for item in items[1:]:
        if item["stop_number"] >= 0:
            return True
        if item["move"] >= 0 and proposal.tracks.arcs["edge"][item["move"]] >= 0:
            return False
    return False


def _points_along(command: MovementCommand) -> tuple[complex, ...]:
    """Return evenly spaced points along a command's path, with both its ends."""
    start = _point_of(command.start)
    end = _point_of(command.end)
    shapes = command.shapes
    is_straight = len(shapes) == 1 and not (shapes["curvature"][0] or shapes["sharpness"][0])
    if is_straight:
        return start, end
    shape_starts = offsets_of(shapes)
    length = shape_starts[-1]
    distances = np.linspace(0, length, math.ceil(length / _CHORD_LENGTH) + 1)[1:-1]
    shape_index = np.searchsorted(shape_starts, distances, side="right") - 1
    x, y, _ = advance(shapes[shape_index], distances - shape_starts[shape_index])
    return (start, *(x + 1j * y).tolist(), end)
