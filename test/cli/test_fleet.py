import csv
import html
import json
import os
import re
import shlex
import shutil
import subprocess
from pathlib import Path

import pytest
from pytest import approx

from basp_planner import load_scenario
from basp_planner.cli.main import main
from basp_planner.fleet import replay
from support.fleet_checker import Checker
from support.shared import ROOT

NASTY = "</script><img src=x onerror=\"document.title='run'\">"


@pytest.fixture
def basp(capsys, tmp_path, monkeypatch):
    """Run `basp fleet` beside the sample scenario, and return what it printed."""
    monkeypatch.chdir(tmp_path)
    for name in ("fleet.yaml", "hall.yaml"):
        shutil.copy(ROOT / "config" / name, name)

    def run(line, status=0):
        assert main(["fleet", *shlex.split(line)]) == status
        printed = capsys.readouterr()
        return printed.out + printed.err * bool(status)

    return run


def edit(old, new):
    Path("fleet.yaml").write_text(Path("fleet.yaml").read_text().replace(old, new))


def checked_rows(period):
    fleet = load_scenario("fleet.yaml")
    with open("run.csv", newline="") as file:
        rows = list(csv.DictReader(file))
    assert list(rows[0]) == ["vehicle", "t", "x", "y", "yaw", "speed", "level"]
    checker = Checker(fleet)
    for number, frame in enumerate(zip(*[iter(rows)] * 4, strict=True)):
        assert [row["vehicle"] for row in frame] == [config.id for config in fleet.vehicles]
        t, x, y, yaw = ([float(row[key]) for row in frame] for key in ("t", "x", "y", "yaw"))
        assert t == approx([number * period] * 4)
        checker.add(t[0], x, y, yaw, [row["level"] for row in frame])
    checker.finish()
    return rows


def test_plan_prints_its_gap_and_writes_safe_poses(basp):
    data = json.loads(basp("plan fleet.yaml --json --time-limit 0.8 --csv run.csv --period 0.2"))
    trips = data["vehicles"].values()
    assert data["total_time"] == approx(sum(trip["duration"] for trip in trips))
    assert data["lower_bound"] == approx(sum(trip["unobstructed"] for trip in trips))
    assert data["first_plan_time"] > 0
    last = checked_rows(0.2)[-4]
    assert (last["x"], last["y"], float(last["t"])) == (
        "34.0",
        "12.0",
        approx(data["end_time"], abs=0.2),
    )
    assert "over the lower bound" in basp("plan fleet.yaml --time-limit 0.5")


def test_simulate_reports_tasks_and_writes_safe_poses(basp):
    data = json.loads(basp("simulate fleet.yaml --json --halts 0.02 --seed 2 --csv run.csv"))
    assert data["end_time"] == max(task["finished"] for task in data["tasks"].values())
    assert data["tasks"]["pallet3"]["started"] >= 30 and data["ghost_time"] > 60
    assert float(checked_rows(0.1)[-1]["t"]) > data["end_time"]
    text = basp("simulate fleet.yaml")
    assert "8 of 8 tasks finished" in text and "most time is lost near" in text


def test_a_task_that_fails_is_listed_and_sets_the_exit_status(basp):
    Path("hall.yaml").write_text(
        Path("hall.yaml").read_text().replace("to: out, two_way", "to: out, closed")
    )
    text = basp("simulate fleet.yaml", 1)
    assert "task 'box1': no route from 'b1' to 'out'" in text and "4 of 8 tasks finished" in text


def test_check_names_what_blocks_and_its_suggestion_can_be_pasted(basp):
    assert "Every task is sure to finish" in basp("check fleet.yaml")
    edit("bay3,", "d2,")
    text = basp("check fleet.yaml", 1)
    assert "parking on 'd2' blocks stop 'out'" in text
    edit("parking: [bay1, bay2, d2, bay4, bay5]", re.search("^parking: .*", text, re.M)[0])
    assert json.loads(basp("check fleet.yaml --json"))["ok"]
    assert "bay3" in json.loads(basp("check hall.yaml --json"))["suggested_parking"]


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        ("--html hall.yaml", "an input of this command"),
        ("--csv a --html ./a", "the same file"),
        ("--csv - --json", "stdout"),
        ("--csv absent/run.csv", "absent/run.csv"),
        ("--html page --period 0", "period"),
        ("--html page --halts 9", "halts"),
    ],
)
def test_a_bad_flag_is_named_and_writes_nothing(basp, flags, words):
    assert words in basp(f"simulate fleet.yaml {flags}", 2)
    assert sorted(os.listdir()) == ["fleet.yaml", "hall.yaml"]


def in_chromium(page, script):
    """Return the value of a JavaScript function's body, run on the page."""
    program = shutil.which("chromium") or pytest.skip("Chromium is not installed")
    probe = f"""<pre id="probe"></pre><script>
        document.getElementById("probe").textContent = JSON.stringify((() => {{ {script} }})());
        </script></body>"""
    Path("probe.html").write_text(Path(page).read_text().replace("</body>", probe))
    flags = "headless disable-gpu disable-quic no-first-run disable-background-networking"
    flags += " disable-component-update disable-sync dump-dom window-size=1200,800"
    flags += " no-sandbox" * (os.geteuid() == 0)
    command = [
        program,
        *(f"--{flag}" for flag in flags.split()),
        f"--user-data-dir={Path('profile').resolve()}",
    ]
    dom = subprocess.run(
        [*command, Path("probe.html").resolve().as_uri()],
        capture_output=True,
        text=True,
        timeout=120,
    ).stdout
    return json.loads(html.unescape(re.search('<pre id="probe">(.*?)</pre>', dom)[1]))


def test_the_page_replays_the_run_to_scale_and_ids_stay_text(basp):
    edit("id: tug1", f"id: {json.dumps(NASTY)}")
    basp("simulate fleet.yaml --html run.html --csv run.csv --period 0.25")
    assert not re.search(r"https?:|<link|<img", Path("run.html").read_text())
    rows = checked_rows(0.25)[4 * 48 :][:4]
    seen = in_chromium(
        "run.html",
        """
        const show = (t) => { $("time").value = t; $("time").dispatchEvent(new Event("input")); };
        const column = (n) => [...document.querySelectorAll(`tbody td:nth-child(${n})`)].map((c) => c.textContent);
        const awaited = new Set(), tug = vehicles[1];
        for (let t = 0; t < 100; t += 1) { show(t); column(4).forEach((id) => awaited.add(id)); }
        data.nodes = [];  // their names would get in the way
        show(0);
        const [x, y] = placed(0, tug.x[0], tug.y[0]);
        const opacity = (dx, dy) => pen.getImageData(
            canvas.width / 2 + (x + dx - view.x) * view.scale,
            canvas.height / 2 + (y + dy - view.y) * view.scale, 1, 1).data[3];
        const body = [opacity(0.35, 0.7), opacity(0.7, 0.7), opacity(0.35, 1.1)];
        show(12);
        const table = { ids: column(1), speeds: column(2), tasks: column(3) };
        return { ...table, awaited: [...awaited], body, title: document.title };
        """,
    )
    assert (seen["title"], seen["ids"]) == ("fleet.yaml", [NASTY, "tug2", "runner1", "runner2"])
    assert list(map(float, seen["speeds"])) == approx(
        [float(row["speed"]) for row in rows], abs=0.011
    )
    assert sorted(seen["tasks"]) == ["box1", "box2", "pallet1", "pallet2"]
    assert {""} < set(seen["awaited"]) <= {"", *seen["ids"]}
    assert seen["body"] == [255, 0, 0]  # 1.6 m by 0.9 m, facing up


def test_a_long_run_keeps_fewer_frames_up_to_its_end(basp, monkeypatch):
    monkeypatch.setattr(replay, "_MOST_POSES", 200)
    end = json.loads(basp("simulate fleet.yaml --html run.html --json"))["end_time"]
    times = json.loads(re.search(r'json">(.*?)</script>', Path("run.html").read_text())[1])["times"]
    assert 25 <= len(times) <= 52 and times[0] == 0 and times[-1] > end
