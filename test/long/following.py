"""Measure how routes are followed: ./dev long following [KIND ...]"""

import argparse

from basp_planner.bench.measure import table
from support.following import KINDS, trial
from support.shared import SHARED, WAREHOUSE

LAYOUTS = (
    "nav2/warehouse.geojson",
    "nav2/depot.geojson",
    "nav2/aws.geojson",
    "opentcs/demo01_v7.xml",
    "opentcs/nena_turtlebot.xml",
    "opentcs/touchmii_labmodel.xml",
    "lif/kit_robofleet.json",
    "lif/rustrack_warehouse.lif",
    "rmf/office_nav.yaml",
    "rmf/hotel.building.yaml",
)
HEADER = "vehicle or base", "aborts", "off the path [cm]", "off the goal [cm]", "driven / planned"


def row(name, files, seeds):
    """Return the worst distances, and the ratio of the summed times, for one kind."""
    trials = [
        trial(file, KINDS[name], seed)._replace(loop=None) for file in files for seed in seeds
    ]
    planned = sum(each.route.duration for each in trials)
    return (
        name,
        sum(each.reason != "SUCCESS" for each in trials),
        f"{100 * max(each.off_path for each in trials):.1f}",
        f"{100 * max(each.off_goal for each in trials):.1f}",
        f"{sum(each.driven_time for each in trials) / planned:.3f}",
    )


def main(description, header, row):
    """Print a table with a `row` for each kind that the command line names."""
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument(
        "kinds", nargs="*", metavar="KIND", help=f"of {list(KINDS)}; by default all"
    )
    parser.add_argument("--routes", type=int, default=2, help="on each layout")
    parser.add_argument("--seed", type=int, default=0, help="of each layout's first route")
    arguments = parser.parse_args()
    if unknown := set(arguments.kinds) - set(KINDS):
        parser.error(f"unknown kind {min(unknown)!r}; choose from {list(KINDS)}")
    files = [SHARED / "layouts" / name for name in LAYOUTS] if SHARED.exists() else [WAREHOUSE]
    seeds = range(arguments.seed, arguments.seed + arguments.routes)
    rows = [row(name, files, seeds) for name in arguments.kinds or KINDS]
    print(table(f"{len(files) * len(seeds)} routes on {len(files)} layouts", header, rows))


if __name__ == "__main__":
    main(__doc__, HEADER, row)
