"""A live fleet's control with followers and scripted vehicles, stepped by hand in simulated time."""

import itertools
import logging
from collections import deque
from concurrent.futures import Executor, Future

from basp_planner.driving.driver import Driver
from basp_planner.driving.fleet_drive import FleetDrive
from basp_planner.driving.settings import DriverSettings
from basp_planner.driving.simulator import Simulator, SimulatorSettings
from basp_planner.driving.state import Odometry
from basp_planner.fleet.adapters.follower import FollowerAdapter
from basp_planner.fleet.adapters.vda5050 import Vda5050Adapter
from basp_planner.fleet.areas import tolerance
from basp_planner.fleet.execution.control_loop import ControlLoop
from basp_planner.fleet.execution.monitor import FleetMonitor
from basp_planner.fleet.settings import FleetSettings
from basp_planner.fleet.tasks.service import TaskService, task_of, with_actions
from basp_planner.fleet.tasks.store import TaskStore
from basp_planner.model.action import Action
from basp_planner.model.drive import Stop
from basp_planner.planner_state.restrictions import Change
from basp_planner.vda5050.channel import Channel
from basp_planner.vda5050.settings import MasterSettings, OrderSettings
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
        self.vehicle, self.is_cut_off, self._inbox, self.link = vehicle, False, [], None
        self.simulator = Simulator(Odometry(0.0, x, y, yaw), SimulatorSettings(seed=seed))
        self.restart()

    def restart(self):
        self.driver = Driver(self.vehicle, DriverSettings(), None, None)
        self.drive = FleetDrive(self.driver)

    def connect(self, loop):
        self.link = FollowerAdapter(self.vehicle, self._inbox.append, "vehicle_report", 1.0)
        return self.link

    def stop(self):
        self.drive.hold()
        self.driver.stop(Stop("CANCELLED", "stop was called"))

    def step(self):
        self.driver.base.odometry = measured = self.simulator.step(DT)
        for release in [] if self.is_cut_off else self._inbox:
            self.drive.take(release)
        self._inbox.clear()
        if (command := self.driver.tick(measured.stamp)) is not None:
            self.simulator.command(command)
        if not self.is_cut_off:
            self.link.hear(self.drive.tidings(measured.stamp))

    @property
    def pose(self):
        return self.simulator.truth[1:4]

    @property
    def is_moving(self):
        return abs(self.simulator.truth.speed) > 1e-3


class Agv(ScriptedVehicle):
    """A scripted vehicle that also takes the yaws of its nodes."""

    def __init__(self, vehicle, x, y, yaw, version, **orders):
        super().__init__(Wire(), version, x, y, yaw)
        self.vehicle, self._orders = vehicle, orders

    def connect(self, loop):
        orders = OrderSettings(version=self.version, **self._orders)
        for name in ("state", "connection", "factsheet"):
            self.wire.subscribe(name).clear()
        channel = Channel(self.wire, orders, MasterSettings(), loop.now)
        reach = tolerance(self.vehicle) / 2
        return Vda5050Adapter(channel, orders, "map", reach, loop.warnings.append, lambda: loop.now)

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
    """Each member with a `vda5050` key is a scripted vehicle. Planning takes `delay` seconds."""

    def __init__(self, scenario, folder, delay=0.1, **settings):
        self.scenario, self._file, self._settings = scenario, folder / "fleet.sqlite3", settings
        self.now, self.warnings, self.lines, self.track = 0.0, [], [], []
        self.planning, self._aside, self.control = Slow(self, delay), Slow(self, 0.0), None
        self.vehicles, self._ids = {}, itertools.count()
        for seed, member in enumerate(scenario.vehicles):
            node, kind = scenario.roadmap.nodes[member.start], scenario.types[member.type]
            start = kind, node.x, node.y, member.heading or 0.0
            self.vehicles[member.id] = (
                Follower(*start, seed)
                if member.vda5050 is None
                else Agv(*start, **{"version": "2.1", **member.vda5050})
            )
        self.start()

    def start(self):
        links = [vehicle.connect(self) for vehicle in self.vehicles.values()]
        store, settings = TaskStore(self._file), FleetSettings(**self._settings)
        self.control = ControlLoop(
            self.scenario, settings, store, links, self.planning, self._aside, self._log
        )
        self.desk, self.watch = TaskService(self.control, self._aside), FleetMonitor(self.control)
        self.started = self.now

    def kill(self):
        self.control.store.close()
        self.control = None

    def _log(self, level, words):
        assert "Traceback" not in words, words
        self.lines.append(f"{self.now:.1f} {logging.getLevelName(level)} {words}")

    def step(self):
        self.now += DT
        for part in (*self.vehicles.values(), self.planning, self._aside):
            part.step()
        self.track.append([vehicle.pose for vehicle in self.vehicles.values()])
        if self.control:
            self.control.tick(self.now - self.started, 1000 + self.now)
            self.desk.tick()
            if len(self.track) % 4 == 0:
                self.watch.look()

    def run(self, seconds):
        for _ in range(round(seconds / DT)):
            self.step()

    def until(self, condition, timeout=600):
        deadline = self.now + timeout
        while not condition():
            assert self.now < deadline, (self.watch.vehicles, self.watch.tasks(), self.lines)
            self.step()

    def submit(self, stops, vehicle="", wait=1.0, name=None, kind="", actions=()):
        """Return the entry of a task with the stops "a,b", or raise its error. Each may have an action."""
        stops, answers = stops.split(","), []
        task = task_of(name or f"t{next(self._ids)}", stops, [wait] * len(stops), vehicle, kind)
        task = with_actions(task, [Action(name) for name in actions], range(len(actions)))
        self.desk.submit(task, answers.append)
        self.until(lambda: answers)
        if isinstance(answers[0], Exception):
            raise answers[0]
        return answers[0]

    def restrict(self, **change):
        self.control.layout.restrict(Change(**change))

    def state(self, name):
        self.watch.look()
        return next(state for state in self.watch.vehicles if state.id == name)

    def entry(self, name):
        return self.control.store.entry(name)

    def finish(self, timeout=600):
        """Run until no task is open and every vehicle stands, and check that no two ever overlapped."""
        busy = ("DRIVING", "WAITING", "SERVING")
        self.run(1)
        self.until(
            lambda: (
                not (self.control.ledger.open or any(v.state in busy for v in self.watch.vehicles))
            ),
            timeout,
        )
        self.assert_apart()

    def assert_apart(self):
        assert_apart(self.scenario, [DT * n for n in range(len(self.track))], self.track)
