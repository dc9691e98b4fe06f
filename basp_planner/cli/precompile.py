"""Compile the kernels into the installed package, so that no first launch waits for that.

The colcon build runs this module as its last step.
"""

from pathlib import Path

from basp_planner.jit import COMPILED, WHY_INTERPRETED
from basp_planner.model.roadmap import Edge, Node, Roadmap
from basp_planner.model.scenario import Scenario, Task, TaskStop, VehicleConfig
from basp_planner.model.vehicle import Vehicle
from basp_planner.planner_state.state import warm_up as warm_up_planner
from basp_planner.planner_state.warm_up import warm_up_for
from basp_planner.versions import VersionError


def main() -> int:
    """Fill the package's folder of kernels. Return 1, and say why, if none can be compiled."""
    if not COMPILED:
        print(f"the search is not compiled ahead, as {WHY_INTERPRETED}")
        return 1
    from basp_planner.kernel_cache import BUILT_AHEAD, export_kernels  # it needs Numba

    folder = Path(__file__).parents[1] / BUILT_AHEAD
    count = export_kernels(run_every_kernel, folder)
    print(f"{count} compiled kernels are in {folder}")
    return 0


def run_every_kernel() -> None:
    """Load or compile the kernels of the planner, and those of fleets if Shapely is there."""
    warm_up_planner()
    warm_up_for(Vehicle(max_jerk=1.0))
    try:
        from basp_planner.fleet.execution.warm_up import warm_up as warm_up_live_fleet
        from basp_planner.fleet.plan import plan_fleet
        from basp_planner.fleet.simulation.shift import simulate_fleet
    except (ModuleNotFoundError, VersionError) as error:
        print(f"the kernels of fleets are not compiled ahead: {error}")
        return
    warm_up_live_fleet()
    plan_fleet(_crossing(), time_limit=1.0)
    simulate_fleet(_crossing(), on_sample=lambda _: None)


def _crossing() -> Scenario:
    """Return two vehicles whose ways cross, so that one has to give way."""
    ends = {"west": (-4, 0), "east": (4, 0), "south": (0, -4), "north": (0, 4)}
    nodes = [Node("middle", 0, 0), *(Node(name, x, y) for name, (x, y) in ends.items())]
    edges = [Edge(name, name, "middle", two_way=True) for name in ends]
    vehicles = [
        VehicleConfig("1", "type", "west", goal="east"),
        VehicleConfig("2", "type", "south", goal="north"),
    ]
    tasks = [Task("task", [TaskStop("east")])]
    return Scenario(Roadmap(nodes, edges), {"type": Vehicle()}, vehicles, tasks=tasks)


if __name__ == "__main__":
    raise SystemExit(main())
