"""The arguments that name an occupancy grid, which `check` and `plot` share."""

import argparse
from typing import TYPE_CHECKING

from basp_planner.cli.inputs import print_warning
from basp_planner.errors import RequestError
from basp_planner.model.roadmap import Roadmap

if TYPE_CHECKING:
    from basp_planner.walls.wall_map import WallMap


def add_map(parser: argparse.ArgumentParser, purpose: str) -> None:
    """Add the arguments. `purpose` ends the help of `--map`."""
    parser.add_argument("--map", metavar="MAP.yaml", help=f"a map_server map, {purpose}")
    parser.add_argument(
        "--map-level", metavar="LEVEL", help="the level that the map shows, if there are several"
    )


def map_of(arguments: argparse.Namespace, roadmap: Roadmap) -> "WallMap | None":
    """Return the map that the arguments name, if any, and print its warnings."""
    if arguments.map is None:
        if arguments.map_level is not None:
            raise RequestError("--map-level needs --map")
        return None
    from basp_planner.formats.occupancy_grid import load_occupancy_grid
    from basp_planner.walls.wall_map import WallMap

    grid = load_occupancy_grid(arguments.map)
    for warning in grid.warnings:
        print_warning(f"{arguments.map}: {warning}")
    return WallMap(grid, roadmap, arguments.map_level)
