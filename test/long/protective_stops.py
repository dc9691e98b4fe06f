"""Measure goals that a safety controller disturbs: ./dev long protective_stops [KIND ...]"""

from long.following import main
from support.following import KINDS
from support.protective_stops import slalom_trial, trial

HEADER = (
    "vehicle or base",
    "aborts",
    "stops",
    "in bends",
    "in reverse",
    "command low after [s]",
    "rise / limit",
    "off the path [cm]",
    "off the goal [cm]",
)


def row(name, files, seeds):
    """Return the counts and the worst figures for one kind."""
    trials = [trial(file, KINDS[name], seed) for file in files for seed in seeds]
    trials += [slalom_trial(KINDS[name], seed) for seed in range(5 * len(seeds))]
    return (
        name,
        sum(each.reason != "SUCCESS" for each in trials),
        sum(each.stops for each in trials),
        sum(each.in_bends for each in trials),
        sum(each.in_reverse for each in trials),
        f"{max(each.reaction for each in trials):.2f}",
        f"{max(each.rise for each in trials):.3f}",
        f"{100 * max(each.off_path for each in trials):.1f}",
        f"{100 * max(each.off_goal for each in trials):.1f}",
    )


if __name__ == "__main__":
    main(__doc__, HEADER, row)
