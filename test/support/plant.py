"""The public FleetManager with scripted VDA 5050 vehicles, joined by `publish` and `receive` alone."""

import json

from basp_planner import FleetManager
from support.fleet_checker import assert_apart
from support.live_loop import DT, Agv

EPOCH = 1_800_000_000.0


class Plant:
    """Steps in simulated time. `published` has every message of the fleet, as it was sent."""

    def __init__(self, scenario, folder, **settings):
        self.scenario, self.file, self._settings = scenario, folder / "tasks.sqlite3", settings
        self.now, self.vehicles, self.published, self.track = 0.0, {}, [], []
        for config in scenario.vehicles:
            self.switch_on(config.id, config.start, config.heading or 0.0)
        self.start()

    def start(self):
        self.fleet = FleetManager(self.scenario, self.file, publish=self.publish, **self._settings)

    def restart(self):
        self.fleet.close()
        self.start()

    def switch_on(self, name, node_id, yaw):
        node = self.scenario.roadmap.nodes[node_id]
        self.vehicles[name] = vehicle = Agv(None, node.x, node.y, yaw, "2.1")
        for topic in ("state", "connection", "factsheet"):
            vehicle.wire.subscribe(topic)

    def publish(self, topic, payload):
        self.published.append((topic, payload))
        self.vehicles[topic.split("/")[-2]].wire.send(topic, payload)

    def step(self):
        self.now += DT
        for name, vehicle in self.vehicles.items():
            vehicle.step()
            for topic in ("state", "connection", "factsheet"):
                inbox = vehicle.wire.subscribe(topic)
                while inbox:
                    self.fleet.receive(f"uagv/v2/basp/{name}/{topic}", inbox.popleft().payload)
        self.track.append({name: vehicle.pose for name, vehicle in self.vehicles.items()})
        self.fleet.step(EPOCH + self.now)

    def run(self, seconds):
        for _ in range(round(seconds / DT)):
            self.step()

    def until(self, condition, timeout=200):
        """Step until a condition holds. It is looked at twice a second."""
        deadline = self.now + timeout
        while not condition():
            assert self.now < deadline, json.dumps(self.fleet.status())
            self.run(0.5)

    def finish(self, timeout=200):
        self.until(lambda: not self.fleet.status()["tasks"], timeout)

    def vehicle(self, name):
        return next(v for v in self.fleet.status()["vehicles"] if v["id"] == name)

    def task(self, name):
        status = self.fleet.status()
        return next(task for task in status["tasks"] + status["ended"] if task["id"] == name)

    def assert_apart(self, scenario=None):
        """Check the bodies of a scenario's vehicles, for as long as all of them were switched on."""
        scenario = scenario or self.scenario
        names = [config.id for config in scenario.vehicles]
        track = [[row[name] for name in names] for row in self.track if row.keys() >= {*names}]
        assert_apart(scenario, [DT * n for n in range(len(track))], track)
