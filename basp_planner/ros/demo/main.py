"""The entry of the executable `demo`: choose a demo, and turn its failures into an exit status."""

import signal
import sys

from basp_planner.errors import BaspError
from basp_planner.ros.demo.single_vehicle import BAD_INPUT, FAILED, run_single_vehicle

_INTERRUPTED = 130  # as a shell reports Ctrl-C


def main() -> int:
    """Run a demo. The exit status is 0 on success, 1 if a plan or drive fails, 2 for bad input."""
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, signal.default_int_handler)  # an exception ends the nodes too
    arguments = sys.argv[1:]
    try:
        if arguments[:1] == ["fleet"]:
            from basp_planner.ros.demo.fleet import run_fleet  # it alone needs Shapely

            return run_fleet(arguments[1:])
        return run_single_vehicle(arguments)
    except BaspError as error:
        print(f"demo: {error}", file=sys.stderr)
        return BAD_INPUT
    except TimeoutError as error:
        print(f"demo: {error}", file=sys.stderr)
        return FAILED
    except KeyboardInterrupt:
        return _INTERRUPTED
