import json
import shutil

import pytest

from basp_planner import RequestError, RoadmapError, Vehicle, load_scenario
from basp_planner.model.scenario import Task, TaskStop, VehicleConfig
from support.shared import DATA

SAMPLE = DATA / "fleet" / "scenario_v1.yaml"


@pytest.fixture
def load(tmp_path):
    """Load the sample with some text replaced."""
    shutil.copy(DATA / "native_v1.yaml", tmp_path)
    (tmp_path / "fleet").mkdir()

    def changed(old="", new="", encoding="utf-8"):
        text = SAMPLE.read_text(encoding="utf-8")
        assert old in text
        (tmp_path / "fleet" / "s").write_bytes(text.replace(old, new, 1).encode(encoding))
        return load_scenario(tmp_path / "fleet" / "s")

    return changed


def test_a_version_1_file_opens_whole():
    fleet = load_scenario(SAMPLE)
    tug = Vehicle(max_speed=1.5, length=1.4, width=0.7, body_offset=-0.2, turn_in_place=False)
    assert fleet.types == {"tug": tug, "disc": Vehicle(radius=0.3, clearance=0.05)}
    link = {"manufacturer": "acme", "serial_number": "007", "version": "2.0"}
    assert fleet.vehicles == [
        VehicleConfig("001", "tug", "home", 0.0, "far", -1.5),
        VehicleConfig("Jürgen", "disc", "Südtor", vda5050=link),
    ]
    assert fleet.parking == ("home", "Südtor") and "far" in fleet.roadmap.nodes
    assert fleet.tasks == [
        Task("t1", (TaskStop("far", 10.0), TaskStop("bend")), 30.0, vehicle="001"),
        Task("t2", (TaskStop("bend"),), type="disc"),
    ]


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_encodings_and_windows_paths_change_nothing(load, encoding):
    fleet = load("../native", "..\\native", encoding)
    assert fleet.vehicles == load_scenario(SAMPLE).vehicles


def test_json_with_numbers_for_ids_and_one_type_is_read(tmp_path):
    document = {"format": "basp-fleet", "version": 1, "roadmap": str(DATA / "native_v1.yaml")}
    member = {"id": 7, "start": "home", "vda5050": {"version": 2.0}}
    (tmp_path / "s").write_text(
        json.dumps(document | {"vehicle_types": {"a": {}}, "vehicles": [member]})
    )
    assert load_scenario(tmp_path / "s").vehicles == [
        VehicleConfig("7", "a", "home", vda5050={"version": "2.0"})
    ]


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        (
            "type: tug",
            "type: tugg",
            "vehicle '001' has the unknown type 'tugg'; did you mean 'tug'",
        ),
        ("start: home", "start: hom", "start of vehicle '001' is the unknown node 'hom'"),
        ("to: far", "to: fat", "a stop of task 't1' is the unknown node 'fat'"),
        ("[home,", "[hone,", "a parking place is the unknown node"),
        ("vehicle: 001", "vehicle: 1", "unknown vehicle '1'"),
        ("id: t2", "id: t1", "duplicate task id 't1'"),
        ("length: 1.4", "lenght: 1.4", "did you mean 'length'"),
        ("width: 0.7", "width: -1", "vehicle type 'tug': width must be"),
        ("wait: 10", "wait: -1", "wait must be from 0"),
        ("at: 30", "at: 1,5", "task 't1'"),
        ("heading: 0,", "heading: 90,", "headings are radians"),
        ("stops: [bend]", "stops: []", "has 0 stops"),
        ("version: 1\n", "version: 2\n", "upgrade basp_planner"),
        ("serial_number", "serial", "vda5050 of vehicle 'Jürgen' has unknown key"),
    ],
)
def test_a_fault_is_named(load, old, new, words):
    with pytest.raises(RequestError, match=words):
        load(old, new)


def test_a_radius_beside_a_length_is_warned_of(load):
    assert (
        "length and width are ignored" in load("radius: 0.3", "radius: 0.3, length: 3").warnings[-1]
    )


def test_a_missing_roadmap_and_a_file_of_another_kind_are_named(load):
    with pytest.raises(RoadmapError, match="native_v2.yaml: cannot be read"):
        load("native_v1", "native_v2")
    with pytest.raises(RequestError, match="not a scenario"):
        load_scenario(DATA / "native_v1.yaml")
