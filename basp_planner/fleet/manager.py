"""`FleetManager`, a live fleet: commands go in, and a status comes out.

It puts the fleet together from its parts, and is the only way to them. `execution/control_loop.py`
has what one step does. docs/architecture.md says which thread owns what.
"""

import os
import threading
from collections.abc import Iterable, Iterator, Mapping
from contextlib import ExitStack, contextmanager
from numbers import Integral
from pathlib import Path
from typing import Any

from basp_planner.errors import RequestError, listing, quoted
from basp_planner.fleet.adapters.connections import Publish, VehicleConnections
from basp_planner.fleet.clock import FleetClock
from basp_planner.fleet.execution.control_loop import ControlLoop
from basp_planner.fleet.execution.controller import VehicleController
from basp_planner.fleet.execution.joining import checked_newcomer
from basp_planner.fleet.execution.registry import VehicleRegistry
from basp_planner.fleet.execution.warm_up import warm_up
from basp_planner.fleet.runtime import Runtime, background_runtime, repeatable_runtime
from basp_planner.fleet.settings import settings_from_keywords
from basp_planner.fleet.status.fault_log import FaultLog
from basp_planner.fleet.status.monitor import StatusReader
from basp_planner.fleet.status.records import FleetStatus
from basp_planner.fleet.status.waits import WaitTracker
from basp_planner.fleet.store.task_store import TaskStore
from basp_planner.fleet.tasks.record import TaskRecord
from basp_planner.fleet.tasks.submission import FinishPromises, SubmissionContext, checked_task
from basp_planner.model.scenario import Scenario, Task
from basp_planner.planner_state.restrictions import RestrictionChange
from basp_planner.planning.arguments import finite

_TIME_TO_CONNECT = 2.0  # [s] after which a broker that cannot be reached is logged
_LATEST_TIME = 1e11  # [s] The year 5138. Anything later is in milliseconds.


class FleetManager:
    """A live fleet of VDA 5050 vehicles. It takes tasks, plans them, and releases the routes.

    `store` is the file that keeps the tasks, and all else that must outlast a restart. The
    keywords are the fleet's and the broker's settings, named as `fleet_node`'s parameters are.
    Call `step` about 20 times a second.

    With `publish(topic, payload)`, the caller carries the MQTT messages, and passes those that
    arrive to `receive`. The fleet then opens no socket, starts no thread and reads no clock, so a
    run repeats exactly. Without it, the fleet connects to its broker and plans in the background.

    Any thread may call any method. A command is on disk when it returns. One that is refused
    raises a `BaspError`, and changes nothing.
    """

    def __init__(
        self,
        scenario: Scenario,
        store: str | os.PathLike[str],
        *,
        publish: Publish | None = None,
        **settings: Any,
    ) -> None:
        if not isinstance(scenario, Scenario):
            raise RequestError("FleetManager takes a scenario, from load_scenario")
        if not isinstance(store, str | os.PathLike):
            raise RequestError(f"store must be the name of a file, not {quoted(store)}")
        if publish is not None and not callable(publish):
            raise RequestError("publish must be a function that takes a topic and a payload")
        all_settings = settings_from_keywords(settings)
        self._lock = threading.RLock()  # guards all the fleet's state
        self._task_commands = threading.RLock()  # keeps them in order; taken before `_lock`
        self._is_closed = False
        self._promises = FinishPromises()
        self._clock = clock = FleetClock()

        with ExitStack() as resources:
            runtime = self._make_runtime(is_repeatable=publish is not None)
            resources.callback(runtime.close)
            task_store = TaskStore(Path(store).expanduser())
            resources.callback(task_store.close)
            id_seed = None if publish is None else f"run {task_store.count_up('runs')}"
            self._connections = VehicleConnections(
                scenario, all_settings, runtime, clock, publish, id_seed
            )
            resources.callback(self._connections.close)

            self._connections.check_topics(scenario.vehicles)
            patience = all_settings.fleet.patience
            vehicles = VehicleRegistry(
                scenario, task_store, self._connections.connect, patience, runtime.log
            )
            if publish is None:
                warm_up()
            with _naming_unlisted(vehicles):
                self._connections.check_topics(vehicles.configs)
                self._loop = ControlLoop(
                    scenario, all_settings.fleet, task_store, vehicles, clock, runtime
                )
            self._resources = resources.pop_all()

        self._waits = WaitTracker(self._loop)
        self._store_log = FaultLog(
            runtime.log,
            consequence="nothing is released or accepted until it can be",
            recovery="the task store can be written again",
        )
        self._broker_log = FaultLog(
            runtime.log,
            consequence="VDA 5050 vehicles stop at the end of their releases",
            recovery="the broker can be reached again",
            delay=_TIME_TO_CONNECT,
        )

    def _make_runtime(self, is_repeatable: bool) -> Runtime:
        return repeatable_runtime() if is_repeatable else background_runtime()

    @contextmanager
    def _locked(self) -> Iterator[ControlLoop]:
        with self._lock:
            if self._is_closed:
                raise RequestError("this FleetManager has been closed")
            yield self._loop

    # Time and messages.

    def receive(self, topic: str, payload: bytes | str) -> None:
        """Take an MQTT message that has arrived. The next `step` reads it."""
        if not isinstance(payload, bytes | bytearray | memoryview | str):
            raise RequestError(f"payload must be bytes or text, not {quoted(payload)}")
        self._connections.receive(_name(topic, "topic"), payload)

    def step(self, now: float) -> None:
        """Read the vehicles' messages, and release what is due. `now` is Unix time [s], true or simulated."""
        now = finite(now, "now")
        if not 0 <= now <= _LATEST_TIME:
            raise RequestError(f"now must be Unix time in seconds, not {now:g}")
        self._step(reading=now, stamp=now)

    def _step(self, reading: float | None, stamp: float) -> None:
        with self._locked() as loop:
            self._clock.advance(reading, stamp)
            loop.step()
            self._waits.update_if_due()
            self._store_log.observe(loop.store.fault, self._clock.now)
            self._broker_log.observe(self._connections.fault, self._clock.now)

    # Tasks.

    def submit(self, task: Mapping[str, Any] | Task) -> dict[str, Any]:
        """Accept a task, given as a scenario writes it, and return its status.

        The same task again changes nothing, and tells how it stands.
        """
        task = checked_task(task)
        with self._task_commands:
            with self._locked() as loop:
                if known := loop.pool.earlier_submission(task):
                    return self._task_status(known)
                loop.pool.check_room()
                context = _submission_context(loop)

            # These search for routes. The fleet steps on meanwhile.
            context.check(task)
            finish = self._promises.finish_of(task, context)

            with self._locked() as loop:
                record = loop.pool.put(TaskRecord(task, promised=self._clock.to_stamp(finish)))
                loop.planning.wake()
                return self._task_status(record)

    def cancel(self, id: str) -> dict[str, Any]:
        """End an open task, and return its status. Its vehicle still drives what is released to it."""
        with self._task_commands, self._locked() as loop:
            task_id = _name(id, "id")
            was_open = task_id in loop.pool.open
            record = loop.pool.cancel(task_id, self._clock.stamp)
            if was_open and (vehicle := loop.vehicles.get(record.vehicle)):
                vehicle.abort_action()
            loop.planning.wake()
            return self._task_status(record)

    def _task_status(self, record: TaskRecord) -> dict[str, Any]:
        return StatusReader(self._loop, self._waits).task(record).as_data()

    # Edges.

    def restrict(
        self,
        *,
        close: Iterable[str] = (),
        reopen: Iterable[str] = (),
        slow: Iterable[str] = (),
        max_speed: float | None = None,
        reopen_all: bool = False,
    ) -> dict[str, Any]:
        """Close edges, slow them to `max_speed` [m/s], or reopen them. Reopening comes first.

        Returns all that is now `closed` and `slowed`. The `message` names the vehicles to which a
        closed edge has been released already.
        """
        change = RestrictionChange(
            reopen_all=_flag(reopen_all, "reopen_all"),
            reopen=_names(reopen, "reopen"),
            close=_names(close, "close"),
            slow=_names(slow, "slow"),
            max_speed=0.0 if max_speed is None else max_speed,
        )
        with self._locked() as loop:
            loop.restrictions.change(change)
            loop.planning.wake()
            active = loop.restrictions.active
            too_late = [v.id for v in loop.vehicles if v.path and v.path.edges & active.closed]
        message = ""
        if too_late:
            message = (
                f"a closed edge is released already to {listing(too_late)}, which may finish it"
            )
        return {"closed": sorted(active.closed), "slowed": dict(active.slowed), "message": message}

    # Vehicles.

    def set_in_service(
        self, vehicle: str, in_service: bool, removed: bool = False
    ) -> dict[str, Any]:
        """Take a vehicle out of service, or put it back. `removed` says that it is off the floor.

        Returns a `message` with whatever the operator should know.
        """
        in_service = _flag(in_service, "in_service")
        removed = _flag(removed, "removed")
        with self._locked() as loop:
            controller = loop.vehicles.set_in_service(
                _name(vehicle, "vehicle"), in_service, removed
            )
            loop.planning.wake()
            return {"message": _service_notes(controller, loop)}

    def add_vehicle(self, vehicle: Mapping[str, Any]) -> None:
        """Let a vehicle, given as a scenario writes it, join while the others drive."""
        with self._locked() as loop:
            scenario = loop.roadmap_state.in_use.scenario
            config = checked_newcomer(vehicle, scenario, loop.vehicles.configs)
            self._connections.check_topics([*loop.vehicles.configs, config])
            loop.vehicles.join(config, scenario.roadmap)
            loop.planning.wake()

    def remove_vehicle(self, vehicle: str) -> None:
        """Drop a vehicle that is off the floor for good. It must be out of service, and switched off."""
        with self._locked() as loop:
            if fault := self._connections.fault:
                raise RequestError(f"no vehicle can leave while none can be heard: {fault}")
            loop.vehicles.leave(_name(vehicle, "vehicle"), self._clock.now)
            loop.planning.wake()

    # The status, and the end.

    def status(self) -> dict[str, Any]:
        """Return `vehicles`, `tasks`, `ended`, `roadmap_error` and `faults`, as data that JSON can hold."""
        return self._status().as_data()

    def _status(self) -> FleetStatus:
        with self._locked() as loop:
            faults = tuple(filter(None, (loop.store.fault, self._connections.fault)))
            return StatusReader(loop, self._waits).fleet(faults)

    def close(self) -> None:
        """Let go of the store and the broker. Each vehicle drives to the end of its release."""
        with self._lock:
            self._is_closed = True
            self._resources.close()

    def __enter__(self) -> "FleetManager":
        return self

    def __exit__(self, *_: object) -> None:
        self.close()


@contextmanager
def _naming_unlisted(vehicles: VehicleRegistry) -> Iterator[None]:
    """Add to a refusal that some vehicles come from the store, which no file of the user's shows."""
    try:
        yield
    except RequestError as error:
        if not vehicles.unlisted_ids:
            raise
        raise RequestError(
            f"{error}. Beside the scenario's vehicles, the task store has {listing(vehicles.unlisted_ids)}, "
            "which joined; to describe one anew, list it in the scenario",
            error.code,
        ) from None


def _submission_context(loop: ControlLoop) -> SubmissionContext:
    proposal = loop.schedule.proposal
    considered = {stop.task for stop in proposal.stops.values()} | proposal.blocked_tasks.keys()
    unplanned = (
        record.task
        for task_id, record in loop.pool.open.items()
        if task_id not in considered and not record.done
    )
    return SubmissionContext(
        now=loop.clock.now,
        scenario=loop.roadmap_state.in_use.scenario,
        vehicles=loop.vehicles.configs,
        task_times=loop.roadmap_state.in_use.task_times,
        forecast=proposal.forecast,
        unplanned=tuple(unplanned),
    )


def _service_notes(vehicle: VehicleController, loop: ControlLoop) -> str:
    """Return what an operator who has just taken a vehicle out should know."""
    if not vehicle.out_of_service:
        return ""
    notes = []
    if vehicle.out_of_service.is_removed and vehicle.report.pose:
        notes.append("it still reports a position, and is an obstacle there")
    if begun := loop.pool.begun_by(vehicle.id):
        notes.append(f"it has begun task {listing(begun)}, which waits for it unless cancelled")
    return "; ".join(notes)


def _name(value: object, argument: str) -> str:
    """Return an id. A whole number counts as its digits, as it does in a file."""
    if isinstance(value, Integral) and not isinstance(value, bool):
        return str(value)
    if not isinstance(value, str) or value != value.encode(errors="replace").decode():
        raise RequestError(f"{argument} must be text, not {quoted(value)}")
    return value


def _names(values: object, argument: str) -> list[str]:
    """Return the ids in a list. One id alone will do as well."""
    if isinstance(values, str):
        return [values]
    if isinstance(values, Mapping) or not isinstance(values, Iterable):
        raise RequestError(f"{argument} must be a list of edge ids, not {quoted(values)}")
    return [_name(value, f"each id in {argument}") for value in values]


def _flag(value: object, argument: str) -> bool:
    if value not in (True, False):
        raise RequestError(f"{argument} must be True or False, not {quoted(value)}")
    return bool(value)
