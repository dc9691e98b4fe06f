"""A seeded bad day for a live fleet in simulated time."""

import random
from dataclasses import replace

from basp_planner import BaspError
from support.live_loop import Follower, Loop


def mixed(scenario, rng, followers=0.3):
    """Return a scenario in which some of the vehicles speak VDA 5050."""
    configs = [
        config
        if rng.random() < followers
        else replace(config, vda5050={"version": rng.choice(["2.0", "2.1", "3.0"])})
        for config in scenario.vehicles
    ]
    return replace(scenario, vehicles=configs)


class BadDay:
    """Submits a scenario's tasks, and every few seconds causes a mishap that ends a while later."""

    def __init__(self, scenario, folder, seed):
        self._rng = rng = random.Random(seed)
        self.loop = Loop(scenario, folder, delay=rng.choice([0.05, 0.3, 1.0]), patience=4.0)
        self.accepted, self.events, self._cures = [], [], []

    def run(self, duration):
        loop, rng = self.loop, self._rng
        tasks = list(loop.scenario.tasks)
        mishaps = [self._kill, self._cut_off, self._halt, self._close, self._slow, self._take_out]
        while loop.now < duration or tasks:
            loop.run(rng.uniform(1, 8))
            self._cure(loop.now)
            if loop.fleet:
                for task in [tasks.pop() for _ in tasks[: rng.randint(0, 3)]]:
                    self._submit(task)
                mishap = rng.choice([*mishaps, self._cancel])
                name = rng.choice(list(loop.vehicles))
                self.events.append((round(loop.now, 1), mishap.__name__, name))
                if cure := mishap(name, loop.vehicles[name]):
                    self._cures.append((loop.now + rng.uniform(1, 25), cure))
        self._cure(float("inf"))
        for name in loop.vehicles:
            loop.run(0.5)
            loop.set_in_service(name, True, False)

    def _cure(self, now):
        due = [cure for time, cure in self._cures if time <= now]
        if self.loop.fleet or self.loop.start in due:
            self._cures = [pair for pair in self._cures if pair[0] > now]
            for cure in sorted(due, key=lambda cure: cure != self.loop.start):
                cure()

    def _submit(self, task):
        stops = ",".join(stop.to for stop in task.stops)
        try:
            self.loop.submit(stops, task.vehicle, name=task.id, kind=task.type)
            self.accepted.append(task.id)
        except BaspError as error:
            assert error.code == "NO_ROUTE", error

    def _kill(self, *_):
        self.loop.kill()
        return self.loop.start

    def _cut_off(self, _, vehicle):
        if isinstance(vehicle, Follower):
            vehicle.is_cut_off = True
            return lambda: setattr(vehicle, "is_cut_off", False)
        vehicle.alive = False
        return lambda: setattr(vehicle, "alive", True)

    def _halt(self, name, vehicle):
        if isinstance(vehicle, Follower):
            vehicle.stop()
            return lambda: self.loop.set_in_service(name, True, False)
        if vehicle.version == "3.0":
            nowhere = {"x": 0.0, "y": 0.0, "theta": 0.0, "mapId": "map", "localized": True}
            vehicle.start_up(mobileRobotPosition=nowhere)
        else:
            vehicle.set(halted=True, paused=True)
        return vehicle.set

    def _close(self, *_):
        edge = self._rng.choice(list(self.loop.scenario.roadmap.edges))
        self.loop.restrict(close=[edge])
        return lambda: self.loop.restrict(reopen=[edge])

    def _slow(self, *_):
        edge = self._rng.choice(list(self.loop.scenario.roadmap.edges))
        self.loop.restrict(slow=[edge], max_speed=0.35)
        return lambda: self.loop.restrict(reopen=[edge])

    def _take_out(self, name, _):
        self.loop.set_in_service(name, False, False)
        return lambda: self.loop.set_in_service(name, True, False)

    def _cancel(self, *_):
        if (names := list(self.loop.core.pool.open)) and self._rng.random() < 0.5:
            self.loop.cancel(self._rng.choice(names))
