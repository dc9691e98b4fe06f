"""The handover from old limits to new ones, where a limit may be absent."""

from basp_planner import Vehicle
from basp_planner.driving.active_limits import ActiveLimits

STEERED = Vehicle(wheelbase=1.2, max_steering_rate=0.6)


def test_a_new_steering_rate_brings_its_wheelbase_and_waits_for_the_handover():
    limits = ActiveLimits(Vehicle())
    assert limits.change_rate_limits(STEERED)
    assert limits.target == STEERED
    assert limits.for_commands.max_steering_rate is None
    limits.complete_handover()
    assert limits.for_commands == STEERED


def test_a_lifted_steering_rate_needs_no_handover():
    limits = ActiveLimits(STEERED)
    assert limits.change_rate_limits(Vehicle())
    assert limits.target.max_steering_rate is None
    assert not limits.is_in_handover
