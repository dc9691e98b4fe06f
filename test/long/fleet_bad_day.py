"""Put a live fleet through a bad day, on loopback: ./dev long fleet_bad_day"""

import argparse
import time
from pathlib import Path

from basp_planner.ros.demo.sandbox import Sandbox
from support.fleet_bad_day import BadDay
from support.live_fleet import Fleet


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--seconds", type=float, default=300, help="of mishaps")
    parser.add_argument("--log", type=Path, help="keep what the nodes said in this file")
    arguments = parser.parse_args()
    with Sandbox() as ros:
        fleet = Fleet(ros, 10, 2, (6, 4))
        day, requests = (
            BadDay(fleet, arguments.seed),
            fleet.requests(round(arguments.seconds / 5), arguments.seed, acting=True),
        )
        began = time.monotonic()
        try:
            day.run(requests, arguments.seconds, timeout=600)
        finally:
            if arguments.log:
                lines = (line for line in ros.log().splitlines() if not line.startswith("at "))
                arguments.log.write_text("\n".join([*lines, str(fleet.status)]))
        fleet.assert_apart()
        fleet.assert_done_once(requests)
        day.counts["actions done again after a vehicle's death"] = fleet.repeated_actions(requests)
        assert "Traceback" not in ros.log()
    print(", ".join(f"{name} {count}" for name, count in sorted(day.counts.items())))
    print(
        f"{len(requests)} tasks finished once each in {time.monotonic() - began:.0f} s, with no overlap"
    )


if __name__ == "__main__":
    main()
