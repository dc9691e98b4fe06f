import json
import subprocess
import sys

import pytest
from pytest import approx

from basp_planner import NoRouteError, RequestError, Vehicle, jit
from basp_planner.planner_state.restrictions import ActiveRestrictions, RestrictionChange
from basp_planner.planner_state.state import PlannerState
from support.build import document, roadmap_of, straight_time
from support.shared import ROOT

NODES = {"a": (0, 0), "b": (8, 0)}
TWINS = [("a-b", {"id": "7"}), ("a-b", {"id": "7~2", "alias": "7"})]


def roadmap(edges=TWINS):
    return roadmap_of(document(NODES, edges))


@pytest.fixture
def file(tmp_path):
    return tmp_path / "restrictions.json"


def started(file, edges=TWINS):
    state = PlannerState(Vehicle(), {}, file, lambda: None)
    state.set_roadmap(lambda: roadmap(edges))
    return state


def planned(state, closed=(), slowed=()):
    planner, options, _ = state.context(closed, slowed)
    return planner.plan("a", "b", **options)


def test_an_id_closes_slows_and_reopens_all_of_its_edges(file):
    state = started(file)
    state.restrict(RestrictionChange(slow=["7"], max_speed=0.4))
    assert state.restrictions == ActiveRestrictions(frozenset(), {"7": 0.4, "7~2": 0.4})
    assert planned(state).duration == approx(straight_time(8, top=0.4))
    assert planned(state, slowed=[("7", 0.2)]).duration == approx(straight_time(8, top=0.2))
    state.restrict(RestrictionChange(close=["7", "7~2"]))
    assert state.restrictions.closed == {"7", "7~2"}
    with pytest.raises(NoRouteError):
        planned(state)
    state.restrict(RestrictionChange(reopen=["7"]))
    assert state.restrictions == ActiveRestrictions()
    assert json.loads(file.read_text()) == {"closed": [], "slowed": {}}


def test_a_file_that_names_one_twin_means_both(file):
    file.write_text('{"closed": ["7", "gone"], "slowed": {"7": 0.5}}')
    state = started(file)
    assert state.restrictions == ActiveRestrictions({"7", "7~2", "gone"}, {"7": 0.5, "7~2": 0.5})
    state.restrict(RestrictionChange(reopen=["gone"]))
    assert state.restrictions.closed == {"7", "7~2"}


def test_a_twin_is_reopened_or_slowed_alone_across_a_restart(file):
    started(file).restrict(RestrictionChange(close=["7"], slow=["7"], max_speed=0.3))
    started(file).restrict(RestrictionChange(reopen=["7~2"]))
    state = started(file)
    assert state.restrictions == ActiveRestrictions({"7"}, {"7": 0.3})
    assert planned(state).duration == approx(straight_time(8))
    with pytest.raises(NoRouteError):
        planned(state, closed=["7"])
    state.restrict(RestrictionChange(slow=["7~2"], max_speed=0.6))
    assert planned(state).duration == approx(straight_time(8, top=0.6))
    state.restrict(RestrictionChange(close=["7"]))
    assert started(file).restrictions.closed == {"7", "7~2"}


def test_a_new_roadmap_is_announced_with_its_own_twins_closed():
    announced = []
    state = PlannerState(Vehicle(), {}, None, lambda: announced.append(state.restrictions.closed))
    state.set_roadmap(lambda: roadmap(TWINS[:1]))
    state.restrict(RestrictionChange(close=["7"]))
    state.set_roadmap(roadmap)
    state.set_roadmap(lambda: roadmap(TWINS[:1]))
    assert announced == [set(), {"7"}, {"7", "7~2"}, {"7"}]


def test_an_alias_that_is_no_edge_is_not_listed(file):
    state = started(file, [("a-b", {"alias": "aisle"}), ("b-a", {"alias": "aisle"})])
    state.restrict(RestrictionChange(close=["aisle"]))
    assert state.restrictions.closed == {"a-b", "b-a"}
    with pytest.raises(RequestError, match="did you mean 'aisle'"):
        state.restrict(RestrictionChange(reopen=["aisel"]))
    state.restrict(RestrictionChange(reopen=["a-b", "b-a"]))
    assert state.restrictions == ActiveRestrictions()


# A new process, as this one has the kernels of other tests.
WARMED = """
import gc
from numba.core.dispatcher import Dispatcher
from basp_planner import Pose, Vehicle, load_roadmap
from basp_planner.planner_state.state import PlannerState, warm_up
from basp_planner.planning.itinerary.build import itinerary_of

def loaded():
    kernels = [item for item in gc.get_objects() if isinstance(item, Dispatcher)]
    return {(kernel.__name__, types) for kernel in kernels for types in kernel.signatures}

warm_up()
tank = {"max_jerk": 0.05, "wheelbase": 1.2, "max_steering_rate": 0.6}
state = PlannerState(Vehicle(profiles={"tank": tank}), {}, None, lambda: None)
roadmap = state.set_roadmap(lambda: load_roadmap("config/warehouse.yaml"))
before = loaded()
for start, speed in [("dock", 0.0), (Pose(1.0, 0.0, 0.0), 0.3)]:
    route = state.planner.plan(start, "racks", start_speed=speed, measured=True, profile="tank")
    route.sample(0.05)
    itinerary_of(route, roadmap)
assert before and loaded() == before, loaded() - before
"""


@pytest.mark.skipif(not jit.COMPILED, reason=jit.WHY_INTERPRETED)
def test_no_request_has_to_load_the_kernels_of_a_profile():
    subprocess.run([sys.executable, "-c", WARMED], cwd=ROOT, check=True)
