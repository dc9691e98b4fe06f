"""The MovingAI scenarios in ../shared/fleet, as fleets."""

from functools import cache

from basp_planner import Roadmap, Vehicle
from basp_planner.model.roadmap import Edge, Node
from basp_planner.model.scenario import Scenario, VehicleConfig
from support.shared import SHARED

FOLDER = SHARED / "fleet" / "movingai"
RANDOM, WAREHOUSE = "random-32-32-10", "warehouse-10-20-10-2-1"
DISC = Vehicle(
    max_speed=2,
    max_acceleration=0.5,
    max_deceleration=0.5,
    max_angular_speed=1.9634954,
    max_angular_acceleration=9.8174770,
    max_reverse_speed=0,
    max_corner_deviation=0,
    radius=0.49,
    clearance=0,
)


@cache
def grid(name):
    rows = (FOLDER / f"{name}.map").read_text().splitlines()[4:]
    free = [(x, y) for y, row in enumerate(rows) for x, cell in enumerate(row) if cell == "."]
    nodes = {(x, y): Node(f"{x}_{y}", x, y) for x, y in free}
    edges = [
        Edge(f"{node.id}-{nodes[other].id}", node.id, nodes[other].id, two_way=True)
        for (x, y), node in nodes.items()
        for other in ((x + 1, y), (x, y + 1))
        if other in nodes
    ]
    return Roadmap(nodes.values(), edges)


def scenario(name, number, count):
    lines = (FOLDER / f"{name}-random-{number}.scen").read_text().splitlines()[1 : count + 1]
    configs = [
        VehicleConfig(f"v{index}", "disc", "_".join(cells[4:6]), 0.0, "_".join(cells[6:8]), 0.0)
        for index, cells in enumerate(map(str.split, lines))
    ]
    return Scenario(grid(name), {"disc": DISC}, configs)
