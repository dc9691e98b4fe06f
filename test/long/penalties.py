"""Compare the search with slower solvers, under random penalties: ./dev long penalties [SEEDS]

Half of the vehicles have a steering rate. It stops at the first route whose duration plus penalties differs.
"""

import random
import sys

from basp_planner.bench.measure import progress, table
from support.drawings import random_steering
from support.penalties import (
    check_against_chains_of_arcs,
    check_against_drawn_edges,
    check_against_the_papers_algorithm,
    random_penalties,
)

SEEDS = 1000
REQUESTS_A_SEED = 6


def compared_routes(seed):
    """Return, for each solver, on how many routes it agrees with the search."""
    pairs = random_penalties(random.Random(seed))
    # A seed picks its roadmap's kind modulo 6.
    steering = random_steering(seed) if seed // 6 % 2 else {}
    return {
        "every sequence of edges, as drawn": check_against_drawn_edges(seed, pairs, **steering),
        "every chain of arcs, with roundings": check_against_chains_of_arcs(
            seed, pairs, **steering
        ),
        "the paper's, with poses and via": check_against_the_papers_algorithm(
            seed, REQUESTS_A_SEED, **steering
        ),
    }


if __name__ == "__main__":
    seeds = range(int(sys.argv[1]) if sys.argv[1:] else SEEDS)
    results = [compared_routes(seed) for seed in progress(seeds, "roadmaps")]
    rows = [(solver, sum(result[solver] for result in results)) for solver in results[0]]
    print(table(f"{len(seeds)} random roadmaps", ("solver", "equal routes"), rows))
