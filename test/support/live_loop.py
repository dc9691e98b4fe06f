"""A live fleet with followers and scripted vehicles, stepped by hand in simulated time."""

import itertools
import logging
from collections import deque
from concurrent.futures import Executor, Future
from types import SimpleNamespace

from basp_planner.driving.follower import Follower as FollowerLogic
from basp_planner.driving.kinematics import Odometry
from basp_planner.driving.release_follower import ReleaseFollower
from basp_planner.driving.settings import FollowerSettings
from basp_planner.driving.simulator import Simulator, SimulatorSettings
from basp_planner.fleet.adapters.follower import FollowerAdapter
from basp_planner.fleet.adapters.vda5050 import connect_vda5050
from basp_planner.fleet.hosting import HostedFleetManager
from basp_planner.fleet.runtime import Runtime
from basp_planner.model.drive import StopReason
from basp_planner.vda5050.settings import ContactSettings
from support.fleet_checker import assert_apart
from support.scripted_vehicle import ScriptedVehicle, Wire

DT = 0.05


class Slow(Executor):
    """Does its work at once, and has the result `delay` seconds later."""

    def __init__(self, loop, delay):
        self._loop, self.delay, self._results = loop, delay, deque()

    def submit(self, function, *arguments):
        future = Future()
        try:
            settle, value = future.set_result, function(*arguments)
        except Exception as error:
            settle, value = future.set_exception, error
        self._results.append((self._loop.now + self.delay, settle, value))
        return future

    def step(self):
        while self._results and self._results[0][0] <= self._loop.now:
            _, settle, value = self._results.popleft()
            settle(value)


class Follower:
    """The follower's logic on a simulated base. While `is_cut_off`, no message passes."""

    def __init__(self, vehicle, x, y, yaw, seed):
        self.vehicle, self.is_cut_off, self._inbox, self.adapter = vehicle, False, [], None
        self.simulator = Simulator(Odometry(0.0, x, y, yaw), SimulatorSettings(seed=seed))
        self.restart()

    def restart(self):
        self.driver = FollowerLogic(self.vehicle, FollowerSettings(), None, None)
        self.drive = ReleaseFollower(self.driver)

    def connect(self, loop, config):
        self.adapter = FollowerAdapter(self.vehicle, self._inbox.append, "vehicle_report", 1.0)
        return self.adapter

    def stop(self):
        self.drive.hold()
        self.driver.stop(StopReason("CANCELLED", "stop was called"))

    def step(self):
        self.driver.base.odometry = measured = self.simulator.step(DT)
        for release in [] if self.is_cut_off else self._inbox:
            self.drive.take(release)
        self._inbox.clear()
        if (command := self.driver.tick(measured.stamp)) is not None:
            self.simulator.command(command)
        if not self.is_cut_off:
            self.adapter.receive(self.drive.report(measured.stamp))

    @property
    def pose(self):
        return self.simulator.truth[1:4]

    @property
    def is_moving(self):
        return abs(self.simulator.truth.speed) > 1e-3


class Agv(ScriptedVehicle):
    """A scripted vehicle that also takes the yaws of its nodes."""

    def __init__(self, vehicle, x, y, yaw, version):
        super().__init__(Wire(), version, x, y, yaw)
        self.vehicle = vehicle

    def connect(self, loop, config):
        for name in ("state", "connection", "factsheet"):
            self.wire.subscribe(name).clear()

        def warn(warning):
            loop.warnings.append(warning.removeprefix(f"{config.id!r}: "))

        clocks = (lambda: loop.now), (lambda: 1000 + loop.now)
        contact = ContactSettings()
        return connect_vda5050(config, self.vehicle, self.wire, contact, "map", warn, *clocks, None)

    def _pass(self, node):
        super()._pass(node)
        self.theta = node["nodePosition"].get("theta", self.theta)

    def step(self):
        super().step(DT)

    @property
    def pose(self):
        return self.place.real, self.place.imag, self.theta

    @property
    def is_moving(self):
        return self.driving


class Loop:
    """Each vehicle with a `vda5050` key is a scripted one. Planning takes `delay` seconds.

    `log` has every line of the fleet's log, and `lines` its warnings and errors.
    """

    def __init__(self, scenario, folder, delay=0.1, **settings):
        self.scenario, self._file, self._settings = scenario, folder / "fleet.sqlite3", settings
        self.now, self.warnings, self.log, self.lines, self.track = 0.0, [], [], [], []
        self.planning, self._roadmap_loading = Slow(self, delay), Slow(self, 0.0)
        self.vehicles, self._ids, self.expects_errors = {}, itertools.count(), False
        for seed, config in enumerate(scenario.vehicles):
            node = scenario.roadmap.nodes[config.start]
            start = scenario.types[config.type], node.x, node.y, config.heading or 0.0
            self.vehicles[config.id] = (
                Follower(*start, seed)
                if config.vda5050 is None
                else Agv(*start, config.vda5050.get("version", "2.1"))
            )
        self.start()

    def start(self):
        runtime = Runtime(
            self.planning,
            self._roadmap_loading,
            real_time=None,
            unix_time=None,
            estimate_time_limit=None,
            log=self._log,
            own_adapter=lambda config: self.vehicles[config.id].connect(self, config),
        )
        self.fleet = HostedFleetManager(self.scenario, self._file, runtime, **self._settings)

    def kill(self):
        self.fleet.close()
        self.fleet = None

    @property
    def core(self):
        """The fleet's ControlLoop, for what its status does not show."""
        return self.fleet._loop

    def controller(self, name="v0"):
        return self.core.vehicles.require(name)

    def _log(self, level, words):
        assert self.expects_errors or "Traceback" not in words, words
        self.log.append(words)
        if level >= logging.WARNING:
            self.lines.append(f"{self.now:.1f} {logging.getLevelName(level)} {words}")

    def step(self):
        self.now += DT
        for part in (*self.vehicles.values(), self.planning, self._roadmap_loading):
            part.step()
        self.track.append([vehicle.pose for vehicle in self.vehicles.values()])
        if self.fleet:
            self.fleet.step(1000 + self.now)

    def run(self, seconds):
        for _ in range(round(seconds / DT)):
            self.step()

    def until(self, condition, timeout=600):
        deadline = self.now + timeout
        while not condition():
            assert self.now < deadline, (self.fleet.status(), self.lines)
            self.step()

    def submit(self, stops, vehicle=None, wait=1.0, name=None, kind=None, actions=()):
        """Submit a task with the stops "a,b", and return its status. Each stop may have an action."""
        stops = [{"to": stop, "wait": wait} for stop in stops.split(",")]
        for stop, action in zip(stops, actions, strict=False):
            stop["actions"] = [{"type": action}]
        task = {"id": name or f"t{next(self._ids)}", "stops": stops}
        return SimpleNamespace(**self.fleet.submit(task | {"vehicle": vehicle, "type": kind}))

    def restrict(self, **change):
        self.fleet.restrict(**change)

    def cancel(self, name):
        return SimpleNamespace(**self.fleet.cancel(name))

    def set_in_service(self, *arguments):
        self.fleet.set_in_service(*arguments)

    def state(self, name):
        """Return a vehicle's status."""
        status = next(v for v in self.fleet.status()["vehicles"] if v["id"] == name)
        return SimpleNamespace(**status)

    def tasks(self):
        """Return the status of each open task."""
        return [SimpleNamespace(**task) for task in self.fleet.status()["tasks"]]

    @property
    def ended(self):
        return list(self.core.pool.ended)

    def entry(self, name):
        """Return a task's record, as it is on disk."""
        return self.core.store.task(name)

    def finish(self, timeout=600):
        """Run until no task is open and every vehicle stands, and check that no two ever overlapped."""
        deadline = self.now + timeout
        self.run(1)
        self.until(lambda: not self.core.pool.open, timeout)
        busy = ("DRIVING", "WAITING", "SERVING")
        while any(vehicle["state"] in busy for vehicle in self.fleet.status()["vehicles"]):
            assert self.now < deadline, (self.fleet.status(), self.lines)
            self.run(0.5)
        self.assert_apart()

    def assert_apart(self):
        assert_apart(self.scenario, [DT * n for n in range(len(self.track))], self.track)
