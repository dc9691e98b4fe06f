"""Measure the planner, and reproduce the paper's experiments."""

import argparse
import importlib
from pathlib import Path

from basp_planner.cli import inputs
from basp_planner.errors import RequestError, suggestion

_ON_REQUEST = ("start_up", "cores", "size", "partition", "huge")  # they take long, or much memory

# Each experiment is a function in one module of `bench`, imported only to be run.
_EXPERIMENTS = {
    "requests": "speed",
    "speed": "speed",
    "savings": "savings",
    "random_graphs": "paper",
    "acceleration": "paper",
    "warehouses": "paper",
    "examples": "paper",
    **dict.fromkeys(_ON_REQUEST, "resources"),
}
_USUAL = [name for name in _EXPERIMENTS if name not in _ON_REQUEST]
_ON_ANY_ROADMAP = ("requests", "speed", "savings")


def configure(parser: argparse.ArgumentParser) -> None:
    """Add the arguments."""
    parser.add_argument(
        "experiments",
        nargs="*",
        metavar="EXPERIMENT",
        help=f"by default all of {', '.join(_USUAL)}. Only if named: {', '.join(_ON_REQUEST)}, of "
        f"which huge needs 14 GiB. On your own --roadmap: {', '.join(_ON_ANY_ROADMAP)}",
    )
    inputs.add_roadmap(parser, "--roadmap")
    inputs.add_vehicle(parser)
    parser.add_argument("--quick", action="store_true", help="a twentieth of the queries")
    parser.add_argument("--seed", type=int, default=0, help="for the roadmaps and the queries")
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
            "--vehicle needs --roadmap: each generated roadmap has a vehicle of its own"
        )
    if arguments.seed < 0:
        raise RequestError("--seed must not be negative")
    from basp_planner.bench.cases import Case
    from basp_planner.bench.measure import Options

    cases = []
    if arguments.roadmap:
        name = Path(arguments.roadmap).name
        cases.append(Case(name, inputs.roadmap_of(arguments), inputs.vehicle_of(arguments)))
    if arguments.plots:
        arguments.plots.mkdir(parents=True, exist_ok=True)
    options = Options(arguments.seed, arguments.quick, arguments.plots, cases)
    for name in arguments.experiments or (name for name in valid if name in _USUAL):
        module = importlib.import_module(f"basp_planner.bench.{_EXPERIMENTS[name]}")
        for text in getattr(module, name)(options):
            print(text, flush=True)
