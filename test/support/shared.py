"""Reference material that lies beside the checkout, and is no part of it."""

import gzip
import json
from functools import cache
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]
SHARED = ROOT.parent / "shared"
WAREHOUSE = ROOT / "config" / "warehouse.yaml"
DATA = ROOT / "test" / "data"
SAMPLES = sorted(path for path in DATA.iterdir() if path.name not in ("vehicle.yaml", "fleet"))


def shared(name):
    """Return a path in ../shared, or skip the test."""
    import pytest

    if not (SHARED / name).exists():
        pytest.skip(f"../shared/{name} is absent")
    return SHARED / name


@cache
def cases(name):
    """Return roadmaps with optimal times from an independent solver."""
    return json.loads(gzip.decompress(shared(f"cases/{name}.json.gz").read_bytes()))


def layouts():
    """Return the real layouts that load, as (path, options)."""
    refused = ("continua_example.lif.json", "vdma_v1_ex17_nurbs.json", "campus.building.yaml")
    choices = {
        "vdma_v1_ex19_two_vehicle_types.json": [
            {"vehicle_type": f"Vehicle_Type_{n}"} for n in (1, 2)
        ],
        "vdma_v1_ex12_parallel_edges.json": [{}, {"load_set": "Stable_Load_Unit"}],
        "airport_terminal.building.yaml": [{"graph": n} for n in (0, 1, 2, 4)],
        "hotel.building.yaml": [{"graph": n} for n in (0, 1, 2)],
    }
    paths = (path for path in sorted(shared("layouts").glob("*/*")) if path.name not in refused)
    return [(path, options) for path in paths for options in choices.get(path.name, [{}])]
