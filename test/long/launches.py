"""Launch the planner with `ros2 launch`, and call `plan_route` as soon as it appears.

The argument is the number of launches. Each is a new user's first: only the build's kernels exist.
"""

import os
import shutil
import statistics
import sys
import time

from basp_planner.ros.demo.sandbox import Sandbox
from support.nodes import forget_compiled_kernels, launched, plan
from support.shared import WAREHOUSE


def first_call():
    """Return the time [s] from a launch to its first answer, that answer, and the log."""
    with Sandbox() as ros:
        forget_compiled_kernels(ros)
        started = time.monotonic()
        launched(ros, "planner", roadmap=WAREHOUSE)
        response = plan(ros, "dock", "west", summary_only=True)
        return time.monotonic() - started, response, ros.log()


if __name__ == "__main__":
    if not shutil.which("ros2"):
        sys.exit("this needs the ros2 command, which comes with a full ROS 2 install")
    times, routes = [], 0
    for _ in range(int(sys.argv[1]) if sys.argv[1:] else 10):
        seconds, response, log = first_call()
        times.append(seconds)
        routes += response.success
        outcome = "a route" if response.success else response.message
        note = ", after compiling" if "compiling" in log else ""
        print(f"{seconds:5.2f} s  {outcome}{note}", flush=True)
    print(
        f"{routes} of {len(times)} first calls got their route. The time to it was "
        f"{statistics.median(times):.1f} s as the median, and at most {max(times):.1f} s, "
        f"at a load of {os.getloadavg()[0]:.1f} on {os.cpu_count()} cores."
    )
    sys.exit(routes < len(times))
