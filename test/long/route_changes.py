"""Change the site at random under a follower's drives: ./dev long route_changes [--drives N]"""

import argparse

from hypothesis import HealthCheck, given, settings

from support.changes import CHANGES, PHASES
from support.changing_drive import assert_changes_are_obeyed


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--drives", type=int, default=200)
    drives = parser.parse_args().drives
    seeded = settings(
        phases=PHASES,
        max_examples=drives,
        derandomize=True,
        deadline=None,
        suppress_health_check=list(HealthCheck),
    )
    seeded(given(CHANGES)(assert_changes_are_obeyed))()
    print(f"{drives} drives obeyed every change")


if __name__ == "__main__":
    main()
