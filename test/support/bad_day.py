"""The trials of a bad day. Each returns its figures; `lost` and `wrong` count faults."""

import itertools
import math
import random
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from functools import cache, partial
from pathlib import Path
from typing import NamedTuple

from diagnostic_msgs.msg import DiagnosticArray
from nav_msgs.msg import Odometry

from basp_planner import NoRouteError, Planner, Roadmap, Vehicle, save_roadmap
from basp_planner.action import DriveRoute
from basp_planner.bench.generators import partition, warehouse
from basp_planner.bench.measure import random_pairs
from basp_planner.msg import SpeedTrajectory
from basp_planner.ros.qos import BEST_EFFORT
from basp_planner.ros.roadmap_message import roadmap_to_message
from basp_planner.srv import PlanRoute
from support.nodes import (
    Codes,
    line,
    plan,
    plan_when_ready,
    restrict,
    roadmap_output,
    saved,
    set_parameters,
    start_planner,
)

CLIENTS = 8
INVALID = [
    ({"goal": "nowhere"}, Codes.UNKNOWN_ID),
    ({"start_speed": math.nan}, Codes.NOT_FINITE),
    ({"start_speed": 99.0}, Codes.IMPOSSIBLE_START_SPEED),
    ({"objective": "scenic"}, Codes.INVALID_REQUEST),
]
VEHICLES = [
    {"max_speed": 1.7, "max_deceleration": 0.19},
    {"max_speed": 1.1, "max_deceleration": 0.4},
]
CLOSURES = [(), tuple(f"e{i}" for i in range(0, 400, 9)), tuple(f"e{i}" for i in range(3, 400, 13))]


def resident_mb(process):
    return int(Path(f"/proc/{process.pid}/status").read_text().split("VmRSS:")[1].split()[0]) / 1024


class Configuration(NamedTuple):
    """What the planner plans with, as indices into the roadmaps, VEHICLES and CLOSURES."""

    roadmap: int = 0
    vehicle: int = 0
    closures: int = 0


@dataclass
class Period:
    """The times [s] between which a configuration may have been in force."""

    configuration: Configuration
    since: float
    until: float = math.inf


class Exchange(NamedTuple):
    """One request and its response."""

    trip: tuple[str, str]
    fault_code: int | None  # the error that an invalid request must get
    sent: float  # [s]
    answered: float  # [s]
    error_code: int
    duration: float  # [s] of the route


class Reconfigurer(threading.Thread):
    """A thread that changes the roadmap, the vehicle and the closures in turn, until `done` is set."""

    def __init__(self, ros, planner, roadmaps):
        super().__init__(daemon=True)
        self.done = threading.Event()
        self.periods = [Period(Configuration(), since=0.0)]
        self.memory = []  # [MiB] of the planner after each change
        self._ros = ros
        self._planner = planner
        self._output = roadmap_output(ros)
        self._messages = [roadmap_to_message(roadmap) for roadmap in roadmaps]
        self._set_roadmap(0)

    def run(self):
        parts = (
            ("roadmap", len(self._messages), self._set_roadmap),
            ("vehicle", len(VEHICLES), self._set_vehicle),
            ("closures", len(CLOSURES), self._set_closures),
        )
        for part, choices, apply in itertools.cycle(parts):
            if self.done.wait(0.1):
                return
            old = self.periods[-1]
            index = (getattr(old.configuration, part) + 1) % choices
            self.periods.append(
                Period(old.configuration._replace(**{part: index}), time.monotonic())
            )
            apply(index)
            old.until = time.monotonic()
            self.memory.append(resident_mb(self._planner))

    def _set_roadmap(self, index):
        message = self._messages[index]
        self._output.publish(message)

        def is_in_use():
            response = plan(self._ros, "n0", "n0", dry_run=True)
            return response.path.header.frame_id == message.header.frame_id

        self._ros.until(is_in_use, "the roadmap")

    def _set_vehicle(self, index):
        values = {f"vehicle.{name}": value for name, value in VEHICLES[index].items()}
        assert set_parameters(self._ros, "/basp_planner", values).successful

    def _set_closures(self, index):
        assert restrict(self._ros, reopen_all=True, close=CLOSURES[index]).success


def send_requests(ros, numbered_trips):
    """Ask for each trip in turn, through a new client. Return the exchanges, up to a lost one."""
    client = ros.node.create_client(PlanRoute, "plan_route")
    ros.until(client.service_is_ready, "the service")
    ros.handshake("basp_planner")
    exchanges = []
    for number, (start, goal) in numbered_trips:
        is_invalid = number % 10 == 9
        fault, fault_code = random.Random(number).choice(INVALID) if is_invalid else ({}, None)
        request = PlanRoute.Request(**{"start": start, "goal": goal} | fault)
        sent = time.monotonic()
        try:
            response = ros.wait(client.call_async(request), "an answer", 30)
        except TimeoutError:
            break
        answer = response.error_code, response.duration
        exchanges.append(Exchange((start, goal), fault_code, sent, time.monotonic(), *answer))
    return exchanges


def count_wrong(exchanges, roadmaps, periods):
    """Count the answers that the library gives for no configuration that can have been in force."""

    @cache
    def planner(roadmap, vehicle):
        return Planner(roadmaps[roadmap], Vehicle(**VEHICLES[vehicle]))

    def expected(trip, configuration):
        local = planner(configuration.roadmap, configuration.vehicle)
        try:
            route = local.plan(*trip, closed_edges=CLOSURES[configuration.closures])
        except NoRouteError:
            return Codes.NO_ROUTE, 0.0
        return Codes.SUCCESS, route.duration

    def is_right(exchange):
        if exchange.fault_code is not None:
            return exchange.error_code == exchange.fault_code
        return any(
            expected(exchange.trip, period.configuration)
            == (exchange.error_code, exchange.duration)
            for period in periods
            if period.since <= exchange.answered and exchange.sent <= period.until
        )

    return sum(1 for exchange in exchanges if not is_right(exchange))


def storm(ros, count):
    """Eight clients send `count` requests, one in ten invalid, while everything changes."""
    planner = ros.start("planner_node", {"path_spacing": 2.0})
    layouts = warehouse(399, 0), warehouse(399, 1)
    roadmaps = [
        Roadmap(layout.nodes.values(), layout.edges.values(), frame_id=f"site{index}")
        for index, layout in enumerate(layouts)
    ]
    reconfigurer = Reconfigurer(ros, planner, roadmaps)
    trips = list(enumerate(random_pairs(roadmaps[0], count, 0)))
    shares = [trips[client::CLIENTS] for client in range(CLIENTS)]

    began = time.monotonic()
    reconfigurer.start()
    with ThreadPoolExecutor(CLIENTS) as pool:
        exchanges = list(itertools.chain(*pool.map(partial(send_requests, ros), shares)))
    took = time.monotonic() - began
    assert reconfigurer.is_alive(), "a change was refused or lost"
    reconfigurer.done.set()
    reconfigurer.join()

    waits = sorted(exchange.answered - exchange.sent for exchange in exchanges)
    memory = reconfigurer.memory or [math.nan]
    return {
        "requests": count,
        "changes of state": len(reconfigurer.periods) - 1,
        "lost": count - len(exchanges),
        "wrong": count_wrong(exchanges, roadmaps, reconfigurer.periods),
        "requests a second": round(count / took),
        "median wait [ms]": round(1000 * waits[len(waits) // 2]),
        "longest wait [ms]": round(1000 * waits[-1]),
        "memory at each quarter [MiB]": [
            round(memory[(len(memory) - 1) * quarter // 4]) for quarter in (1, 2, 3, 4)
        ],
    }


def answers_during(ros, is_busy, *request):
    """Return the waits [s] of the requests that were answered, one by one, while `is_busy()`."""
    waits = []
    for _ in range(20_000):
        sent = time.monotonic()
        assert plan(ros, *request, dry_run=True).error_code in (Codes.SUCCESS, Codes.UNKNOWN_ID)
        if not is_busy():
            break
        waits.append(time.monotonic() - sent)
        time.sleep(0.02)
    return waits


def slow_request(ros, limit=2.5):
    """One request runs to its time limit [s]."""
    save_roadmap(partition([1 + math.sqrt(n) for n in range(40)]), ros.home / "hard.json")
    free = {
        f"vehicle.{name}": 100.0
        for name in ("max_speed", "max_lateral_acceleration", "max_angular_speed")
    }
    free["vehicle.max_corner_deviation"] = 0.0
    start_planner(ros, free | {"memory_limit_mb": 4096}, ros.home / "hard.json")
    reports = ros.listen(DiagnosticArray, "/diagnostics")
    ros.until(lambda: reports, "the diagnostics")
    client = ros.client(PlanRoute, "/plan_route")
    ros.handshake("basp_planner")
    slow = client.call_async(
        PlanRoute.Request(start="0", goal="end", start_speed=0.1, goal_speed=99.0, time_limit=limit)
    )
    before = len(reports)
    waits = answers_during(ros, lambda: not slow.done(), "1", "end")
    return {
        "wrong": int(slow.result().error_code != Codes.TIMEOUT),
        "its time [s]": round(slow.result().planning_time, 2),
        "answers meanwhile": len(waits),
        "longest wait [ms]": round(1000 * max(waits, default=math.nan)),
        "diagnostics meanwhile": len(reports) - before,
    }


def restart(ros):
    """The planner is killed, with an edge closed."""
    planner = start_planner(ros)
    restrict(ros, close=["south"])
    before = plan(ros, "dock", "packing")
    planner.kill()
    began = time.monotonic()
    planner = ros.start("planner_node")
    ros.until(lambda: "roadmap ready" in ros.log(planner), "the restart")
    after = plan_when_ready(ros, "dock", "packing")
    wrong = not after.success or after.edge_ids != before.edge_ids or "south" in after.edge_ids
    return {"wrong": int(wrong), "serving again after [s]": round(time.monotonic() - began, 1)}


def fleet(ros):
    """Three vehicles with different limits and goals drive at once, on one roadmap."""
    site = line(1.5)
    site["nodes"].append({"id": "c", "x": 2, "y": 0})
    site["edges"].append({"id": "b-c", "from": "b", "to": "c"})
    ros.start("roadmap_publisher", {"file": saved(ros, site)})
    trips = {
        "agv1": (0.8, "b", 1.5),
        "agv2": (1.0, "c", 2),
        "agv3": (1.2, "c", 0),
    }  # the last has b-c closed
    actions, routes, states = {}, {}, {}
    for name, (speed, _, _) in trips.items():
        vehicle = {
            "vehicle.max_speed": speed,
            "vehicle.max_acceleration": 1.5,
            "vehicle.max_deceleration": 1.5,
        }
        ros.start("planner_node", vehicle, name, ("-r", "roadmap:=/roadmap"))
        ros.start("follower_node", vehicle, name)
        ros.start("sim_node", {}, name)
        actions[name] = ros.action(DriveRoute, f"/{name}/drive_route")
        routes[name], states[name] = (
            ros.listen(SpeedTrajectory, f"/{name}/trajectory"),
            ros.listen(Odometry, f"/{name}/odom", BEST_EFFORT),
        )
    for name in trips:
        plan_when_ready(ros, "a", "b", f"/{name}", dry_run=True)
        ros.until(actions[name].server_is_ready, "the follower")
        ros.handshake(f"{name}/basp_follower")
        ros.handshake(f"{name}/basp_planner")
    restrict(ros, "/agv3", close=["b-c"])
    handles = {
        name: ros.wait(
            actions[name].send_goal_async(DriveRoute.Goal(goal=trips[name][1])), "a goal"
        )
        for name in trips
    }
    wrong = 0
    for name, (speed, _, x) in trips.items():
        result = ros.wait(handles[name].get_result_async(), "a result").result
        peaks = [round(max(route.speed), 6) for route in routes[name]]
        wrong += (
            result.success != bool(x)
            or peaks != [speed] * bool(x)
            or abs(states[name][-1].pose.pose.position.x - x) > 0.05
        )
    return {"vehicles": len(trips), "wrong": wrong}


def large_roadmap(ros, nodes):
    """A large roadmap replaces a small one, while requests go on."""
    planner = start_planner(ros, {"path_spacing": 5.0}, saved(ros, line(10)))
    roadmap = warehouse(nodes)
    message, output = roadmap_to_message(roadmap), roadmap_output(ros)
    began = time.monotonic()
    output.publish(message)
    ready = f"roadmap ready: {len(roadmap.nodes)} nodes, {len(roadmap.edges)} edges"
    waits = answers_during(ros, lambda: ready not in ros.log(planner), "a", "b")
    took, local = time.monotonic() - began, Planner(roadmap)
    wrong = sum(
        plan(ros, *pair).duration != local.plan(*pair).duration
        for pair in random_pairs(roadmap, 30, 0)
    )
    return {
        "positions": nodes,
        "wrong": wrong,
        "in use after [s]": round(took, 1),
        "answers meanwhile": len(waits),
        "longest wait [ms]": round(1000 * max(waits, default=0)),
        "memory [MiB]": round(resident_mb(planner)),
    }
