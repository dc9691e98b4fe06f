"""Run twenty vehicles through tasks in real time: ./dev long live_fleet"""

import argparse
import time

import numpy as np

from basp_planner.ros.demo.sandbox import Sandbox
from basp_planner.ros.runner import seconds
from support.live_fleet import Fleet
from support.nodes import health


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--followers", type=int, default=0, help="the others are of vda-5050-lib")
    parser.add_argument("--tasks", type=int, default=200)
    parser.add_argument("--open", type=int, default=20, help="tasks that are open at a time")
    arguments = parser.parse_args()
    with Sandbox() as ros:
        fleet = Fleet(ros, 20, arguments.followers, (12, 5))
        requests, began, promised = fleet.requests(arguments.tasks), time.time(), {}
        for request in requests:
            ros.until(lambda: _is_room(fleet, promised, arguments.open), "a task's end", 600)
            answer = fleet.submit(**request)
            assert answer.success, answer
            promised[request["id"]] = time.time(), seconds(answer.expected_finish)
        fleet.wait_for_tasks(1200)
        print(f"{len(requests)} tasks in {time.time() - began:.0f} s")
        print("\n".join(f"  {pair.key:<26}{pair.value}" for pair in health(ros, ": fleet").values))
        ended = fleet.ended()
        submitted, expected = np.transpose(list(promised.values()))
        finished = np.array([seconds(ended[name].expected_finish) for name in promised])
        _show("from submission to finish [s]", finished - submitted)
        _show("finish less promise [s]", finished - expected)
        _show("the same, unsigned [s]", abs(finished - expected))
        _show("between statuses [s]", np.diff([seconds(s.header.stamp) for s in fleet.statuses[:]]))
        said = ros.log(fleet.node).splitlines()
        print("\n".join(f"  {line}" for line in said if "[INFO]" not in line))
        fleet.assert_apart()
        fleet.assert_done_once(requests)
    print("every task finished once, with no overlap")


def _is_room(fleet, submitted, most):
    status, stamp = fleet.status, seconds(fleet.status.header.stamp)
    return len(status.tasks) + sum(at > stamp for at, _ in submitted.values()) < most


def _show(name, values):
    least, median, most_of, worst = np.percentile(values, [0, 50, 95, 100])
    print(
        f"  {name:<32}least {least:.2f}, median {median:.2f}, 95 % {most_of:.2f}, most {worst:.2f}"
    )


if __name__ == "__main__":
    main()
