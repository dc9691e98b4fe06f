"""A path-following controller that knows no speeds but `speed_limit`, and a loop round the tracker."""

import cmath
import math
from collections import deque

import numpy as np

from basp_planner import Pose, Vehicle
from basp_planner.driving.kinematics import Odometry, Velocity
from basp_planner.driving.simulator import Simulator, SimulatorSettings
from basp_planner.errors import BaspError
from basp_planner.ros.nav2.route_graph import DynamicEdges, prepare_graph
from basp_planner.ros.nav2.router import RouteGoal, Router, VehicleState
from basp_planner.ros.nav2.settings import RouteServerSettings
from basp_planner.ros.nav2.tracker import RouteTracker, TrackerState

PERIOD = 0.05  # [s] of Nav2's controller server
SHORTEST_LOOKAHEAD = 0.3  # [m]
LOOKAHEAD_TIME = 1.0  # [s]
TOP_YAW_RATE = 1.5  # [rad/s]


class PathController:
    """Pure pursuit at the speed limit, with no braking of its own, and turns on the spot.

    As in Nav2, a limit of zero is none, and a limit cuts the yaw rate of a turn in proportion.
    """

    def __init__(self, top_speed=1.7):
        self.top_speed = top_speed
        self.limit = 0.0
        self._runs = deque()  # the points between two stops, with the gear

    @property
    def is_done(self):
        return not self._runs

    def follow(self, x, y, yaw):
        points = np.array(x) + 1j * np.array(y)
        runs, last_direction = [], None
        for index, chord in enumerate(np.diff(points)):
            if abs(chord) < 1e-6:
                continue
            gear = math.copysign(1, (chord * cmath.rect(1, -yaw[index])).real)
            if last_direction is None or abs(cmath.phase(chord / last_direction)) > 0.7:
                runs.append(([points[index]], gear))
            runs[-1][0].append(points[index + 1])
            last_direction = chord
        self._runs = deque((np.array(run), gear) for run, gear in runs)

    def command(self, x, y, yaw):
        speed, here = self.limit or self.top_speed, complex(x, y)
        while self._runs:
            points, gear = self._runs[0]
            direction = (points[-1] - points[-2]) / abs(points[-1] - points[-2])
            nearest = int(np.argmin(abs(points[:40] - here)))
            points = points[min(nearest, len(points) - 2) :]
            self._runs[0] = points, gear
            if len(points) > 4 or ((points[-1] - here) / direction).real > 0.01:
                break
            self._runs.popleft()
        else:
            return Velocity(0.0, 0.0)
        lookahead = max(SHORTEST_LOOKAHEAD, LOOKAHEAD_TIME * speed)
        beyond = points[abs(points - here) >= lookahead]
        carrot = beyond[0] if len(beyond) else points[-1] + SHORTEST_LOOKAHEAD * direction
        ahead = (carrot - here) * cmath.rect(gear, -yaw)
        if abs(cmath.phase(ahead)) > 0.6:
            yaw_rate = TOP_YAW_RATE * speed / self.top_speed
            return Velocity(0.0, math.copysign(yaw_rate, ahead.imag))
        return Velocity(gear * speed, speed * 2 * ahead.imag / abs(ahead) ** 2)


class TrackingLoop:
    """The tracker, the controller and a simulated base. A search takes one period.

    `log` has a row (t, x, y, speed, limit) for each period, with NaN for no limit.
    """

    def __init__(self, roadmap, start, vehicle=None, **settings):
        self.settings = RouteServerSettings(assign_ids=True, **settings)
        self.graph = prepare_graph(roadmap, vehicle or Vehicle(), self.settings)
        self.edges = DynamicEdges()
        self.tracker = RouteTracker(self, self.settings)
        self.controller = PathController()
        base = SimulatorSettings(command_delay=0.1)
        self.base = Simulator(Odometry(0.0, *start), base)
        self.routes, self.statuses, self.outcomes, self.log = [], [], [], []
        self.pose_error = None
        self._requests = []

    def plan(self, request):
        self._requests.append((request, Router(self.graph, self.edges, self.settings)))

    def report(self, route, status, is_new_route):
        self.statuses.append(tuple(status))
        if is_new_route:
            self.routes.append(route)
            self.controller.follow(route.path.x, route.path.y, route.path.yaw)

    def finish(self, error):
        self.outcomes.append(error)

    def send(self, start, goal):
        self.tracker.start(RouteGoal(start, goal))

    def close(self, *edges):
        self.edges = self.edges.adjusted(closed=edges)
        self.tracker.set_closed_edges(self.edges.closed)

    def step(self):
        while self._requests:
            request, router = self._requests.pop(0)
            try:
                outcome = request.solve(router)
            except BaspError as error:
                outcome = error
            self.tracker.planned(request, outcome)
        seen = self.base.step(PERIOD)
        state = VehicleState(Pose(seen.x, seen.y, seen.yaw), seen.speed)
        self.tracker.step(seen.stamp, self.pose_error or state)
        limit = self.tracker.speed_limit
        self.controller.limit = limit or 0.0
        self.base.command(self.controller.command(seen.x, seen.y, seen.yaw))
        truth = self.base.truth
        row = truth.stamp, truth.x, truth.y, truth.speed, math.nan if limit is None else limit
        self.log.append(row)

    def run_until(self, condition, timeout=300.0):
        for _ in range(round(timeout / PERIOD)):
            self.step()
            if condition():
                return
        raise TimeoutError(f"{self.tracker.state} at {self.base.truth}, after {self.outcomes}")

    def run_for(self, duration):
        for _ in range(round(duration / PERIOD)):
            self.step()

    def run_to_the_end(self):
        self.run_until(lambda: self.tracker.state is TrackerState.IDLE)

    def columns(self):
        return np.array(self.log).T
