"""A master control, a planner and a scripted vehicle, in simulated time."""

import math

from basp_planner import BaspError
from basp_planner.model.drive import StopReason
from basp_planner.planning.itinerary.build import itinerary_of
from basp_planner.planning.maps import level_of_map
from basp_planner.vda5050.channel import Channel
from basp_planner.vda5050.master.control import Master
from basp_planner.vda5050.master.mission import Mission
from basp_planner.vda5050.master.status import status_of
from basp_planner.vda5050.master.used_ids import UsedIds
from basp_planner.vda5050.settings import MasterSettings, OrderSettings
from support.announcer import Announcer
from support.build import planner_for
from support.scripted_vehicle import ScriptedVehicle, Wire

PERIOD = 0.05


def yard(**vehicle):
    """A lane with a node every 5 m from "0" to "40", a bypass of "30-35", and a side lane at "25"."""
    nodes = {str(x): (x, 0) for x in range(0, 45, 5)} | {"bypass": (32.5, 1), "side": (30, -2)}
    edges = [f"{x}-{x + 5}" for x in range(0, 40, 5)] + ["30-bypass", "bypass-35", "25-side"]
    return planner_for(nodes, [(name, {"two_way": True}) for name in edges], **vehicle)


class MasterLoop:
    def __init__(self, planner, version="2.1", start=(0, 0), ids=None, period=PERIOD, **orders):
        self.planner, self.now, self.wire, self._period = planner, 0.0, Wire(), period
        self.vehicle = ScriptedVehicle(self.wire, version, *start)
        self.vehicle.knows_its_edges = not orders.get("split_edges", True)
        self.limits, self.endings, self.warnings, self.statuses = {}, [], [], []
        self._orders, self._ids = OrderSettings(version, **orders), ids
        self._announcer = Announcer(planner)
        self.restart()

    def restart(self):
        """Put a new master control in the old one's place."""
        self._questions = []
        channel = Channel(self.wire, self._orders, MasterSettings(), self.now)
        self.master = Master(
            channel,
            self.planner.vehicle,
            UsedIds(self._ids),
            self._questions.append,
            self.warnings.append,
            lambda: self.now,
        )
        self.replace_planner(self.planner)
        self.run(0.2)

    @property
    def status(self):
        status = status_of(self.master)
        return status.state, status.why.reason if status.why else ""

    @property
    def words(self):
        return status_of(self.master).why.message

    def drive(self, goal, via=(), **fields):
        mission = Mission(goal, list(via), lambda _, why: self.endings.append(why), **fields)
        self.master.drive(mission)
        return mission

    def send_route(self, start, goal, route_id):
        route = itinerary_of(self.planner.plan(start, goal), self.planner.roadmap)
        self.drive(None, given_route=route, route_id=route_id, max_delay=2.0)

    def restrict(self, limits):
        self.limits = limits
        self.replace_planner(self.planner)

    def replace_planner(self, planner):
        """Give the planner another roadmap or vehicle, and tell the master control."""
        self.planner = self._announcer.planner = planner
        self.master.conditions = self._announcer.after(self.master.conditions, self.limits)

    def step(self):
        self.now += self._period
        self.vehicle.step(self._period)
        if self._questions:
            question = self._questions.pop(0)
            self.master.planned(question, self._answer(question))
        self.master.tick()
        if self.status not in self.statuses[-1:]:
            self.statuses.append(self.status)

    def _answer(self, question):
        try:
            start, level = question.start, level_of_map(self.planner.roadmap, question.map_id)
            route = self.planner.plan(
                start._replace(level=level) if level else start,
                question.goal,
                via=question.via,
                start_speed=question.speed,
                measured=question.measured,
                closed_edges=[edge for edge, limit in self.limits.items() if not limit],
                speed_limits={edge: limit for edge, limit in self.limits.items() if limit},
                profile=question.profile,
            )
        except BaspError as error:
            return StopReason("PLANNING_FAILED", str(error))
        if self.master.mission:
            self.master.mission.route_penalty = route.penalty
        return itinerary_of(route, self.planner.roadmap, self._orders.split_edges)

    def run(self, seconds):
        for _ in range(math.ceil(seconds / self._period)):
            self.step()

    def until(self, condition, limit=200.0):
        """Return the time [s] that it took."""
        began = self.now
        while not condition():
            assert self.now - began < limit, self.statuses
            self.step()
        return self.now - began

    def reach(self, x):
        self.until(lambda: self.vehicle.place.real >= x)

    def finish(self, limit=200.0):
        """Return why the mission ends."""
        self.until(lambda: not self.master.mission, limit)
        return self.endings[-1].reason

    def sent(self, kind):
        actions = (action for message in self.vehicle.instants for action in message["actions"])
        return [action for action in actions if action["actionType"] == kind]
