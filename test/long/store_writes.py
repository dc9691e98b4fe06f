"""Measure what a busy live fleet writes to its store: ./dev long store_writes SCENARIO [--vehicles 50]

Scripted VDA 5050 vehicles work through a scenario's tasks in simulated time, with as many tasks
open as there are vehicles. Linux counts the bytes, in /proc/self/io.
"""

import argparse
import itertools
import tempfile
import time
from dataclasses import replace
from pathlib import Path

from basp_planner import load_scenario
from support.live_loop import Agv, Loop

DAY = 86_400  # [s]


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("scenario")
    parser.add_argument("--vehicles", type=int, default=50)
    parser.add_argument("--periods", type=int, default=5, help="how many figures to print")
    parser.add_argument("--period", type=float, default=120, help="simulated time [s] of each")
    arguments = parser.parse_args()

    scenario = load_scenario(arguments.scenario)
    configs = [replace(config, vda5050={}) for config in scenario.vehicles[: arguments.vehicles]]
    tasks = itertools.cycle(scenario.tasks)
    Agv._check = lambda *_: None  # the tests check each message; here it would only cost time
    with tempfile.TemporaryDirectory() as folder:
        loop = Loop(replace(scenario, vehicles=configs, tasks=()), Path(folder))
        loop.run(3)
        print("until [s]   to the kernel [GB/day]   to the disk [GB/day]   tasks   CPU [s]")
        for _ in range(arguments.periods):
            before, began, cpu, submitted = _bytes_written(), loop.now, time.process_time(), 0
            while loop.now - began < arguments.period:
                for _ in range(len(configs) - len(loop.core.pool.open)):
                    stops = next(tasks).stops
                    loop.submit(",".join(stop.to for stop in stops), wait=stops[0].wait)
                    submitted += 1
                loop.run(1)
                loop.track.clear()
            scale = DAY / (loop.now - began) / 1e9
            kernel, disk = (scale * (a - b) for a, b in zip(_bytes_written(), before, strict=True))
            cpu = time.process_time() - cpu
            print(
                f"{loop.now:9.0f} {kernel:24.1f} {disk:22.1f} {submitted:7} {cpu:9.0f}", flush=True
            )


def _bytes_written():
    """Return the bytes that this process has passed to `write`, and those that went to a disk."""
    counters = dict(line.split(": ") for line in Path("/proc/self/io").read_text().splitlines())
    return int(counters["wchar"]), int(counters["write_bytes"])


if __name__ == "__main__":
    main()
