"""Who may take a task: a vehicle is eligible if none of ELIGIBILITY_RULES refuses it.

A rule is a function of a Candidate and a Task. It returns its reason for refusing, worded to follow
"no vehicle may take task 't1': ", or else None. It must be quick and have no side effects, as any
thread may call it. Of a task that has begun, it sees the stops that are left.

To add a rule, write it in a file of this folder and put it in the list. It then holds for
assignment, for the check of a submitted task, for forecasts, for `check_fleet` and for a shift's
`ghost_time`.
"""

from collections.abc import Callable, Sequence

from basp_planner.fleet.dispatch.eligibility.actions import actions_rule
from basp_planner.fleet.dispatch.eligibility.candidate import Candidate
from basp_planner.fleet.dispatch.eligibility.named_type import named_type_rule
from basp_planner.fleet.dispatch.eligibility.named_vehicle import named_vehicle_rule
from basp_planner.model.scenario import Task

ELIGIBILITY_RULES: list[Callable[[Candidate, Task], str | None]] = [
    named_vehicle_rule,
    named_type_rule,
    actions_rule,
]


def is_eligible(vehicle: Candidate, task: Task) -> bool:
    """Whether a vehicle may take a task."""
    return not any(rule(vehicle, task) for rule in ELIGIBILITY_RULES)


def why_none_is_eligible(vehicles: Sequence[Candidate], task: Task) -> str:
    """Return why none of these vehicles may take a task, or "" if one may.

    The reason is that of the rule which refuses the last vehicles that the earlier rules left.
    """
    if not vehicles:
        return "the fleet has no vehicles"
    if lacks_named_type(vehicles, task):
        return f"no vehicle is of type {task.type!r}"
    for rule in ELIGIBILITY_RULES:
        accepted = [vehicle for vehicle in vehicles if not rule(vehicle, task)]
        if not accepted:
            return f"no vehicle may take task {task.id!r}: {rule(vehicles[0], task)}"
        vehicles = accepted
    return ""


def lacks_named_type(vehicles: Sequence[Candidate], task: Task) -> bool:
    """Whether a task names a type that none of these vehicles has."""
    return all(named_type_rule(vehicle, task) for vehicle in vehicles)
