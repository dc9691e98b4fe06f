"""Draw a roadmap."""

import argparse

from basp_planner.cli import inputs


def configure(parser: argparse.ArgumentParser) -> None:
    """Add the arguments."""
    inputs.add_roadmap(parser)
    parser.add_argument("output", metavar="FILE", help="PNG, SVG or PDF, by its ending")


def run(arguments: argparse.Namespace) -> None:
    """Draw it."""
    from basp_planner.plots.layout import plot_layout

    plot_layout(inputs.roadmap_of(arguments), arguments.output)
