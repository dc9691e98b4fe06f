"""Plan time-optimal routes for vehicles with bounded acceleration."""

import argparse
import atexit
import gc
import logging
import os
import sys
from collections.abc import Sequence

from basp_planner.cli import bench, check, convert, fleet, generate, plan, plot
from basp_planner.errors import BaspError, NoRouteError, PlanningTimeoutError
from basp_planner.versions import VersionError


def main(argv: Sequence[str] | None = None) -> int:
    """Run a subcommand. The exit status is 0 on success, 1 for no route and 2 for bad input."""
    parser = argparse.ArgumentParser("basp", description=__doc__)
    commands = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")
    for module in (plan, fleet, check, convert, plot, generate, bench):
        command = commands.add_parser(
            module.__name__.rpartition(".")[2], help=module.__doc__, description=module.__doc__
        )
        module.configure(command)
        command.set_defaults(run=module.run)
    arguments = parser.parse_args(argv)
    if argv is None:  # the process is ours, and loading Numba makes much that is no garbage
        gc.set_threshold(50_000)
        atexit.register(gc.freeze)
    logging.basicConfig(format="basp: %(message)s")
    if hasattr(sys.stdout, "reconfigure"):  # an id may not fit the terminal's encoding
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        arguments.run(arguments)
        sys.stdout.flush()
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    except (BaspError, OSError, VersionError) as error:
        print(f"basp: {error}", file=sys.stderr)
        no_route = isinstance(error, NoRouteError | PlanningTimeoutError)
        return 1 if no_route else 2
    except KeyboardInterrupt:
        return 130
    return 0
