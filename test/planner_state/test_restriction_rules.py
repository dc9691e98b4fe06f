import json

import pytest

from basp_planner import RequestError, RoadmapError
from basp_planner.model.edge_names import EdgeNames
from basp_planner.planner_state.restrictions import (
    ActiveRestrictions,
    RestrictionChange,
    RestrictionRules,
)
from support.build import document, roadmap_of


def names_of(*edges):
    return EdgeNames(roadmap_of(document({"a": (0, 0), "b": (8, 0)}, edges)).edges)


AISLE = names_of(("a-b", {"alias": "aisle"}), ("b-a", {"alias": "aisle"}))


def after(rules, names=AISLE, **change):
    """Return the rules after a change, and a restart."""
    return RestrictionRules.from_json(rules.changed(RestrictionChange(**change), names).to_json())


def test_penalties_are_set_replaced_and_lifted_by_alias_or_by_edge():
    rules = after(RestrictionRules(), penalize=["aisle"], penalty=30.0)
    assert rules.applied_to(AISLE) == ActiveRestrictions(penalized={"a-b": 30, "b-a": 30})
    assert len(rules.applied_to(AISLE)) == 2
    assert after(rules, reopen=["b-a"]).applied_to(AISLE).penalized == {"a-b": 30}
    rules = after(rules, penalize=["a-b"], penalty=0.0, close=["b-a"])
    assert rules.applied_to(AISLE) == ActiveRestrictions({"b-a"}, {}, {"a-b": 0, "b-a": 30})
    assert after(rules, reopen=["aisle"]) == after(rules, reopen_all=True) == RestrictionRules()


def test_a_penalty_outlasts_a_roadmap_that_lacks_its_edge():
    other = names_of(("a-b", {"id": "lane"}))
    rules = after(RestrictionRules(), penalize=["aisle"], penalty=30.0)
    assert after(rules, other, close=["lane"]).applied_to(AISLE).penalized == {"a-b": 30, "b-a": 30}
    assert after(rules, other, reopen=["aisle"]) == RestrictionRules()


def test_a_file_from_before_penalties_opens_whole_and_is_written_back_the_same(tmp_path):
    saved = (
        '{"closed": ["aisle", "gone"], "slowed": {"aisle": 0.5}, '
        '"not_closed": ["a-b"], "not_slowed": ["b-a"]}'
    )
    file = tmp_path / "restrictions.json"
    file.write_text(saved)
    rules = RestrictionRules.load(file)
    assert rules.applied_to(AISLE) == ActiveRestrictions({"b-a", "gone"}, {"a-b": 0.5})
    assert rules.to_json() == saved


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"penalize": ["aisel"], "penalty": 1.0}, "did you mean 'aisle'"),
        ({"penalize": ["aisle"], "penalty": -1.0}, "penalty of edge 'aisle' must be 0 to"),
        ({"penalize": ["aisle"], "penalty": float("nan")}, "must be a finite number"),
        ({"close": ["aisle"], "penalty": 5.0}, "penalize, which is empty"),
    ],
)
def test_a_bad_penalty_is_refused(change, message):
    with pytest.raises(RequestError, match=message):
        after(RestrictionRules(), **change)


@pytest.mark.parametrize("penalized", [{"aisle": -1}, {"aisle": "much"}, ["aisle"]])
def test_a_file_with_a_bad_penalty_is_refused(penalized):
    with pytest.raises(RoadmapError, match="penal(ty|ized)"):
        RestrictionRules.from_json(json.dumps({"closed": [], "slowed": {}, "penalized": penalized}))
