"""Draw a roadmap: its directions, speed limits, stations, penalties, and closed or restricted edges.

`basp plot` calls `plot_layout`. `route.py` draws the same roadmap in grey, under a route.
"""

import math
from collections.abc import Collection
from pathlib import Path
from typing import Any, Protocol

import numpy as np

from basp_planner.arrays import Array
from basp_planner.model.roadmap import Edge, Node, Roadmap
from basp_planner.plots.canvas import PointLabel, add_labels, add_lines, new_figure, save
from basp_planner.plots.sketch import Sketch

_MOST_NAMED = 150  # nodes; more than this go unlabelled
_MOST_LEVELS = 12  # with a panel each; more than this share one
_MANY_NODES = 1000  # a roadmap with more gets a wider figure, and thinner lines
_LEGEND_COLUMNS = 4
_SURROUNDINGS = 2.5  # [m] of a backdrop that are shown round the roadmap

_STATION_COLOUR = "#b0186e"
_LIFT_COLOUR = "#1560bd"
_CLOSED_COLOUR = "#d62020"
_PROFILES_COLOUR = "#8fc8f0"
_PENALTY_COLOUR = "#d9b38c"
_BAND_WIDTH = 5  # of the band under an edge with profiles or a penalty, in line widths


class Backdrop(Protocol):
    """Something to draw under one level of the roadmap, such as a map."""

    @property
    def level(self) -> str:
        """The level that it belongs to."""

    def draw(self, axes: Any, view: Array) -> None:
        """Draw it, given the lower left and the upper right corner [m] of what must be shown."""


def plot_layout(roadmap: Roadmap, path: str | Path, backdrop: Backdrop | None = None) -> None:
    """Write the picture, with a panel for each level. With a backdrop, only its level is drawn."""
    sketch = Sketch(roadmap)
    levels: list[str | None] = list(dict.fromkeys(node.level for node in roadmap.nodes.values()))
    if not 1 < len(levels) <= _MOST_LEVELS:
        levels = [None]
    if backdrop:
        levels = [backdrop.level]
    columns = math.ceil(math.sqrt(len(levels)))
    rows = math.ceil(len(levels) / columns)
    width = 15.0 if len(roadmap.nodes) > _MANY_NODES else 11.0
    aspect = _aspect_of_points(_view_of(sketch, backdrop.level)) if backdrop else aspect_of(sketch)
    figure = new_figure(width, (width - 1.5) / columns * aspect * rows + 1.3)
    limits = [
        limit
        for edge in roadmap.edges.values()
        for item in (edge, *edge.zones)
        if (limit := item.max_speed)
    ]
    panels = {
        level: figure.add_subplot(rows, columns, index + 1) for index, level in enumerate(levels)
    }
    for level, axes in panels.items():
        axes.set_title(level or "", parse_math=False)
        if backdrop:
            view = _view_of(sketch, backdrop.level)
            axes.update_datalim(view)
            backdrop.draw(axes, view)
        edges = draw_roadmap(axes, sketch, level, (), "0.45")
        _draw_profiles_and_penalties(axes, sketch, edges)
        limited = _draw_limits(axes, sketch, edges, max(limits, default=1.0))
    if limits:
        figure.colorbar(
            limited,
            ax=list(panels.values()),
            label="speed limit [m/s]; grey has none",
            shrink=0.7,
            aspect=30,
            pad=0.02,
        )
    add_legend(figure, panels.values())
    figure.draw_without_rendering()
    for level, axes in panels.items():
        add_labels(axes, _labels(roadmap, level))
    save(figure, path)


def aspect_of(sketch: Sketch) -> float:
    """Return a height over width that suits the roadmap."""
    points = np.vstack(
        [[(node.x, node.y) for node in sketch.roadmap.nodes.values()], *sketch.lines.values()]
    )
    return _aspect_of_points(points)


def _view_of(sketch: Sketch, level: str) -> Array:
    """Return the lower left and the upper right corner [m] of one level, with its surroundings."""
    roadmap = sketch.roadmap
    nodes = {name: (node.x, node.y) for name, node in roadmap.nodes.items() if node.level == level}
    edges = [
        edge for edge in roadmap.edges.values() if edge.source in nodes or edge.target in nodes
    ]
    points = np.vstack([list(nodes.values()), *(sketch.lines[edge.id] for edge in edges)])
    return np.array([points.min(axis=0) - _SURROUNDINGS, points.max(axis=0) + _SURROUNDINGS])


def _aspect_of_points(points: Array) -> float:
    width, height = np.ptp(points, axis=0)
    return float(np.clip((height + 1e-9) / (width + 1e-9), 0.3, 1.1))


def add_legend(figure: Any, panels: Any) -> None:
    """Put one legend under the figure, with each label once."""
    entries = {
        label: handle
        for axes in panels
        for handle, label in zip(*axes.get_legend_handles_labels(), strict=True)
    }
    if entries:
        room = (0.22 * math.ceil(len(entries) / _LEGEND_COLUMNS) + 0.1) / figure.get_figheight()
        figure.get_layout_engine().set(rect=(0, room, 1, 1 - room))
        figure.legend(
            entries.values(),
            entries.keys(),
            loc="lower center",
            ncols=_LEGEND_COLUMNS,
            frameon=False,
            fontsize=9,
        )


def _line_width(roadmap: Roadmap) -> float:
    return 1.3 if len(roadmap.nodes) <= _MANY_NODES else 0.7


def draw_roadmap(
    axes: Any, sketch: Sketch, level: str | None, closed: Collection[str], colour: str
) -> list[Edge]:
    """Draw one level, or all if it is None, and return its open edges.

    `closed` has the ids of edges that a request closes, besides those that the roadmap does.
    """
    roadmap = sketch.roadmap
    width = _line_width(roadmap)
    nodes = {name: node for name, node in roadmap.nodes.items() if level in (None, node.level)}
    edges = [
        edge for edge in roadmap.edges.values() if edge.source in nodes or edge.target in nodes
    ]
    shut = {edge.id for edge in edges if not edge.is_open or edge.id in closed}
    edges = [edge for edge in edges if edge.id not in shut]
    add_lines(axes, [sketch.lines[edge.id] for edge in edges], colors=colour, linewidths=width)
    if shut:
        lines = [sketch.lines[name] for name in sorted(shut)]
        add_lines(
            axes,
            lines,
            colors=_CLOSED_COLOUR,
            linewidths=width + 0.5,
            linestyles=[(0, (2, 3))],
            label="closed",
            zorder=3,
        )
    points = np.array([(node.x, node.y) for node in nodes.values()])
    axes.scatter(*points.T, s=(2.6 * width) ** 2, c=colour, linewidths=0, zorder=3)
    axes.autoscale_view()
    extent = max(np.ptp(axes.get_xlim()), np.ptp(axes.get_ylim()))
    strokes = sketch.chevrons(extent * width / 160, {edge.id for edge in edges})
    if len(strokes):
        add_lines(axes, strokes, colors=colour, linewidths=width, zorder=3)
        axes.plot([], [], marker="4", markersize=10, color=colour, label="one-way")
    stations = [name for members in roadmap.stations.values() for name in members]
    _mark_nodes(
        axes, stations, nodes, width, marker="s", edgecolors=_STATION_COLOUR, label="station"
    )
    lift_ends = [
        name
        for edge in edges
        if roadmap.nodes[edge.source].level != roadmap.nodes[edge.target].level
        for name in (edge.source, edge.target)
    ]
    _mark_nodes(
        axes, lift_ends, nodes, width, marker="^", edgecolors=_LIFT_COLOUR, label="change of level"
    )
    axes.set_aspect("equal", adjustable="datalim")
    axes.set(xlabel="x [m]", ylabel="y [m]")
    axes.ticklabel_format(useOffset=False, style="plain")
    return edges


def _mark_nodes(
    axes: Any, names: list[str], shown: dict[str, Node], line_width: float, **style: Any
) -> None:
    """Draw a hollow marker round each of the named nodes that is shown."""
    if places := [(shown[name].x, shown[name].y) for name in names if name in shown]:
        axes.scatter(*np.array(places).T, s=40 * line_width, facecolors="none", zorder=4, **style)


def _draw_profiles_and_penalties(axes: Any, sketch: Sketch, edges: list[Edge]) -> None:
    """Draw a band under the edges that admit only some load profiles, and those with a penalty."""
    width = _BAND_WIDTH * _line_width(sketch.roadmap)
    if lines := [sketch.lines[edge.id] for edge in edges if edge.penalty]:
        label = "has a penalty"
        add_lines(
            axes, lines, colors=_PENALTY_COLOUR, linewidths=1.6 * width, label=label, zorder=1
        )
    if lines := [sketch.lines[edge.id] for edge in edges if edge.profiles]:
        label = "only some load profiles"
        add_lines(axes, lines, colors=_PROFILES_COLOUR, linewidths=width, label=label, zorder=1)


def _draw_limits(axes: Any, sketch: Sketch, edges: list[Edge], top_speed: float) -> Any:
    """Colour the edges and zones that have a speed limit, and return those lines for a colour bar."""
    parts = [(edge.max_speed, sketch.lines[edge.id]) for edge in edges if edge.max_speed]
    parts += [
        (zone.max_speed, sketch.zone_line(edge, zone))
        for edge in edges
        for zone in edge.zones
        if zone.max_speed
    ]
    parts.sort(key=lambda part: -part[0])  # where they overlap, the slowest shows
    width = 2.2
    if shares := [sketch.lines[edge.id] for edge in edges if edge.max_speed_fraction < 1]:
        add_lines(
            axes,
            shares,
            colors="#e07b00",
            linewidths=width,
            label="limited to a share of top speed",
        )
    return add_lines(
        axes,
        [line for _, line in parts],
        [speed for speed, _ in parts],
        top_speed,
        linewidths=width,
    )


def _labels(roadmap: Roadmap, level: str | None) -> list[PointLabel]:
    """Return the names of a level's stations, and then of its nodes if the roadmap has few."""
    stations = list(roadmap.stations.items())[:_MOST_NAMED]
    named = [(name, roadmap.nodes[members[0]], _STATION_COLOUR) for name, members in stations]
    if len(roadmap.nodes) <= _MOST_NAMED:
        named += [(name, node, "0.15") for name, node in roadmap.nodes.items()]
    return [
        PointLabel(text, node.x, node.y, colour)
        for text, node, colour in named
        if level in (None, node.level)
    ]
