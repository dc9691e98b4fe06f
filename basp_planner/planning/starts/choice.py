"""Choose how a route begins, where the start pose is not exactly on the graph.

`Planner` sends here every request from a pose with a yaw. Most poses have only one way to begin
(`clear_match.py`). For the others, each way is searched by itself, and has a handicap [s] for how far it
departs from the pose (`options.py`). The least sum of duration, handicap and the edges' penalties wins.
"""

from collections.abc import Iterator

from basp_planner.errors import RequestError
from basp_planner.graph.build import Graph
from basp_planner.jit import working_time
from basp_planner.model.pose import Pose
from basp_planner.model.vehicle import Vehicle
from basp_planner.planning.request_solver import CheckedRequest, RequestSolver, Solution
from basp_planner.planning.starts.clear_match import ClearMatchDetector
from basp_planner.planning.starts.options import LAST_RESORT, StartOption, StartOptionFinder
from basp_planner.planning.starts.pose_request import LARGEST_START_GAP, PoseRequest
from basp_planner.planning.starts.recent import RecentLeadIns
from basp_planner.planning.terminal import Terminal
from basp_planner.planning.terminal_resolver import MEASURED_SLACK, TerminalResolver
from basp_planner.search.walk import penalty_of


class PoseStartSolver:
    """The solver of requests from poses with a yaw, on one graph. Threads may share it.

    Attributes:
        recent: The ways onto the roadmap that it has planned last.
    """

    def __init__(self, graph: Graph, vehicle: Vehicle, terminals: TerminalResolver) -> None:
        self._vehicle = vehicle
        self._terminals = terminals
        self.recent = RecentLeadIns()
        self._clear_matches = ClearMatchDetector(graph, vehicle)
        self._finder = StartOptionFinder(graph, vehicle, terminals, self.recent)

    def solve_given(self, pose: Pose, checked: CheckedRequest, solver: RequestSolver) -> Solution:
        """Return the best solution from a pose that is not measured.

        One within noise of a rounding goes on along that, if it can, and not from the drawn edge.
        """
        request = PoseRequest(pose, checked, solver)
        if on_rounding := self._start_on_nearer_rounding(request):
            solution = request.solve_from(on_rounding)
            if solution.outcome.has_route:
                return solution
        return solver.solve(checked)

    def solve_measured(
        self, pose: Pose, checked: CheckedRequest, solver: RequestSolver
    ) -> Solution:
        """Return the best solution from a measured pose, or one with no route.

        Raises RequestError if there is a route, but no way from the pose onto it.
        """
        request = PoseRequest(pose, checked, solver)
        if at_door := self._finder.at_a_door(request):
            return at_door.solution
        if self._clear_matches.is_clear(request):
            solution = solver.solve(checked)
            if solution.outcome.walk or solution.outcome.stopped_by:
                return solution
        options = self._finder.options(request)
        best = _best_of(options, solver.deadline, self._straight_line_time(request))
        if best.outcome.has_route or best.outcome.stopped_by:
            return best

        # No option has a route. The nearest match tells whether the pose or the roadmap is at fault.
        solution = solver.solve(checked)
        walk = solution.outcome.walk
        if walk and solution.outcome.has_route:
            gap = float(request.gaps(walk.start))
            if gap > LARGEST_START_GAP:
                raise RequestError(
                    f"the start ({pose.x:.2f}, {pose.y:.2f}) is {gap:.2f} m beside its route, and "
                    "no way onto that keeps the vehicle's limits; move the vehicle to within "
                    f"{LARGEST_START_GAP:g} m of an edge that leads to the goal",
                    "OFF_ROADMAP",
                )
        return solution

    def _start_on_nearer_rounding(self, request: PoseRequest) -> Terminal | None:
        """Return the start on the roundings that fit a pose clearly better than its match does, if any."""
        gap = request.largest_gap()
        if gap <= MEASURED_SLACK or not self._vehicle.max_corner_deviation:
            return None
        around = self._terminals.surroundings(request.pose, request.speed, request.solver.deadline)
        roundings = around.roundings
        if not roundings or request.gaps(roundings.ends).min() + MEASURED_SLACK >= gap:
            return None
        aligned = request.aligned(roundings)
        best = aligned.only(request.fits_best(aligned.ends))
        return best if len(best.ends) and not best.ends["turn"].any() else None

    def _straight_line_time(self, request: PoseRequest) -> float:
        """Return a lower bound [s] on any route: that of the straight line to the nearest goal."""
        gaps = request.gaps(request.checked.goal.ends)
        distance = gaps.min() - LARGEST_START_GAP if len(gaps) else 0.0
        return max(float(distance), 0.0) / self._vehicle.max_speed


def _best_of(options: Iterator[StartOption], deadline: float, least_time: float) -> Solution:
    """Return the solution of the option with the least cost. Past the deadline, the first with a route will do.

    If any search was cut short, the result says so, and has the least bound of all. `least_time` [s] is
    the bound for options that were never tried.
    """
    best = next(options)
    outcomes = [best.solution.outcome]
    while best.cost >= LAST_RESORT or working_time() < deadline:
        option = next(options, None)
        if option is None:
            break
        outcomes.append(option.solution.outcome)
        if _rank(option) < _rank(best):
            best = option
    limit = next((outcome.stopped_by for outcome in outcomes if outcome.stopped_by), "")
    bound = min(outcome.least_cost for outcome in outcomes)
    if working_time() >= deadline:  # some ways may not have been worked out, or not tried
        limit = "time_limit"
        bound = min(bound, least_time)
    if not limit:
        return best.solution
    outcome = best.solution.outcome._replace(stopped_by=limit).with_least_cost(bound)
    return best.solution._replace(outcome=outcome)


def _rank(option: StartOption) -> tuple[bool, float]:
    """Return what options are sorted by. No penalty is a reason to leave the vehicle a gap to close."""
    return option.cost >= LAST_RESORT, option.cost + penalty_of(option.solution.outcome.walk)
