"""The vehicles of a live fleet by id: who is in the fleet, and who is in service.

The fleet starts with its scenario's vehicles. Others may join and leave while it runs. The store
keeps those changes, and who is out of service, so both outlast a restart.
"""

import logging
from collections.abc import Callable, Iterator, Mapping
from dataclasses import asdict, replace
from types import MappingProxyType
from typing import Any

from basp_planner.errors import BaspError, RequestError, listing, quoted, suggestion
from basp_planner.fleet.adapters.adapter import VehicleAdapter
from basp_planner.fleet.areas import AllocatedAreas, Area, footprint_at
from basp_planner.fleet.execution.controller import OutOfService, VehicleController
from basp_planner.fleet.runtime import Log
from basp_planner.fleet.store.task_store import TaskStore
from basp_planner.model.drive import StopReason
from basp_planner.model.pose import Pose
from basp_planner.model.roadmap import Roadmap
from basp_planner.model.scenario import Scenario, VehicleConfig, nodes_named

# The store's facts.
_SERVICE = "service"  # {id: {"why": [reason, message], "removed": bool}}
_MEMBERSHIP = "membership"  # {"joined": {id: a VehicleConfig's fields}, "left": [id, ...]}

_TAKEN_OUT = StopReason("OUT_OF_SERVICE", "it has been taken out of service")
# A restart or a hiccup of the network must not pass for a vehicle that has been switched off.
_SILENCE_BEFORE_LEAVING = 5.0  # [s]


class VehicleRegistry:
    """Owns a `VehicleController` for each vehicle. Iterating yields them, in the order they joined.

    `connect` returns the adapter for a vehicle. A method that changes anything stores the change
    first, and raises StoreError if it cannot.
    """

    def __init__(
        self,
        scenario: Scenario,
        store: TaskStore,
        connect: Callable[[VehicleConfig], VehicleAdapter],
        patience: float,
        log: Log,
    ) -> None:
        self._scenario = scenario
        self._store = store
        self._connect = connect
        self._patience = patience
        self._log = log
        self._service: dict[str, Any] = store.fact(_SERVICE) or {}
        membership = store.fact(_MEMBERSHIP) or {}
        self._joined: dict[str, Any] = membership.get("joined", {})
        self._left: list[str] = membership.get("left", [])
        self._vehicles: dict[str, VehicleController] = {}

        stored_areas = store.areas()
        for config in self._configs_at_start():
            area = stored_areas.pop(config.id, ())
            self._register(config, connect(config), area or self._first_area(config))
        if forgotten := [vehicle_id for vehicle_id, area in stored_areas.items() if area]:
            names = ", ".join(forgotten)
            log(
                logging.WARNING,
                f"vehicles that the scenario no longer has are no obstacles: {names}",
            )

    def __iter__(self) -> Iterator[VehicleController]:
        return iter(self._vehicles.values())

    def __len__(self) -> int:
        return len(self._vehicles)

    def get(self, vehicle_id: str) -> VehicleController | None:
        """Return the vehicle with this id, if it is in the fleet."""
        return self._vehicles.get(vehicle_id)

    def require(self, vehicle_id: str) -> VehicleController:
        """Return the vehicle that a user names. Raises RequestError if there is none."""
        if vehicle_id not in self._vehicles:
            hint = suggestion(vehicle_id, self._vehicles)
            raise RequestError(f"unknown vehicle {quoted(vehicle_id)}{hint}", "UNKNOWN_ID")
        return self._vehicles[vehicle_id]

    @property
    def configs(self) -> tuple[VehicleConfig, ...]:
        """Each vehicle's description."""
        return tuple(vehicle.config for vehicle in self)

    @property
    def areas(self) -> dict[str, Area]:
        """Each vehicle's allocated area, by id."""
        return {vehicle.id: vehicle.area for vehicle in self}

    # In and out of service.

    def set_in_service(self, vehicle_id: str, in_service: bool, removed: bool) -> VehicleController:
        """Do as an operator asks, and return the vehicle. Raises RequestError."""
        vehicle = self.require(vehicle_id)
        if in_service and removed:
            raise RequestError("a vehicle cannot be both in service and removed")
        if in_service:
            self._set_service(vehicle, None)
            outcome = "in service"
        else:
            self._set_service(vehicle, OutOfService(_TAKEN_OUT, is_removed=removed))
            outcome = "removed" if removed else "out of service"
        self._log(logging.INFO, f"{vehicle_id!r} is {outcome}, on request")
        return vehicle

    def withdraw_faulty(self) -> None:
        """Take out of service each vehicle whose controller calls for an operator."""
        for vehicle in self:
            if fault := vehicle.operator_fault:
                self._set_service(vehicle, OutOfService(fault))
                self._log(logging.WARNING, f"{vehicle.id!r} is out of service: {fault.message}")

    def _set_service(self, vehicle: VehicleController, out_of_service: OutOfService | None) -> None:
        service = _without(self._service, vehicle.id)
        if out_of_service:
            service[vehicle.id] = _service_to_fact(out_of_service)
        self._store.write(facts={_SERVICE: service})
        self._service = service
        vehicle.set_service(out_of_service)

    # Joining and leaving.

    def join(self, config: VehicleConfig, roadmap: Roadmap) -> VehicleController:
        """Add a vehicle, whose `start` is a node of `roadmap`. Raises RequestError."""
        area = self._area_on_start(config, roadmap)
        if owners := AllocatedAreas(self.areas).owners_of(area[0]):
            raise RequestError(
                f"vehicle {config.id!r} cannot join on {config.start!r}, which {listing(owners)} "
                "occupies or is about to drive; try again, or give it another start"
            )
        joined = self._joined | {config.id: asdict(config)}
        service = _without(self._service, config.id)
        adapter = self._connect(config)
        try:
            self._store.write(
                facts={_MEMBERSHIP: {"joined": joined, "left": self._left}, _SERVICE: service},
                areas=self.areas | {config.id: area},
            )
        except BaspError:
            adapter.close()
            raise
        self._joined = joined
        self._service = service
        self._log(logging.INFO, f"{config.id!r} has joined the fleet")
        return self._register(config, adapter, area)

    def leave(self, vehicle_id: str, now: float) -> None:
        """Forget a vehicle that an operator has taken off the floor. Raises RequestError.

        Nothing keeps the others clear of it afterwards. So it must be out of service and silent.
        """
        vehicle = self.require(vehicle_id)
        if len(self) == 1:
            raise RequestError(
                f"{vehicle_id!r} cannot leave, as a fleet needs one vehicle at least"
            )
        silence = 0.0 if vehicle.unlocated_since is None else now - vehicle.unlocated_since
        if not vehicle.out_of_service or silence < _SILENCE_BEFORE_LEAVING:
            raise RequestError(
                f"{vehicle_id!r} cannot leave until it is out of service, and has reported no position "
                f"for {_SILENCE_BEFORE_LEAVING:g} s; take it out, move it off the floor, and switch it off"
            )
        joined = _without(self._joined, vehicle_id)
        service = _without(self._service, vehicle_id)
        listed = (config.id for config in self._scenario.vehicles)
        left = [name for name in listed if name == vehicle_id or name in self._left]
        self._store.write(
            facts={_MEMBERSHIP: {"joined": joined, "left": left}, _SERVICE: service},
            areas=_without(self.areas, vehicle_id),
        )
        self._joined = joined
        self._service = service
        self._left = left
        del self._vehicles[vehicle_id]
        vehicle.adapter.close()
        self._log(logging.INFO, f"{vehicle_id!r} has left the fleet, on request")

    @property
    def unlisted_ids(self) -> list[str]:
        """The vehicles that have joined, and that the scenario does not describe."""
        listed = {config.id for config in self._scenario.vehicles}
        return [vehicle_id for vehicle_id in self._joined if vehicle_id not in listed]

    def _configs_at_start(self) -> list[VehicleConfig]:
        """Return the scenario's vehicles, but for those that have left, and those that have joined.

        Raises RequestError if one that has joined is of a type that the scenario lacks.
        """
        listed = {config.id: config for config in self._scenario.vehicles}
        configs = {name: config for name, config in listed.items() if name not in self._left}
        for vehicle_id, fields in self._joined.items():
            if fields["type"] in self._scenario.types:
                configs.setdefault(vehicle_id, VehicleConfig(**fields))
            elif vehicle_id in listed:
                configs[vehicle_id] = listed[vehicle_id]
            else:
                raise RequestError(
                    f"the task store has the vehicle {vehicle_id!r}, which joined as the type "
                    f"{fields['type']!r}; put that type back in the scenario, or list the vehicle there"
                )
        if gone := [vehicle_id for vehicle_id in listed if vehicle_id not in configs]:
            self._log(logging.INFO, f"these have left the fleet, and stay out: {listing(gone)}")
        return list(configs.values())

    def _first_area(self, config: VehicleConfig) -> Area:
        """Return the area of a vehicle for which the store has none."""
        is_removed = self._service.get(config.id, {}).get("removed")
        return () if is_removed else self._area_on_start(config, self._scenario.roadmap)

    def _area_on_start(self, config: VehicleConfig, roadmap: Roadmap) -> Area:
        """Return where a vehicle counts as standing until it is first heard."""
        pose = _start_pose(config, roadmap)
        return (footprint_at(self._scenario.types[config.type], pose),) if pose else ()

    def _register(
        self, config: VehicleConfig, adapter: VehicleAdapter, area: Area
    ) -> VehicleController:
        start = _start_pose(config, self._scenario.roadmap)
        if config.vda5050 is not None:  # the planning thread gets it too
            config = replace(config, vda5050=MappingProxyType(dict(config.vda5050)))
        vehicle = VehicleController(
            config,
            self._scenario.types[config.type],
            adapter,
            area,
            start.level if start else "",
            self._patience,
            self._log,
        )
        if fact := self._service.get(config.id):
            vehicle.set_service(_service_from_fact(fact))
        self._vehicles[config.id] = vehicle
        return vehicle


def _start_pose(config: VehicleConfig, roadmap: Roadmap) -> Pose | None:
    """Return the pose of a vehicle's start, or None if the roadmap does not have that place."""
    node_ids = nodes_named(roadmap, config.start)
    if not node_ids:
        return None
    node = roadmap.nodes[node_ids[0]]
    return Pose(node.x, node.y, config.heading, node.level)


def _without(values: Mapping[str, Any], key: str) -> dict[str, Any]:
    return {name: value for name, value in values.items() if name != key}


def _service_to_fact(out_of_service: OutOfService) -> dict[str, Any]:
    return {
        "why": [out_of_service.reason.reason, out_of_service.reason.message],
        "removed": out_of_service.is_removed,
    }


def _service_from_fact(fact: Mapping[str, Any]) -> OutOfService:
    return OutOfService(StopReason(*fact["why"]), fact["removed"])
