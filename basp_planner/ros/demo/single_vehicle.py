"""Start the real nodes, plan through the service, and drive the simulated vehicle.

The demo compares the quickest route with the shortest. It then drives the quickest, and closes an
edge ahead of the vehicle, to show a reroute.
"""

import argparse
import sys
from pathlib import Path
from typing import Any

from ament_index_python.packages import get_package_share_directory
from nav_msgs.msg import Odometry

from basp_planner.action import DriveRoute
from basp_planner.cli.report import comparison, summary
from basp_planner.formats.load import load_roadmap
from basp_planner.msg import DriveStatus
from basp_planner.ros.demo.sandbox import Sandbox
from basp_planner.ros.qos import BEST_EFFORT, LATCHED
from basp_planner.srv import PlanRoute, RestrictEdges

# Exit statuses.
FAILED = 1
BAD_INPUT = 2

_DEFAULT_START = "dock"
_DEFAULT_GOAL = "packing"
_SPEEDUP = 4.0  # of simulated time over real time
_COMPILE_TIMEOUT = 300.0  # [s] for the planner to start, if it has to compile its search
_FEEDBACK_TIMEOUT = 30.0  # [s]

# As fractions of the route's duration: when the edge is closed, and the earliest that it may begin.
_CLOSING_MOMENT = 0.15
_EARLIEST_CLOSED_EDGE = 0.5


def run_single_vehicle(command_line: list[str]) -> int:
    """Run the demo with these arguments, and return the exit status."""
    parser = argparse.ArgumentParser("./dev demo", description=__doc__)
    parser.add_argument(
        "trip", nargs="*", metavar="ROADMAP START GOAL", help="default: our warehouse"
    )
    parser.add_argument("--drive", action="store_true", help="drive on your own roadmap too")
    arguments = parser.parse_intermixed_args(command_line)
    if len(arguments.trip) not in (0, 3):
        parser.error("give ROADMAP, START and GOAL, or none of them")
    warehouse = Path(get_package_share_directory("basp_planner"), "config", "warehouse.yaml")
    file, start, goal = arguments.trip or (warehouse, _DEFAULT_START, _DEFAULT_GOAL)
    for warning in load_roadmap(file).warnings:
        print(f"warning: {warning}", file=sys.stderr)
    should_drive = arguments.drive or not arguments.trip
    with Sandbox() as ros:
        route = _plan(ros, Path(file).absolute(), start, goal)
        if not route.success:
            print(f"demo: {route.message}", file=sys.stderr)
            return FAILED if route.error_code in (route.NO_ROUTE, route.TIMEOUT) else BAD_INPUT
        if should_drive and route.edge_ids:
            result = _drive(ros, route, goal)
            if not result.success:
                print(f"demo: the drive failed: {result.message}", file=sys.stderr)
                return FAILED
            _print_result(result, goal)
    _say("\nTo see four vehicles share a hall, run ./dev demo fleet")
    return 0


def _plan(ros: Sandbox, file: Path, start: str, goal: str) -> Any:
    """Start the planner, print its route for each objective, and return the quickest's response."""
    _say("Starting the nodes.")
    planner = ros.start("planner_node", {"wait_for_roadmap": True})
    ros.start("roadmap_publisher", {"file": file})

    def has_started() -> bool:
        log = ros.log(planner)
        return "roadmap ready" in log or "roadmap refused" in log or planner.poll() is not None

    ros.until(has_started, "the roadmap", _COMPILE_TIMEOUT)
    responses = {
        objective: _dry_run(ros, start=start, goal=goal, objective=objective)
        for objective in ("time", "speed_only", "distance")
    }
    quickest = responses["time"]
    if quickest.success:
        search = "interpreted" if "interpreted" in ros.log(planner) else "compiled"
        milliseconds = quickest.planning_time * 1000
        _say(f"\nplan_route answered in {milliseconds:.2f} ms, on the {search} search.\n")
        routes = {name: response for name, response in responses.items() if response.success}
        _say(f"{summary(quickest)}\n\n{comparison(routes)}")
    return quickest


def _dry_run(ros: Sandbox, **request: Any) -> Any:
    return ros.call(PlanRoute, "plan_route", dry_run=True, **request)


def _drive(ros: Sandbox, route: Any, goal: str) -> Any:
    """Drive to the goal, closing an edge on the way, and return the action's result."""
    _say(f"\nDriving the simulated vehicle, at {_SPEEDUP:g} times real time.")
    edge_to_close = _edge_with_a_detour(ros, route, goal)
    action = _start_vehicle(ros, route)
    feedback: list[Any] = []
    sent = action.send_goal_async(
        DriveRoute.Goal(goal=goal), lambda message: feedback.append(message.feedback)
    )
    outcome = ros.wait(sent, "the goal's acceptance").get_result_async()
    last_node = ""
    while True:
        ros.until(lambda: feedback or outcome.done(), "the vehicle", _FEEDBACK_TIMEOUT)
        if not feedback:
            return outcome.result().result
        progress = feedback.pop(0)
        if progress.last_node != last_node:
            last_node = progress.last_node
            _say(f"  at {last_node:<12} {progress.time_remaining:5.1f} s to go")
        if edge_to_close and progress.time_remaining < (1 - _CLOSING_MOMENT) * route.duration:
            ros.call(RestrictEdges, "restrict_edges", close=[edge_to_close])
            _say(f"  closed edge {edge_to_close!r}, ahead of the vehicle")
            edge_to_close = None


def _edge_with_a_detour(ros: Sandbox, route: Any, goal: str) -> str | None:
    """Return an edge late in the route, from whose start there is another way to the goal."""
    for index in range(2, len(route.edge_ids)):
        edge = route.edge_ids[index]
        is_late = route.trajectory.node_times[index] >= _EARLIEST_CLOSED_EDGE * route.duration
        start = route.node_ids[index]
        if is_late and _dry_run(ros, start=start, goal=goal, closed_edges=[edge]).success:
            return edge
    return None


def _start_vehicle(ros: Sandbox, route: Any) -> Any:
    """Start a follower and a simulator at the route's start, and return a client of `drive_route`."""
    statuses = ros.listen(DriveStatus, "drive_status", LATCHED)
    odometry = ros.listen(Odometry, "odom", BEST_EFFORT)
    action = ros.action(DriveRoute, "drive_route")
    placement = {"start": route.node_ids[0], "yaw": route.trajectory.yaw[0]}
    ros.start("follower_node", {"use_sim_time": True})
    ros.start("sim_node", placement | {"speedup": _SPEEDUP})
    ros.until(lambda: statuses and odometry and action.server_is_ready(), "the vehicle")
    ros.handshake("basp_follower")
    return action


def _print_result(result: Any, goal: str) -> None:
    times = "time" if result.reroutes == 1 else "times"
    _say(
        f"\nArrived at {goal!r}, rerouted {result.reroutes} {times}.\n"
        f"  planned time            {result.planned_time:.2f} s\n"
        f"  driven time             {result.driven_time:.2f} s\n"
        f"  largest tracking error  {result.max_tracking_error * 100:.1f} cm"
    )


def _say(text: str) -> None:
    print(text, flush=True)
