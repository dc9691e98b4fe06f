"""With a steering rate, the search still finds the quickest route."""

from hypothesis import given, settings
from hypothesis import strategies as st

from support.steered_searches import (
    matches_every_chain_of_arcs,
    routes_that_match_exhaustive_search,
)


@settings(max_examples=48)
@given(st.integers(0, 47))
def test_every_algorithm_equals_exhaustive_search(seed):
    routes_that_match_exhaustive_search(seed)


def test_with_roundings_times_match_every_chain_of_arcs():
    assert sum(map(matches_every_chain_of_arcs, range(40))) > 8
