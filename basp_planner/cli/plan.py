"""Plan a route."""

import argparse
import json
import uuid
from dataclasses import asdict, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from basp_planner.cli import inputs, report
from basp_planner.errors import NoRouteError, RequestError
from basp_planner.formats.files import write_atomically
from basp_planner.model.action import Action
from basp_planner.model.pose import Pose
from basp_planner.model.roadmap import Roadmap
from basp_planner.model.vehicle import Vehicle, check_profile_name, in_profile
from basp_planner.vda5050.order import whole_order
from basp_planner.vda5050.settings import VERSIONS, OrderSettings

if TYPE_CHECKING:
    from basp_planner.planning.route import Route

# The arguments that go to `Planner.plan` as they are.
_PLAN_OPTIONS = (
    "via",
    "start_heading",
    "goal_heading",
    "start_speed",
    "goal_speed",
    "closed_edges",
    "algorithm",
    "time_limit",
    "profile",
)
_ORDER_ID_LENGTH = 12


def configure(parser: argparse.ArgumentParser) -> None:
    """Add the arguments."""
    inputs.add_roadmap(parser)
    inputs.add_vehicle(parser)
    add = parser.add_argument
    add("--from", dest="start", required=True, metavar="START", help="a node, or x,y[,yaw[,level]]")
    add(
        "--to",
        dest="goals",
        required=True,
        nargs="+",
        action="extend",
        metavar="GOAL",
        help="a node, station or pose; of several, the quickest",
    )
    add("--via", nargs="+", action="extend", metavar="NODE", help="nodes to pass, in order")
    for end in ("start", "goal"):
        add(f"--{end}-heading", type=float, metavar="RAD", help="the body's yaw; default, any")
        add(f"--{end}-speed", type=float, default=0.0, metavar="M/S", help="negative in reverse")
    add("--closed-edges", nargs="+", action="extend", metavar="EDGE", help="edges to avoid")
    add("--profile", metavar="NAME", help="one of the vehicle's load profiles")
    add("--objective", choices=list(report.OBJECTIVE_NAMES), default="time")
    add("--algorithm", choices=["adaptive", "paper", "pseudo_polynomial"], default="adaptive")
    add("--time-limit", type=float, metavar="S", help="then give the best route so far")
    add("--compare", action="store_true", help="add the shortest and the speed-only route")
    add("--plot", metavar="FILE", help="draw the route and its speed profile, as PNG, SVG or PDF")
    add(
        "--csv",
        nargs="?",
        const="-",
        metavar="FILE",
        help="write the trajectory; default, to stdout",
    )
    add("--period", type=float, default=0.05, metavar="S", help="between CSV rows (0.05)")
    output = parser.add_mutually_exclusive_group()
    output.add_argument("--json", action="store_true", help="print the route's fields")
    output.add_argument(
        "--vda5050",
        nargs="?",
        const=OrderSettings.version,
        choices=list(VERSIONS),
        help="print an order of this version (2.1)",
    )
    _add_order_arguments(parser)


def _add_order_arguments(parser: argparse.ArgumentParser) -> None:
    order = parser.add_argument_group("the VDA 5050 order")
    order.add_argument("--manufacturer", default=OrderSettings.manufacturer)
    order.add_argument("--serial-number", default=OrderSettings.serial_number)
    order.add_argument(
        "--map-id", help="for a roadmap with no levels; default, its own, or its frame"
    )
    order.add_argument("--order-id", help="default, a random one")
    order.add_argument(
        "--action",
        dest="actions",
        action="append",
        default=[],
        metavar="TYPE[:JSON]",
        help='to do at the goal, as in pick:{"loadType": "EPAL"}; may be repeated',
    )
    order.add_argument(
        "--no-split-edges",
        dest="split_edges",
        action="store_false",
        help="keep the layout's own edges",
    )


def run(arguments: argparse.Namespace) -> None:
    """Plan, and write what was asked for."""
    if arguments.csv == "-" and (arguments.json or arguments.vda5050):
        raise RequestError("--csv needs a file name here, as the other output takes stdout")
    if not arguments.vda5050 and (arguments.actions or not arguments.split_edges):
        raise RequestError("--action and --no-split-edges shape an order, so they need --vda5050")
    for output in (arguments.csv, arguments.plot):
        inputs.refuse_to_overwrite(output, arguments.roadmap, arguments.vehicle)
    roadmap = inputs.roadmap_of(arguments)
    vehicle = inputs.vehicle_of(arguments)
    check_profile_name(vehicle, arguments.profile)
    routes = _routes_by_objective(arguments, roadmap, vehicle)
    route = routes[arguments.objective]

    if arguments.plot:
        from basp_planner.plots.route import plot_route

        plot_route(
            roadmap, routes, arguments.objective, arguments.closed_edges or (), arguments.plot
        )
    if arguments.csv:
        is_steered = in_profile(vehicle, arguments.profile).wheelbase is not None
        table = report.trajectory_csv(route, route.sample(arguments.period), is_steered)
        if arguments.csv == "-":
            print(table, end="")
            return
        # Excel reads UTF-8 only after a byte-order mark.
        write_atomically(Path(arguments.csv), table if table.isascii() else "\ufeff" + table)
    print(_printed(arguments, roadmap, route, routes))


def _routes_by_objective(
    arguments: argparse.Namespace, roadmap: Roadmap, vehicle: Vehicle
) -> dict[str, "Route"]:
    """Plan the route that was asked for, and with --compare those for the other objectives."""
    from basp_planner.planning.planner import Planner  # loads Numba, which --help need not

    needed = {
        name: changes for name, changes in vehicle.profiles.items() if name == arguments.profile
    }
    planner = Planner(roadmap, replace(vehicle, profiles=needed))
    start = _place(arguments.start, roadmap)
    goals = [_place(text, roadmap) for text in arguments.goals]
    goal = goals if len(goals) > 1 else goals[0]
    options = {name: getattr(arguments, name) for name in _PLAN_OPTIONS}
    objectives = list(report.OBJECTIVE_NAMES) if arguments.compare else [arguments.objective]
    routes = {}
    for objective in objectives:
        try:
            routes[objective] = planner.plan(start, goal, objective=objective, **options)
        except NoRouteError as error:
            if objective in ("time", arguments.objective):
                raise
            inputs.print_warning(error)  # only a route to compare with is missing
    return routes


def _printed(
    arguments: argparse.Namespace, roadmap: Roadmap, route: "Route", routes: dict[str, "Route"]
) -> str:
    """Return what goes to standard output: an order, JSON or a summary."""
    if arguments.vda5050:
        return json.dumps(_order(arguments, roadmap, route), indent=2)
    if arguments.json:
        data = _fields(route)
        if arguments.compare:
            data["compare"] = {objective: _fields(other) for objective, other in routes.items()}
        return json.dumps(data, indent=2)
    if arguments.compare:
        return f"{report.summary(route)}\n\n{report.comparison(routes)}"
    return report.summary(route)


def _order(arguments: argparse.Namespace, roadmap: Roadmap, route: "Route") -> dict[str, Any]:
    """Return the route as one VDA 5050 order, and print what that cannot convey."""
    from basp_planner.planning.itinerary.build import itinerary_of

    parts = (text.partition(":") for text in arguments.actions)
    actions = [Action(kind, parameters=parameters) for kind, _, parameters in parts]
    for action in actions:
        if fault := action.fault():
            raise RequestError(f"the goal has {fault}")
    settings = OrderSettings(
        arguments.vda5050, arguments.manufacturer, arguments.serial_number, arguments.map_id
    )
    itinerary = itinerary_of(route, roadmap, arguments.split_edges)
    for warning in itinerary.warnings:
        inputs.print_warning(warning)
    order_id = arguments.order_id or uuid.uuid4().hex[:_ORDER_ID_LENGTH]
    return whole_order(itinerary, settings, order_id, actions)


def _fields(route: "Route") -> dict[str, Any]:
    return asdict(route) | {"reversed_length": route.reversed_length, "penalty": route.penalty}


def _place(text: str, roadmap: Roadmap) -> str | Pose:
    """Return an id, or the pose that `text` spells if it is no id."""
    parts = text.split(",", 3)
    if len(parts) < 2 or text in roadmap.nodes or text in roadmap.stations:
        return text
    x, y, yaw, level = [*parts, "", ""][:4]
    try:
        return Pose(float(x), float(y), float(yaw) if yaw else None, level)
    except ValueError:
        return text
