"""Run twenty vehicles through tasks in real time: ./dev long live_fleet [--tls --kills 5]"""

import argparse
import gc
import random
import time

import numpy as np

from basp_planner.msg import FleetVehicle
from basp_planner.ros.clock import stamp_to_seconds
from basp_planner.ros.demo.sandbox import Sandbox
from support.live_fleet import Fleet
from support.nodes import health


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--followers", type=int, default=0, help="the others speak VDA 5050")
    parser.add_argument("--sdk", type=int, default=0, help="of vda5050-sdk, and not vda-5050-lib")
    parser.add_argument("--tls", action="store_true", help="between the broker and all its clients")
    parser.add_argument("--kills", type=int, default=0, help="of the broker, each for 1 to 10 s")
    parser.add_argument("--tasks", type=int, default=200)
    parser.add_argument("--open", type=int, default=20, help="tasks that are open at a time")
    arguments = parser.parse_args()
    gc.disable()  # a sweep of all the statuses that are kept would make this process miss some
    with Sandbox() as ros:
        fleet = Fleet(ros, 20, arguments.followers, (12, 5), arguments.sdk, arguments.tls)
        requests, began, promised = fleet.requests(arguments.tasks), time.time(), {}
        kill_before = np.linspace(0, len(requests), arguments.kills + 2, dtype=int)[1:-1].tolist()
        rng, recoveries = random.Random(0), []
        for number, request in enumerate(requests):
            for _ in range(kill_before.count(number)):
                recoveries.append(_kill_broker(fleet, rng.uniform(1, 10)))
            ros.until(lambda: _is_room(fleet, promised, arguments.open), "a task's end", 600)
            answer = fleet.submit(**request)
            assert answer.success, answer
            promised[request["id"]] = time.time(), stamp_to_seconds(answer.expected_finish)
        fleet.wait_for_tasks(1200)
        print(f"{len(requests)} tasks in {time.time() - began:.0f} s")
        print("\n".join(f"  {pair.key:<26}{pair.value}" for pair in health(ros, ": fleet").values))
        ended = fleet.ended()
        submitted, expected = np.transpose(list(promised.values()))
        finished = np.array([stamp_to_seconds(ended[name].expected_finish) for name in promised])
        _show("from submission to finish [s]", finished - submitted)
        lateness = (finished - expected)[expected > 0]  # none is promised while no vehicle is heard
        print(f"  {len(lateness)} tasks were promised a finish")
        _show("finish less promise [s]", lateness)
        _show("the same, unsigned [s]", abs(lateness))
        stamps = np.array([stamp_to_seconds(status.header.stamp) for status in fleet.statuses[:]])
        _show("between statuses [s]", np.diff(stamps[stamps > began]))
        if recoveries:
            print(f"  the broker was killed {len(recoveries)} times")
            _show("until all are heard again [s]", recoveries)
        said = ros.log(fleet.node).splitlines()
        print("\n".join(f"  {line}" for line in said if "[INFO]" not in line))
        fleet.assert_apart()
        fleet.assert_done_once(requests)
        assert all(
            vehicle.state != FleetVehicle.OUT_OF_SERVICE for vehicle in fleet.status.vehicles
        )
        fleet.node.terminate()
        assert fleet.node.wait(30) == 0
    print("every task finished once, with no overlap, and SIGTERM ended the node")


def _kill_broker(fleet, outage):
    """Return the time [s] from its restart until the status has every vehicle connected."""

    def count_lost():
        return sum(vehicle.reason == "NO_CONNECTION" for vehicle in fleet.status.vehicles)

    fleet.broker.kill()
    time.sleep(outage)
    fleet.ros.until(count_lost, "the node to notice")
    fleet.broker.start()
    restarted = time.monotonic()
    fleet.ros.until(lambda: not count_lost(), "the vehicles to be heard again")
    return time.monotonic() - restarted


def _is_room(fleet, submitted, most):
    status, stamp = fleet.status, stamp_to_seconds(fleet.status.header.stamp)
    return len(status.tasks) + sum(at > stamp for at, _ in submitted.values()) < most


def _show(name, values):
    least, median, most_of, worst = np.percentile(values, [0, 50, 95, 100])
    print(
        f"  {name:<32}least {least:.2f}, median {median:.2f}, 95 % {most_of:.2f}, most {worst:.2f}"
    )


if __name__ == "__main__":
    main()
