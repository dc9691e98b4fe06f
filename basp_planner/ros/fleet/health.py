"""Builds a fleet's diagnostics: one status for the fleet, and one for each vehicle.

A fault of the store, the broker or the ROS node is an error. A long queue, a refused roadmap and a
task that must wait are warnings. docs/live-fleet.md lists the values, whose keys are released names.
"""

import statistics
from collections.abc import Collection

from basp_planner.errors import listing
from basp_planner.fleet.hosting import FleetHealth
from basp_planner.fleet.status.records import Blockage, VehicleStatus
from basp_planner.ros.diagnostics import Diagnostic

_HARMLESS_REASONS = ("", "OUT_OF_SERVICE", "TRAFFIC")


def fleet_diagnostics(health: FleetHealth, node_faults: list[str]) -> list[Diagnostic]:
    """Return the fleet's diagnostic, with the ROS node's own faults in it, and then each vehicle's."""
    vehicles = [
        _vehicle_diagnostic(vehicle, health.blockages.get(vehicle.id))
        for vehicle in health.status.vehicles
    ]
    return [_fleet_diagnostic(health, node_faults), *vehicles]


def _fleet_diagnostic(health: FleetHealth, node_faults: list[str]) -> Diagnostic:
    status = health.status
    faults = [*status.faults, *node_faults]
    warnings = [f"{name!r} {_blocking(blockage)}" for name, blockage in health.blockages.items()]
    if status.roadmap_error:
        warnings.append(f"roadmap refused: {status.roadmap_error}")
    if waiting := [task for task in status.tasks if task.message]:
        # The first one's message stands for all, to keep the line short.
        names = listing([task.id for task in waiting])
        warnings.append(f"task {names} must wait: {waiting[0].message}")

    values = {
        "open_tasks": len(status.tasks),
        "driven_vehicles": health.attached_vehicles,
        "planning_rounds": health.planning_rounds,
        "overtaken_rounds": health.rejected_rounds,
        **_delay_values("release_delay", health.release_delays),
        **_delay_values("confirmed_delay", health.confirmed_delays),
    }
    if faults:
        return Diagnostic("fleet", "ERROR", "; ".join(faults + warnings), values)
    if warnings:
        return Diagnostic("fleet", "WARN", "; ".join(warnings), values)
    return Diagnostic("fleet", "OK", "running", values)


def _delay_values(name: str, delays: Collection[float]) -> dict[str, str]:
    delays = delays or [0.0]
    return {
        f"median_{name}": f"{statistics.median(delays):.4f}",
        f"max_{name}": f"{max(delays):.4f}",
    }


def _vehicle_diagnostic(vehicle: VehicleStatus, blockage: Blockage | None) -> Diagnostic:
    notes = [_blocking(blockage)] if blockage else []
    if vehicle.message:
        notes.append(vehicle.message)
    is_well = not blockage and vehicle.reason in _HARMLESS_REASONS
    return Diagnostic(
        f"vehicle {vehicle.id}",
        "OK" if is_well else "WARN",
        "; ".join(notes) or vehicle.state.lower(),
        {"state": vehicle.state, "task": vehicle.task, "waits_for": vehicle.waits_for},
    )


def _blocking(blockage: Blockage) -> str:
    blocked = [listing(blockage.vehicles)] if blockage.vehicles else []
    if blockage.tasks:
        blocked.append(f"task {listing(blockage.tasks)}")
    return f"has blocked {' and '.join(blocked)} for {blockage.duration:.0f} s"
