"""Word a fleet's diagnostics."""

import statistics
from collections.abc import Collection

from basp_planner.errors import listing
from basp_planner.fleet.execution.control_loop import ControlLoop
from basp_planner.fleet.execution.monitor import Blockage, FleetMonitor, VehicleState
from basp_planner.ros.diagnostics import Health


def health_of(control: ControlLoop, watch: FleetMonitor, faults: list[str]) -> list[Health]:
    """Return the fleet's status, with those of the node's `faults` that are not "", and each vehicle's."""
    blockages = watch.blockages()
    vehicles = [_vehicle(state, blockages.get(state.id)) for state in watch.vehicles]
    return [_fleet(control, watch, [control.store.fault, *faults], blockages), *vehicles]


def _fleet(
    control: ControlLoop, watch: FleetMonitor, faults: list[str], blockages: dict[str, Blockage]
) -> Health:
    warnings = [f"{name!r} {_blocks(blockage)}" for name, blockage in blockages.items()]
    warnings += [f"roadmap refused: {control.layout.error}"] * bool(control.layout.error)
    if held := [task for task in watch.tasks() if task.message]:
        warnings.append(
            f"task {listing([task.entry.task.id for task in held])} must wait: {held[0].message}"
        )
    values = {
        "open_tasks": len(control.ledger.open),
        "driven_vehicles": sum(bool(unit.passage) for unit in control.units),
        "planning_rounds": control.rounds,
        "overtaken_rounds": control.refusals,
        **_delays("release_delay", control.gate.sent),
        **_delays("confirmed_delay", control.gate.confirmed),
    }
    level = "ERROR" if any(faults) else "WARN" if warnings else "OK"
    return Health("fleet", level, "; ".join(filter(None, faults + warnings)) or "running", values)


def _delays(name: str, delays: Collection[float]) -> dict[str, str]:
    times = delays or [0.0]
    return {f"median_{name}": f"{statistics.median(times):.4f}", f"max_{name}": f"{max(times):.4f}"}


def _vehicle(state: VehicleState, blockage: Blockage | None) -> Health:
    words = [_blocks(blockage)] if blockage else []
    words += [state.why.message] if state.why else []
    is_well = not blockage and (not state.why or state.why.reason in ("OUT_OF_SERVICE", "TRAFFIC"))
    values = {"state": state.state, "task": state.task, "waits_for": state.waits_for}
    return Health(
        f"vehicle {state.id}",
        "OK" if is_well else "WARN",
        "; ".join(words) or state.state.lower(),
        values,
    )


def _blocks(blockage: Blockage) -> str:
    held = [listing(blockage.vehicles)] * bool(blockage.vehicles)
    held += [f"task {listing(blockage.tasks)}"] * bool(blockage.tasks)
    return f"has blocked {' and '.join(held)} for {blockage.time:.0f} s"
