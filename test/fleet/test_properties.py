"""What holds for any bodies, on any roadmap, with any halts. `./dev long fleet` tries more seeds."""

from hypothesis import given, settings
from hypothesis import strategies as st

from support.fleets import assert_random_plan_is_sound, assert_random_shift_is_sound

SEEDS = st.integers(0, 20)  # Hypothesis exhausts them, so that the cases stay the same
QUICK = settings(max_examples=21)


@QUICK
@given(SEEDS)
def test_a_plan_has_no_overlap_and_exceeds_no_limit(seed):
    assert_random_plan_is_sound(seed)


@QUICK
@given(SEEDS)
def test_a_shift_is_safe_and_ends_and_finishes_every_task_if_the_check_says_so(seed):
    assert_random_shift_is_sound(seed)
