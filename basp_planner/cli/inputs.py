"""The roadmap and vehicle arguments that the subcommands share."""

import argparse
import os
import sys
from dataclasses import fields

from basp_planner.errors import RequestError
from basp_planner.formats.load import load_roadmap
from basp_planner.formats.reading import ReadOptions
from basp_planner.formats.vehicle_file import load_vehicle
from basp_planner.model.roadmap import Roadmap
from basp_planner.model.vehicle import Vehicle


def add_roadmap(
    parser: argparse.ArgumentParser, name: str = "roadmap", metavar: str = "ROADMAP"
) -> None:
    """Add the roadmap argument, and the readers' options."""
    parser.add_argument(name, metavar=metavar, help="a layout in any supported format")
    group = parser.add_argument_group("reading the roadmap")
    for option in fields(ReadOptions):
        flag = "--" + option.name.replace("_", "-")
        kind = option.metadata["type"]
        doc = option.metadata["doc"]
        if kind is bool:
            group.add_argument(flag, action="store_true", default=None, help=doc)
        else:
            group.add_argument(flag, type=kind, help=doc)


def add_vehicle(parser: argparse.ArgumentParser) -> None:
    """Add the vehicle argument."""
    parser.add_argument(
        "--vehicle", metavar="FILE", help="its limits, or the node's parameter file"
    )


def roadmap_of(arguments: argparse.Namespace, warn: bool = True) -> Roadmap:
    """Return the roadmap that the arguments name, and with `warn` print its warnings."""
    options = {option.name: getattr(arguments, option.name) for option in fields(ReadOptions)}
    roadmap = load_roadmap(arguments.roadmap, **options)
    if warn:
        for warning in roadmap.warnings:
            print_warning(warning)
    return roadmap


def print_warning(warning: object) -> None:
    """Print a warning on standard error."""
    print(f"basp: warning: {warning}", file=sys.stderr)


def vehicle_of(arguments: argparse.Namespace) -> Vehicle:
    """Return the vehicle that the arguments name, or the default one."""
    return Vehicle() if arguments.vehicle is None else load_vehicle(arguments.vehicle)


def refuse_to_overwrite(output: str | None, *inputs: str | None) -> None:
    """Raise RequestError if writing `output` would destroy one of the command's inputs."""
    if output and os.path.isfile(output):
        for source in inputs:
            if source and os.path.exists(source) and os.path.samefile(source, output):
                raise RequestError(f"{output} is an input of this command; write to another file")
