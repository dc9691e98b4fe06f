"""Draw a roadmap, over a map if one is given."""

import argparse
from typing import TYPE_CHECKING

from basp_planner.cli import inputs, map_inputs
from basp_planner.errors import RequestError
from basp_planner.model.roadmap import Roadmap

if TYPE_CHECKING:
    from basp_planner.plots.layout import Backdrop
    from basp_planner.walls.wall_map import WallMap


def configure(parser: argparse.ArgumentParser) -> None:
    """Add the arguments."""
    inputs.add_roadmap(parser)
    parser.add_argument("output", metavar="FILE", help="PNG, SVG or PDF, by its ending")
    map_inputs.add_map(
        parser, "to draw underneath, with the places at which the vehicle touches it"
    )
    inputs.add_vehicle(parser)


def run(arguments: argparse.Namespace) -> None:
    """Draw it."""
    from basp_planner.plots.layout import plot_layout

    if arguments.vehicle is not None and arguments.map is None:
        raise RequestError("--vehicle needs --map: it is for marking where the body touches walls")
    roadmap = inputs.roadmap_of(arguments)
    walls = map_inputs.map_of(arguments, roadmap)
    plot_layout(roadmap, arguments.output, _backdrop(arguments, roadmap, walls) if walls else None)


def _backdrop(arguments: argparse.Namespace, roadmap: Roadmap, walls: "WallMap") -> "Backdrop":
    """Return the map, with the contacts that `basp check` finds for the same arguments."""
    from basp_planner.plots.walls import WallBackdrop
    from basp_planner.walls.contacts import find_contacts
    from basp_planner.walls.profiles import profile_graphs

    inputs.refuse_to_overwrite(arguments.output, str(walls.grid.image))
    if arguments.vehicle is None:
        inputs.print_warning("the marks are for the default vehicle; give yours with --vehicle")
    contacts = [
        (contact, profile.vehicle)
        for profile in profile_graphs(roadmap, inputs.vehicle_of(arguments))
        for contact in find_contacts(profile, walls)
    ]
    return WallBackdrop(walls, contacts)
