"""What a `FleetManager` needs from outside: workers, a real-time clock and a log.

Everything that could make two runs differ comes in through a `Runtime`. `background_runtime` is
for real vehicles, and `repeatable_runtime` is for simulated time.
"""

import logging
import time
from collections.abc import Callable
from concurrent.futures import Executor, Future, ThreadPoolExecutor
from dataclasses import dataclass
from typing import Any

from basp_planner.fleet.adapters.adapter import VehicleAdapter
from basp_planner.model.scenario import VehicleConfig

# Takes a level of `logging`, and one line.
Log = Callable[[int, str], None]

LOGGER = logging.getLogger("basp_planner.fleet")
_ESTIMATE_TIME_LIMIT = 0.5  # [s] for the search between two stops of a task


def _no_adapter(config: VehicleConfig) -> None:
    return None


@dataclass(frozen=True)
class Runtime:
    """The workers, the clock and the log of one fleet.

    planning: Runs the rounds of planning, one at a time.
    roadmap_loading: Prepares and checks a new roadmap.
    real_time: Reads a steady clock [s], for protocol time-outs. If None, the fleet's clock serves.
    unix_time: Reads the time [s] for the headers of MQTT messages. If None, that of the step serves.
    estimate_time_limit: The time [s] after which a task's duration is estimated roughly, or None.
    log: Is called from `step` and from the commands, never from a worker.
    own_adapter: Returns the adapter of a vehicle that the host connects itself, or else None.
    """

    planning: Executor
    roadmap_loading: Executor
    real_time: Callable[[], float] | None
    unix_time: Callable[[], float] | None
    estimate_time_limit: float | None
    log: Log = LOGGER.log
    own_adapter: Callable[[VehicleConfig], VehicleAdapter | None] = _no_adapter

    def close(self) -> None:
        """Let the workers end, and do not wait for them."""
        self.planning.shutdown(wait=False, cancel_futures=True)
        self.roadmap_loading.shutdown(wait=False, cancel_futures=True)


def background_runtime() -> Runtime:
    """Return a runtime that plans on threads of its own, so that planning delays no release."""
    return Runtime(
        planning=ThreadPoolExecutor(1, "fleet-planning"),
        roadmap_loading=ThreadPoolExecutor(1, "fleet-roadmap"),
        real_time=time.monotonic,
        unix_time=time.time,
        estimate_time_limit=_ESTIMATE_TIME_LIMIT,
    )


def repeatable_runtime() -> Runtime:
    """Return a runtime with no thread and no clock, with which a run repeats exactly."""
    return Runtime(
        _InlineExecutor(),
        _InlineExecutor(),
        real_time=None,
        unix_time=None,
        estimate_time_limit=None,
    )


class _InlineExecutor(Executor):
    """An executor that does its work at once, on the caller's thread."""

    def submit(self, function: Callable[..., Any], /, *args: Any, **kwargs: Any) -> Future[Any]:
        future: Future[Any] = Future()
        try:
            future.set_result(function(*args, **kwargs))
        except Exception as error:
            future.set_exception(error)
        return future
