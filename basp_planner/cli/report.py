"""Routes as text. A route here is a `Route`, or a response with the same fields."""

import csv
import io
import textwrap
from collections.abc import Mapping
from typing import Any

import numpy as np

from basp_planner.driving.course import Course
from basp_planner.model.trajectory import COLUMNS, Trajectory

OBJECTIVE_NAMES = {"time": "quickest", "speed_only": "speed-only", "distance": "shortest"}


def summary(route: Any) -> str:
    """Return a route for people to read."""
    proof = (
        "optimal"
        if route.optimal
        else f"not proved optimal; the best takes at least {route.lower_bound:.2f} s"
    )
    rows = {
        "Route": " > ".join(route.node_ids) or "(passes no node)",
        "Time": f"{route.duration:.2f} s",
        "Length": f"{route.length:.2f} m, over {len(route.edge_ids)} edge{'s' * (len(route.edge_ids) != 1)}"
        + f"; {route.reversed_length:.2f} m in reverse" * (route.reversed_length > 0),
        "Search": f"{proof}, k = {route.k}, {route.expansions} expansions",
    }
    return "\n".join(
        textwrap.fill(
            text,
            100,
            initial_indent=f"{name:<8}",
            subsequent_indent=" " * 8,
            break_on_hyphens=False,
        )
        for name, text in rows.items()
    )


def comparison(routes: Mapping[str, Any]) -> str:
    """Return a table of routes by objective, all timed under the true limits."""
    best = routes["time"].duration
    lines = [f"{'route':<12}{'length':>10}{'time':>10}   the quickest saves"]
    for objective, route in routes.items():
        saved = max(route.duration - best, 0.0)
        gain = "" if objective == "time" else f"{saved:.2f} s ({saved / (route.duration or 1):.1%})"
        lines.append(
            f"{OBJECTIVE_NAMES[objective]:<12}{route.length:>8.2f} m{route.duration:>8.2f} s   {gain}".rstrip()
        )
    return "\n".join(lines)


def trajectory_csv(route: Any, trajectory: Trajectory) -> str:
    """Return the samples as CSV, each with the id of its edge."""
    edges = Course.of("", trajectory, route.node_ids, route.node_times, [], route.edge_ids).edges
    index = np.maximum(np.searchsorted([edge.s for edge in edges], trajectory.s) - 1, 0)
    # Spreadsheets run cells that start with = + - @, and retype 001 or 1-2. An apostrophe stops both.
    names = [edge.id if _stays_text(edge.id) else f"'{edge.id}" for edge in edges] or [""]
    output = io.StringIO()
    writer = csv.writer(output, lineterminator="\n")
    writer.writerow([*COLUMNS, "edge"])
    columns = (getattr(trajectory, name).tolist() for name in COLUMNS)
    writer.writerows(zip(*columns, (names[i] for i in index), strict=True))
    return output.getvalue()


def _stays_text(name: str) -> bool:
    months = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
    like_date = name.lower().startswith(months) and name[-1].isdigit()
    return name[0].isalpha() and name.lower() not in ("true", "false") and not like_date
