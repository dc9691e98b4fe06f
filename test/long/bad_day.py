"""Put the planner node through a bad day, on loopback: ./dev long bad_day"""

import sys

from basp_planner.ros.demo.sandbox import Sandbox
from support import bad_day

TRIALS = [
    (bad_day.storm, 10_000),
    (bad_day.slow_request,),
    (bad_day.restart,),
    (bad_day.fleet,),
    (bad_day.large_roadmap, 34_000),
]


def main():
    faults = 0
    for trial, *arguments in TRIALS:
        print(f"{trial.__name__}:", flush=True)
        with Sandbox() as ros:
            figures = trial(ros, *arguments)
            figures["tracebacks"] = ros.log().count("Traceback")
        print("\n".join(f"  {name:<30}{value}" for name, value in figures.items()), flush=True)
        faults += sum(figures.get(name, 0) for name in ("lost", "wrong", "tracebacks"))
    print(f"\n{faults} faults")
    return bool(faults)


if __name__ == "__main__":
    sys.exit(main())
