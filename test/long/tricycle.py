"""Measure how forklifts in MuJoCo reverse into stations: ./dev long tricycle [VEHICLE ...]"""

import argparse

import numpy as np

from basp_planner.bench.measure import table
from basp_planner.model.vehicle import can_turn_in_place
from support.forklifts import PALLET, VEHICLES, dock, forklift_loop

# Arguments of `forklift_loop`.
BASES = {
    "as built": {},
    "angle measured": {"measured": True},
    "commands 0.2 s late": {"command_delay": 0.2},
    "traction lags 0.3 s": {"traction_lag": 0.3},
    "encoder 0.02 rad out": {"offset": 0.02},
    "late, with poor odometry": {"command_delay": 0.2, "every": 5, "noise": (0.01, 0.01)},
}
HEADER = (
    "vehicle",
    "base",
    "dockings",
    "aborts",
    "off the goal [cm]",
    "off the heading [rad]",
    "off the path [cm]",
    "steering rate / limit",
    "driven / planned",
)


def shift(name, base, seed):
    """Return a docking at each station in a seeded order, by turns empty and with a pallet."""
    random = np.random.default_rng(seed)
    stations = ["near", "far", "square"] if can_turn_in_place(VEHICLES[name]) else ["near", "far"]
    loop = forklift_loop(name, angle=random.uniform(-1, 1), seed=seed, **BASES[base])
    dockings = []
    for count, station in enumerate(random.permutation(stations).tolist(), seed):
        is_loaded = count % 2
        loop.simulator.set_load(PALLET * is_loaded)
        dockings.append(dock(loop, station, "loaded" if is_loaded else ""))
    return dockings


def row(name, base, seeds):
    """Return the worst figures, and the ratio of the summed times."""
    dockings = [docking for seed in seeds for docking in shift(name, base, seed)]
    assert all(each.entry_speed < 0 for each in dockings), "a station was entered forwards"
    planned = sum(each.planned_time for each in dockings)
    return (
        name,
        base,
        len(dockings),
        sum(each.reason != "SUCCESS" for each in dockings),
        f"{100 * max(each.off_goal for each in dockings):.1f}",
        f"{max(each.off_heading for each in dockings):.3f}",
        f"{100 * max(each.off_path for each in dockings):.1f}",
        f"{max(each.steering_rate for each in dockings):.3f}",
        f"{sum(each.driven_time for each in dockings) / planned:.3f}",
    )


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "vehicles", nargs="*", metavar="VEHICLE", help=f"of {list(VEHICLES)}; by default all"
    )
    parser.add_argument("--seeds", type=int, default=3, help="for each vehicle and base")
    arguments = parser.parse_args()
    if unknown := set(arguments.vehicles) - set(VEHICLES):
        parser.error(f"unknown vehicle {min(unknown)!r}; choose from {list(VEHICLES)}")
    seeds = range(arguments.seeds)
    rows = [row(name, base, seeds) for name in arguments.vehicles or VEHICLES for base in BASES]
    print(table(f"Forklifts, empty and with {PALLET:g} kg", HEADER, rows))


if __name__ == "__main__":
    main()
