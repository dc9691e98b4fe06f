"""Launch the planner with `ros2 launch`, and call `plan_route` as soon as it appears.

The argument is the number of launches. Each is a new user's first: only the build's kernels exist.
"""

import os
import re
import shutil
import statistics
import sys
import time

from basp_planner.ros.demo.sandbox import Sandbox
from support.nodes import forget_compiled_kernels, launched, plan
from support.shared import WAREHOUSE

READY = r"\[([\d.]+)\] \[basp_planner\]: roadmap ready"


def first_call():
    """Return the times [s] from a launch until the planner serves and until its first answer.

    The second includes DDS's discovery of the planner. The answer and the log follow.
    """
    with Sandbox() as ros:
        forget_compiled_kernels(ros)
        started = time.time()
        launched(ros, "planner", roadmap=WAREHOUSE)
        response = plan(ros, "dock", "west", summary_only=True)
        answered = time.time()
        ready = ros.until(lambda: re.search(READY, ros.log()), "the planner's log")
        return float(ready[1]) - started, answered - started, response, ros.log()


if __name__ == "__main__":
    if not shutil.which("ros2"):
        sys.exit("this needs the ros2 command, which comes with a full ROS 2 install")
    serving, answered, routes = [], [], 0
    for _ in range(int(sys.argv[1]) if sys.argv[1:] else 10):
        until_ready, until_answer, response, log = first_call()
        serving.append(until_ready)
        answered.append(until_answer)
        routes += response.success
        outcome = "a route" if response.success else response.message
        note = ", after compiling" if "compiling" in log else ""
        print(f"{until_answer:5.2f} s  {outcome}{note}", flush=True)
    print(f"{routes} of {len(answered)} first calls got their route.")
    for name, times in (("the planner serves", serving), ("the first answer", answered)):
        print(f"Until {name}: median {statistics.median(times):.1f} s, most {max(times):.1f} s")
    print(f"The load was {os.getloadavg()[0]:.1f}, on {os.cpu_count()} cores.")
    sys.exit(routes < len(answered))
