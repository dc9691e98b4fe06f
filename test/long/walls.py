"""Compare the wall check with a brute-force check of sampled poses, and time `basp check --map`.

It runs on Nav2's two maps in ../shared, and then on random drawings among random columns.
Last, it puts single cells where a planned pose only just touches them.
"""

import resource
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import yaml

from basp_planner import Vehicle, load_roadmap
from basp_planner.bench.measure import table
from support.shared import SHARED
from support.walls import (
    Pixels,
    SampledPoses,
    compare,
    compare_on_random_drawing,
    contacts_by_profile,
    grazes_found,
)

STEP = 0.005  # [m] and [rad] between poses
DISTANCES = [0.004 * 3**level for level in range(6)]  # [m] of a start or goal from a corner
DRAWINGS = 100
BODIES = {
    "small disc": {"radius": 0.2, "clearance": 0.05},
    "disc, off centre": {"radius": 0.45, "body_offset": 0.15, "clearance": 0.0},
    "default": {},
    "forklift": {
        "length": 1.4,
        "width": 0.7,
        "body_offset": 0.3,
        "clearance": 0.05,
        "max_corner_deviation": 0.3,
        "profiles": {
            "loaded": {"length": 2.2, "width": 1.0, "body_offset": -0.1, "max_speed": 1.0}
        },
    },
}


def time_command(layout, map_file, keys, folder):
    """Return the wall time [s], the CPU time [s] and the exit status of the whole command."""
    (folder / "vehicle.yaml").write_text(yaml.safe_dump({"max_speed": 1.7} | keys))
    command = [sys.executable, "-m", "basp_planner", "check", layout, "--map", map_file]
    before = sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])
    began = time.perf_counter()
    done = subprocess.run([*command, "--vehicle", folder / "vehicle.yaml"], capture_output=True)
    elapsed = time.perf_counter() - began
    return elapsed, sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2]) - before, done.returncode


def on_shared_map(name, folder, results):
    """Yield a row for each body and profile, and add its comparison to `results`."""
    layout = SHARED / "layouts" / "nav2" / f"{name}.geojson"
    map_file = SHARED / "maps" / f"{name}.yaml"
    roadmap = load_roadmap(layout)
    pixels = Pixels(map_file)
    for body, keys in BODIES.items():
        vehicle = Vehicle(**keys)
        by_profile = contacts_by_profile(roadmap, vehicle, map_file)
        timing = time_command(layout, map_file, keys, folder)
        for profile, contacts in by_profile.items():
            sampled = SampledPoses(roadmap, vehicle, profile, STEP)
            sampled.add_drawing()
            sampled.add_corners(DISTANCES)
            result = compare(contacts, sampled, pixels, STEP)
            results.append(result)
            print(name, body, profile, *result[2:], file=sys.stderr)
            yield name, body, profile, sampled.routes, result.poses, *map(len, result[1:]), *timing


def main():
    results = []
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        header = "map", "body", "profile", "routes", "poses", "reported", "missed", "unconfirmed"
        header += "misplaced", "command [s]", "its CPU [s]", "status"
        maps = ("depot", "warehouse") if SHARED.exists() else ()
        rows = [row for map_name in maps for row in on_shared_map(map_name, folder, results)]
        print(table("Edges and nodes with a fault, against brute force", header, rows), flush=True)

        drawn = [compare_on_random_drawing(folder, seed, STEP, 10) for seed in range(DRAWINGS)]
        grazes = [found for seed in range(DRAWINGS // 2) for found in grazes_found(folder, seed, 4)]
    row = [sum(result.poses for result in drawn)]
    fields = "reported", "missed", "misplaced"
    row += [sum(len(getattr(result, field)) for result in drawn) for field in fields]
    print(table(f"{DRAWINGS} random drawings", ("poses", *fields), [row]), flush=True)
    print(f"Found {sum(grazes)} of {len(grazes)} cells that reach 0.1 mm into the body.")
    return not all(grazes) or any(result.missed or result.misplaced for result in results + drawn)


if __name__ == "__main__":
    sys.exit(main())
