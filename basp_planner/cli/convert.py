"""Write a layout in the native format."""

import argparse

from basp_planner.cli import inputs
from basp_planner.formats.native_writer import save_roadmap


def configure(parser: argparse.ArgumentParser) -> None:
    """Add the arguments."""
    inputs.add_roadmap(parser, metavar="IN")
    parser.add_argument("output", metavar="OUT", help="JSON if it ends in .json, else YAML")


def run(arguments: argparse.Namespace) -> None:
    """Convert the file."""
    inputs.refuse_to_overwrite(arguments.output, arguments.roadmap)
    roadmap = inputs.roadmap_of(arguments)
    save_roadmap(roadmap, arguments.output)
    print(f"wrote {len(roadmap.nodes)} nodes and {len(roadmap.edges)} edges to {arguments.output}")
