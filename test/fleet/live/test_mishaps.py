import random

import pytest

from basp_planner import load_scenario
from support.mishaps import BadDay, mixed
from support.shared import ROOT


@pytest.mark.parametrize("seed", [2, 5])
def test_after_a_day_of_mishaps_every_task_has_ended_and_no_bodies_met(seed, tmp_path):
    scenario = mixed(load_scenario(ROOT / "config" / "fleet.yaml"), random.Random(seed), 0.25)
    day = BadDay(scenario, tmp_path, seed)
    day.run(80)
    day.loop.finish()
    assert len(day.accepted) == 8
    assert {day.loop.entry(name).state for name in day.accepted} <= {"FINISHED", "CANCELLED"}
