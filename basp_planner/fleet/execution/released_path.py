"""What has been released to one attached vehicle, and how far the vehicle has got with it."""

import math
from collections import deque
from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

from basp_planner.fleet.adapters.adapter import MovementCommand
from basp_planner.fleet.areas import Area, SweptFootprint
from basp_planner.fleet.tasks.record import StopId
from basp_planner.model.pose import Pose
from basp_planner.model.roadmap import Edge, Node

_SAME_POINT = 1e-9  # [m]


class ReleasedItem(NamedTuple):
    """One item of a plan, in the form in which it is released: a move, a turn, a wait or a rest."""

    footprint: SweptFootprint
    points: tuple[complex, ...]  # x + iy [m], evenly spaced from its start to its end
    command: MovementCommand | None = None  # None if the vehicle has nothing to do in it
    edge: Edge | None = None  # the roadmap's edge that it is a part of
    enters_edge: bool = False  # whether it is the first part of that edge
    node: Node | None = None  # the roadmap's node that it ends on, or passes in a rounded corner
    requires_standstill: bool = False
    dwell: float = 0.0  # [s] for which the vehicle waits in it
    task_stop: StopId | None = None  # the stop of a task that the vehicle serves in it
    has_blocking_action: bool = False  # its command ends with an action that stops the vehicle

    @property
    def ends_release(self) -> bool:
        """Whether nothing beyond it may be released until its actions and its wait are over."""
        return self.has_blocking_action or self.dwell > 0 or self.task_stop is not None

    def leaves_at_rest(self, was_at_rest: bool) -> bool:
        """Whether the vehicle must be at rest after it."""
        return self.requires_standstill or (was_at_rest and not self.command)


class _NearestPoint(NamedTuple):
    """The point of an item's path that is nearest to the vehicle."""

    distance: float  # [m]
    share: float  # of the path that lies before it, from 0 to 1


class ReleasedPath:
    """The items that a vehicle may drive, from the one that it is in. It begins with a rest.

    items: The first is the one that the vehicle is in. Those that it has left are dropped.
    current_item: The number of that first item, counted from the start of the route.
    share: How much of that item lies behind the vehicle, from 0 to 1.
    is_current_finished: Whether that item's command, and then its wait, are over.
    command_count: How many commands have been released since the start of the route.
    must_stand: Whether the vehicle must be at rest before the next command.
    """

    def __init__(self, start: SweptFootprint, now: float) -> None:
        here = complex(start.end.x, start.end.y)
        self.items = deque([ReleasedItem(start, (here,), requires_standstill=True)])
        self.current_item = 0
        self.share = 0.0
        self.is_current_finished = True
        self.command_count = 0
        self.must_stand = True
        self._is_current_driven = True  # its command is over, though its wait may not be
        self._current_since = now  # [s] when it entered the item, or began the item's wait
        self._dropped_commands = 0

    @property
    def released_items(self) -> int:
        """How many items have been released since the start of the route."""
        return self.current_item + len(self.items)

    @property
    def area(self) -> Area:
        """The area that is allocated to the vehicle."""
        return tuple(item.footprint for item in self.items)

    @property
    def is_at_end(self) -> bool:
        """Whether the vehicle has done all that is released."""
        return self.is_current_finished and len(self.items) == 1

    @property
    def is_waiting(self) -> bool:
        """Whether the current item's wait is running."""
        return self._is_current_driven and not self.is_current_finished

    @property
    def can_be_extended(self) -> bool:
        """Whether more may be released, as no released action or wait is still to end."""
        return self.is_at_end or not self.items[-1].ends_release

    @property
    def length(self) -> float:
        """How far [m] the vehicle may still drive."""
        lengths = [
            float(item.command.move["length"]) if item.command else 0.0 for item in self.items
        ]
        return sum(lengths) - self.share * lengths[0]

    @property
    def edges(self) -> set[str]:
        """The ids of the edges of which the vehicle may still drive any part."""
        items = list(self.items)
        if self.is_current_finished:
            del items[0]
        return {item.edge.id for item in items if item.command and item.edge}

    @property
    def speed_limit(self) -> float:
        """The lowest speed limit [m/s] on anything that the vehicle may still drive."""
        commands = (item.command for item in self.items if item.command)
        least_w = min((c.pieces["w_max"].min(initial=math.inf) for c in commands), default=math.inf)
        return math.sqrt(least_w)

    def elapsed(self, now: float) -> float:
        """Return how much [s] of the current item's turn or wait has passed; infinity for all."""
        if self.is_current_finished:
            return math.inf
        if self.items[0].ends_release and not self._is_current_driven:
            return 0.0  # the wait begins after the command
        return now - self._current_since

    def open_blocking_action(self, pose: Pose, tolerance: float) -> str:
        """Return the type of a roadmap's blocking action that has been reached and not finished, or ""."""
        last = self.items[-1]
        if not (last.has_blocking_action and last.command):
            return ""
        is_reached = abs(complex(pose.x, pose.y) - last.points[-1]) <= tolerance
        is_finished = self._is_current_driven and len(self.items) == 1
        return last.command.actions[0].type if is_reached and not is_finished else ""

    def extend(self, items: Sequence[ReleasedItem]) -> None:
        """Add items that have been released."""
        for item in items:
            self.items.append(item)
            if item.command:
                self.command_count += 1
            self.must_stand = item.leaves_at_rest(self.must_stand)

    def end_wait(self) -> None:
        """End the wait that is running."""
        self.is_current_finished = True

    def advance(self, completed: int, pose: Pose, tolerance: float, now: float) -> float:
        """Drop the items that the vehicle has left, which frees their area.

        An item counts as left only if the vehicle has `completed` its command, and its pose lies
        within `tolerance` [m] of a later item. Returns the distance [m] from the pose to the whole
        path if that exceeds the tolerance, and else 0.
        """
        position = complex(pose.x, pose.y)
        nearest = [_nearest_point(item.points, position) for item in self.items]
        deviation = min(point.distance for point in nearest)
        if deviation > tolerance:
            return deviation

        reached = self._furthest_reached(completed, nearest, tolerance)
        for _ in range(reached):
            self._drop_current(now)
        self.share = nearest[reached].share

        current = self.items[0]
        is_command_over = (
            completed > self._dropped_commands and abs(position - current.points[-1]) <= tolerance
        )
        if not self._is_current_driven and (is_command_over or not current.command):
            self._is_current_driven = True
            self._current_since = now
            self.is_current_finished = not current.ends_release
        if self._is_current_driven:
            self.share = 1.0
        return 0.0

    def _furthest_reached(
        self, completed: int, nearest: list[_NearestPoint], tolerance: float
    ) -> int:
        """Return the index of the last item that both the command count and the pose allow."""
        reached = 0
        commands_before = self._dropped_commands
        for index, item in enumerate(self.items):
            if commands_before > completed:
                break
            if nearest[index].distance <= tolerance:
                reached = index
            if item.command:
                commands_before += 1
        return reached

    def _drop_current(self, now: float) -> None:
        if self.items.popleft().command:
            self._dropped_commands += 1
        self.current_item += 1
        self._current_since = now
        self._is_current_driven = False
        self.is_current_finished = False


def _nearest_point(points: tuple[complex, ...], position: complex) -> _NearestPoint:
    """Project a position onto the polyline through evenly spaced points."""
    nearest = _NearestPoint(abs(position - points[0]), 0.0)
    for index, (start, end) in enumerate(pairwise(points)):
        chord = end - start
        if abs(chord) <= _SAME_POINT:
            continue
        along = min(max(((position - start) / chord).real, 0.0), 1.0)
        distance = abs(start + along * chord - position)
        nearest = min(nearest, _NearestPoint(distance, (index + along) / (len(points) - 1)))
    return nearest
