"""The follower, the simulator and the planner in one loop, stepped by hand."""

import copy
from typing import NamedTuple

import numpy as np
from scipy.spatial import cKDTree

from basp_planner import BaspError
from basp_planner.driving.follower import Follower
from basp_planner.driving.follower_drive import FollowerDrive
from basp_planner.driving.kinematics import Odometry
from basp_planner.driving.route_trajectory import RouteTrajectory
from basp_planner.driving.settings import FollowerSettings
from basp_planner.driving.simulator import Simulator, SimulatorSettings, TricycleSimulator
from basp_planner.model.drive import PlanRequest, StopReason
from support.announcer import Announcer

DT = 0.02  # [s]


class _QueuedRequest(NamedTuple):
    due_step: int
    request: PlanRequest


def route_trajectory_for(planner, route):
    levels = [planner.roadmap.nodes[name].level for name in route.node_ids]
    return RouteTrajectory.from_route(
        "r", route.sample(0.05), route.node_ids, route.node_times, levels, route.edge_ids
    )


def cross_track(points, trajectory):
    """Return the largest distance from `points` to the trajectory's path."""
    s = np.arange(0, trajectory.s[-1] + 0.001, 0.001)
    path = np.column_stack(
        [np.interp(s, trajectory.s, values) for values in (trajectory.x, trajectory.y)]
    )
    return cKDTree(path).query(points)[0].max()


def simulated(start, **settings):
    return Simulator(start, SimulatorSettings(**settings))


def simulated_tricycle(start, vehicle, angle=0.0, **settings):
    return TricycleSimulator(start, SimulatorSettings(**settings), vehicle, angle)


class Loop:
    """A closed loop in steps of DT. Commands reach the vehicle one step late.

    The vehicle is `base(start, **settings)`, and reports its odometry once in `every` steps.
    The planner answers after `delay` steps.

    Attributes:
        truth, commands: The vehicle's true state and the follower's command, at each step so far.
        endings: Each drive that has ended, with the reason.
        warnings: What the follower has logged.
        limits: The speed limits [m/s] by edge that the planner plans with.
        has_wheel_angle: Set it to True for a tricycle that reports its steering angle.
        has_odometry, has_planner: Set one to False to silence that part.
    """

    def __init__(self, planner, start, yaw=0.0, delay=5, base=simulated, every=1, **settings):
        node = planner.roadmap.nodes[start]
        self.planner = planner
        self.announcer = Announcer(planner)
        self.simulator = base(Odometry(100.0, node.x, node.y, yaw), **settings)
        self.follower = Follower(planner.vehicle, FollowerSettings(), self._ask, self._warn)
        self.delay = delay
        self.truth = []
        self.commands = []
        self.endings = []
        self.warnings = []
        self.limits = {}
        self.has_odometry = True
        self.has_planner = True
        self.has_wheel_angle = False
        self._every = every
        self._requests = []
        self.announce({})
        self.step()

    def fork(self):
        """Return an independent copy, so that tests can share the start of a drive."""
        immutable = [self.planner, *self.truth, *self.commands]
        return copy.deepcopy(self, {id(each): each for each in immutable})

    def _ask(self, request):
        self._requests.append(_QueuedRequest(len(self.truth) + self.delay, request))

    def _warn(self, message):
        self.warnings.append(message)

    def _note_ending(self, drive, why):
        self.endings.append((drive, why))

    def _answer(self, request):
        edges = self.planner.roadmap.edges
        try:
            route = self.planner.plan(
                request.start,
                request.goal,
                via=request.via,
                start_speed=request.speed,
                measured=request.measured,
                profile=request.profile,
                speed_limits={edge: limit for edge, limit in self.limits.items() if edge in edges},
            )
        except BaspError as error:
            return StopReason("PLANNING_FAILED", str(error))
        return route_trajectory_for(self.planner, route)

    def new_drive(self, goal=None, via=(), profile=""):
        return FollowerDrive(goal, list(via), self._note_ending, profile=profile)

    def drive(self, goal, via=(), profile=""):
        self.follower.drive_to_goal(self.new_drive(goal, via, profile))

    def follow(self, route_trajectory):
        self.follower.follow(self.new_drive(), route_trajectory, self.simulator.truth.stamp)

    def restrict(self, **limits):
        self.limits = limits
        self.announce(limits)

    def announce(self, limits):
        """Tell the follower of these restrictions, and of the planner as it is now."""
        self.follower.set_conditions(self.announcer.after(self.follower.conditions, limits))

    def replace_planner(self, planner):
        """Give the planner another roadmap or vehicle."""
        self.planner = self.announcer.planner = planner
        self.announce(self.limits)

    def step(self):
        measured = self.simulator.step(DT)
        if self.commands and self.commands[-1] is not None:
            self.simulator.command(self.commands[-1])
        if self.has_odometry and len(self.truth) % self._every == 0:
            self.follower.base.odometry = measured
        if self.has_wheel_angle:
            self.follower.base.wheel.measure(measured.stamp, self.simulator.wheel.angle)
        self.commands.append(self.follower.tick(measured.stamp))
        self.truth.append(self.simulator.truth)
        if self.has_planner and self._requests and self._requests[0].due_step <= len(self.truth):
            request = self._requests.pop(0).request
            self.follower.planned(request, self._answer(request))

    def run(self, seconds):
        for _ in range(round(seconds / DT)):
            self.step()

    def run_until(self, condition):
        """Run until `condition` holds of the vehicle's true state."""
        while not condition(self.truth[-1]):
            assert self.follower.active_drive, self.endings
            assert len(self.truth) < 200_000, "the condition never holds"
            self.step()

    def finish(self):
        """Run until the drive has ended and the vehicle is at rest, and return how it ended."""
        while self.follower.active_drive:
            assert len(self.truth) < 200_000, "the drive does not end"
            self.step()
        self.run(1.0)
        return self.endings[-1]

    @property
    def points(self):
        return np.array([(state.x, state.y) for state in self.truth])

    @property
    def sent(self):
        """The commands as an (n, 2) array, with silence as zero."""
        return np.array([command or (0.0, 0.0) for command in self.commands])


def assert_within_limits(loop):
    vehicle = loop.planner.vehicle
    speed, rate = loop.sent.T
    gain = np.diff(abs(speed)) / DT
    margin = 1 + 1e-6
    assert -vehicle.max_reverse_speed <= speed.min() and speed.max() <= vehicle.max_speed
    assert (
        -vehicle.max_deceleration * margin <= gain.min()
        and gain.max() <= vehicle.max_acceleration * margin
    )
    assert abs(rate).max() <= vehicle.max_angular_speed
    assert abs(np.diff(rate)).max() / DT <= vehicle.max_angular_acceleration * margin
    assert abs(speed * rate).max() <= vehicle.max_lateral_acceleration * margin
