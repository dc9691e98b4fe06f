"""End both MQTT nodes with SIGTERM at bad moments, over TLS on loopback: ./dev long sigterm"""

import argparse
import random
import signal
import statistics
import subprocess
import time

from basp_planner.action import DriveRoute
from basp_planner.bench.measure import table
from basp_planner.msg import DriveStatus, FleetVehicle
from basp_planner.ros.clock import stamp_to_seconds
from basp_planner.ros.demo.sandbox import Sandbox
from basp_planner.ros.qos import LATCHED
from support.broker import with_tls
from support.faulty_link import FaultyLink
from support.lib_vehicle import positions, start_vehicle
from support.live_fleet import Fleet
from support.nodes import line, saved, start_planner

MOMENTS = (
    "driving",
    "as the broker dies",
    "broker dead",
    "broker frozen",
    "mid-write",
    "mid-handshake",
    "starting",
)
HEADER = "moment", "signals", "ended well", "median [s]", "worst [s]"
_HANG = 30.0  # [s]


class BusyFleet:
    """A fleet node whose vehicles always have tasks."""

    def __init__(self, ros):
        self._ros, self._fleet = ros, Fleet(ros, 10, 0, (6, 4), secure=True)
        self._requests = iter(self._fleet.requests(10_000))
        self.broker = self._fleet.broker
        self._fleet.node.kill()
        self._fleet.node.wait()

    def start_node(self, port):
        self._started = time.time()
        self._fleet.start_node(port=port)
        return self._fleet.node

    def wait_until_started(self):
        self._ros.until(
            lambda: stamp_to_seconds(self._fleet.status.header.stamp) > self._started, "a status"
        )

    def set_off(self):
        fleet = self._fleet
        for _ in range(20 - len(fleet.status.tasks)):
            fleet.submit(**next(self._requests))
        self._ros.until(
            lambda: any(v.state == FleetVehicle.DRIVING for v in fleet.status.vehicles), "a drive"
        )


class BusyVehicle:
    """A vda5050_node whose vehicle has a goal at the far end of a long lane."""

    def __init__(self, ros):
        self._ros, self.broker = ros, with_tls(ros)
        self._vehicle = start_vehicle(ros, self.broker, speed=1.0)
        self._statuses = ros.listen(DriveStatus, "drive_status", LATCHED)
        self._action = None
        start_planner(ros, file=saved(ros, line(1000)))

    def start_node(self, port):
        self._started = time.time()
        settings = self.broker.connection_settings() | {"port": port, "version": 2.0}
        return self._ros.start("vda5050_node", settings | {"connection_timeout": 60.0})

    def wait_until_started(self):
        self._ros.until(
            lambda: (
                self._statuses and stamp_to_seconds(self._statuses[-1].header.stamp) > self._started
            ),
            "a status",
        )

    def set_off(self):
        ros = self._ros
        self._action = self._action or ros.action(DriveRoute, "drive_route")

        def is_driving():
            status = self._statuses[-1]
            return status.state == DriveStatus.DRIVING and not status.reason

        ros.until(self._action.server_is_ready, "the node")
        ros.handshake("basp_vda5050")
        ros.wait(self._action.send_goal_async(DriveRoute.Goal(goal="b")), "the goal")
        ros.until(is_driving, "the drive")
        seen = len(positions(ros.log(self._vehicle)))
        ros.until(lambda: len(positions(ros.log(self._vehicle))) > seen, "the vehicle to move")


def end_at(moment, rig, rng):
    """Return the time [s] from the signal to the node's end, or None if it hangs or ends badly."""
    with FaultyLink(rig.broker.port) as link:
        if moment == "mid-handshake":
            link.fail("stall", after=rng.randrange(1, 200))  # within the first TLS record
        node = rig.start_node(link.port)
        _bring_about(moment, rig, link, rng)
        assert node.poll() is None, "the node ended before the signal"
        signalled = time.monotonic()
        node.terminate()
        try:
            node.wait(_HANG)
        except subprocess.TimeoutExpired:
            node.kill()
            node.wait()
        duration = time.monotonic() - signalled
    if rig.broker.process.poll() is None:
        rig.broker.thaw()
    else:
        rig.broker.start()
    # While Python is still importing, the signal's default action ends the process.
    good = (0, -signal.SIGTERM) if moment == "starting" else (0,)
    return duration if node.returncode in good else None


def _bring_about(moment, rig, link, rng):
    if moment != "starting":
        rig.wait_until_started()
    if moment not in ("starting", "mid-handshake"):
        rig.set_off()
    if moment == "broker dead":
        rig.broker.kill()
    elif moment == "broker frozen":
        rig.broker.freeze()
    elif moment == "mid-write":
        link.fail("stall", after=rng.randrange(60, 200))
    if moment in ("mid-write", "mid-handshake"):
        assert link.has_failed.wait(_HANG), "the node wrote nothing"
    time.sleep(rng.uniform(0, 1.5 if moment == "mid-write" else 3))
    if moment == "as the broker dies":
        rig.broker.kill()


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--repeats", type=int, default=5, help="of each moment, for each node")
    repeats, rng, failures = parser.parse_args().repeats, random.Random(0), 0
    for name, make_rig in ("fleet_node", BusyFleet), ("vda5050_node", BusyVehicle):
        rows = []
        with Sandbox() as ros:
            rig = make_rig(ros)
            for moment in MOMENTS:
                ends = [end_at(moment, rig, rng) for _ in range(repeats)]
                times = [duration for duration in ends if duration is not None]
                failures += repeats - len(times)
                figures = [f"{f(times):.2f}" if times else "" for f in (statistics.median, max)]
                rows.append((moment, repeats, len(times), *figures))
            print(table(f"from SIGTERM to the end of {name}", HEADER, rows), flush=True)
            assert "Traceback" not in ros.log(), ros.log()
    assert not failures, f"{failures} signals did not end a node well"


if __name__ == "__main__":
    main()
