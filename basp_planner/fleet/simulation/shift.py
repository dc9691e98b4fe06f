"""Simulate a shift, tick by tick, and sum up how it went.

A shift is a scenario's tasks, from time 0 until all have ended and the vehicles are parked. In each
tick the dispatcher runs a round, what is due is released, and the vehicles drive.
"""

import math
from collections import Counter, deque
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

from basp_planner.errors import RequestError
from basp_planner.fleet.arguments import seeded_generator
from basp_planner.fleet.dispatch.state import TICK, DispatchState
from basp_planner.fleet.plant_model import PlantModel
from basp_planner.fleet.schedule.traffic.driving import drive
from basp_planner.fleet.schedule.traffic.release import release
from basp_planner.fleet.simulation.ghost_time import ghost_time
from basp_planner.fleet.simulation.halts import RandomHalts
from basp_planner.fleet.simulation.sampler import ShiftSampler
from basp_planner.fleet.simulation.shift_planner import Outcome, ShiftPlanner
from basp_planner.fleet.simulation.waiting_times import WaitingTimes
from basp_planner.fleet.snapshot import Snapshot
from basp_planner.model.scenario import Scenario
from basp_planner.planning.arguments import finite

_MOST_HALTS = 1.0  # [1/s]
_HALT_SEED_OFFSET = 2**32  # keeps the halts' random numbers apart from the planner's
_TICKS_PER_COUNT = 5  # between two looks at who waits
_MOST_BOTTLENECKS = 10
_ROUNDING = 1e-9  # [s]
_HOUR = 3600.0  # [s]


class Usage(NamedTuple):
    """What one vehicle did in a shift."""

    tasks: int  # that it finished
    distance: float  # [m]
    working_time: float  # [s] with a task
    waiting_time: float  # [s] of that, standing for other vehicles


@dataclass(frozen=True)
class Shift:
    """The result of `simulate_fleet`. Times are in seconds."""

    end_time: float  # when the last task finished
    ghost_time: float  # the same, if vehicles passed through each other
    throughput: float  # finished tasks an hour, from when the first became known
    halts: int  # how many there were
    tasks: dict[str, Outcome]  # by id
    vehicles: dict[str, Usage]  # by id
    bottlenecks: dict[str, float]  # waiting time by the node nearest to its cause, the worst first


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
    sampler = ShiftSampler(period, on_sample)
    planning_random = seeded_generator(seed)
    plant = PlantModel(scenario)
    outcomes: dict[str, Outcome] = {}

    def on_task_end(task_id: str, outcome: Outcome) -> None:
        outcomes[task_id] = outcome
        if on_progress:
            on_progress(len(outcomes) / len(scenario.tasks))

    planner = ShiftPlanner(plant, planning_random, on_task_end)
    random_halts = RandomHalts(len(plant.ids), halts, seeded_generator(seed + _HALT_SEED_OFFSET))
    waiting_times = WaitingTimes(planner.state)
    _run(planner, random_halts, waiting_times, sampler)
    return _summary(planner.state, outcomes, waiting_times, random_halts.count)


def _run(
    planner: ShiftPlanner, halts: RandomHalts, waiting_times: WaitingTimes, sampler: ShiftSampler
) -> None:
    plant = planner.state.plant
    schedule = planner.state.schedule
    future_tasks = deque(sorted(plant.scenario.tasks, key=lambda task: task.at))
    tick = 0
    while True:
        now = tick * TICK
        while future_tasks and future_tasks[0].at <= now + _ROUNDING:
            planner.submit(future_tasks.popleft())
        planner.plan(now)
        release(schedule.reservations, schedule.plans, now)
        if not planner.is_done:
            halts.apply(schedule.plans.progress, TICK)
            if tick % _TICKS_PER_COUNT == 0:
                waiting_times.count(_TICKS_PER_COUNT * TICK)
            sampler.sample_until(schedule, now, now + TICK)
            drive(plant.tracks.arrays, schedule.plans, now, TICK)
            tick += 1
        elif future_tasks:  # skip the idle time
            next_task_tick = math.ceil((future_tasks[0].at - _ROUNDING) / TICK)
            tick = max(next_task_tick, tick + 1)
            sampler.sample_until(schedule, now, tick * TICK)
        else:
            sampler.sample_last(schedule, now)
            return


def _summary(
    state: DispatchState, outcomes: dict[str, Outcome], waiting_times: WaitingTimes, halts: int
) -> Shift:
    tasks = state.plant.scenario.tasks
    finished = [task for task in tasks if not outcomes[task.id].error]
    finished.sort(key=lambda task: task.at)
    end_time = max((outcome.finished or 0.0 for outcome in outcomes.values()), default=0.0)
    duration = end_time - finished[0].at if finished else 0.0
    task_counts = Counter(outcome.vehicle for outcome in outcomes.values())
    usages = {
        vehicle_id: Usage(
            tasks=task_counts[vehicle_id],
            distance=float(state.schedule.plans.progress["odometer"][row]),
            working_time=float(waiting_times.working[row]),
            waiting_time=float(waiting_times.waiting[row]),
        )
        for row, vehicle_id in enumerate(state.plant.ids)
    }
    return Shift(
        end_time=end_time,
        ghost_time=ghost_time(state.task_times, finished),
        throughput=_HOUR * len(finished) / duration if duration > 0 else 0.0,
        halts=halts,
        tasks={task.id: outcomes[task.id] for task in tasks},
        vehicles=usages,
        bottlenecks=dict(Counter(waiting_times.by_node).most_common(_MOST_BOTTLENECKS)),
    )
