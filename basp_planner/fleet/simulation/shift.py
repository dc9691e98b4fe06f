"""Simulate a shift."""

import math
from collections import Counter, deque
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

from basp_planner.errors import RequestError
from basp_planner.fleet.arguments import checked_period, generator
from basp_planner.fleet.dispatch.dispatcher import TICK, Dispatcher, Outcome
from basp_planner.fleet.plant_model import PlantModel
from basp_planner.fleet.schedule.traffic.driving import drive
from basp_planner.fleet.simulation.ghost_time import ghost_time
from basp_planner.fleet.simulation.halts import RandomHalts
from basp_planner.fleet.simulation.waiting_times import WaitingTimes
from basp_planner.fleet.snapshot import Snapshot, snapshot
from basp_planner.model.scenario import Scenario
from basp_planner.planning.arguments import finite

_MOST_HALTS = 1.0  # [1/s]
_COUNTING = 5  # ticks between two looks at who waits
_PLACES = 10


class Usage(NamedTuple):
    """What one vehicle did."""

    tasks: int
    distance: float  # [m]
    working_time: float  # [s] with a task
    waiting_time: float  # [s] of that, standing for other vehicles


@dataclass(frozen=True)
class Shift:
    """How a shift went. `simulate_fleet` makes it. Times are in seconds."""

    end_time: float  # when the last task finished
    ghost_time: float  # the same, if vehicles passed through each other
    throughput: float  # finished tasks an hour, from when the first became known
    halts: int
    tasks: dict[str, Outcome]
    vehicles: dict[str, Usage]
    bottlenecks: dict[str, float]  # waiting time by the node nearest to its cause, the worst first


class _Sampler:
    """Passes on a snapshot at each multiple of the period."""

    def __init__(self, period: float, on_sample: Callable[[Snapshot], None] | None) -> None:
        self._period, self._on_sample, self._count = checked_period(period), on_sample, 0

    def cover(self, dispatcher: Dispatcher, now: float, end: float) -> None:
        """Pass on those before `end` [s], from the state at `now`."""
        schedule = dispatcher.schedule
        while self._on_sample and (t := self._count * self._period) < end - 1e-9:
            self._on_sample(snapshot(schedule, schedule.plans, now, t))
            self._count += 1

    def finish(self, dispatcher: Dispatcher, now: float) -> None:
        """Pass on the first from `now` on, when all is at rest."""
        self.cover(dispatcher, now, (self._count + 0.5) * self._period)


def simulate_fleet(
    scenario: Scenario,
    *,
    halts: float = 0.0,
    seed: int = 0,
    period: float = 0.1,
    on_sample: Callable[[Snapshot], None] | None = None,
    on_progress: Callable[[float], None] | None = None,
) -> Shift:
    """Assign and drive the tasks, until all have ended and the vehicles are parked.

    Each moving vehicle brakes and stands for 5 s, `halts` times a second. `on_sample` gets the
    fleet every `period` [s], and `on_progress` the share of tasks that have ended. Raises
    RequestError. A task that cannot be done has an `error`.
    """
    if not 0 <= finite(halts, "halts") <= _MOST_HALTS:
        raise RequestError(f"halts must be from 0 to {_MOST_HALTS:g} a second, not {halts:g}")
    sampler, planning, chance = (
        _Sampler(period, on_sample),
        generator(seed),
        generator(seed + 2**32),
    )
    plant, ended = PlantModel(scenario), dict[str, Outcome]()

    def on_end(task: str, outcome: Outcome) -> None:
        ended[task] = outcome
        if on_progress:
            on_progress(len(ended) / len(scenario.tasks))

    dispatcher = Dispatcher(plant, plant.start_vertices(), planning, on_end)
    halting, losses = RandomHalts(len(plant.ids), halts, chance), WaitingTimes(plant, dispatcher)
    coming, ticks = deque(sorted(scenario.tasks, key=lambda task: task.at)), 0
    while True:
        now = ticks * TICK
        while coming and coming[0].at <= now + 1e-9:
            dispatcher.submit(coming.popleft())
        dispatcher.step(now)
        if dispatcher.is_done:
            if not coming:
                break
            ticks = max(math.ceil(coming[0].at / TICK - 1e-8), ticks + 1)
            sampler.cover(dispatcher, now, ticks * TICK)
            continue
        plans = dispatcher.schedule.plans
        halting.apply(plans.progress, TICK)
        if ticks % _COUNTING == 0:
            losses.count(now, _COUNTING * TICK)
        sampler.cover(dispatcher, now, now + TICK)
        drive(plant.tracks.net, plans, now, TICK)
        ticks += 1
    sampler.finish(dispatcher, now)
    return _summary(
        plant, ended, losses, halting.count, dispatcher.schedule.plans.progress["odometer"].tolist()
    )


def _summary(
    plant: PlantModel,
    ended: dict[str, Outcome],
    losses: WaitingTimes,
    halts: int,
    distances: list[float],
) -> Shift:
    tasks = plant.scenario.tasks
    finished = sorted((t for t in tasks if not ended[t.id].error), key=lambda task: task.at)
    end = max((outcome.finished or 0.0 for outcome in ended.values()), default=0.0)
    span = end - finished[0].at if finished else 0.0
    counts = Counter(outcome.vehicle for outcome in ended.values())
    columns = (
        [counts[name] for name in plant.ids],
        distances,
        losses.working.tolist(),
        losses.waiting.tolist(),
    )
    return Shift(
        end,
        ghost_time(plant, finished),
        3600 * len(finished) / span if span > 0 else 0.0,
        halts,
        {task.id: ended[task.id] for task in tasks},
        dict(zip(plant.ids, map(Usage, *columns), strict=True)),
        dict(sorted(losses.places.items(), key=lambda place: -place[1])[:_PLACES]),
    )
