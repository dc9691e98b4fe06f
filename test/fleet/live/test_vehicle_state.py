import re

from basp_planner.fleet.execution.vehicle_state import TRANSITIONS, ControllerState
from support.shared import ROOT


def test_the_architecture_page_draws_exactly_the_table_of_transitions():
    page = (ROOT / "docs" / "architecture.md").read_text()
    drawn = set(re.findall(r"^    ([A-Z_]+) --> ([A-Z_]+): ([A-Z_]+)$", page, re.MULTILINE))
    assert drawn == {(old.name, new.name, event.name) for (old, event), new in TRANSITIONS.items()}


def test_a_vehicle_that_is_taken_out_and_put_back_passes_through_every_state(live):
    loop = live("v")
    loop.submit("se")
    loop.run(4)
    controller, states = loop.controller(), [ControllerState.ATTACHED]

    def run_until(state):
        while states[-1] is not state:
            assert loop.now < 60
            loop.step()
            if controller.state is not states[-1]:
                states.append(controller.state)

    loop.set_in_service("v0", False)
    run_until(ControllerState.LOCATED)
    assert len(controller.area) == 1 and not loop.vehicles["v0"].is_moving
    loop.set_in_service("v0", True)
    run_until(ControllerState.ATTACHED)
    assert [state.name for state in states] == [
        "ATTACHED",
        "DETACHED",
        "RESETTING",
        "LOCATED",
        "AWAITING_PLAN",
        "ATTACHED",
    ]
