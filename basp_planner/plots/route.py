"""Draw a route coloured by speed, above its speed profile. `basp plan --plot` calls it.

The figure has two axes: `layout` is the map, and `profile` is speed against distance.
"""

from collections.abc import Collection, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from basp_planner.model.edge_names import EdgeNames
from basp_planner.model.roadmap import Roadmap
from basp_planner.model.trajectory import Trajectory
from basp_planner.planning.motion import Motion
from basp_planner.planning.route import Route, motion_of
from basp_planner.plots.canvas import PointLabel, add_labels, add_lines, new_figure, save
from basp_planner.plots.layout import add_legend, aspect_of, draw_roadmap
from basp_planner.plots.sketch import Sketch

# For each objective: its name, its colour and its dashes.
_STYLES = {
    "time": ("quickest", "#1b7f5c", "-"),
    "speed_only": ("speed-only", "#e07b00", "--"),
    "distance": ("shortest", "#1560bd", ":"),
}
_SAMPLE_COUNT = 1500  # spread evenly over a route's time
_MOST_PHASES = 3000  # whose starts are sampled too
_MOST_NAMED = 40  # nodes on the map; a longer route has only its ends named
_MOST_TICK_NAMES = 70  # nodes above the profile
_LONGEST_TICK_NAME = 14  # characters


def plot_route(
    roadmap: Roadmap,
    routes: Mapping[str, Route],
    chosen: str,
    closed: Collection[str],
    path: str | Path,
) -> None:
    """Write the picture of `routes[chosen]`, with the routes for other objectives beside it.

    `routes` are by objective, and `closed` has the ids of the edges that the request closed.
    """
    sketch = Sketch(roadmap)
    route = routes[chosen]
    motion = motion_of(route)
    map_height = 9 * min(aspect_of(sketch), 0.8)
    figure = new_figure(11, map_height + 4)
    layout, profile = figure.subplots(2, height_ratios=(map_height, 2.4))
    levels = {roadmap.nodes[name].level for name in route.node_ids}
    known = EdgeNames(roadmap.edges)
    shut = {edge for name in closed for edge in known.meant_by(name)}
    draw_roadmap(layout, sketch, levels.pop() if len(levels) == 1 else None, shut, "0.75")
    _draw_bound(profile, motion)
    for objective, other in routes.items():
        name, colour, dashes = _STYLES[objective]
        samples = _samples(other)
        label = f"{name}: {other.duration:.1f} s, {other.length:.1f} m"
        profile.plot(
            samples.s,
            abs(samples.speed),
            dashes,
            color=colour,
            linewidth=2 if other is route else 1.4,
            label=label,
        )
        if other.edge_ids != route.edge_ids:
            layout.plot(samples.x, samples.y, dashes, color=colour, linewidth=1.8, zorder=6)
    _draw_chosen(figure, layout, profile, route)
    _draw_stops(layout, profile, motion)
    profile.set(xlabel="distance driven [m]", ylabel="speed [m/s]", ylim=(0, None))
    profile.margins(x=0.01)
    _draw_nodes(profile, route, motion)
    add_legend(figure, (profile, layout))
    figure.draw_without_rendering()
    names = [*route.node_ids[:1], *route.node_ids[-1:]]
    if len(route.node_ids) < _MOST_NAMED:
        names += route.node_ids
    labels = [PointLabel(name, roadmap.nodes[name].x, roadmap.nodes[name].y) for name in names]
    add_labels(layout, labels, size=8)
    save(figure, path)


def _draw_chosen(figure: Any, layout: Any, profile: Any, route: Route) -> None:
    """Draw the chosen route on the map in the colours of its speed, and shade its reversing in the profile."""
    motion = motion_of(route)
    samples = _samples(route)
    points = np.column_stack((samples.x, samples.y))
    pairs = np.stack((points[:-1], points[1:]), axis=1)
    speeds = abs(samples.speed[1:])
    top_speed = motion.phases["bound"].max() or motion.vehicle.max_speed
    line = add_lines(layout, pairs, speeds, top_speed, linewidths=5, zorder=5)
    figure.colorbar(line, ax=layout, label="speed [m/s]", aspect=30, pad=0.02)
    layout.scatter(
        *points[0], marker="o", s=70, c="white", edgecolors="black", zorder=8, label="start"
    )
    layout.scatter(*points[-1], marker="*", s=170, c="black", zorder=8, label="goal")
    if (samples.speed < 0).any():
        profile.fill_between(
            samples.s,
            abs(samples.speed),
            where=samples.speed < 0,
            color="#b0186e",
            alpha=0.2,
            linewidth=0,
            label="in reverse",
        )


def _samples(route: Route) -> Trajectory:
    """Return enough states to draw a route, with the corners of its profile."""
    motion = motion_of(route)
    changes = motion.times[:-1] if len(motion.times) < _MOST_PHASES else motion.times[:1]
    return motion.at(np.union1d(np.linspace(0, route.duration, _SAMPLE_COUNT), changes))


def _draw_bound(profile: Any, motion: Motion) -> None:
    """Draw the speed bound along the route."""
    moving = motion.phases["length"] > 0
    s = np.column_stack((motion.distances[:-1], motion.distances[1:]))[moving].ravel()
    profile.plot(
        s,
        np.repeat(motion.phases["bound"][moving], 2),
        color="0.55",
        linewidth=1,
        label="speed bound",
    )


def _draw_stops(layout: Any, profile: Any, motion: Motion) -> None:
    """Mark the turns on the spot, and the other stops, on both axes."""
    phases = motion.phases
    turning = phases["turn_acceleration"] != 0
    s = motion.distances[:-1]
    stopping = (phases["speed"] == 0) & (s > 0) & ~np.isin(s, s[turning])
    for label, where, marker in (("turn on the spot", turning, "D"), ("stop", stopping, "X")):
        if where.any():
            style = {
                "marker": marker,
                "s": 40,
                "c": "#d62020",
                "linewidths": 0,
                "zorder": 9,
                "clip_on": False,
            }
            places = motion.at(motion.times[:-1][where])
            layout.scatter(places.x, places.y, **style)
            profile.scatter(s[where], np.zeros(where.sum()), label=label, **style)


def _draw_nodes(profile: Any, route: Route, motion: Motion) -> None:
    """Tick every node along the top, and name those that have room."""
    distances = motion.distances[motion.phases_at_nodes()]
    room = np.ptp(profile.get_xlim()) / _MOST_TICK_NAMES
    named = {}
    last = -np.inf
    for name, s in zip(route.node_ids, distances, strict=True):
        if s - last >= room:
            named[s] = name[:_LONGEST_TICK_NAME]
            last = s
    top = profile.secondary_xaxis("top")
    top.set_xticks(list(named), list(named.values()), rotation=90, size=7, parse_math=False)
    top.set_xticks(distances, minor=True)
    profile.vlines(
        list(named),
        0,
        1,
        transform=profile.get_xaxis_transform(),
        color="0.92",
        linewidth=0.8,
        zorder=0,
    )
