import csv
import json
import math
import os
import re
import shlex
import shutil

import pytest
from pytest import approx

from basp_planner import load_roadmap
from basp_planner.cli.main import main
from support.build import document, straight_time
from support.shared import DATA, ROOT, SAMPLES, WAREHOUSE


@pytest.fixture
def basp(capsys, tmp_path, monkeypatch):
    """Run a command line in an empty folder, and return what it printed."""
    monkeypatch.chdir(tmp_path)
    shutil.copy(WAREHOUSE, "site.yaml")

    def run(line, status=0):
        assert main(shlex.split(line)) == status
        printed = capsys.readouterr()
        return printed.err if status else printed.out

    return run


def write(name, data):
    with open(name, "w") as file:
        json.dump(data, file)


def test_plan_prints_a_summary_or_the_fields_of_the_route(basp):
    assert "dock > west\n" in basp("plan site.yaml --from dock --to west")
    data = json.loads(
        basp(f"plan site.yaml --from 1,0,0 --to west --json --vehicle {DATA}/vehicle.yaml")
    )
    assert list(data) == [
        "duration",
        "length",
        "node_ids",
        "edge_ids",
        "k",
        "expansions",
        "optimal",
        "lower_bound",
        "reversed_length",
        "penalty",
    ]
    assert data["duration"] == approx(straight_time(3, top=1.25, down=0.5))
    assert "shortest       44.00 m" in basp("plan site.yaml --from dock --to packing --compare")


@pytest.mark.parametrize(
    ("line", "status", "message"),
    [
        ("plan site.yaml --from dock --to west --closed-edges dock_lane", 1, "no route"),
        ("plan site.yaml --from dock --to wets", 2, "did you mean 'west'"),
        ("plan absent.yaml --from a --to b", 2, "absent.yaml: cannot be read"),
        ("plan site.yaml --from dock --to west --csv site.yaml", 2, "is an input"),
        ("plan site.yaml --from dock --to west --csv nowhere/a.csv", 2, "nowhere/a.csv"),
        ("plot site.yaml picture.bmp", 2, ".png"),
        ("generate grid a.json --nodes 0", 2, "--nodes"),
        ("bench sped", 2, "did you mean 'speed'"),
    ],
)
def test_failures_have_a_status_and_one_plain_line(basp, line, status, message):
    assert message in basp(line, status)


def test_csv_holds_the_trajectory_and_ids_stay_text(basp):
    data = document(
        {"a": (0, 0), "b": (1, 0), "c": (2, 0), "d": (3, 0)},
        ["a-b", ("b-c", {"id": "=1+1"}), ("c-d", {"id": "007"})],
    )
    write("ids.json", data)
    rows = list(
        csv.DictReader(basp("plan ids.json --from a --to d --csv --period 0.5").splitlines())
    )
    assert list(dict.fromkeys(row["edge"] for row in rows)) == ["a-b", "'=1+1", "'007"]
    assert (float(rows[2]["x"]), float(rows[-1]["t"])) == approx((0.14, straight_time(3)))


@pytest.mark.parametrize(("flags", "version"), [("", "2.1.0"), ("2.0", "2.0.0"), ("3.0", "3.0.0")])
def test_plan_prints_an_order(basp, flags, version):
    order = json.loads(
        basp(f"plan site.yaml --from dock --to west --vda5050 {flags} --serial-number 7")
    )
    assert (order["version"], order["serialNumber"], order["nodes"][1]["nodeId"]) == (
        version,
        "7",
        "west",
    )


def test_plan_adds_actions_at_the_goal_and_can_keep_edges_whole(basp):
    line = "plan site.yaml --from north_2 --to north_1 --vda5050"
    order = json.loads(basp(f"""{line} --action beep --action 'pick:{{"height": 0.2}}'"""))
    beep, pick = order["nodes"][-1]["actions"]
    assert (beep["actionType"], pick["actionParameters"]) == (
        "beep",
        [{"key": "height", "value": 0.2}],
    )
    assert len(order["edges"]) == 3  # the edge has a slow zone
    whole = json.loads(basp(f"{line} --no-split-edges"))
    assert [edge["edgeId"] for edge in whole["edges"]] == ["north_west"]
    assert "JSON object" in basp(f"{line} --action pick:EPAL", 2)


def test_check_names_what_cannot_be_reached_and_why(basp):
    nodes = {
        "a": (0, 0),
        "b": (5, 0),
        "c": (10, 0),
        "side": (5, 5),
        "trap": (15, 0),
        "alone": (9, 9),
        "bay": (-3, 0),
    }
    both = [(name, {"two_way": True}) for name in ("a-b", "b-c", "b-side")]
    write("odd.json", document(nodes, [*both, "c-trap", ("a-bay", {"driving": "backward"})]))
    write("stiff.json", {"turn_in_place": False, "min_turning_radius": 1, "max_reverse_speed": 0})
    report = basp("check odd.json --vehicle stiff.json")
    for pattern in (
        "dead ends.*'trap'",
        "no edge .*'alone'",
        "too sharp.*'side'",
        "backwards.*'a-bay'",
    ):
        assert re.search(pattern, report), report
    assert "can drive every open edge" in basp("check site.yaml")


def test_check_does_not_join_two_nodes_through_one_where_the_vehicle_cannot_turn(basp):
    nodes = {"dock": (0, 0), "mark": (1, 0), "east": (8, 0), "rack": (8, 4)}
    edges = ["dock-mark", "mark-east", "east-rack", "dock-rack"]
    write("ring.json", document(nodes, [(name, {"two_way": True}) for name in edges]))
    write("car.json", {"turn_in_place": False, "min_turning_radius": 1.5, "max_reverse_speed": 0})
    assert "no route" in basp("plan ring.json --vehicle car.json --from mark --to rack", 1)
    report = basp("check ring.json --vehicle car.json")
    assert re.search("cannot reach every other node.*'mark'", report), report


def test_check_says_where_curvature_steps_on_a_path_as_drawn(basp):
    segments = [{"length": math.pi / 2, "curvature": 1}, {"length": 2, "curvature": 0}]
    bend = {"curve": {"type": "arcs", "start_heading": 0, "segments": segments}}
    nodes = {"a": (-5, 0), "b": (0, 0), "c": (1, 3), "d": (1, 9)}
    write("bend.json", document(nodes, ["a-b", ("b-c", bend), "c-d"]))
    write("drawn.json", {"max_corner_deviation": 0})
    assert re.search(
        r"curvature steps.*\(2: 'b', 'b-c at 1.57 m'\)",
        basp("check bend.json --vehicle drawn.json"),
    )
    assert "curvature" not in basp("check bend.json")


def test_the_summary_says_how_much_is_reversed(basp):
    write(
        "bay.json",
        document(
            {"a": (0, 0), "b": (5, 0), "c": (3, 0)}, ["a-b", ("b-c", {"driving": "backward"})]
        ),
    )
    assert "7.00 m, over 2 edges; 2.00 m in reverse" in basp("plan bay.json --from a --to c")
    assert json.loads(basp("plan bay.json --from a --to c --json"))[
        "reversed_length"
    ] == pytest.approx(2)
    assert "reverse" not in basp("plan bay.json --from a --to b")


def test_a_converted_path_still_closes_both_ways_by_its_name(basp):
    basp(f"convert {DATA}/opentcs_vda5050.xml plant.yaml")
    back = next(edge for edge in load_roadmap("plant.yaml").edges.values() if edge.alias)
    plan = f"plan plant.yaml --from '{back.source}' --to '{back.target}'"
    assert json.loads(basp(f"{plan} --json"))["edge_ids"] == [f"{back.alias} (reverse)"]
    assert "closed edge" in basp(f"{plan} --closed-edges '{back.alias}'", status=1)


def test_convert_writes_atomically(basp, tmp_path, monkeypatch):
    basp(f"convert {DATA}/opentcs.xml out.yaml")
    assert load_roadmap("out.yaml").edges["aisle"].max_speed == 0.8
    before = (tmp_path / "out.yaml").read_bytes()

    def full_disk(_):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr(os, "fsync", full_disk)
    assert "No space" in basp("convert site.yaml out.yaml", 2)
    assert (tmp_path / "out.yaml").read_bytes() == before and len(list(tmp_path.iterdir())) == 2


@pytest.mark.parametrize("sample", SAMPLES, ids=lambda path: path.name)
def test_every_format_can_be_checked_and_drawn(basp, tmp_path, sample):
    roadmap = load_roadmap(sample)
    assert f"nodes     {len(roadmap.nodes)}" in basp(f"check {sample}")
    basp(f"plot {sample} a.svg")
    assert f"<!-- {next(iter(roadmap.nodes))} -->" in (tmp_path / "a.svg").read_text(
        encoding="utf-8"
    )


def test_a_route_picture_names_the_three_routes(basp, tmp_path):
    basp("plan site.yaml --from packing --to charger --compare --plot a.svg")
    picture = (tmp_path / "a.svg").read_text(encoding="utf-8")
    assert all(
        label in picture
        for label in ("quickest: ", "speed-only: ", "shortest: ", "speed bound", "in reverse")
    )
    basp("plan site.yaml --from dock --to dock --plot a.png")
    assert (tmp_path / "a.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize("kind", ["warehouse", "random", "grid"])
def test_generators_are_seeded_and_give_the_size_asked_for(basp, tmp_path, kind):
    for name, seed in (("a", 1), ("b", 1), ("c", 2)):
        basp(f"generate {kind} {name}.json --nodes 144 --seed {seed}")
    a, b, c = ((tmp_path / f"{name}.json").read_bytes() for name in "abc")
    assert a == b and (a != c or kind == "grid") and len(load_roadmap("a.json").nodes) == 144


def test_check_prints_the_papers_bound_on_k(basp):
    write("line.json", document({"a": (0, 0), "b": (4, 0)}, ["a-b"]))
    # 1 + ceil(2 * 1.7^2 / (2 * 0.19 * 4))
    assert "k bound   5, by the paper's formula (8); edge 'a-b' sets it" in basp("check line.json")


def test_bench_times_each_kind_of_request_but_not_where_nothing_can_be_driven(basp):
    write("line.json", document({"a": (0, 0), "b": (4, 0)}, [("a-b", {"two_way": True})]))
    rows = re.findall(r"\| 50/50 +\| 50 ", basp("bench requests --roadmap line.json --quick"))
    assert len(rows) == 7
    write("shut.json", document({"a": (0, 0), "b": (4, 0)}, [("a-b", {"closed": True})]))
    assert "can drive no edge" in basp("bench requests --roadmap shut.json", 2)


def test_bench_reports_savings_on_a_given_layout_and_the_papers_tables(basp):
    write("line.json", document({"a": (0, 0), "b": (5, 0)}, [("a-b", {"two_way": True})]))
    assert re.search(
        r"line.json +\| shortest +\| 50 +\| 0.0 ", basp("bench --roadmap line.json --quick")
    )
    tables = basp("bench --quick random_graphs acceleration examples")
    assert all(title in tables for title in ("Table 1", "Figure 22", "7.5"))


def blocks(language):
    return re.findall(
        rf"```{language}\n(.*?)```", (ROOT / "README.md").read_text(encoding="utf-8"), re.S
    )


def test_the_readmes_python_prints_what_it_says(capsys, monkeypatch):
    monkeypatch.chdir(ROOT)
    (code,) = blocks("python")
    exec(code, {})
    assert capsys.readouterr().out.splitlines() == re.findall(r"print.*# (.*)", code)


def test_the_basp_lines_of_the_manual_run(basp, tmp_path):
    shutil.copytree(ROOT / "config", tmp_path / "config")
    pages = (ROOT / "README.md", ROOT / "docs" / "command-line.md")
    lines = [
        line
        for page in pages
        for line in re.findall(r"^basp (.*)", page.read_text(encoding="utf-8"), re.M)
    ]
    assert len(lines) > 5
    for line in lines:
        basp(line.partition(" #")[0])


def test_plan_takes_a_profile_and_prints_the_penalty(basp):
    write("lane.json", document({"a": (0, 0), "b": (9, 0)}, [("a-b", {"penalty": 4})]))
    write("agv.json", {"profiles": {"loaded": {"max_speed": 0.5}}})
    plan = "plan lane.json --vehicle agv.json --from a --to b --profile"
    assert f"{straight_time(9, top=0.5):.2f} s, and a penalty of 4 s" in basp(f"{plan} loaded")
    assert "unknown profile 'lodaed'" in basp(f"{plan} lodaed", status=2)


def test_a_comparison_counts_penalties_in_the_savings(basp):
    nodes = {"a": (0, 0), "b": (9, 0), "far": (4.5, 9)}
    write("site.json", document(nodes, [("a-b", {"penalty": 10}), "a-far", "far-b"]))
    plan = "plan site.json --from a --to b"
    detour = json.loads(basp(f"{plan} --closed-edges a-b --json"))["duration"]
    table = basp(f"{plan} --compare")
    assert f"{detour - straight_time(9) - 10:.2f} s (" in table
    assert "count its penalty: quickest 10 s" in table and "shortest 0 s" in table
