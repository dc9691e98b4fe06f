"""Measure the planner, and reproduce the paper's experiments."""

import argparse
import importlib
from pathlib import Path

from basp_planner.cli import inputs
from basp_planner.errors import RequestError, suggestion

# Each experiment is a function in one module of `bench`, imported only to be run.
_EXPERIMENTS = {
    "speed": "speed",
    "savings": "savings",
    "random_graphs": "paper",
    "acceleration": "paper",
    "warehouses": "paper",
    "examples": "paper",
}
_ON_ANY_ROADMAP = ("speed", "savings")


def configure(parser: argparse.ArgumentParser) -> None:
    """Add the arguments."""
    parser.add_argument(
        "experiments",
        nargs="*",
        metavar="EXPERIMENT",
        help=f"default, all: {', '.join(_EXPERIMENTS)}",
    )
    inputs.add_roadmap(parser, "--roadmap")
    inputs.add_vehicle(parser)
    parser.add_argument("--quick", action="store_true", help="a twentieth of the queries")
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--plots", type=Path, metavar="FOLDER", help="also draw the results")


def run(arguments: argparse.Namespace) -> None:
    """Run the experiments, and print a table as each ends."""
    valid = _ON_ANY_ROADMAP if arguments.roadmap else tuple(_EXPERIMENTS)
    for name in arguments.experiments:
        if name not in valid:
            where = " for a roadmap of your own" if arguments.roadmap else ""
            raise RequestError(f"there is no experiment {name!r}{where}{suggestion(name, valid)}")
    if arguments.vehicle and not arguments.roadmap:
        raise RequestError(
            "--vehicle needs --roadmap: the generated roadmaps have the paper's vehicles"
        )
    if arguments.seed < 0:
        raise RequestError("--seed must not be negative")
    from basp_planner.bench.measure import Options

    cases = []
    if arguments.roadmap:
        cases.append(
            (
                Path(arguments.roadmap).name,
                inputs.roadmap_of(arguments),
                inputs.vehicle_of(arguments),
            )
        )
    if arguments.plots:
        arguments.plots.mkdir(parents=True, exist_ok=True)
    options = Options(arguments.seed, arguments.quick, arguments.plots, cases)
    for name in arguments.experiments or valid:
        module = importlib.import_module(f"basp_planner.bench.{_EXPERIMENTS[name]}")
        for text in getattr(module, name)(options):
            print(text, flush=True)
