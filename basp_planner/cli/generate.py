"""Write a seeded synthetic roadmap."""

import argparse

from basp_planner.bench.generators import GENERATORS
from basp_planner.errors import RequestError
from basp_planner.formats.native_writer import save_roadmap
from basp_planner.model.roadmap import MAX_ELEMENTS

_FEWEST_NODES = 12
_MOST_NODES = MAX_ELEMENTS // 5  # which leaves room for their edges
_MOST_RANDOM_NODES = 20_000  # that generator compares every pair


def configure(parser: argparse.ArgumentParser) -> None:
    """Add the arguments."""
    parser.add_argument("kind", choices=list(GENERATORS))
    parser.add_argument("output", metavar="OUT", help="JSON if it ends in .json, else YAML")
    parser.add_argument(
        "--nodes", type=int, default=400, help="how many; a grid takes the nearest square (400)"
    )
    parser.add_argument("--seed", type=int, default=0)


def run(arguments: argparse.Namespace) -> None:
    """Generate the file."""
    most = _MOST_RANDOM_NODES if arguments.kind == "random" else _MOST_NODES
    if not _FEWEST_NODES <= arguments.nodes <= most or arguments.seed < 0:
        raise RequestError(
            f"--nodes must be from {_FEWEST_NODES} to {most:,}, and --seed not negative"
        )
    roadmap = GENERATORS[arguments.kind](arguments.nodes, arguments.seed)
    save_roadmap(roadmap, arguments.output)
    print(f"wrote {len(roadmap.nodes)} nodes and {len(roadmap.edges)} edges to {arguments.output}")
