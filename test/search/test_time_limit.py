"""The time limit, by counted effort: a clock that advances with the work that a search does."""

import math
import os
import subprocess
import sys

import numpy as np
import pytest

from basp_planner import jit
from basp_planner.planning.planner import prepared_profile
from basp_planner.search import solver
from basp_planner.search.workspace import STEP_EFFORT
from support.build import path_planner


def near_ties(count):
    """Return a planner for a slight bend, whose many roundings all take about the same time."""
    angles = 0.004 * np.arange(count)
    points = 50 * np.column_stack((np.sin(angles), 1 - np.cos(angles)))
    return path_planner(points.round(3), turn_in_place=False, max_corner_deviation=0.001)


@pytest.mark.skipif(not jit.COMPILED, reason="interpreted, the search has other rates")
@pytest.mark.parametrize("limit", [0.02, 0.1])
def test_a_search_among_near_ties_stops_within_a_millisecond_of_effort(limit, monkeypatch):
    planner, spent = near_ties(20), []
    search = prepared_profile(planner).solver._search_slice

    def counted(network, tables, query, work, *arguments):
        found = search(network, tables, query, work, *arguments)
        spent.append(work.progress[0]["effort"] / STEP_EFFORT / solver._STEPS_PER_SECOND)
        return found

    monkeypatch.setattr(prepared_profile(planner).solver, "_search_slice", counted)
    for module in ("search.solver", "planning.planner"):
        monkeypatch.setattr(f"basp_planner.{module}.working_time", lambda: math.fsum(spent))
    route = planner.plan("s", "g", time_limit=limit)
    assert not route.optimal and route.lower_bound < route.duration
    assert limit <= sum(spent) <= limit + 0.001


COUNT_LINES = """
import sys
from search.test_time_limit import near_ties
from basp_planner.planning.planner import prepared_profile

planner = near_ties(20)
search = prepared_profile(planner).solver._search_slice


def traced(network, tables, query, work, fixed_k, time_to_beat, step_budget, step_limit):
    lines = 0

    def count(frame, event, argument):
        nonlocal lines
        lines += 1
        return count

    sys.settrace(count)
    found = search(network, tables, query, work, fixed_k, time_to_beat, 1000, 1000)
    sys.settrace(None)
    print(lines / 1000)
    slices.append(found)
    if len(slices) == 8:
        sys.exit()
    return found


slices = []
prepared_profile(planner).solver._search_slice = traced
planner.plan("s", "g")
"""


def test_every_slice_runs_a_bounded_number_of_lines_for_its_effort():
    """Interpreted, the lines that run are a measure of work that owes nothing to the count of effort."""
    environment = os.environ | {"NUMBA_DISABLE_JIT": "1", "PYTHONPATH": os.pathsep.join(sys.path)}
    command = [sys.executable, "-c", COUNT_LINES]
    result = subprocess.run(command, env=environment, capture_output=True, text=True, check=True)
    lines_a_step = [float(line) for line in result.stdout.split()]
    assert len(lines_a_step) == 8 and max(lines_a_step) < 600
