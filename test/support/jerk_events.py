"""Goals driven with a jerk limit through ordinary events, none of which may break that limit."""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.spatial import cKDTree

from basp_planner.model.drive import StopReason
from basp_planner.model.speed_control import SpeedControl
from support.build import CAR
from support.closed_loop import Loop
from support.following import AGILE, seeded_route
from support.jerk_driving import command_rates, uneven

BRISK = {"max_speed": 1.5, "max_acceleration": 1.0, "max_deceleration": 1.0}
VEHICLES = {
    "default": {"max_jerk": 0.3},
    "brisk": BRISK | {"max_jerk": 1.0},
    "liquid load": BRISK | {"max_jerk": 0.15},
    "agile": AGILE | {"max_jerk": 4.0},
    "car-like": CAR | BRISK | {"max_jerk": 0.8},
    "slow to turn": BRISK | {"max_jerk": 0.8, "max_angular_acceleration": 0.4},
    "no reverse": BRISK | {"max_jerk": 0.5, "max_reverse_speed": 0.0},
}
BASES = {
    "default": {},
    "uneven period": {"base": uneven},
    "commands 0.2 s late": {"command_delay": 0.2},
    "actuator lag 0.25 s": {"actuator_lag": 0.25},
    "poor odometry": {"every": 5, "position_noise": 0.01, "yaw_noise": 0.01},
}
_REACTION_TIME = 1.0  # [s] for the base's lag, and for a planner that is asked in vain


class Event(NamedTuple):
    """After `wait` [s], one of EVENTS happens. `size`, from 0 to 1, chooses its speed or its edge."""

    wait: float
    kind: str
    size: float


class Outcome(NamedTuple):
    """How a goal went. Distances [m] are of the true position."""

    reason: str
    jerk: float  # the highest, over max_jerk, but while a safety controller held the base
    overspeed: float  # [m/s] the most by which both command and base exceeded a slowed edge's limit
    off_path: float
    off_goal: float
    driven_time: float  # [s]
    planned_time: float  # [s] of the first route


class EventfulDrive:
    """A seeded goal on a planner's roadmap. Each of EVENTS is a method."""

    def __init__(self, planner, base, seed):
        self._route = seeded_route(planner, seed)
        self._goal = self._route.node_ids[-1]
        yaw = float(self._route.sample(0.1).yaw[0])
        self.loop = Loop(planner, self._route.node_ids[0], yaw, seed=seed, **base)
        self._vehicle = planner.vehicle
        self._trajectories = []
        self._held_back = []  # ranges of steps
        self._overspeed = 0.0
        self.loop.drive(self._goal)

    def run(self, events):
        """Drive through `events`, and on to the end. Return the Outcome."""
        loop = self.loop
        for event in events:
            self._run_for(event.wait)
            if loop.follower.execution:
                getattr(self, event.kind)(event.size)
        loop.follower.speed_control = SpeedControl()
        while loop.follower.active_drive:
            assert len(loop.truth) < 200_000, "the drive does not end"
            self._run_for(1.0)
        drive, why = loop.finish()
        goal = loop.planner.roadmap.nodes[self._goal]
        off_goal = math.dist(loop.points[-1], (goal.x, goal.y)) if why.reason == "SUCCESS" else 0.0
        return Outcome(
            why.reason,
            abs(self.jerks()).max() / self._vehicle.max_jerk,
            self._overspeed,
            self._off_path(),
            off_goal,
            drive.driven_time,
            self._route.duration,
        )

    def jerks(self):
        """Return the jerk [m/s^3] of each command, or zero where a safety controller held the base."""
        jerks = command_rates(self.loop)[1]
        for steps in self._held_back:
            jerks[steps] = 0
        return jerks

    def cap(self, size):
        self.loop.follower.speed_control = SpeedControl(cap=self._speed(size))

    def pause(self, size):
        self.loop.follower.speed_control = SpeedControl(is_paused=True)

    def resume(self, size):
        self.loop.follower.speed_control = SpeedControl()

    def lower_top_speed(self, size):
        self.loop.follower.set_vehicle(replace(self._vehicle, max_speed=self._speed(size)))

    def lower_acceleration(self, size):
        lowered = self._vehicle.max_acceleration * (0.3 + 0.7 * size)
        self.loop.follower.set_vehicle(replace(self._vehicle, max_acceleration=lowered))

    def repeat_goal(self, size):
        self.loop.drive(self._goal)

    def cancel_and_repeat(self, size):
        self.loop.follower.stop(StopReason("CANCELLED", "by the test"))
        while self.loop.follower.active_drive:
            self._run_for(0.1)
        self._run_for(1.0)
        self.loop.drive(self._goal)

    def slow_edge(self, size):
        self._restrict_far_edge(size, self._speed(size))

    def close_edge(self, size):
        self._restrict_far_edge(size, 0.0)

    def hold_back(self, size):
        """Let a safety controller stop the base, or slow it, until the follower has noticed."""
        first = len(self.loop.truth)
        self.loop.simulator.safety_limit = max(size - 0.5, 0.0)
        self._run_for(2.0)
        self.loop.simulator.safety_limit = math.inf
        self._run_for(0.3)  # the news of it is still on its way
        self._held_back.append(slice(first, len(self.loop.truth)))

    def _speed(self, size):
        return self._vehicle.max_speed * (0.15 + 0.7 * size)

    def _restrict_far_edge(self, size, limit):
        """Limit an edge of the route that the vehicle could stop short of within its jerk."""
        vehicle = self._vehicle
        execution = self.loop.follower.execution
        speed = abs(self.loop.sent[-1, 0]) + vehicle.max_acceleration**2 / (2 * vehicle.max_jerk)
        speed = min(speed, vehicle.max_speed)
        easing_time = (vehicle.max_acceleration + vehicle.max_deceleration) / vehicle.max_jerk
        easing_time = min(easing_time, 3 * math.sqrt(speed / vehicle.max_jerk))
        room = speed * (_REACTION_TIME + easing_time) + speed**2 / (2 * vehicle.max_deceleration)
        near = {edge.id for edge in execution.route.edges if edge.s < execution.tracker.s + room}
        far = [edge.id for edge in execution.route.edges if edge.id not in near]
        if far:
            self.loop.restrict(**self.loop.limits | {far[int(size * len(far) / 2)]: limit})

    def _run_for(self, seconds):
        loop = self.loop
        end = loop.truth[-1].stamp + seconds
        while loop.truth[-1].stamp < end:
            loop.step()
            if execution := loop.follower.execution:
                if execution.route.trajectory not in self._trajectories:
                    self._trajectories.append(execution.route.trajectory)
                if loop.limits and loop.commands[-1]:
                    limit = loop.limits.get(execution.route.edge_at(execution.tracker.s), math.inf)
                    # The command leads the base at both ends of an edge.
                    speed = min(abs(loop.commands[-1].speed), abs(loop.truth[-1].speed))
                    self._overspeed = max(self._overspeed, speed - limit)

    def _off_path(self):
        paths = []
        for trajectory in self._trajectories:
            s = np.arange(trajectory.s[0], trajectory.s[-1] + 0.002, 0.002)
            columns = [np.interp(s, trajectory.s, each) for each in (trajectory.x, trajectory.y)]
            paths.append(np.column_stack(columns))
        return float(cKDTree(np.concatenate(paths)).query(self.loop.points)[0].max())


EVENTS = (
    "cap",
    "pause",
    "resume",
    "lower_top_speed",
    "lower_acceleration",
    "repeat_goal",
    "cancel_and_repeat",
    "slow_edge",
    "close_edge",
    "hold_back",
)


def seeded_events(seed, count):
    random = np.random.default_rng(seed)
    return [
        Event(random.uniform(0.2, 4.0), str(random.choice(EVENTS)), random.uniform())
        for _ in range(count)
    ]
