"""Accept and cancel tasks. Their routes are worked out aside, and the answers keep their order."""

import math
from collections import deque
from collections.abc import Callable, Sequence
from concurrent.futures import Executor, Future
from contextlib import suppress
from dataclasses import replace

from basp_planner.errors import BaspError, RequestError, quoted
from basp_planner.fleet.execution.control_loop import ControlLoop
from basp_planner.fleet.tasks.forecast import Forecast, Legs
from basp_planner.fleet.tasks.record import TaskRecord
from basp_planner.model.action import Action
from basp_planner.model.scenario import Task, TaskStop

_LONGEST_ID, _MOST_ACTIONS = 200, 200
_AT_ONCE = 5  # tasks that one call accepts, as each waits for the disk

Answer = Callable[[TaskRecord | Exception], None]


def task_of(
    name: str, stops: Sequence[str], waits: Sequence[float], vehicle: str, kind: str
) -> Task:
    """Return the task in a request's fields, or raise RequestError."""
    if not (name.strip() and name.isprintable() and len(name) <= _LONGEST_ID):
        raise RequestError(
            f"id must be 1 to {_LONGEST_ID} printable characters, not {quoted(name)}"
        )
    if len(waits) not in (0, len(stops)):
        raise RequestError(
            f"there are {len(stops)} stops and {len(waits)} waits; give one for each, or none"
        )
    if not all(map(math.isfinite, waits)):
        raise RequestError("waits holds a value that is not finite", "NOT_FINITE")
    calls = tuple(map(TaskStop, stops, list(waits) or [0.0] * len(stops)))
    return Task(name, calls, vehicle=vehicle or None, type=kind or None)


def with_actions(task: Task, actions: Sequence[Action], places: Sequence[int]) -> Task:
    """Return a task with each action at the stop in its place, or raise RequestError."""
    if len(actions) > _MOST_ACTIONS:
        raise RequestError(f"there are {len(actions)} actions, and the limit is {_MOST_ACTIONS}")
    if len(places) != len(actions) or max(places, default=-1) >= len(task.stops):
        raise RequestError(
            "action_stops needs for each action the place of one of the stops, from 0"
        )
    if faults := [fault for action in actions if (fault := action.fault())]:
        raise RequestError(f"task {task.id!r} has {faults[0]}")
    pairs = list(zip(places, actions, strict=True))
    stops = (
        replace(call, actions=tuple(action for place, action in pairs if place == index))
        for index, call in enumerate(task.stops)
    )
    return replace(task, stops=tuple(stops))


class TaskService:
    """Call `tick` regularly, from the control's thread."""

    def __init__(self, control: ControlLoop, aside: Executor) -> None:
        self._control, self._aside = control, aside
        self._pending: deque[tuple[Task, Future[float], Answer]] = deque()

    def submit(self, task: Task, answer: Answer) -> None:
        """Pass a task's entry to `answer` once it is on disk, or else the error."""
        control = self._control
        try:
            if known := self._admit(task):
                answer(known)
                return
        except BaspError as error:
            answer(error)
            return
        proposal, entries = control.board.proposal, control.ledger.open.values()
        others = {visit.task for visit in proposal.visits.values()} | proposal.held_up.keys()
        earlier = [e.task for e in entries if e.task.id not in others and not e.done]
        legs = control.layout.planner.legs
        quote = self._aside.submit(_quote, legs, proposal.forecast, earlier, task, control.now)
        self._pending.append((task, quote, answer))

    def _admit(self, task: Task) -> TaskRecord | None:
        scenario = self._control.layout.planner.plant.scenario
        if not (known := self._control.ledger.admit(task)):
            scenario.check_task(task, {member.id: member for member in scenario.vehicles})
        return known

    def tick(self) -> None:
        """Accept the tasks whose routes are known."""
        control = self._control
        for _ in range(_AT_ONCE):
            if not (self._pending and self._pending[0][1].done()):
                return
            task, quote, answer = self._pending.popleft()
            try:
                finish = control.stamp_of(quote.result())
                outcome: TaskRecord | Exception = self._admit(task) or control.ledger.put(
                    TaskRecord(task, finish)
                )
            except Exception as error:  # the caller gets it
                outcome = error
            control.wake()
            answer(outcome)

    def cancel(self, name: str) -> TaskRecord:
        """End an open task. Raises BaspError."""
        self._control.wake()
        return self._control.ledger.cancel(name, self._control.stamp)


def _quote(legs: Legs, forecast: Forecast, earlier: list[Task], task: Task, now: float) -> float:
    legs.check(task)
    for other in earlier:
        with suppress(RequestError):  # its stops may be of another roadmap
            forecast.add(other, now)
    return forecast.add(task, now)
