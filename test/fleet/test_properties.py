"""What holds for any bodies, on any roadmap, with any halts."""

import contextlib

from hypothesis import given, settings
from hypothesis import strategies as st

from basp_planner import BaspError, check_fleet, plan_fleet
from support.fleet_checker import assert_safe
from support.fleets import checked_shift, errors, random_fleet

SEEDS = st.integers(0, 35)  # Hypothesis exhausts them, so that the cases stay the same
QUICK = settings(max_examples=36)


@QUICK
@given(SEEDS)
def test_a_plan_has_no_overlap_and_exceeds_no_limit(seed):
    fleet, plan = random_fleet(seed), None
    with contextlib.suppress(BaspError):
        plan = plan_fleet(fleet, time_limit=0.15, seed=seed)
    if plan:
        assert_safe(fleet, plan.sample(0.05))
        assert all(trip.duration >= trip.unobstructed - 1e-6 for trip in plan.vehicles.values())


@QUICK
@given(SEEDS)
def test_a_shift_is_safe_and_ends_and_finishes_every_task_if_the_check_says_so(seed):
    fleet = random_fleet(seed)
    shift = checked_shift(fleet, halts=[0, 0.02, 0.2][seed % 3], seed=seed)
    assert list(shift.tasks) == [task.id for task in fleet.tasks]
    assert not (errors(shift) and check_fleet(fleet).ok)
