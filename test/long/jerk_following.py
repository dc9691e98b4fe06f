"""Measure how goals are driven with a jerk limit: ./dev long jerk_following [--events N]

Each vehicle drives seeded goals with each base, through N random ordinary events. The run fails if
a command breaks the jerk or a slowed edge's limit, or a drive is given up though it has a route.
"""

import argparse

from basp_planner.bench.measure import table
from support.following import planner_on
from support.jerk_driving import ROUNDING
from support.jerk_events import BASES, VEHICLES, EventfulDrive, seeded_events
from support.shared import SHARED, WAREHOUSE

LAYOUTS = ("nav2/depot.geojson", "lif/kit_robofleet.json", "rmf/office_nav.yaml")
HEADER = (
    "vehicle",
    "drives",
    "faulty",
    "jerk / limit",
    "off the path [cm]",
    "off the goal [cm]",
    "driven / planned",
)
_MAX_OVERSPEED = 0.005  # [m/s]


def is_faulty(outcome, events):
    may_be_cut_off = any(event.kind == "close_edge" for event in events)
    reasons = ("SUCCESS", "PLANNING_FAILED") if may_be_cut_off else ("SUCCESS",)
    is_smooth = outcome.jerk <= ROUNDING and outcome.overspeed < _MAX_OVERSPEED
    return not (is_smooth and outcome.reason in reasons)


def row(name, files, seeds, event_count):
    """Return the worst figures of one vehicle. Each seed has its own layout and base."""
    outcomes = []
    faults = 0
    for seed in seeds:
        planner = planner_on(files[seed % len(files)], **VEHICLES[name])
        base = list(BASES)[seed % len(BASES)]
        events = seeded_events(seed, event_count)
        outcome = EventfulDrive(planner, BASES[base], seed).run(events)
        outcomes.append(outcome)
        if is_faulty(outcome, events):
            faults += 1
            print(f"{name}, {base}, seed {seed}: {outcome}", flush=True)
    driven = sum(each.driven_time for each in outcomes)
    planned = sum(each.planned_time for each in outcomes)
    return (
        name,
        len(outcomes),
        faults,
        f"{max(each.jerk for each in outcomes):.3f}",
        f"{100 * max(each.off_path for each in outcomes):.1f}",
        f"{100 * max(each.off_goal for each in outcomes):.1f}",
        "-" if event_count else f"{driven / planned:.3f}",
    )


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--events", type=int, default=6, help="in each drive")
    parser.add_argument("--drives", type=int, default=20, help="of each vehicle")
    parser.add_argument("--seed", type=int, default=0, help="of the first drive")
    arguments = parser.parse_args()
    files = [WAREHOUSE]
    if SHARED.exists():
        files += [SHARED / "layouts" / name for name in LAYOUTS]
    rows = []
    for index, name in enumerate(VEHICLES):
        first = arguments.seed + index * arguments.drives
        rows.append(row(name, files, range(first, first + arguments.drives), arguments.events))
    print(table(f"{arguments.events} events in each drive", HEADER, rows))
    raise SystemExit(any(faults for _, _, faults, *_ in rows))


if __name__ == "__main__":
    main()
