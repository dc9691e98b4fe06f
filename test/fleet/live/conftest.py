import math
from dataclasses import replace

import pytest

from support.build import document, roadmap_of
from support.fleets import BRISK, scenario
from support.live_loop import Loop
from support.plant import Plant


def ring(without=(), actions=None, **edges):
    """Two lanes of 20 m, 8 m apart and joined at their ends, with a bay outside each corner."""
    nodes = {"sw": (0, 0), "s": (10, 0), "se": (20, 0), "nw": (0, 8), "n": (10, 8), "ne": (20, 8)}
    nodes |= {"p0": (-4, 0), "p1": (24, 0), "p2": (-4, 8), "p3": (24, 8)}
    nodes |= {n: (*nodes[n], {"actions": [{"type": kind}]}) for n, kind in (actions or {}).items()}
    names = ["sw-s", "s-se", "nw-n", "n-ne", "sw-nw", "se-ne", "p0-sw", "se-p1", "p2-nw", "ne-p3"]
    kept = [name for name in names if not {name, *name.split("-")} & set(without)]
    options = [(name, {"two_way": True, **edges.get(name.replace("-", "_"), {})}) for name in kept]
    return roadmap_of(document({n: at for n, at in nodes.items() if n not in without}, options))


@pytest.fixture
def rings():
    return ring


def ring_scenario(kinds, roadmap=None, vehicle=BRISK):
    """Each letter of `kinds` is a vehicle in a bay: a follower (f), or a VDA 5050 vehicle (v)."""
    fleet = scenario(roadmap or ring(), [f"p{n}" for n in range(len(kinds))], **vehicle)
    configs = [
        replace(config, heading=math.pi * (n % 2), vda5050={} if kind == "v" else None)
        for n, (config, kind) in enumerate(zip(fleet.vehicles, kinds, strict=True))
    ]
    places = [name for name in fleet.roadmap.nodes if name.startswith("p")]
    return replace(fleet, vehicles=configs, parking=places)


@pytest.fixture(scope="session")
def scenarios():
    return ring_scenario


@pytest.fixture
def live(tmp_path):
    """Return a Loop on the ring, once the fleet has attached its vehicles."""

    def start(kinds, roadmap=None, vehicle=BRISK, found=True, **settings):
        loop = Loop(ring_scenario(kinds, roadmap, vehicle), tmp_path, **settings)
        loop.until(lambda: not found or all(vehicle.path for vehicle in loop.core.vehicles))
        return loop

    return start


@pytest.fixture
def plant(tmp_path):
    """Return a Plant on the ring, once its `count` vehicles are idle."""

    def start(count, folder=tmp_path, **settings):
        plant = Plant(ring_scenario("v" * count), folder, **settings)
        plant.until(lambda: {v["state"] for v in plant.fleet.status()["vehicles"]} == {"IDLE"})
        return plant

    return start
