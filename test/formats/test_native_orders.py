import json

import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

from basp_planner import Roadmap, RoadmapError, load_roadmap, save_roadmap
from basp_planner.model.action import Action
from basp_planner.model.roadmap import Node
from support.shared import DATA

SAMPLE = "native_orders.yaml"


def test_every_key_for_orders_is_read():
    roadmap = load_roadmap(DATA / SAMPLE)
    gate, edge = roadmap.nodes["gate"], roadmap.edges["in"]
    assert (gate.map_id, gate.allowed_deviation, gate.allowed_heading_deviation) == (
        "Halle Süd",
        0.25,
        0,
    )
    assert (edge.min_height, edge.max_height, roadmap.edges["out"].alias) == (0.1, 2.25, "in")
    assert edge.actions == (Action("blink", "NONE", ""),)
    (scan,) = roadmap.nodes["rack"].actions
    assert (scan.type, scan.blocking, scan.parameters) == (
        "scan",
        "HARD",
        '{"area": {"rows": [1, "2"]}, "code": "007", "lit": true, "shelf": "12", "tries": 3}',
    )


def test_equal_parameters_have_one_spelling():
    assert Action("a", "NONE", '{"y":1.50,"x":"\\u00fc"}').parameters == '{"x": "ü", "y": 1.5}'
    assert Action("a", "NONE", " { } ").parameters == ""
    assert Action("a", "NONE", '{"x": 1}') != Action("a", "NONE", '{"x": 1.0}')


TRICKY = [
    "007",
    "1.5",
    "1e3",
    "+.5",
    "1.",
    "true",
    "no",
    "null",
    "~",
    "",
    "<<",
    "5",
    "a:b",
    "=",
    "u\u0308",
    "a:\xa0b",
]
TEXTS = st.sampled_from(TRICKY) | st.text(max_size=6)
SCALARS = TEXTS | st.booleans() | st.integers() | st.floats(allow_nan=False, allow_infinity=False)
VALUES = st.recursive(
    SCALARS,
    lambda inner: (
        st.lists(inner | st.none(), max_size=3)
        | st.dictionaries(TEXTS, inner | st.none(), max_size=3)
    ),
    max_leaves=8,
)


@pytest.mark.parametrize("name", ["a.yaml", "a.json"])
@settings(max_examples=60)
@given(parameters=st.dictionaries(TEXTS, VALUES, max_size=4))
@example(parameters={text: text for text in TRICKY} | {"numbers": [1, 1.0, 1e20, 1e-7, -0.0]})
def test_parameters_keep_their_types_through_a_file(tmp_path, name, parameters):
    action = Action("1e3", "SOFT", json.dumps(parameters))
    save_roadmap(Roadmap([Node("a", 0, 0, actions=(action,))], []), tmp_path / name)
    (after,) = load_roadmap(tmp_path / name).nodes["a"].actions
    assert after == action
    assert json.dumps(after.values(), sort_keys=True) == json.dumps(parameters, sort_keys=True)


def test_anchors_and_merges_keep_the_types_of_parameters(edited):
    roadmap = edited(
        SAMPLE,
        *("x: 8.5", "x: &far 8.5", "parameters: {", "parameters: &scan {"),
        *("blocking: NONE", "parameters: {<<: *scan, tries: *far}"),
    )
    values = roadmap.edges["in"].actions[0].values()
    assert (values["tries"], values["shelf"], values["lit"]) == (8.5, "12", True)


def test_a_station_called_parameters_keeps_its_ids_as_text(edited):
    roadmap = edited(SAMPLE, "gate", "1.10", "edges:", "stations: {parameters: [1.10]}\nedges:")
    assert roadmap.stations["parameters"] == ("1.10",)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (("blocking: NONE", "blocking: NON"), "an action of edge 'in'.*did you mean 'NONE'"),
        (("type: scan", "typ: scan"), "an action of node 'rack' has unknown key 'typ'"),
        (("tries: 3", "tries: null"), "node 'rack' has an action 'scan'.*no null"),
        (("tries: 3", "tries: 1e999"), "finite numbers"),
        (("tries: 3", "tries: " + "[" * 40 + "]" * 40), "at most 32 levels"),
        (("tries: 3", "tries: 3,5"), "line 12.*decimal comma"),
        (("tries: 3", "tries: "), 'line 12: a parameter has no value; write ""'),
        (("blocking: NONE", "parameters: [1]"), "parameters must be a mapping"),
        (("max_height: 2.25", "max_height: -2"), "edge 'in' has max_height -2"),
    ],
)
def test_faults_name_their_element(edited, change, message):
    with pytest.raises(RoadmapError, match=message):
        edited(SAMPLE, *change)
