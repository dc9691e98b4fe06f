"""The dispatcher, and the list of phases that it runs in each round.

To add a phase, write a function of the DispatchState in a file of `phases/`, and put it in PHASES.
It then runs in simulated shifts and in live fleets alike. A shift has ten rounds a second, so a
phase must return at once if it has nothing to do. It must leave every vehicle a whole plan.
"""

from collections.abc import Callable

from basp_planner.fleet.dispatch.phases.assign_tasks import assign_tasks
from basp_planner.fleet.dispatch.phases.give_up_tasks import give_up_tasks
from basp_planner.fleet.dispatch.phases.improve_plans import improve_plans
from basp_planner.fleet.dispatch.phases.park_freed_vehicles import park_freed_vehicles
from basp_planner.fleet.dispatch.phases.park_stranded_vehicles import park_stranded_vehicles
from basp_planner.fleet.dispatch.phases.repair_plans import repair_plans
from basp_planner.fleet.dispatch.phases.requeue_tasks import requeue_tasks
from basp_planner.fleet.dispatch.state import DispatchState

PHASES: list[Callable[[DispatchState], None]] = [
    repair_plans,
    park_freed_vehicles,
    park_stranded_vehicles,
    requeue_tasks,
    assign_tasks,
    give_up_tasks,
    improve_plans,
]


class Dispatcher:
    """The planner of a fleet's work. It reads no clock, and knows no vehicle but by its `state`.

    For each round, its owner calls `state.begin_round`, brings the state up to date, and then
    calls `run_round`. Releasing the plans to the vehicles is left to the owner.
    """

    def __init__(self, state: DispatchState) -> None:
        self.state = state

    def run_round(self) -> None:
        """Run every phase once, in order."""
        for phase in PHASES:
            phase(self.state)
        self.state.has_floor_changed = False
