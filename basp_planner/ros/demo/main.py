"""Start the real nodes, plan through the service, and drive the simulated vehicle."""

import argparse
import signal
import sys
from pathlib import Path
from typing import Any

from ament_index_python.packages import get_package_share_directory
from nav_msgs.msg import Odometry

from basp_planner.action import DriveRoute
from basp_planner.cli.report import comparison, summary
from basp_planner.errors import BaspError
from basp_planner.formats.load import load_roadmap
from basp_planner.msg import DriveStatus
from basp_planner.ros.demo.sandbox import Sandbox
from basp_planner.ros.qos import BEST_EFFORT, LATCHED
from basp_planner.srv import PlanRoute, RestrictEdges

_START, _GOAL = "dock", "packing"
_SPEEDUP = 4.0


def main() -> int:
    """Run the demo. The exit status is 0 on success, 1 if a plan or drive fails, 2 for bad input."""
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, signal.default_int_handler)  # so that the nodes are ended too
    try:
        if sys.argv[1:2] == ["fleet"]:
            from basp_planner.ros.demo.fleet import run_fleet

            return run_fleet(sys.argv[2:])
        return _run_one()
    except (BaspError, TimeoutError) as error:
        print(f"demo: {error}", file=sys.stderr)
        return 2 if isinstance(error, BaspError) else 1
    except KeyboardInterrupt:
        return 130


def _run_one() -> int:
    parser = argparse.ArgumentParser("./dev demo", description=__doc__)
    parser.add_argument(
        "trip", nargs="*", metavar="ROADMAP START GOAL", help="default: our warehouse"
    )
    parser.add_argument("--drive", action="store_true", help="drive on your own roadmap too")
    arguments = parser.parse_intermixed_args()
    if len(arguments.trip) not in (0, 3):
        parser.error("give ROADMAP, START and GOAL, or none of them")
    own = Path(get_package_share_directory("basp_planner"), "config", "warehouse.yaml")
    file, start, goal = arguments.trip or (own, _START, _GOAL)
    for warning in load_roadmap(file).warnings:
        print(f"warning: {warning}", file=sys.stderr)
    with Sandbox() as ros:
        status = _run(
            ros, Path(file).absolute(), start, goal, arguments.drive or not arguments.trip
        )
    if not status:
        _say("\nTo see four vehicles share a hall, run ./dev demo fleet")
    return status


def _say(text: str) -> None:
    print(text, flush=True)


def _run(ros: Sandbox, file: Path, start: str, goal: str, drives: bool) -> int:
    _say("Starting the nodes.")
    planner = ros.start("planner_node", {"wait_for_roadmap": True})
    ros.start("roadmap_publisher", {"file": file})
    ros.until(
        lambda: "roadmap re" in ros.log(planner) or planner.poll() is not None, "the roadmap", 300
    )
    answers = {
        objective: ros.call(
            PlanRoute, "plan_route", start=start, goal=goal, objective=objective, dry_run=True
        )
        for objective in ("time", "speed_only", "distance")
    }
    best = answers["time"]
    if not best.success:
        print(f"demo: {best.message}", file=sys.stderr)
        return 1 if best.error_code in (best.NO_ROUTE, best.TIMEOUT) else 2
    search = "interpreted" if "interpreted" in ros.log(planner) else "compiled"
    _say(f"\nplan_route answered in {best.planning_time * 1000:.2f} ms, on the {search} search.\n")
    _say(f"{summary(best)}\n\n{comparison({name: a for name, a in answers.items() if a.success})}")
    return _drive(ros, best, goal) if drives and best.edge_ids else 0


def _edge_to_close(ros: Sandbox, route: Any, goal: str) -> int | None:
    """Return the place in the route of a late edge that has a way round from well before it."""
    times = route.trajectory.node_times
    for index in range(2, len(route.edge_ids)):
        if times[index] >= 0.5 * route.duration:
            closed, start = [route.edge_ids[index]], route.node_ids[index]
            if ros.call(
                PlanRoute, "plan_route", start=start, goal=goal, closed_edges=closed, dry_run=True
            ).success:
                return index
    return None


def _drive(ros: Sandbox, route: Any, goal: str) -> int:
    _say(f"\nDriving the simulated vehicle, at {_SPEEDUP:g} times real time.")
    closing = _edge_to_close(ros, route, goal)
    statuses = ros.listen(DriveStatus, "drive_status", LATCHED)
    odometry = ros.listen(Odometry, "odom", BEST_EFFORT)
    ros.start("follower_node", {"use_sim_time": True})
    ros.start(
        "sim_node",
        {"start": route.node_ids[0], "yaw": route.trajectory.yaw[0], "speedup": _SPEEDUP},
    )
    action = ros.action(DriveRoute, "drive_route")
    ros.until(lambda: statuses and odometry and action.server_is_ready(), "the vehicle")
    feedback: list[Any] = []
    sent = action.send_goal_async(
        DriveRoute.Goal(goal=goal), lambda update: feedback.append(update.feedback)
    )
    outcome = ros.wait(sent, "the goal's acceptance").get_result_async()
    last = ""
    while not outcome.done():
        seen = len(feedback)
        ros.until(lambda seen=seen: len(feedback) > seen or outcome.done(), "the vehicle", 30)  # type: ignore[misc]
        if not feedback:
            continue
        now = feedback[-1]
        if now.last_node != last:
            last = now.last_node
            _say(f"  at {last:<12} {now.time_remaining:5.1f} s to go")
        if closing is not None and now.time_remaining < 0.85 * route.duration:
            edge, closing = route.edge_ids[closing], None
            ros.call(RestrictEdges, "restrict_edges", close=[edge])
            _say(f"  closed edge {edge!r}, ahead of the vehicle")
    result = outcome.result().result
    if not result.success:
        print(f"demo: the drive failed: {result.message}", file=sys.stderr)
        return 1
    _say(
        f"\nArrived at {goal!r}, rerouted {result.reroutes} time{'s' * (result.reroutes != 1)}.\n"
        f"  planned time            {result.planned_time:.2f} s\n"
        f"  driven time             {result.driven_time:.2f} s\n"
        f"  largest tracking error  {result.max_tracking_error * 100:.1f} cm"
    )
    return 0
