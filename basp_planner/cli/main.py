"""The entry of `basp`: parse the command line, run a subcommand, and turn errors into an exit status."""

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

_DESCRIPTION = "Plan time-optimal routes for vehicles with bounded acceleration."

# Exit statuses.
_NO_ROUTE = 1
_BAD_INPUT = 2
_INTERRUPTED = 130  # as shells report SIGINT

_ALLOCATIONS_BETWEEN_COLLECTIONS = 50_000


def main(argv: Sequence[str] | None = None) -> int:
    """Run a subcommand. The exit status is 0 on success, 1 for no route or a wall, and 2 for bad input."""
    arguments = _parser().parse_args(argv)
    if argv is None:  # the process is ours, and loading Numba makes much that is no garbage
        gc.set_threshold(_ALLOCATIONS_BETWEEN_COLLECTIONS)
        atexit.register(gc.freeze)
    logging.basicConfig(format="basp: %(message)s")
    if hasattr(sys.stdout, "reconfigure"):  # an id may not fit the terminal's encoding
        sys.stdout.reconfigure(errors="backslashreplace")
    status = None
    try:
        status = arguments.run(arguments)
        sys.stdout.flush()
    except BrokenPipeError:  # the reader, such as `head`, has had enough
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    except (BaspError, OSError, VersionError) as error:
        print(f"basp: {error}", file=sys.stderr)
        no_route = isinstance(error, NoRouteError | PlanningTimeoutError)
        return _NO_ROUTE if no_route else _BAD_INPUT
    except KeyboardInterrupt:
        return _INTERRUPTED
    return status or 0


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser("basp", description=_DESCRIPTION)
    commands = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")
    for module in (plan, fleet, check, convert, plot, generate, bench):
        name = module.__name__.removeprefix("basp_planner.cli.")
        command = commands.add_parser(name, help=module.__doc__, description=module.__doc__)
        module.configure(command)
        command.set_defaults(run=module.run)
    return parser
