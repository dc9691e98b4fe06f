"""Routes as text and as CSV, for `basp plan` and the ROS demo.

A route here is a `Route`, or a response of the planner node with the same fields.
"""

import csv
import io
import textwrap
from collections.abc import Mapping
from typing import Any

import numpy as np

from basp_planner.driving.route_trajectory import RouteTrajectory
from basp_planner.model.trajectory import COLUMNS_WITHOUT_STEERING, Trajectory

OBJECTIVE_NAMES = {"time": "quickest", "speed_only": "speed-only", "distance": "shortest"}

_LINE_WIDTH = 100
_LABEL_WIDTH = 8
_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")


def summary(route: Any) -> str:
    """Return a route for people to read."""
    proof = "optimal"
    if not route.optimal:
        proof = f"not proved optimal; the best takes at least {route.lower_bound:.2f} s"
    edges = "1 edge" if len(route.edge_ids) == 1 else f"{len(route.edge_ids)} edges"
    length = f"{route.length:.2f} m, over {edges}"
    if route.reversed_length > 0:
        length += f"; {route.reversed_length:.2f} m in reverse"
    time = f"{route.duration:.2f} s"
    if route.penalty:
        time += f", and a penalty of {route.penalty:g} s"
    rows = {
        "Route": " > ".join(route.node_ids) or "(passes no node)",
        "Time": time,
        "Length": length,
        "Search": f"{proof}, k = {route.k}, {route.expansions} expansions",
    }
    return "\n".join(
        textwrap.fill(
            text,
            _LINE_WIDTH,
            initial_indent=label.ljust(_LABEL_WIDTH),
            subsequent_indent=" " * _LABEL_WIDTH,
            break_on_hyphens=False,
        )
        for label, text in rows.items()
    )


def comparison(routes: Mapping[str, Any]) -> str:
    """Return a table of routes by objective, all timed under the true limits."""
    quickest = routes["time"].duration + routes["time"].penalty
    lines = [f"{'route':<12}{'length':>10}{'time':>10}   the quickest saves"]
    for objective, route in routes.items():
        line = f"{OBJECTIVE_NAMES[objective]:<12}{route.length:>8.2f} m{route.duration:>8.2f} s"
        cost = route.duration + route.penalty
        if objective != "time":
            saved = max(cost - quickest, 0.0)
            line += f"   {saved:.2f} s ({saved / (cost or 1):.1%})"
        lines.append(line)
    penalties = [f"{OBJECTIVE_NAMES[name]} {route.penalty:g} s" for name, route in routes.items()]
    if any(route.penalty for route in routes.values()):
        lines.append(
            f"The choice of each route, and the savings, count its penalty: {', '.join(penalties)}"
        )
    return "\n".join(lines)


def trajectory_csv(route: Any, trajectory: Trajectory, is_steered: bool = False) -> str:
    """Return the samples as CSV, each with the id of its edge, and then any steering angle."""
    edges = RouteTrajectory.from_route(
        "", trajectory, route.node_ids, route.node_times, node_levels=[], edge_ids=route.edge_ids
    ).edges
    index = np.maximum(np.searchsorted([edge.s for edge in edges], trajectory.s) - 1, 0)
    # Spreadsheets run cells that start with = + - @, and retype 001 or 1-2. An apostrophe stops both.
    names = [edge.id if _stays_text(edge.id) else f"'{edge.id}" for edge in edges] or [""]
    output = io.StringIO()
    writer = csv.writer(output, lineterminator="\n")
    columns = {name: getattr(trajectory, name).tolist() for name in COLUMNS_WITHOUT_STEERING}
    columns["edge"] = [names[i] for i in index]
    if is_steered:
        columns["steering_angle"] = trajectory.steering_angle.tolist()
    writer.writerow(columns)
    writer.writerows(zip(*columns.values(), strict=True))
    return output.getvalue()


def _stays_text(name: str) -> bool:
    """Whether a spreadsheet leaves a cell with this text as it is."""
    like_date = name.lower().startswith(_MONTHS) and name[-1].isdigit()
    return name[0].isalpha() and name.lower() not in ("true", "false") and not like_date
