import contextlib
import re

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from basp_planner import Planner, RequestError, RoadmapError, Vehicle, load_roadmap, load_vehicle
from basp_planner.formats.files import MAX_BYTES
from basp_planner.formats.native_writer import document_of
from support.shared import DATA, ROOT, SAMPLES

EACH_SAMPLE = pytest.mark.parametrize("sample", SAMPLES, ids=lambda path: path.name)


@EACH_SAMPLE
@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252"])
def test_encodings_and_windows_line_ends_change_nothing(tmp_path, sample, encoding):
    (tmp_path / "file").write_bytes(
        sample.read_text(encoding="utf-8").replace("\n", "\r\n").encode(encoding)
    )
    assert document_of(load_roadmap(tmp_path / "file")) == document_of(load_roadmap(sample))


def test_decomposed_accents_and_no_break_spaces_change_nothing(tmp_path):
    text = (DATA / "native_v1.yaml").read_text(encoding="utf-8")
    text = text.replace("id: Südtor", "id: Su\u0308dtor").replace(
        "max_speed: 1.25", "max_speed:\xa01.25"
    )
    (tmp_path / "file").write_text(text, encoding="utf-8")
    roadmap = load_roadmap(tmp_path / "file")
    assert document_of(roadmap) == document_of(load_roadmap(DATA / "native_v1.yaml"))
    assert Planner(roadmap).plan("Su\u0308dtor", "bend").node_ids[0] == "Südtor"


def test_a_stray_byte_in_utf8_is_named_and_garbles_nothing(tmp_path):
    (tmp_path / "file").write_bytes(b"# caf\xe9\n" + (DATA / "native_v1.yaml").read_bytes())
    with pytest.raises(RoadmapError, match="line 1 has a byte that is not UTF-8"):
        load_roadmap(tmp_path / "file")


def test_another_code_page_is_warned_of_and_can_be_named(tmp_path):
    (tmp_path / "file").write_bytes(
        "format: basp-roadmap\nversion: 1\nnodes: [{id: склад, x: 0, y: 0}]".encode("cp1251")
    )
    assert "line 3 is not UTF-8" in load_roadmap(tmp_path / "file").warnings[0]
    assert list(load_roadmap(tmp_path / "file", encoding="cp1251").nodes) == ["склад"]


@pytest.mark.parametrize(
    "sample", [path for path in SAMPLES if path.suffix != ".xml"], ids=lambda path: path.name
)
def test_numbers_as_strings_work_and_decimal_commas_are_named(tmp_path, sample):
    text, number = sample.read_text(encoding="utf-8"), r"(?<=[ \[])(\d+)\.(\d+)"
    (tmp_path / "file").write_text(re.sub(number, r'"\1.\2"', text), encoding="utf-8")
    assert document_of(load_roadmap(tmp_path / "file")) == document_of(load_roadmap(sample))
    for comma in (r'"\1,\2"', r"\1,\2"):
        (tmp_path / "file").write_text(re.sub(number, comma, text), encoding="utf-8")
        with pytest.raises(RoadmapError, match="decimal comma"):
            load_roadmap(tmp_path / "file")


LAUGHS = "a0: &a0 [x, x]\n" + "".join(
    f"a{i + 1}: &a{i + 1} [*a{i}, *a{i}, *a{i}, *a{i}]\n" for i in range(30)
)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (LAUGHS, "aliases expand"),
        ("nodes: &loop [*loop]", "no finished anchor"),
        ("nodes: " + "[" * 500 + "]" * 500, "levels deep"),
        ("[" * 200_000, "levels deep"),
        ("<a>" * 500, "levels deep"),
        ('<!DOCTYPE model [<!ENTITY a "b">]><model name="&a;"/>', "entity"),
        ('<!DOCTYPE model [<!ENTITY a SYSTEM "other.txt">]><model>&a;</model>', "entity"),
        ("", "empty"),
        ("levels: {L1: {speed_limit:0.8}}", "needs a colon and a plain space"),
        ("nodes:\n\t- a", r"line 2, '\\t- a'"),
        ('// note\n{"nodes": []}', "comment"),
        ("x,y\n1,2", "not a roadmap in a known format"),
        ('{"nodes": [', "invalid JSON at line 1"),
    ],
    ids=lambda value: value[:20],
)
def test_hostile_and_foreign_files_are_refused(tmp_path, text, message):
    (tmp_path / "file").write_text(text)
    with pytest.raises(RoadmapError, match=message):
        load_roadmap(tmp_path / "file")


def test_missing_and_oversized_files_are_refused(tmp_path):
    with (tmp_path / "big").open("wb") as file:
        file.truncate(MAX_BYTES + 1)
    for name, message in (("big", "512 MiB"), ("absent", "absent: cannot be read"), ("", "folder")):
        with pytest.raises(RoadmapError, match=message):
            load_roadmap(tmp_path / name)


def test_yaml_anchors_and_merges_work(tmp_path):
    nodes = "nodes: [&a {id: a, x: 1, y: 2}, {<<: *a, id: b, y: 5}]"
    (tmp_path / "file").write_text(f"format: basp-roadmap\nversion: 1\n{nodes}")
    node = load_roadmap(tmp_path / "file").nodes["b"]
    assert (node.x, node.y) == (1, 5)


TOKENS = [
    "",
    "0",
    "-1",
    "1e308",
    "1e-300",
    "1e9",
    "NaN",
    "null",
    "true",
    "[]",
    "{}",
    "[[1]]",
    '"x"',
    '""',
    "2",
    "0.001",
    "é",
    "\x00",
]


@EACH_SAMPLE
@settings(max_examples=100)
@given(data=st.data())
def test_a_mutated_file_gives_a_planner_or_a_roadmap_error(tmp_path, sample, data):
    parts = re.split(
        r'("[^"\n]*"|[\w.+-]+)' if sample.suffix != ".xml" else r"([\w.+-]+)",
        sample.read_text(encoding="utf-8"),
    )
    for _ in range(data.draw(st.integers(1, 3))):
        index = data.draw(st.integers(0, len(parts) // 2 - 1)) * 2 + data.draw(
            st.sampled_from([1, 1, 1, 1, 0])
        )
        parts[index] = data.draw(st.sampled_from(TOKENS) | st.sampled_from(parts))
    (tmp_path / "file").write_text("".join(parts), encoding="utf-8")
    with contextlib.suppress(RoadmapError):
        planner = Planner(load_roadmap(tmp_path / "file"))
        assert (
            planner.travel_times(planner.roadmap.nodes, planner.roadmap.nodes, workers=1) >= 0
        ).all()


def test_vehicle_files_are_plain_or_ros_parameters(tmp_path):
    assert load_vehicle(DATA / "vehicle.yaml") == Vehicle(
        max_speed=1.25, max_deceleration=0.5, turn_in_place=False
    )
    assert load_vehicle(ROOT / "config" / "planner.yaml") == Vehicle()
    for text in (
        '{"vehicle": {"max_speed": "2"}}',
        "/**: {ros__parameters: {vehicle.max_speed: 2, time_limit: 1}}",
        "/**: {ros__parameters: {vehicle.max_speed: 1}}\n"
        "agv: {basp_planner: {ros__parameters: {vehicle: {max_speed: 2}}}}",
        "/**: {ros__parameters: {vehicle.max_speed: 2}}\n"
        "/**/basp_follower: {ros__parameters: {vehicle.max_speed: 3}}",
        "basp_follower: {ros__parameters: {vehicle.max_speed: 2}}",
        "/**: {ros__parameters: {vehicle.max_speed: 1}}\n"
        "/agv1/**: {ros__parameters: {vehicle.max_speed: 2}}",
        "/agv1/basp_planner: {ros__parameters: {vehicle.max_speed: 2}}\n"
        "/agv2/**: {ros__parameters: {vehicle.max_speed: 3}}",
    ):
        (tmp_path / "file").write_text(text)
        assert load_vehicle(tmp_path / "file") == Vehicle(max_speed=2)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("max_sped: 1", "did you mean 'max_speed'"),
        ("max_speed: .nan", "max_speed must be a finite number"),
        ("max_speed: -1", "max_speed must be a number from"),
        ("/**: {ros__parameters: {vehicle: {max_sped: 1}}}", "did you mean 'max_speed'"),
        ("/**: {ros__parameters: {vehicel: {max_speed: 1}}}", "belongs under 'vehicle'"),
        (
            "a: {ros__parameters: {vehicle.max_speed: 1}}\nb: {ros__parameters: {vehicle.max_speed: 2}}",
            "several vehicles",
        ),
        (
            "/a/**: {ros__parameters: {vehicle.width: 2}}\n/b/**: {ros__parameters: {vehicle.width: 1}}",
            "several vehicles, for /a/.., /b/..",
        ),
    ],
)
def test_a_bad_vehicle_file_names_its_fault(tmp_path, text, message):
    (tmp_path / "agv.yaml").write_text(text)
    with pytest.raises(RequestError, match=f"agv.yaml: .*{message}"):
        load_vehicle(tmp_path / "agv.yaml")
